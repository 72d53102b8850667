"""A link's gain: path loss, walls, shadowing and the antenna.

All that is random comes in as arrays, so the same draws can be given to the core and to this.
Lengths are in metres unless a name says otherwise. Arrays of links have shape (sites, users).
"""

from typing import NamedTuple

import numpy as np

from densecell._support.types import ArrayLike, BoolArray, FloatArray, IntArray
from densecell._values.layouts import Layout
from densecell._values.results import Drop
from densecell._values.scenario import Scenario
from densecell.reference._model import Values, along_slopes
from densecell.reference._network import Network, network_of, offsets_km

STREET_M = 1.5  # the height of a user outdoors
# A flat plane is one whose sites are as high as its users.
OWN_HEIGHT_M = {"slopes": STREET_M, "uma": 25.0, "umi": 10.0, "rma": 35.0}


class UserDraws(NamedTuple):
    """Each of shape (users,). The depth is 0 outdoors."""

    indoor: BoolArray
    height_m: FloatArray
    depth_m: FloatArray
    heavy_wall: BoolArray
    wall_normal: FloatArray


class LinkDraws(NamedTuple):
    """Each of shape (sites, users). u, v and w are uniform from 0 to 1."""

    u: FloatArray  # there is line of sight where u < P(LOS)
    shadow_normal: FloatArray
    v: FloatArray  # the environment is 1 m high where v < 1 / (1 + C)
    w: FloatArray  # and otherwise this picks its height


def draw_users(scenario: Scenario, count: int, rng: np.random.Generator) -> UserDraws:
    urban = scenario.propagation in ("uma", "umi")
    indoor = rng.random(count) < scenario.indoor_share
    floor = rng.integers(rng.integers(4, 9, count))  # from 0
    depth = rng.uniform(0, 25 if urban else 10, (2, count)).min(axis=0)
    return UserDraws(
        indoor=indoor,
        height_m=STREET_M + 3.0 * floor * (indoor & urban),
        depth_m=depth * indoor,
        heavy_wall=(rng.random(count) < scenario.high_loss_share) & urban,
        wall_normal=rng.standard_normal(count),
    )


def draw_links(sites: int, users: int, rng: np.random.Generator) -> LinkDraws:
    u, v, w = rng.random((3, sites, users))
    return LinkDraws(u, rng.standard_normal((sites, users)), v, w)


def indoor_loss_db(scenario: Scenario, users: UserDraws) -> FloatArray:
    f = scenario.carrier_ghz
    glass, coated, concrete = (10 ** (-db / 10) for db in (2 + 0.2 * f, 23 + 0.3 * f, 5 + 4 * f))
    light = 5 - 10 * np.log10(0.3 * glass + 0.7 * concrete) + 4.4 * users.wall_normal
    heavy = 5 - 10 * np.log10(0.7 * coated + 0.3 * concrete) + 6.5 * users.wall_normal
    wall = np.where(users.heavy_wall & (scenario.propagation != "rma"), heavy, light)
    return np.where(users.indoor, wall + 0.5 * users.depth_m, 0)


def high_floor_term(scenario: Scenario, x: Values, h: Values) -> Values:
    """C(x), by which a user on a high floor sees further in UMa."""
    c = (np.maximum(h - 13, 0) / 10) ** 1.5 * 1.25 * (x / 100) ** 3 * np.exp(-x / 150)
    return np.where((scenario.propagation == "uma") & (x > 18), c, 0)


def line_of_sight_probability(scenario: Scenario, d: Values, h: Values, depth: Values) -> Values:
    if scenario.propagation == "rma":
        return np.exp(-(np.maximum(10, d - depth) - 10) / 1000)
    x, x0 = np.maximum(18, d - depth), 63 if scenario.propagation == "uma" else 36
    probability = (18 / x + np.exp(-x / x0) * (1 - 18 / x)) * (1 + high_floor_term(scenario, x, h))
    return np.where(d > 5000, 0, probability)


def environment_height_m(
    scenario: Scenario, d: Values, mast: Values, h: Values, links: LinkDraws
) -> Values:
    """h_E: 1 m, or one of 12, 15, ..., h - 1.5 that is below the mast."""
    choices = np.floor((h - 1.5 - 12) / 3) + 1
    drawn = 12 + 3 * np.floor(links.w * choices)
    low = links.v < 1 / (1 + high_floor_term(scenario, d, h))
    return np.where(low | (drawn >= mast), 1, drawn)


def urban_loss_db(
    scenario: Scenario, d: Values, mast: Values, users: UserDraws, links: LinkDraws, los: Values
) -> tuple[Values, Values]:
    """The path loss of UMa or UMi, and the standard deviation of its shadowing."""
    f, h = scenario.carrier_ghz, users.height_m
    lg_r, lg_f = np.log10(np.hypot(d, mast - h)), np.log10(f)
    if scenario.propagation == "uma":
        a, b, k, blocked_deviation = 28.0, 22, 9.0, 6.0
        blocked = 13.54 + 39.08 * lg_r + 20 * lg_f - 0.6 * (h - 1.5)
    else:
        a, b, k, blocked_deviation = 32.4, 21, 9.5, 7.82
        blocked = 22.4 + 35.3 * lg_r + 21.3 * lg_f - 0.3 * (h - 1.5)
    h_e = environment_height_m(scenario, d, mast, h, links)
    bend = 4 * (mast - h_e) * (h - h_e) * f / 0.3
    beyond = 40 * lg_r - k * np.log10(bend**2 + (mast - h) ** 2)
    clear = a + 20 * lg_f + np.where(d <= bend, b * lg_r, beyond)
    deviation = np.where(users.indoor, 7, np.where(los, 4, blocked_deviation))
    return np.where(los, clear, np.maximum(clear, blocked)), deviation


