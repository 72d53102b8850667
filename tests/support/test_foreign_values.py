"""Units, masks and subclasses: nothing that a value carries is dropped in silence."""

import collections
import dataclasses

import numpy as np
import pandas as pd
import pytest

import densecell as dc
from helpers import OPTIMUM, PAPER

POSITIONS = [[0, 0], [2, 0], [0, 2.0]]


class ArrayWithUnit(np.ndarray):
    """As astropy makes them."""

    def __new__(cls, value, unit):
        array = np.asarray(value, float).view(cls)
        array.unit = unit
        return array


class WrapperWithUnit:
    """As pint does."""

    def __init__(self, value, unit):
        self._value, self._unit = value, unit

    magnitude = property(lambda self: self._value)
    units = property(lambda self: self._unit)

    def __array__(self, dtype=None, copy=None):
        return np.asarray(self._value)


@pytest.fixture(params=["array", "wrapper", "astropy", "pint"])
def quantity(request):
    if request.param == "astropy":
        return pytest.importorskip("astropy.units").Quantity
    if request.param == "pint":
        return pytest.importorskip("pint").Quantity
    return ArrayWithUnit if request.param == "array" else WrapperWithUnit


@pytest.mark.filterwarnings("ignore:The unit of the quantity is stripped")
def test_a_dropped_unit_names_the_one_expected(quantity):
    rows = [quantity(np.array(row), "m") for row in POSITIONS]
    for expected, call in (
        ("distance_km is read in km", lambda: PAPER.pathloss(quantity(500, "m"))),
        ("positions_km is read in km", lambda: dc.Sites(rows)),
        ("static_power_w is read in W", lambda: dc.Scenario(static_power_w=quantity(1, "kW"))),
        ("bandwidth_hz is read in Hz", lambda: dc.Scenario(bandwidth_hz=quantity(2e4, "kHz"))),
        ("max_dbm is read in dBm", lambda: dc.PowerControl(max_dbm=quantity(1, "W"))),
        ("in 1/km²", lambda: dc.optimize(PAPER, 3, bs_density=quantity([9, 10], "1/m**2"))),
        ("sinr is read as a plain number", lambda: dc.optimize(PAPER, quantity(3, "dB"))),
    ):
        with pytest.warns(dc.DataWarning, match=expected):
            call()


def test_the_right_unit_is_silent(quantity):
    assert PAPER.pathloss(quantity(2, "km")) == PAPER.pathloss(2)
    assert dc.Scenario(bandwidth_hz=quantity(20e6, "Hz"), static_power_w=quantity(10, "W")) == PAPER
    assert dc.optimize(PAPER, quantity(3, "")) == dc.optimize(PAPER, 3)


def test_a_label_is_not_a_unit():
    labelled = pd.Series([1.0, 2.0, 3.0], index=["unit", "units", "magnitude"])
    assert PAPER.pathloss(labelled).tolist() == PAPER.pathloss([1, 2, 3]).tolist()


@pytest.mark.parametrize("holder", [list, tuple, collections.deque])
def test_a_mask_inside_a_list_is_refused(holder):
    hidden = np.ma.array([1.0, 2.0], mask=[False, True])
    for value in ([hidden, hidden], [[[1, 2]], [hidden]], [1, np.ma.masked], list(hidden)):
        with pytest.raises(dc.InputError, match="distance_km must be free of masked"):
            PAPER.pathloss(holder(value))
    assert PAPER.pathloss(holder([np.ma.array([1.0, 2.0])])).shape == (1, 2)


def test_a_list_that_holds_itself_is_refused():
    loop = [1.0]
    loop.append(loop)
    with pytest.raises(dc.InputError):
        PAPER.pathloss(loop)


@pytest.mark.parametrize(
    "body",
    [
        {"pathloss": lambda self, distance_km: 1e13},
        {"noise_power_w": property(lambda self: 1e-12)},
        {"pathloss_exponent": 3},
        {"near_slopes": [(0.1, 2)]},
    ],
    ids=lambda body: next(iter(body)),
)
def test_an_override_that_would_be_ignored_is_refused(body):
    mixed_in = type("Mine", (type("Mixin", (), body), dc.Scenario), {})
    for mine in (type("Mine", (dc.Scenario,), body)(), mixed_in()):
        for call, arguments in (
            (dc.optimize, [mine, 3]),
            (dc.simulate, [mine, OPTIMUM]),
            (dc.measure, [mine, dc.Hexagonal()]),
            (dc.theory.moments, [mine]),
            (dc.sweep, [{"job": "optimize", "fixed": {"scenario": mine}}, "never_made"]),
        ):
            with pytest.raises(dc.InputError, match=f"Mine .*{next(iter(body))}.* ignored"):
                call(*arguments)


def test_so_it_is_for_the_other_inputs():
    def mine(base, **body):
        return type("Mine", (base,), body)

    with pytest.raises(dc.InputError, match="ignored"):
        mine(dc.Design, snr=1)(antennas=8, users=1, pilot_reuse=1)
    for named in (
        {"layout": mine(dc.Poisson, cells=50)()},
        {"layout": mine(dc.Sites, counted=[True, False, False])(POSITIONS)},
        {"power_control": mine(dc.PowerControl, max_dbm=10)()},
    ):
        with pytest.raises(dc.InputError, match="ignored"):
            dc.simulate(PAPER, OPTIMUM, **named)


def test_a_subclass_that_is_honoured_is_accepted():
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class Rural(dc.Scenario):
        pathloss_exponent: float = 3.0

        def with_costs(self):
            return super().with_costs(price_per_kwh=0.3, per_site=100)

    assert dc.optimize(Rural(), 3) == dc.optimize(dc.Scenario(pathloss_exponent=3), 3)
    assert dc.optimize(Rural(pathloss_exponent=3.76), 3) == dc.optimize(PAPER, 3)
