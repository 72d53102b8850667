"""A network under full load, drop by drop, with every link drawn."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from densecell._support.errors import InputError
from densecell._support.types import BoolArray, FloatArray, IntArray
from densecell._values.design import Design, PowerControl
from densecell._values.ensemble import AnyLayout, Ensemble
from densecell._values.job_options import Pilots
from densecell._values.layouts import Hexagonal, Poisson, Sites
from densecell._values.results import Estimate
from densecell._values.scenario import Scenario
from densecell._values.service import Downlink, Service
from densecell.reference._areas import Areas, convex_hull, distance_to_edge
from densecell.reference._channel import draw_gains
from densecell.reference._network import (
    Network,
    finite_density,
    network_of,
    patterned,
    with_sectors,
)
from densecell.reference._scoring import score


class FullLoad(NamedTuple):
    """Spectral efficiencies are in bit/symbol/user, time share included; the next is in bit/J."""

    spectral_efficiency: Estimate
    downlink_spectral_efficiency: Estimate
    energy_efficiency: Estimate
    coverage: Estimate | None
    share_short: float  # of the cells, which found too few users


def networks(
    scenario: Scenario, layout: AnyLayout, bs_density: float | None, rng: np.random.Generator
) -> Iterator[tuple[Network, Areas, BoolArray]]:
    """Each drop's network, its areas, and which of its cells count."""
    while isinstance(layout, Poisson):
        if layout.far_field:
            raise InputError("far_field must be False for the reference, which draws every link")
        side = math.sqrt(layout.cells / finite_density(bs_density))
        if count := rng.poisson(layout.cells):
            network = with_sectors(scenario, rng.uniform(0, side, (count, 2)), side * np.eye(2))
            yield network, Areas(network, []), np.ones(len(network.site_of_cell), dtype=bool)

    if isinstance(layout, Ensemble):
        periods = None if layout.wrap_km is None else np.eye(2) * layout.wrap_km
        outline = layout.__getstate__()["rings_km"]
        if periods is None and not outline:
            outline = [convex_hull(np.concatenate(layout.positions_km))]
        for sites_km in layout.positions_km:
            network = with_sectors(scenario, sites_km, periods)
            yield network, Areas(network, outline), np.ones(len(network.site_of_cell), dtype=bool)
        raise InputError(f"drops must be at most the ensemble's length, {len(layout)}")

    network = network_of(scenario, layout, bs_density)
    rings: list[FloatArray] = []
    counted = np.ones(len(network.sites_km), dtype=bool)
    if isinstance(layout, Sites):
        # The layout's own `region_km` and `counted` are the core's work.
        rings = layout.__getstate__()["rings_km"] or [convex_hull(network.sites_km)]
        counted = distance_to_edge(rings, network.sites_km) >= layout.margin_km
    areas = Areas(network, rings)
    while True:
        yield network, areas, counted[network.site_of_cell]


def fill_cells(
    scenario: Scenario, network: Network, areas: Areas, users: int, rng: np.random.Generator
) -> tuple[FloatArray, IntArray, IntArray]:
    """The gains of the users kept, the cell of each, and its place among that cell's users."""
    load = np.zeros(len(network.site_of_cell), dtype=int)
    columns, serving, index = [], [], []
    for _ in range(20 * users * scenario.sectors):
        gains = draw_gains(scenario, network, rng.permutation(areas.draw(rng)), rng)
        for user, cell in enumerate(gains.argmax(axis=0)):
            if load[cell] < users:
                columns.append(gains[:, user].copy())
                serving.append(cell)
                index.append(load[cell])
                load[cell] += 1
        if load.min() == users:
            break
    return np.column_stack(columns), np.array(serving), np.array(index)


