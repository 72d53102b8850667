"""The best efficiency of the five receivers, all with random pilots. Writes receivers.png."""

import warnings

import numpy as np
from matplotlib.figure import Figure

import densecell as dc

SLOPES = ((0.01, 0), (0.2, 2))
RECEIVERS = {
    "m-mmse": ("#d55e00", "-"),
    "s-mmse": ("#009e73", "-."),
    "rzf": ("#cc79a7", "o:"),
    "zf": ("#0072b2", "--"),
    "mrc": ("black", "-"),
}

warnings.simplefilter("ignore", dc.PowerLimitWarning)  # the sparse end needs too much power
densities = np.geomspace(0.5, 100, 13)
figure = Figure(figsize=(7, 4.2), layout="constrained")
ax = figure.subplots()

for receiver, (colour, dashes) in RECEIVERS.items():
    scenario = dc.Scenario(receiver=receiver, pathloss_exponent=4, near_slopes=SLOPES)
    curve = dc.optimize(scenario, sinr=3, bs_density=densities, pilots="random")
    best = dc.optimize(scenario, sinr=3, bs_density="best", pilots="random")
    design, peak = best.design, best.energy_efficiency / 1e6
    label = f"{receiver.upper()}: {peak:.1f} Mbit/J at M = {design.antennas}, K = {design.users}"
    ax.semilogx(densities, curve.energy_efficiency / 1e6, dashes, color=colour, label=label)
    ax.plot(design.bs_density, peak, "*", color=colour, markersize=12)

ax.set(xlabel="Base stations per km²", ylabel="Energy efficiency (Mbit/J)", ylim=(0, None))
ax.grid(linewidth=0.4, alpha=0.5)
ax.legend(loc="lower center", frameon=False)
figure.savefig("receivers.png", dpi=130)
