"""How the best design moves from the paper's model to a more realistic one. Writes beyond.png."""

import warnings

import numpy as np
from matplotlib.figure import Figure

import densecell as dc

SLOPES = ((0.01, 0), (0.2, 2))
MODELS = {
    "The paper": (dc.Scenario(), "black", "-"),
    "Zero-forcing": (dc.Scenario(receiver="zf"), "#0072b2", "--"),
    "Three slopes": (dc.Scenario(pathloss_exponent=4, near_slopes=SLOPES), "#d55e00", "-."),
    "Both": (dc.Scenario(receiver="zf", pathloss_exponent=4, near_slopes=SLOPES), "#009e73", ":"),
}

warnings.simplefilter("ignore", dc.PowerLimitWarning)  # the sparse end is meant to show it
densities = np.geomspace(0.2, 300, 120)
figure = Figure(figsize=(10, 3.6), layout="constrained")
panels = figure.subplots(1, 3, sharex=True)

for name, (scenario, colour, dashes) in MODELS.items():
    curve = dc.optimize(scenario, sinr=3, bs_density=densities)
    best = dc.optimize(scenario, sinr=3, bs_density="best")
    print(f"{name}: {best.design}, {best.energy_efficiency / 1e6:.2f} Mbit/J")
    for result, style in ((curve, {"linestyle": dashes, "label": name}), (best, {"marker": "*"})):
        values = result.energy_efficiency / 1e6, result.design.antennas, result.design.users
        for panel, value in zip(panels, values, strict=True):
            panel.semilogx(result.design.bs_density, value, color=colour, markersize=12, **style)

# The last model's designs again, simulated with handsets that cannot exceed 23 dBm.
designs = dc.optimize(scenario, sinr=3, bs_density=densities[::12]).design
run = dc.simulate(scenario, designs, drops=10, power_control=dc.PowerControl(max_dbm=23))
capped = run.energy_efficiency.mean / 1e6
panels[0].plot(
    designs.bs_density,
    capped,
    "o",
    color=colour,
    fillstyle="none",
    label="Both, simulated at 23 dBm",
)

for panel, label in zip(
    panels, ("Energy efficiency (Mbit/J)", "Antennas, M", "Users per cell, K"), strict=True
):
    panel.set(xlabel="Base stations per km²", ylabel=label, ylim=(0, None))
    panel.grid(linewidth=0.4, alpha=0.5)
figure.legend(
    *panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False
)
figure.savefig("beyond.png", dpi=130)
