"""What rate and coverage cost in efficiency, on a made-up list. Writes cost_of_coverage.png."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import densecell as dc

RATES_MBPS = (1, 10, 20, 30, 40, 50)
COVERAGES = {0.9: ("#009e73", "^"), 0.95: ("#0072b2", "o"), 0.99: ("#d55e00", "s")}

sites = dc.read_sites(Path(__file__).parent / "made_up_sites.csv", where={"Operator": "Alpha"})
scenario = dc.Scenario(shadowing_db=8, receiver="zf", spread_pilots=True)
figure = Figure(figsize=(10, 3.6), layout="constrained")
left, right = figure.subplots(1, 2, sharex=True)

for coverage, (colour, marker) in COVERAGES.items():
    found = []
    for rate in RATES_MBPS:
        service = dc.Service(uplink_bps=1e6 * rate, coverage=coverage)
        try:
            best = dc.dimension(scenario, service, sites, max_antennas=256)
        except dc.InfeasibleError as error:
            print(error)
            break
        found.append((rate, best.energy_efficiency.mean / 1e6, 100 * best.coverage.mean))
        print(
            f"{coverage:.0%} get {rate} Mbit/s: M = {best.design.antennas}, "
            f"K = {best.design.users}, {found[-1][1]:.1f} Mbit/J, "
            f"{best.share_at_cap:.0%} at the cap"
        )
    rates, megabits, covered = np.transpose(found)
    left.plot(rates, megabits, color=colour, marker=marker, label=f"dimension, {coverage:.0%}")
    right.plot(rates, covered, color=colour, marker=marker)

# The paper's question, with its answer simulated under the same cap of 23 dBm.
with warnings.catch_warnings(action="ignore", category=dc.PowerLimitWarning):
    paper = dc.optimize(scenario, sinr=3, layout=sites).design
rates, cap = np.linspace(1, RATES_MBPS[-1], 50), dc.PowerControl()
run = dc.simulate(scenario, paper, sites, drops=20, power_control=cap, keep_users=True)
symbols = scenario.bandwidth_hz * (1 - paper.users * paper.pilot_reuse / scenario.coherence_symbols)
reached = symbols * np.log2(1 + run.per_user.sinr) / 1e6
megabits = run.energy_efficiency.mean / 1e6
print(f"The paper's optimum: M = {paper.antennas}, K = {paper.users}, {megabits:.1f} Mbit/J")
print("It covers", ", ".join(f"{np.mean(reached >= rate):.1%}" for rate in RATES_MBPS))
left.axhline(megabits, color="black", linestyle="--", label="optimize, for an SINR of 3")
right.plot(rates, 100 * (reached >= rates[:, None]).mean(axis=1), "k--")

for panel, label in ((left, "Energy efficiency (Mbit/J)"), (right, "Users who get the rate (%)")):
    panel.set(xlabel="Promised uplink rate (Mbit/s)", ylabel=label, ylim=(0, None))
    panel.grid(linewidth=0.4, alpha=0.5)
figure.legend(*left.get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
figure.savefig("cost_of_coverage.png", dpi=130)