def pilot_rule(scenario: Scenario, layout: AnyLayout, asked: str | None) -> str:
    """The rule that was asked for, or the receiver's default."""
    rule = asked or ("random" if scenario.receiver == "m-mmse" else "averaged")
    allowed = ["random"] if scenario.receiver == "m-mmse" else ["averaged", "random"]
    if isinstance(layout, Hexagonal) and layout.rings is None and scenario.sectors == 1:
        allowed.append("pattern")
    if rule not in allowed:
        raise InputError(f"pilots must be in {allowed} for this receiver and layout, got {rule!r}")
    return rule


def whole_pilots(reuse: float, users: int) -> int:
    """B, with halves rounded up, even those that floating point leaves just short."""
    return math.floor(round(reuse * users, 9) + 0.5)


def ratio(above: FloatArray, below: FloatArray) -> Estimate:
    """Of two totals over the last axis, that of the drops. What they leave undefined is NaN."""
    drops = above.shape[-1]
    with np.errstate(all="ignore"):
        mean = above.sum(axis=-1) / below.sum(axis=-1)
        variance = np.var(above - mean[..., None] * below, axis=-1) / (drops - 1)
        return Estimate(mean=mean, stderr=np.sqrt(variance) / below.mean(axis=-1))


def simulate(
    scenario: Scenario,
    design: Design,
    layout: AnyLayout,
    *,
    drops: int = 10,
    seed: int = 0,
    power_control: PowerControl | None = None,
    downlink: Downlink | None = None,
    service: Service | None = None,
    pilots: Pilots | None = None,
) -> FullLoad:
    """One design under full load, as in `densecell.simulate`, with NumPy's draws.

    The layout is `Sites`, an `Ensemble`, or at a finite density `Hexagonal` with rings or `Poisson`
    without its far field. Any other raises `InputError`. A pattern of pilots needs `Hexagonal`
    without rings, for which about 400 wrapped sites stand in, with nothing beyond them.

    Returns
    -------
    named tuple
        `spectral_efficiency` and `downlink_spectral_efficiency` in bit/symbol/user,
        `energy_efficiency` in bit/J, `coverage` and `share_short`.
    """
    rng, users, reuse = np.random.default_rng(seed), int(design.users), float(design.pilot_reuse)
    density = None if design.bs_density is None else float(design.bs_density)
    each_drop, totals = networks(scenario, layout, density, rng), []
    rule = pilot_rule(scenario, layout, pilots)
    symbols = reuse * users if rule == "averaged" else whole_pilots(reuse, users)
    pilot_rng = np.random.default_rng([seed, 1])  # so that the rule changes no user or gain
    if rule == "pattern":
        network, group = patterned(scenario, reuse, finite_density(density))
        each_drop = itertools.repeat((network, Areas(network, []), np.ones(len(group), dtype=bool)))
    for _ in range(drops):
        network, areas, counted = next(each_drop)
        gains, serving, index = fill_cells(scenario, network, areas, users, rng)
        if rule == "pattern":
            index = users * group[serving] + index
        elif rule == "random":
            index = pilot_rng.random((len(gains), int(symbols))).argsort()[serving, index]
        scored = score(
            scenario,
            gains,
            serving,
            index,
            antennas=design.antennas,
            pilot_symbols=symbols,
            pilot_reuse=reuse if rule == "averaged" else 1,
            snr=float(design.snr),
            power_control=power_control,
            downlink=downlink,
        )
        theirs = counted[serving]
        met = scored.covered(service) if service else theirs
        unfilled = np.bincount(serving, minlength=len(gains)) < users
        by_user = [each[theirs] for each in (theirs, scored.uplink_bps, scored.downlink_bps, met)]
        by_cell = [each[counted] for each in (counted, scored.power_w, unfilled)]
        totals.append([each.sum() for each in by_user + by_cell])

    kept, up, down, covered, cells, power, short = np.array(totals).T
    return FullLoad(
        spectral_efficiency=ratio(up / scenario.bandwidth_hz, kept),
        downlink_spectral_efficiency=ratio(down / scenario.bandwidth_hz, kept),
        energy_efficiency=ratio(up + down, power),
        coverage=ratio(covered, kept) if service else None,
        share_short=float(short.sum() / cells.sum()),
    )
