"""The shared library through ctypes, with the signatures that densecell.h declares."""

import ctypes
import dataclasses
import re
from pathlib import Path

import numpy as np
import pytest

import densecell as dc
from densecell import _core
from helpers import ROOT

OK, BAD_INPUT, INFEASIBLE = 0, 1, 2
TYPES = {"double": ctypes.c_double, "int64_t": ctypes.c_int64, "uint64_t": ctypes.c_uint64}
RESULTS = {"densecell_status": ctypes.c_int, "const char*": ctypes.c_char_p, "void": None}
MACRO = dc.Scenario.preset("urban-macro")
SITES = np.array([[0, 0], [0.5, 0.1]])
USERS = np.random.default_rng(0).uniform(0, 0.5, (17, 2))
IDS = np.arange(17, dtype=np.uint64) << np.uint64(59)
DESIGN = np.dtype("i8, i8, f8, f8, f8, f8")


class Library:
    """Calls a function by its short name, with arguments by their names in the header."""

    def __init__(self):
        [path] = Path(_core.__file__).parent.glob("lib/libdensecell_c.*")
        self.raw, self.parameters = ctypes.CDLL(str(path)), {}
        header = (ROOT / "cpp/include/densecell/densecell.h").read_text()
        for result, name, listed in re.findall(
            r"^(\w.*) densecell_(\w+)\(([^)]*)", header, re.MULTILINE
        ):
            pairs = re.findall(r"([\w*]+) (\w+)(?:,|$)", listed)
            function = getattr(self.raw, f"densecell_{name}")
            function.argtypes = [
                ctypes.c_void_p if "*" in kind else TYPES[kind] for kind, _ in pairs
            ]
            function.restype = RESULTS[result]
            self.parameters[name] = [parameter for _, parameter in pairs]

    def __call__(self, name, **given):
        values = [given[parameter] for parameter in self.parameters[name]]
        return getattr(self.raw, f"densecell_{name}")(
            *(each.ctypes.data if isinstance(each, np.ndarray) else each for each in values)
        )


@pytest.fixture(scope="module")
def c():
    return Library()


@pytest.fixture
def make(c):
    """Creates handles, and destroys them after the test."""
    made = []

    def create(kind, **given):
        handle = ctypes.c_void_p()
        assert c(f"{kind}_create", **given | {kind: ctypes.byref(handle)}) == OK, c("error_message")
        made.append((kind, handle))
        return handle

    yield create
    for kind, handle in made:
        c(f"{kind}_destroy", **{kind: handle})