def rural_loss_db(
    scenario: Scenario, d: Values, mast: Values, users: UserDraws, los: Values
) -> tuple[Values, Values]:
    """The same for RMa, with buildings of 5 m and streets of 20 m."""
    f, h, lg = scenario.carrier_ghz, users.height_m, np.log10
    r, bend = np.hypot(d, mast - h), 2 * np.pi * mast * h * f / 0.3

    def p1(x: Values) -> Values:
        return 20 * lg(40 * np.pi * x * f / 3) + 0.478 * lg(x) - 0.701 + 0.0014 * x

    clear = np.where(d <= bend, p1(r), p1(bend) + 40 * lg(r / bend))
    blocked = 157.04 - (24.37 - 92.5 / mast**2) * lg(mast) + (43.42 - 3.1 * lg(mast)) * (lg(r) - 3)
    blocked = blocked + 20 * lg(f) - 3.2 * lg(11.75 * h) ** 2 + 4.97
    deviation = np.where(los & ~users.indoor, np.where(d <= bend, 4, 6), 8)
    return np.where(los, clear, np.maximum(clear, blocked)), deviation


def propagation_db(
    scenario: Scenario, flat: Values, mast: Values, users: UserDraws, links: LinkDraws
) -> Values:
    """Shadowing, less path loss and indoor loss: all that a site's sectors share."""
    if scenario.propagation == "slopes":
        loss = 10 * np.log10(along_slopes(scenario, np.hypot(flat, mast - users.height_m) / 1000))
        return scenario.shadowing_db * links.shadow_normal - loss
    d = np.maximum(flat, 10)
    los = links.u < line_of_sight_probability(scenario, d, users.height_m, users.depth_m)
    if scenario.propagation == "rma":
        loss, deviation = rural_loss_db(scenario, d, mast, users, los)
    else:
        loss, deviation = urban_loss_db(scenario, d, mast, users, links, los)
    return deviation * links.shadow_normal - loss - indoor_loss_db(scenario, users)


def element_dbi(azimuth_deg: Values, below_deg: Values) -> Values:
    """At an azimuth from the boresight, and an angle below the horizon."""
    phi = azimuth_deg - 360 * np.round(azimuth_deg / 360)
    return 8 - np.minimum(30, 12 * (phi / 65) ** 2 + np.minimum(30, 12 * (below_deg / 65) ** 2))


def column_gain(scenario: Scenario, below_deg: Values) -> Values:
    """Of a tilted column of elements, linear."""
    turns = (np.sin(np.radians(below_deg)) - np.sin(np.radians(scenario.downtilt_deg))) / 2
    n = scenario.elements_per_antenna
    return n * (np.sinc(n * turns) / np.sinc(turns)) ** 2  # ψ is 2π turns


def link_gains(
    scenario: Scenario,
    offsets_km: FloatArray,
    heights_m: FloatArray,
    site_of_cell: IntArray,
    bearings_deg: FloatArray,
    users: UserDraws,
    links: LinkDraws,
) -> FloatArray:
    """Linear gains of shape (cells, users).

    The offsets, of shape (sites, users, 2), lead east and north from a site to a user. A site's
    height is NaN for the scenario's. Each cell has a site and a compass bearing.
    """
    east, north = 1000 * offsets_km[..., 0], 1000 * offsets_km[..., 1]
    usual = scenario.site_height_m or OWN_HEIGHT_M[scenario.propagation]
    flat, mast = np.hypot(east, north), np.where(np.isnan(heights_m), usual, heights_m)[:, None]
    gains = 10 ** (propagation_db(scenario, flat, mast, users, links) / 10)
    if scenario.sectors == 1:
        return np.asarray(gains[site_of_cell])
    azimuth = np.degrees(np.arctan2(east, north))[site_of_cell] - bearings_deg[:, None]
    below = np.degrees(np.arctan2(mast - users.height_m, flat))
    element = 10 ** (element_dbi(azimuth, below[site_of_cell]) / 10)
    return np.asarray((gains * column_gain(scenario, below))[site_of_cell] * element)


def draw_gains(
    scenario: Scenario, network: Network, users_km: FloatArray, rng: np.random.Generator
) -> FloatArray:
    return link_gains(
        scenario,
        offsets_km(network, users_km),
        network.heights_m,
        network.site_of_cell,
        network.bearings_deg,
        draw_users(scenario, len(users_km), rng),
        draw_links(len(network.sites_km), len(users_km), rng),
    )


def channel_gains(
    scenario: Scenario,
    layout: Layout | Drop,
    users_km: ArrayLike,
    bs_density: float | None = None,
    seed: int = 0,
) -> FloatArray:
    """Linear gains of shape (cells, users), as in `densecell.channel_gains`, with NumPy's draws.

    The layout is `Sites`, `Hexagonal` with rings, or a `Drop`, whose first sectors face north.
    Any other raises `InputError`. Only the rings need `bs_density`: given sites have their own.

    Returns
    -------
    array
        Power received over power sent. The sectors of a site are adjacent rows.
    """
    network = network_of(scenario, layout, bs_density)
    users = np.asarray(users_km, dtype=float)
    return draw_gains(scenario, network, users, np.random.default_rng(seed))
