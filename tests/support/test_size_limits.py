"""The sizes of docs/limits.md, and awkward values, for the calls of real networks."""

import itertools
from math import nan

import numpy as np
import pytest

import densecell as dc
from densecell._support import convert

SCENARIO = dc.Scenario(receiver="zf", spread_pilots=True)
MACRO = dc.Scenario.preset("urban-macro")
SITES = dc.Sites([[0, 0], [0.3, 0], [0, 0.3], [0.3, 0.3]])
SERVICE = dc.Service(uplink_bps=1e6)
GRID = [[x / 10, y / 10, 1] for x in range(4) for y in range(4)]


def plan(sites=SITES, antennas=64, keep_awake=None, **fields):
    demand = dc.Demand(**{"active_users": 10, "profile": [1]} | fields)
    return dc.plan(SCENARIO, sites, demand, SERVICE, antennas, keep_awake=keep_awake)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        *(({"active_users": users}, "active_users") for users in (nan, -1, 1e-9, 1e6 + 1)),
        *(({"profile": [1, share]}, "profile") for share in (nan, -1, 80)),
        *(({"spread": [weight, 0, 0, 0]}, "spread") for weight in (nan, -1, 0, np.inf)),
        ({"profile": [0, 0]}, "busiest hour"),
        ({"profile": np.ones(10_001)}, "hours"),
        ({"profile": np.broadcast_to(1.0, 10**9)}, "values in profile"),
        ({"spread": np.broadcast_to(1.0, (10**9, 3))}, "values in spread"),
        ({"spread": GRID, "grid_km": 100}, "grid_km.*spacing of 0.1.*kilometres"),
        ({"antennas": range(1, 66)}, "steps"),
        ({"antennas": 10**6 + 1}, "antennas"),
        ({"keep_awake": range(10**12)}, "keep_awake"),
    ],
)
def test_a_plan_refuses(options, cause):
    with pytest.raises(dc.InputError, match=cause):
        plan(**options)


def test_many_squares_that_each_cover_many_sites():
    rng = np.random.default_rng(0)
    with pytest.raises(dc.InputError, match="smaller grid_km"):
        plan(dc.Sites(rng.uniform(0, 9, (1000, 2))), spread=rng.random((5001, 3)), grid_km=100)


def test_more_users_than_pilots_are_not_even_drawn():
    with pytest.raises(dc.InfeasibleError, match=r"hour 1.*pilots for at most 1596\."):
        plan(active_users=1e6, profile=[1e-3, 1])


@pytest.mark.parametrize(
    "fields", [{"coverage": 0.9999}, {"coverage": 1}, {"uplink_bps": 1}, {"downlink_bps": 1e16}]
)
def test_a_service_refuses(fields):
    with pytest.raises(dc.InputError, match=next(iter(fields))):
        dc.Service(**{"uplink_bps": 1e6} | fields)


def test_dimension_takes_the_most_antennas_that_are_allowed():
    assert dc.dimension(SCENARIO, SERVICE, SITES, antennas=10**9, users=4).design.antennas == 10**9


def test_gains_of_too_many_sites():
    with pytest.raises(dc.InputError, match="number of sites"):
        dc.channel_gains(MACRO, dc.Poisson(cells=2e6), [[0, 0]], bs_density=5)


def test_an_ensemble_from_a_generator_that_never_ends(monkeypatch):
    monkeypatch.setattr(convert, "MOST_BROADCAST_ENTRIES", 100)
    with pytest.raises(dc.InputError, match="sites in all entries"):
        dc.Ensemble(itertools.repeat(SITES.positions_km), wrap_km=1)
