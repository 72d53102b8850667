"""Made-up networks of a few sites, and their plans. Each is searched for once."""

import functools
import warnings

import numpy as np

import densecell as dc

BOX = (0, 0, 2.4, 2.4)
POSITIONS = np.random.default_rng(0).uniform(0, 2.4, (17, 2))
SITES = dc.Sites(POSITIONS, region=BOX, names=list("ABCDEFGHIJKLMNOPQ"))
MARGINED = dc.Sites(POSITIONS, region=BOX, margin_km=0.09)

ZF = dc.Scenario(shadowing_db=8, receiver="zf", spread_pilots=True, sleep_power_w=1)
MRC = dc.Scenario(shadowing_db=6, sleep_power_w=1)
MACRO = dc.Scenario.preset("urban-macro")
UP = dc.Service(uplink_bps=3e6)
BOTH = dc.Service(uplink_bps=1e6, downlink_bps=10e6)


def demand(active_users=120, profile=(1, 0.35), **fields):
    return dc.Demand(active_users=active_users, profile=profile, **fields)


def masts(*bearings):
    """Four sites. Those after the ones with bearings have none."""
    positions = [[0.1, 0.1], [0.35, 0.15], [0.15, 0.4], [0.4, 0.35]]
    azimuths = [*bearings, *[None] * (4 - len(bearings))]
    return dc.Sites(
        positions, (0, 0, 0.5, 0.5), azimuths_deg=azimuths, heights_m=[20, 30, None, 25]
    )


def grid():
    """Most people live in the north-east. The outer squares cross the region's edge or miss it."""
    steps = np.arange(-0.7, 3, 0.6)
    return [(x, y, 1 + abs(x * y) ** 2) for x in steps for y in steps]


def moving_crowd():
    """The busiest hour has a crowd in the west, and the next a smaller one in the east."""
    west = POSITIONS[:, 0] < 1.2
    return np.array([np.where(west, 2, 0.2), np.where(west, 0.1, 1.1), np.arange(17) % 2 * 0.5])


CASES = {
    "ZF up, a day": lambda: dc.plan(ZF, SITES, demand(profile=[0.5, 1, 0.2, 0.5, 0.8]), UP),
    "ZF both ways": lambda: dc.plan(ZF, SITES, demand(), BOTH),
    "MRC up, by land": lambda: dc.plan(
        MRC,
        SITES,
        demand(60, [1], spread="land"),
        dc.Service(uplink_bps=1e6, coverage=0.8),
        (24, 48, 96),
        power_control=dc.PowerControl(max_dbm=26, compensation=0.9),
    ),
    "MRC both ways, by weight": lambda: dc.plan(
        MRC,
        SITES,
        demand(40, [1], spread=np.arange(17) % 4),
        dc.Service(uplink_bps=3e5, downlink_bps=5e6, coverage=0.9),
        downlink=dc.Downlink(share=0.6, max_dbm=30),
    ),
    "own bearings": lambda: dc.plan(
        MACRO, masts([20, 130, 250], [0, 180], [90], [45, 170, 300]), demand(60), BOTH
    ),
    "assumed sectors": lambda: dc.plan(MACRO, masts([20, 130, 250]), demand(60, [1]), BOTH),
    "a grid": lambda: dc.plan(ZF, SITES, demand(profile=[1], spread=grid()), UP),
    "by site and hour": lambda: dc.plan(ZF, SITES, demand(profile=moving_crowd()), UP),
    "a margin": lambda: dc.plan(ZF, MARGINED, demand(), BOTH),
    "a high floor": lambda: dc.plan(
        ZF, SITES, demand(profile=[1]), dc.Service(uplink_bps=3e6, coverage=0.7), floor=0.85
    ),
}


@functools.cache
def planned(case):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*no bearings of their own|the margin's", dc.DataWarning)
        return CASES[case]()
