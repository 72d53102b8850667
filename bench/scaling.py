"""Draws scaling.png: the time per user against the size of the network, on one thread."""

import functools
import timeit
from collections.abc import Callable

from matplotlib.figure import Figure

import baselines
import densecell as dc
from workloads import PAPER, clustered, design


def poisson(cells: int) -> Callable[[], object]:
    return functools.partial(dc.simulate, PAPER, design(10), dc.Poisson(cells), drops=1, threads=1)


def cities(cells: int) -> Callable[[], object]:
    drop = clustered(cells)
    return functools.partial(dc.interference, PAPER, drop.sites_km, drop.users_km, threads=1)


def all_pairs(cells: int) -> Callable[[], object]:
    return functools.partial(baselines.simulate_numpy, cells, 10, 400, 2, 1)


figure = Figure(figsize=(6.4, 4), layout="constrained")
ax = figure.add_subplot(xlabel="Cells, with 10 users each", ylabel="Time per user (µs)")
for label, style, work, sizes in (
    ("NumPy, all pairs", "ks:", all_pairs, (1000, 2000, 4000, 8000)),
    ("interference, clustered sites", "^--", cities, (2000, 10_000, 30_000, 100_000, 300_000)),
    ("simulate, Poisson", "o-", poisson, (1000, 10_000, 100_000, 1_000_000)),
):
    times = [min(timeit.repeat(work(size), number=1, repeat=3)) / size * 1e5 for size in sizes]
    ax.loglog(sizes, times, style, label=label)
ax.grid(linewidth=0.4, alpha=0.5)
ax.legend()
figure.savefig("scaling.png", dpi=130)