@pytest.fixture
def calls(make):
    """Valid arguments for each function that returns a status."""
    macro = {"scenario": make("scenario", preset=b"urban-macro")}
    sites = {"sites": 2, "positions_km": SITES, "azimuths_deg": None, "heights_m": None}
    sites |= macro | {"seed": 2**63 + 1, "decorrelation_m": 0}
    rng, size = np.random.default_rng(1), {"cells": 6, "users": 17}
    uplink = macro | size | {"received_snr": rng.lognormal(0, 2, (6, 17)), "sinr": np.empty(17)}
    uplink |= {"serving": np.arange(17) % 6, "pilots": np.arange(17) // 6, "pilot_gain": 3}
    uplink |= {"antennas": np.array([64, 32, 0, 8, 64, 16])}
    downlink = {"gain_over_noise": rng.lognormal(0, 2, (6, 17)), "power_w": rng.random(17)}
    users = {"positions_km": USERS, "ids": IDS, "indoor": None, "gains": np.empty((6, 17))}
    power = {"antennas": 64, "users": 5, "radiated_w": 0.7, "rate_bps": 1e8, "pilots": 9}
    search = {"sinr": 3, "bs_density": 0, "max_antennas": 0, "design": np.zeros(1, DESIGN)}
    return {
        "scenario_create": {"preset": None, "scenario": np.zeros(1, np.uintp)},
        "scenario_set": macro | {"field": b"sectors", "value": 3},
        "scenario_get": macro | {"field": b"sectors", "value": np.empty(1)},
        "scenario_choose": macro | {"field": b"receiver", "choice": b"zf"},
        "channel_create": sites | {"channel": np.zeros(1, np.uintp)},
        "channel_gains": size | users | {"channel": make("channel", **sites)},
        "uplink_sinr": uplink,
        "downlink_sinr": uplink | downlink,
        "power_consumption": macro | power | {"downlink_radiated_w": 20, "total_w": np.empty(1)},
        "optimize": search | {"scenario": make("scenario", preset=None)},
    }


def test_every_function_is_called_here(c, calls):
    others = {"version", "error_message", "scenario_destroy", "channel_destroy"}
    assert set(c.parameters) == set(calls) | others
    assert c("version").decode() == dc.__version__


def test_every_number_of_a_scenario(c, calls):
    get = calls["scenario_get"]
    for field in dataclasses.fields(MACRO):
        value, named = getattr(MACRO, field.name), get | {"field": field.name.encode()}
        if isinstance(value, str | tuple):
            assert c("scenario_get", **named) == BAD_INPUT
            continue
        for expected in (np.nan if value is None else value, 1):
            assert c("scenario_get", **named) == OK
            np.testing.assert_equal(get["value"][0], float(expected))
            assert c("scenario_set", **named | {"value": 1}) == OK


@pytest.mark.parametrize("own", [False, True])
def test_gains(c, calls, make, own):
    masts = {
        "azimuths_deg": np.array([[10.0, 200, 100], [0, 90, 300]]),
        "heights_m": np.array([20.0, 31]),
    }
    masts, indoor = (masts, np.arange(17) % 2 == 0) if own else ({}, None)
    channel = make("channel", **calls["channel_create"] | masts | {"decorrelation_m": 20 * own})
    given = calls["channel_gains"] | {"channel": channel, "indoor": indoor}
    assert c("channel_gains", **given) == OK
    sites = dc.Sites(SITES, region=(-1, -1, 1, 1), **masts)
    ours = dc.Channel(MACRO, sites, seed=2**63 + 1, decorrelation_m=20 if own else None)
    assert np.array_equal(given["gains"], ours.gains(USERS, IDS, indoor))


@pytest.mark.parametrize("receiver", ["mrc", "zf", "rzf", "s-mmse", "m-mmse"])
def test_sinr_and_power(c, calls, receiver):
    assert c("scenario_choose", **calls["scenario_choose"] | {"choice": receiver.encode()}) == OK
    scenario = dataclasses.replace(MACRO, receiver=receiver)
    for name, output, function in (
        ("uplink_sinr", "sinr", dc.sinr_from_gains),
        ("downlink_sinr", "sinr", dc.downlink_sinr_from_gains),
        ("power_consumption", "total_w", dc.power_consumption),
    ):
        assert c(name, **calls[name]) == OK
        only_c = ("scenario", output, *(("cells", "users") if output == "sinr" else ()))
        ours = function(scenario, **{k: v for k, v in calls[name].items() if k not in only_c})
        assert np.all(calls[name][output] == getattr(ours, output, ours))


@pytest.mark.parametrize(
    ("fields", "search"),
    [
        ({}, {}),
        ({}, {"bs_density": 10, "max_antennas": 50}),
        ({"shadowing_db": 6}, {"bs_density": 10}),
    ],
)
def test_optimize(c, calls, fields, search):
    given = calls["optimize"] | search
    for field, value in fields.items():
        assert c("scenario_set", **given, field=field.encode(), value=value) == OK
    assert c("optimize", **given) == OK
    best = dc.optimize(dc.Scenario(**fields), 3, **search)
    design = best.design.antennas, best.design.users, best.design.pilot_reuse, best.design.snr
    assert given["design"].item() == (*design, best.sinr, best.energy_efficiency)


def test_an_impossible_target(c, calls):
    assert c("optimize", **calls["optimize"] | {"sinr": 1000}) == INFEASIBLE
    with pytest.raises(dc.InfeasibleError) as raised:
        dc.optimize(dc.Scenario(), 1000)
    assert c("error_message").decode() == str(raised.value)


def test_null_pointers(c, calls):
    for name, given in calls.items():
        for parameter, value in given.items():
            if isinstance(value, np.ndarray | bytes | ctypes.c_void_p):
                assert c(name, **given | {parameter: None}) == BAD_INPUT, (name, parameter)
                assert re.fullmatch(f"{parameter} .*NULL", c("error_message").decode())
    c("scenario_destroy", scenario=None)
    c("channel_destroy", channel=None)


def test_wrong_sizes(c, calls):
    for name, given in calls.items():
        for size in {"sites", "cells", "users"} & set(given):
            for wrong in (-1, -(2**63), 2**63 - 1):
                assert c(name, **given | {size: wrong}) == BAD_INPUT, (name, size, wrong)
                assert size in c("error_message").decode()


@pytest.mark.parametrize(
    ("name", "wrong", "cause"),
    [
        ("scenario_create", {"preset": b"urban"}, "urban-macro"),
        ("scenario_set", {"field": b"sector"}, "'sector'"),
        ("scenario_set", {"field": b"near_slopes"}, "near_slopes"),
        ("scenario_set", {"value": 2.5}, "whole"),
        ("scenario_set", {"field": b"spread_pilots"}, "0 or 1"),
        ("scenario_choose", {"choice": b"mmse"}, "m-mmse"),
        ("channel_create", {"sites": 0}, "sites"),
        ("channel_create", {"positions_km": np.full(4, np.nan)}, "positions_km"),
        ("channel_create", {"decorrelation_m": -1}, "decorrelation_m"),
        ("channel_gains", {"cells": 2}, "cells"),
        ("uplink_sinr", {"cells": 5}, "serving"),
        ("optimize", {"sinr": np.nan}, "sinr"),
    ],
)
def test_bad_values(c, calls, name, wrong, cause):
    assert c(name, **calls[name] | wrong) == BAD_INPUT
    assert cause in c("error_message").decode()
