"""The core's random numbers again in NumPy, so that the reference can be given the same ones."""

import dataclasses

import numpy as np

import densecell as dc
from densecell.reference import _channel, _network

PLACES, HANDSETS, LINKS = 1, 2, 3
ROTATIONS = ((10, 26), (11, 21), (13, 27), (23, 5), (6, 20), (17, 11), (25, 10), (18, 20))


def threefry(counter, key, rounds=13):
    """Threefry 4x32 (Salmon et al., 2011), on four arrays of counters."""
    x = [np.array(word, dtype=np.uint32, ndmin=1) for word in np.broadcast_arrays(*counter)]
    keys = [*key, 0x1BD11BDA ^ key[0] ^ key[1] ^ key[2] ^ key[3]]

    def inject(count):
        for word in range(4):
            x[word] += np.uint32(keys[(count + word) % 5])
        x[3] += np.uint32(count)

    inject(0)
    for done in range(rounds):
        for a, b, by in zip(
            (0, 2), (3, 1) if done % 2 else (1, 3), ROTATIONS[done % 8], strict=True
        ):
            x[a] += x[b]
            x[b] = (x[b] << np.uint32(by) | x[b] >> np.uint32(32 - by)) ^ x[a]
        if done % 4 == 3:
            inject(done // 4 + 1)
    return x


def words(stream, seed, drop, *counter):
    return threefry((*counter, 0, 0)[:4], (seed & 0xFFFFFFFF, seed >> 32, drop, stream))


def high(word, bits):
    return ((word >> (32 - bits)) + 0.5) / 2**bits


def low(word, bits):
    return (word % 2**bits + 0.5) / 2**bits


def user_draws(scenario, seed, drop, ids, turns):
    door, storey, depth, wall = words(HANDSETS, seed, drop, ids, turns)
    urban, indoor = scenario.propagation != "rma", high(door, 31) < scenario.indoor_share
    floor = np.floor((4 + np.floor(5 * high(storey, 16))) * low(storey, 16))
    return _channel.UserDraws(
        indoor=indoor,
        height_m=1.5 + 3 * floor * indoor * urban,
        depth_m=(25 if urban else 10) * np.minimum(high(depth, 16), low(depth, 16)) * indoor,
        heavy_wall=high(door, 31)
        < scenario.indoor_share * (2 * scenario.high_loss_share - (door % 2 == 0)),
        wall_normal=np.sqrt(-2 * np.log(high(wall, 20))) * np.cos(np.pi * low(wall, 12)),
    )


def link_draws(seed, drop, sites, ids, turns):
    sight, radius, angle, clutter = words(LINKS, seed, drop, np.arange(sites)[:, None], ids, turns)
    normal = np.sqrt(-2 * np.log(high(radius, 23))) * np.sin(np.pi * (high(angle, 23) - 0.5))
    return _channel.LinkDraws(high(sight, 23), normal, high(clutter, 16), low(clutter, 16))


def shadowing_error(seed, drop, sites, ids, turns=0):
    """The relative error that single precision allows in 8 dB of shadowing, by site and user.

    The core's log2 is within 4.2e-6. Box and Muller's root magnifies that where the radius is
    small: to 0.02 dB at most, and to over 0.001 dB for one link in 3,000.
    """
    squared = -2 * np.log(high(words(LINKS, seed, drop, sites, ids, turns)[1], 23))
    radius_error = np.sqrt(squared) - np.sqrt(np.maximum(squared - 2 * np.log(2) * 4.2e-6, 0))
    return 0.8 * np.log(10) * radius_error


def network_of(scenario, layout, bs_density, seed, drop):
    if isinstance(layout, dc.Sites) or getattr(layout, "rings", None):
        return _network.network_of(scenario, layout, bs_density)
    sampled = dc.sample(layout, 1, bs_density=bs_density, seed=seed, drop=drop)
    first = 30 if isinstance(layout, dc.Hexagonal) else 0
    periods = np.eye(2) * sampled.wrap_km
    return _network.with_sectors(scenario, sampled.sites_km, periods, first_deg=first)


def gains(scenario, network, users_km, seed, drop, ids=None, turns=0):
    """The reference's gains. In a simulation, a user is known by its area and its turn.

    The core fills a column's nulls to 70 dB below one element, and so does this.
    """
    ids = np.arange(len(users_km)) if ids is None else ids
    links = (
        _network.offsets_km(network, users_km),
        network.heights_m,
        network.site_of_cell,
        network.bearings_deg,
        user_draws(scenario, seed, drop, ids, turns),
        link_draws(seed, drop, len(network.sites_km), ids, turns),
    )
    exact = _channel.link_gains(scenario, *links)
    if scenario.elements_per_antenna == 1:
        return exact
    return exact + 1e-7 * _channel.link_gains(without_column(scenario), *links)


def without_column(scenario):
    return dataclasses.replace(scenario, elements_per_antenna=1, downtilt_deg=0)


def masts(count, *, bearings=True, **options):
    """Random sites with up to five bearings each, some without any, and some without a height."""
    rng, side = np.random.default_rng(count), 0.4 * count**0.5
    azimuths = [rng.uniform(0, 360, rng.integers(6)).tolist() for _ in range(count)]
    return dc.Sites(
        rng.uniform(0, side, (count, 2)),
        region=(0, 0, side, side),
        azimuths_deg=azimuths if bearings else None,
        heights_m=np.where(rng.random(count) < 0.2, np.nan, rng.uniform(4, 60, count)),
        **options,
    )
