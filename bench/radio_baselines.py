"""The radio jobs in dense NumPy, tuned by hand. The plain versions are `densecell.reference`.

Links are in single precision, what a site's sectors share is computed once, and sums over users are
matrix products. Users' positions come from `densecell.sample`, which flatters these baselines.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import densecell as dc
from densecell.reference._simulation import ratio

F = np.float32
Gains = Callable[[dc.Scenario, np.ndarray, np.ndarray, np.random.Generator], np.ndarray]


def offsets_m(sites_km: np.ndarray, users_km: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    sites, users = (1000 * sites_km.T).astype(F), (1000 * users_km.T).astype(F)
    return users[0] - sites[0, :, None], users[1] - sites[1, :, None]


def linear(db: np.ndarray) -> np.ndarray:
    return np.exp(db * F(math.log(10) / 10))


def shadowed_gains(
    scenario: dc.Scenario, sites_km: np.ndarray, users_km: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    east, north = offsets_m(sites_km, users_km)
    loss = 5 * scenario.pathloss_exponent * np.log10((east**2 + north**2) * F(1e-6) + F(1e-14))
    shadow = scenario.shadowing_db * rng.standard_normal(east.shape, dtype=F)
    return linear(shadow - loss - scenario.pathloss_db_at_1km)


def handsets(scenario: dc.Scenario, count: int, rng: np.random.Generator) -> np.ndarray:
    """Each user's height, depth, indoor loss and whether it is indoors."""
    f, indoor = scenario.carrier_ghz, rng.random(count) < scenario.indoor_share
    height = 1.5 + 3 * rng.integers(rng.integers(4, 9, count)) * indoor
    depth = 25 * rng.random((2, count)).min(axis=0) * indoor
    glass, coated, concrete = (10 ** (-db / 10) for db in (2 + 0.2 * f, 23 + 0.3 * f, 5 + 4 * f))
    normal = rng.standard_normal(count)
    light = 5 - 10 * math.log10(0.3 * glass + 0.7 * concrete) + 4.4 * normal
    heavy = 5 - 10 * math.log10(0.7 * coated + 0.3 * concrete) + 6.5 * normal
    walls = (np.where(rng.random(count) < 0.5, light, heavy) + 0.5 * depth) * indoor
    return np.array([height, depth, walls, indoor], dtype=F)


