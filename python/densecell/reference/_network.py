"""A layout as plain arrays: its sites, their sectors and heights, and its wrap-around."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from densecell._support.errors import InputError
from densecell._support.types import FloatArray, IntArray
from densecell._values.layouts import Hexagonal, Layout, Sites
from densecell._values.results import Drop
from densecell._values.scenario import Scenario

PATTERN_SIDES = {1.0: 21, 3: 21, 4: 20, 7: 21}  # by reuse, the sites along the window's edge


class Network(NamedTuple):
    sites_km: FloatArray  # (sites, 2)
    periods_km: FloatArray | None  # (2, 2): two shifts after which the network repeats
    heights_m: FloatArray  # (sites,), NaN for the scenario's
    site_of_cell: IntArray  # (cells,)
    bearings_deg: FloatArray  # (cells,)


def with_sectors(
    scenario: Scenario,
    sites_km: FloatArray,
    periods_km: FloatArray | None = None,
    *,
    first_deg: float = 0,
    azimuths_deg: Sequence[Sequence[float]] | None = None,
    heights_m: FloatArray | None = None,
) -> Network:
    assumed = first_deg + 360 * np.arange(scenario.sectors) / scenario.sectors
    own = azimuths_deg or [()] * len(sites_km)
    if scenario.sectors == 1 and any(own):
        raise InputError("sectors must be above 1 for sites that have bearings, got 1")
    bearings = [each or assumed.tolist() for each in own]
    return Network(
        sites_km,
        periods_km,
        np.full(len(sites_km), np.nan) if heights_m is None else heights_m,
        np.repeat(np.arange(len(sites_km)), [len(each) for each in bearings]),
        np.array([bearing for each in bearings for bearing in each], dtype=float),
    )


def finite_density(bs_density: float | None) -> float:
    if bs_density is None or math.isinf(bs_density):
        raise InputError(f"bs_density must be finite for the reference, got {bs_density}")
    return bs_density


def hexagonal_steps(bs_density: float) -> FloatArray:
    """From a site to two neighbours that are 60° apart, in km."""
    spacing = math.sqrt(2 / (math.sqrt(3) * bs_density))
    return np.array([[spacing, 0], [spacing / 2, spacing * math.sqrt(3) / 2]])


def hexagonal_rings(scenario: Scenario, rings: int, bs_density: float) -> Network:
    """Rows from south to north, each from west to east."""
    steps, span = hexagonal_steps(bs_density), range(-rings, rings + 1)
    places = np.array([(i, row) for row in span for i in span if abs(i + row) <= rings])
    periods = np.array([[rings + 1, rings], [-rings, 2 * rings + 1]])
    return with_sectors(scenario, places @ steps, periods @ steps, first_deg=30)


def patterned(scenario: Scenario, reuse: float, bs_density: float) -> tuple[Network, IntArray]:
    """Hexagons on a wrapped rhombus that repeats the pattern, and each site's group of pilots."""
    if reuse not in PATTERN_SIDES:
        raise InputError(f"pilot_reuse must be 1, 3, 4 or 7 for a pattern, got {reuse}")
    side = PATTERN_SIDES[reuse]
    i, j = places = np.indices((side, side)).reshape(2, -1)
    groups = {1.0: 0 * i, 3: (i - j) % 3, 4: 2 * (i % 2) + j % 2, 7: (i + 3 * j) % 7}
    steps = hexagonal_steps(bs_density)
    return with_sectors(scenario, places.T @ steps, side * steps), groups[reuse]


def network_of(scenario: Scenario, layout: Layout | Drop, bs_density: float | None) -> Network:
    if isinstance(layout, Hexagonal) and layout.rings is not None:
        return hexagonal_rings(scenario, layout.rings, finite_density(bs_density))
    if not isinstance(layout, Sites | Drop):
        raise InputError(
            f"the reference draws every link, so {layout} needs fixed sites: give Hexagonal "
            "rings, or give channel_gains a Drop from densecell.sample"
        )
    if isinstance(layout, Drop):
        periods = None if layout.wrap_km is None else np.eye(2) * layout.wrap_km
        return with_sectors(scenario, layout.sites_km, periods)
    return with_sectors(
        scenario,
        layout.positions_km,
        azimuths_deg=layout.azimuths_deg,
        heights_m=layout.heights_m,
    )


def shifts_km(network: Network) -> FloatArray:
    """From the network to itself, and to each copy of it that lies around it."""
    if network.periods_km is None:
        return np.zeros((1, 2))
    return np.asarray(list(itertools.product((0, -1, 1), repeat=2)) @ network.periods_km)


def offsets_km(network: Network, users_km: FloatArray) -> FloatArray:
    """From the nearest image of each site to each user, of shape (sites, users, 2)."""
    offsets, periods = users_km - network.sites_km[:, None], network.periods_km
    if periods is None:
        return offsets
    offsets = offsets - np.round(offsets @ np.linalg.inv(periods)) @ periods
    # Where the periods are not at right angles, a copy next to that one may be nearer.
    shifts = shifts_km(network)
    nearest = (2 * offsets @ shifts.T - (shifts**2).sum(axis=1)).argmax(axis=-1)
    return np.asarray(offsets - shifts[nearest])
