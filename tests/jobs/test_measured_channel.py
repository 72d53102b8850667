"""Measured moments remember their channel, and serve only where they are exact."""

import dataclasses
import functools
import pickle

import pytest
from pytest import approx

import densecell as dc
from helpers import PAPER

SECTORS = {"sectors": 3}
UMA = {"propagation": "uma"}


@functools.cache
def plain():
    return dc.measure(PAPER, dc.Hexagonal(), drops=4, bs_density=10)


def made_up(channel):
    """A scenario, and the plain grid's moments as if they had been measured under it."""
    scenario = dc.Scenario(**channel)
    return scenario, dataclasses.replace(
        plain(), _channel=scenario, cells_per_site=scenario.sectors
    )


@pytest.mark.parametrize(
    ("channel", "name", "value"),
    [
        ({}, "propagation", "umi"),
        ({}, "shadowing_db", 8),
        ({}, "site_height_m", 25),
        ({}, "sectors", 3),
        (UMA, "carrier_ghz", 2),
        (UMA, "indoor_share", 0.5),
        (SECTORS, "elements_per_antenna", 2),
        (SECTORS, "downtilt_deg", 6),
    ],
)
def test_another_channel_is_refused(channel, name, value):
    pair = made_up(channel), made_up(channel | {name: value})
    for (scenario, own), (_, other) in (pair, pair[::-1]):
        design = dc.optimize(scenario, 3, bs_density=10, layout=own).design
        with pytest.raises(dc.InputError, match=f"{name} must be as it was"):
            dc.optimize(scenario, 3, bs_density=10, layout=other)
        with pytest.raises(dc.InputError, match=f"{name} must be as it was"):
            dc.evaluate(scenario, design, other)


def test_measure_records_the_channel_and_nothing_else():
    scenario = dc.Scenario(shadowing_db=4, sectors=3)
    measured = pickle.loads(pickle.dumps(dc.measure(scenario, dc.Hexagonal(), drops=1)))
    assert measured.cells_per_site == 3
    other_hardware = dataclasses.replace(scenario, spread_pilots=True, static_power_w=5)
    assert dc.optimize(other_hardware, 1, layout=measured).feasible
    with pytest.raises(dc.InputError, match="shadowing_db"):
        dc.optimize(PAPER, 1, layout=measured)


@pytest.mark.parametrize(
    ("channel", "own_heights"), [(UMA, False), ({"site_height_m": 25}, False), ({}, True)]
)
def test_a_channel_with_a_scale_keeps_its_density(channel, own_heights):
    scenario, measured = made_up(channel)
    measured = dataclasses.replace(measured, _own_heights=own_heights)
    assert dc.optimize(scenario, 3, layout=measured).design.bs_density == 10
    for asked in ({"bs_density": 20}, {"bs_density": "best"}, {"user_density": 100}):
        with pytest.raises(dc.InputError, match="density"):
            dc.optimize(scenario, 3, layout=measured, **asked)


@pytest.mark.parametrize("channel", [UMA, {"site_height_m": 25}])
def test_a_channel_with_a_scale_needs_a_density(channel):
    with pytest.raises(dc.InputError, match=f"bs_density.*{next(iter(channel))}"):
        dc.measure(dc.Scenario(**channel), dc.Hexagonal())
    with pytest.raises(dc.InputError, match=f"bs_density.*{next(iter(channel))}"):
        dc.optimize(dc.Scenario(**channel), 3, layout=dc.Hexagonal())


@pytest.mark.parametrize("cells", [3, 2.5])
def test_user_density_counts_every_cell_of_a_site(cells):
    scenario, measured = made_up(SECTORS)
    measured = dataclasses.replace(measured, cells_per_site=cells)
    found = dc.optimize(scenario, 3, user_density=300, layout=measured)
    assert found.design.bs_density * cells * found.design.users == approx(300)
    alone = dc.optimize(PAPER, 3, user_density=300 / cells, layout=plain())
    assert found.energy_efficiency == approx(alone.energy_efficiency, rel=1e-12)


def test_a_chart_against_user_density_counts_every_cell_of_a_site():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    scenario, measured = made_up(SECTORS)
    found = dc.optimize(scenario, 3, user_density=[100, 300], layout=measured)
    ax = dc.plot.efficiency_vs_user_density(found, ax=figure.subplots())
    assert ax.lines[0].get_xdata() == approx([100, 300])