def macro_gains(
    scenario: dc.Scenario, sites_km: np.ndarray, users_km: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """UMa with masts of 25 m and evenly spaced sectors, of shape (cells, users)."""
    f, (east, north) = scenario.carrier_ghz, offsets_m(sites_km, users_km)
    h, depth, walls, indoor = handsets(scenario, len(users_km), rng)
    flat, above = np.sqrt(east**2 + north**2), 25 - h
    d = np.maximum(flat, 10)
    x = np.maximum(d - depth, 18)
    sight = 18 / x + np.exp(np.maximum(x / -63, -80)) * (1 - 18 / x)
    environment, high = np.ones_like(d), np.flatnonzero(h > 13)

    def clearance(x: np.ndarray) -> np.ndarray:
        return ((h[high] - 13) / 10) ** 1.5 * 1.25e-6 * x * x * x * np.exp(x / -150) * (x > 18)

    sight[:, high] *= 1 + clearance(x[:, high])
    v, w = rng.random((2, len(d), len(high)), dtype=F)
    drawn = 12 + 3 * np.floor(w * (h[high] - 10.5) / 3)
    environment[:, high] = np.where(v * (1 + clearance(d[:, high])) < 1, 1, drawn)
    seen = (rng.random(d.shape, dtype=F) < sight) & (d <= 5000)

    lg_r = 0.5 * np.log10(d**2 + above**2)
    bend = (25 - environment) * (h - environment) * (f / 0.075)
    loss = 28 + np.where(d <= bend, 22 * lg_r, 40 * lg_r - 9 * np.log10(bend**2 + above**2))
    loss = np.where(seen, loss, np.maximum(loss, 39.08 * lg_r + (13.54 - 0.6 * (h - 1.5))))
    deviation = np.where(indoor > 0, F(7), np.where(seen, F(4), F(6)))
    db = deviation * rng.standard_normal(d.shape, dtype=F) - loss
    db += 8 - 20 * math.log10(f) - walls

    below, n = np.arctan2(above, flat), scenario.elements_per_antenna
    half = (math.pi / 2) * (np.sin(below) - math.sin(math.radians(scenario.downtilt_deg))) + F(
        1e-12
    )
    shared = linear(db) * (np.sin(n * half) / np.sin(half)) ** 2 / n
    curve, turn = 12 / math.radians(65) ** 2, 2 * math.pi
    facing = (turn * np.arange(scenario.sectors) / scenario.sectors).astype(F)
    phi = np.arctan2(east, north)[:, None] - facing[:, None]
    phi -= turn * np.rint(phi / turn)
    element = linear(-np.minimum(30, curve * (phi**2 + (below**2)[:, None])))
    return (element * shared[:, None]).reshape(-1, len(users_km))


def fill_cells(
    scenario: dc.Scenario, sites: dc.Sites, users: int, gains_of: Gains, drop: int
) -> np.ndarray:
    """Gains by rank, listening cell and serving cell. They are 0 for a user that never came."""
    rng, cells = np.random.default_rng(drop), len(sites) * scenario.sectors
    places = dc.sample(sites, 20 * users * scenario.sectors, drop=drop, threads=1).users_km
    kept, load = np.zeros((users, cells, cells), dtype=F), np.zeros(cells, dtype=int)
    for first in range(0, places.shape[1], users):
        turns = rng.permuted(np.tile(np.arange(len(sites)), (users, 1)), axis=1)
        users_km = places[turns, first + np.arange(users)[:, None]].reshape(-1, 2)
        gains = gains_of(scenario, sites.positions_km, users_km, rng)
        strongest = gains.argmax(axis=0)
        order = np.argsort(strongest, kind="stable")
        cell = strongest[order]
        rank = load[cell] + np.arange(len(cell)) - np.searchsorted(cell, cell)
        room = rank < users
        kept[rank[room], :, cell[room]] = gains[:, order[room]].T
        load += np.bincount(cell, minlength=cells)
        if load.min() >= users:
            break
    return kept


class Score(NamedTuple):
    energy_efficiency: float
    coverage: float
    coverage_stderr: float


def score_of(efficiency: float, served: np.ndarray, users: np.ndarray) -> Score:
    """From each drop's counts."""
    coverage = ratio(served, users)
    return Score(efficiency, coverage.mean, coverage.stderr)


class Drops:
    """Common drops under full load, for any design with zero-forcing and spread pilots."""

    def __init__(self, scenario: dc.Scenario, sites: dc.Sites, users: int, drops: range) -> None:
        gains_of = macro_gains if scenario.propagation == "uma" else shadowed_gains
        noise_w = 10 ** (scenario.noise_dbm_per_hz / 10 - 3) * scenario.bandwidth_hz
        gains = np.stack([fill_cells(scenario, sites, users, gains_of, n) for n in drops], axis=1)
        gains /= F(noise_w)
        cell = np.arange(gains.shape[-1])
        self.scenario, self.own = scenario, gains[..., cell, cell].astype(float)
        gains[..., cell, cell] = 0
        self.others, self.squared = gains, np.maximum(gains, F(1e-12)) ** 2

    def score(
        self, service: dc.Service, m: int, k: int, reuse: float, snr: float, dbm: float
    ) -> Score:
        """With handsets of 23 dBm, and the default downlink but for its power."""
        scenario, own, share, pilots = self.scenario, self.own[:k], 0.75, reuse * k
        e = 1 - scenario.impairment**2
        c, s = (1, 1 - e**2) if scenario.distortion == "exact" else (e, e * (1 - e))
        there = own > 0
        load = there.sum(axis=0)
        gain, sent = m - load, np.minimum(10**-0.7, snr / np.maximum(own, 1e-30)) * there
        q, column = own * sent, sent.astype(F)[..., None]
        heard = (self.others[:k] @ column)[..., 0]
        mixed = (self.squared[:k] @ column**2)[..., 0] / reuse
        tau = 1 / pilots + q + heard / reuse
        rest = 1 + (q + heard - c * there * (q**2 + mixed) / tau).sum(axis=0)
        up = gain * e**2 * q**2 / (tau * rest + gain * (c * mixed + s * q**2))

        total = np.minimum(load * 10 ** (dbm / 10 - 3), 10**1.6)
        each = total / np.maximum(load, 1)
        noise = 10 ** ((scenario.handset_noise_dbm_per_hz - scenario.noise_dbm_per_hz) / 10)
        leaking = (there * (gain * each - total) / (reuse * tau)).astype(F)
        leak = sent * (leaking[..., None, :] @ self.squared[:k])[..., 0, :]
        heard = (total.astype(F)[:, None] @ self.others[:k])[..., 0, :] + own * total
        b = own * q / tau
        rest = noise + heard + c * (leak - total * b) + s * gain * each * b
        down = gain * e**2 * each * b / rest

        width, block = scenario.bandwidth_hz, scenario.coherence_symbols
        data = 1 - pilots / block
        up_bps = width * data * (1 - share) * np.log2(1 + up)
        down_bps = width * data * share * np.log2(1 + down)
        radiated = sent.sum(axis=0) * (pilots / block + data * (1 - share))
        rate = (up_bps + down_bps).sum(axis=0)
        watts = dc.reference.power_w(scenario, m, load, radiated, rate)
        watts += total * data * share / scenario.site_amplifier_efficiency
        covered = (up_bps >= service.uplink_bps) & (down_bps >= service.downlink_bps)
        return score_of(rate.sum() / watts.sum(), covered.sum(axis=(0, 2)), load.sum(axis=1))
