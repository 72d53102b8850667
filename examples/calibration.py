"""The UMa and UMi channels in the set-up of 3GPP's calibration. Writes calibration.png.

Its one argument is a table of 3GPP's curves, such as tests/data/calibration.csv.
"""

import csv
import math
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import densecell as dc

# The spacing of the sites and a user's least distance in km, a cell's power in dBm, and a colour.
SETUPS = {"UMa": (0.5, 0.035, 49, "#0072b2"), "UMi": (0.2, 0.01, 44, "#d55e00")}
LABELS = {"coupling_gain": "Coupling gain (dB)", "sir": "SIR (dB)", "sinr": "SINR (dB)"}
ANTENNA = {"sectors": 3, "elements_per_antenna": 10, "downtilt_deg": 12}

with Path(sys.argv[1]).open() as file:
    rows = list(csv.DictReader(file))
figure = Figure(figsize=(10, 3.4), layout="constrained")
panels = figure.subplots(1, 3, sharey=True)

for name, (spacing_km, nearest_km, dbm, colour) in SETUPS.items():
    scenario = dc.Scenario(propagation=name.lower(), carrier_ghz=6, indoor_share=0.8, **ANTENNA)
    grid, density = dc.Hexagonal(rings=2), 2 / math.sqrt(3) / spacing_km**2
    drop = dc.sample(grid, 10_000, bs_density=density)
    far_enough = np.linalg.norm(drop.users_km - drop.sites_km[:, None], axis=-1) >= nearest_km
    gains = dc.channel_gains(scenario, grid, drop.users_km[far_enough], density)
    best, noise = gains.max(axis=0), 10 ** ((-165 - dbm) / 10) * 20e6
    others = gains.sum(axis=0) - best
    ratios = best, best / others, best / (others + noise)

    for panel, metric, values in zip(panels, LABELS, ratios, strict=True):
        theirs = [row for row in rows if (row["model"], row["metric"]) == (name.lower(), metric)]
        percent, mean, deviation = (
            np.array([float(row[key]) for row in theirs])
            for key in ("percentile", "mean_db", "std_db")
        )
        db, fine = 10 * np.log10(values), np.linspace(1, 99, 99)
        panel.plot(np.percentile(db, fine), fine, color=colour, label=f"{name}, densecell")
        style = {"fmt": "o", "markersize": 3, "linewidth": 0.8, "color": colour}
        panel.errorbar(mean, percent, xerr=deviation, label=f"{name}, 3GPP", **style)
        panel.set(xlabel=LABELS[metric], ylim=(0, 100))
        panel.grid(linewidth=0.4, alpha=0.5)
        print(f"{name} {metric}: {np.abs(np.percentile(db, percent) - mean).max():.2f} dB")

panels[0].set_ylabel("Users below (%)")
figure.legend(
    *panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False
)
figure.savefig("calibration.png", dpi=130)
