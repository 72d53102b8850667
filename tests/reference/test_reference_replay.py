"""The NumPy reference's scattered users, against closed forms."""

import dataclasses

import numpy as np
import pytest
from scipy import stats

import densecell as dc
from densecell import reference
from densecell.reference import _demand, _replay, _simulation

PAIR = dc.Sites([[0.1, 0.1], [0.2, 0.1]], region=(0, 0, 0.6, 0.2))  # areas meet at x = 0.15


def test_a_cell_serves_as_many_users_as_there_are_pilots():
    """Every admitted user gets so low a rate, so the count alone decides."""
    scenario, demand = dc.Scenario(sleep_power_w=2), dc.Demand(active_users=6, profile=[1])
    plan = dc.plan(scenario, PAIR, demand, dc.Service(uplink_bps=1e3))
    choices = {"antennas": np.array([[0, 8]]), "pilots": np.array([5]), "snr": np.array([1.0])}
    found = reference.replay(dataclasses.replace(plan, **choices), drops=1000)
    served = stats.poisson(6).expect(lambda users: np.minimum(users, 5))
    watts = 2 + 10 + 0.2 * 8 + served * (0.1 + 1.56e-10 * 20e6 * 8 + 1.15e-9 * 1e3)
    assert abs(found.coverage.mean - served / 6) < 4 * found.coverage.stderr < 0.04
    assert abs(found.site_power_w.mean - watts) < 4 * found.site_power_w.stderr < 0.02


def test_users_attach_to_the_strongest_cell_that_is_awake():
    gains = np.array([[3, 3, 3, 1, 3], [9, 9, 9, 9, 9], [1, 1, 4, 2, 2]])
    assert _replay.admit(gains, np.array([8, 0, 8]), 2).tolist() == [0, 0, 2, 2, -1]
    assert _replay.admit(gains, np.zeros(3, dtype=int), 2).tolist() == [-1] * 5


# Squares of 0.1 km. Half of the third lies outside the region, and all of the fourth.
GRID = [[0.05, 0.05, 1], [0.15, 0.05, 2], [0.6, 0.05, 1], [0.7, 0.05, 1]]


@pytest.mark.parametrize(
    ("fields", "by_area", "mean_x"),
    [
        ({}, [20, 20], 0.225),
        ({"spread": "land"}, [10, 30], 0.3),
        ({"spread": [3, 1]}, [30, 10], 0.15),
        ({"spread": "land", "profile": [[3, 0.2]]}, [30, 6], 0.125),
        ({"spread": GRID}, [20, 20], (0.05 + 2 * 0.15 + 0.575) / 4),
        ({"spread": [[0.1, 0.1, 1], [0.5, 0.1, 3], [9, 9, 9]]}, [10, 30], 0.4),
    ],
)
def test_each_spread(fields, by_area, mean_x):
    demand, rng = dc.Demand(active_users=40, **{"profile": [1], **fields}), np.random.default_rng(0)
    _, areas, _ = next(_simulation.networks(dc.Scenario(), PAIR, None, rng))
    drops = _demand.draw_hour(demand, 0, areas, 400, rng)
    counts = np.array([np.bincount(area, minlength=2) for _, area in drops])
    assert np.all(abs(counts.mean(axis=0) - by_area) < 4 * np.sqrt(np.divide(by_area, 400)))
    assert counts.var(axis=0) == pytest.approx(by_area, rel=4 * np.sqrt(2 / 400))
    x = np.concatenate([users[:, 0] for users, _ in drops])
    assert x.mean() == pytest.approx(mean_x, abs=4 * stats.sem(x))
