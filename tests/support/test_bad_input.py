import dataclasses
import math
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import densecell as dc
from densecell._support.record import field_names
from densecell._values.scenario import SCENARIO_FIELDS
from helpers import OPTIMUM, PAPER

TRIANGLE = [[0, 0], [1, 0], [0, 1]]
NONSENSE = [math.nan, -1e300, True, "3", [[1], [2, 3]], 1j, object()]


def design(**change):
    return dc.Design(**{"antennas": 64, "users": 4, "pilot_reuse": 2} | change)


def optimize(**change):
    return dc.optimize(PAPER, **{"sinr": 3} | change)


def simulate(**change):
    return dc.simulate(**{"scenario": PAPER, "design": OPTIMUM} | change)


def sample(**change):
    return dc.sample(**{"layout": dc.Poisson()} | change)


def interference(**change):
    return dc.interference(
        **{"scenario": PAPER, "sites_km": [[0, 0]], "users_km": [[[1, 0]]]} | change
    )


def sites(**change):
    return dc.Sites(**{"positions_km": TRIANGLE} | change)


ARGUMENTS = {
    dc.Scenario: [name for name, field in SCENARIO_FIELDS.items() if field.kind is not bool],
    dc.PowerControl: field_names(dc.PowerControl),
    dc.Poisson: ["cells"],
    design: field_names(dc.Design),
    optimize: [
        "sinr",
        "bs_density",
        "user_density",
        "antennas",
        "users",
        "max_antennas",
        "max_users",
        "layout",
        "threads",
        "progress",
    ],
    simulate: [
        "scenario",
        "design",
        "layout",
        "drops",
        "seed",
        "power_control",
        "threads",
        "progress",
    ],
    sample: ["layout", "users", "bs_density", "seed", "drop", "threads"],
    interference: ["scenario", "sites_km", "users_km", "wrap_km", "tolerance", "threads"],
    sites: ["positions_km", "region", "margin_km", "names"],
}


@pytest.mark.parametrize(
    ("call", "name"), [(call, name) for call, names in ARGUMENTS.items() for name in names]
)
def test_nonsense_gets_an_error_that_names_the_field(call, name):
    for value in NONSENSE:
        with pytest.raises(dc.InputError, match=name):
            call(**{name: value})


@pytest.mark.parametrize(
    ("call", "arguments", "message"),
    [
        (design, {"antennas": 2.5}, "antennas must be a whole number, got 2.5"),
        (design, {"users": [3, -2]}, "users must be .*1.* got -2"),
        (design, {"antennas": [1, 2], "users": [1, 2, 3]}, r"antennas \(2,\), users \(3,\)"),
        (dc.Scenario, {"impairement": 0.1}, "'impairement'. Did you mean 'impairment'"),
        (dc.Scenario, {"pathloss_exponent": 2}, "pathloss_exponent must be .*2.* got 2"),
        (dc.Scenario, {"pathloss_db_at_1km": 1e13}, "dB.*130"),
        (dc.Scenario, {"noise_dbm_per_hz": 1e-20}, "dBm.*-170"),
        (dc.Scenario, {"near_slopes": [(0.2, 1), (0.1, 2)]}, "near_slopes"),
        (dc.Scenario, {"near_slopes": [(0.1, 2), (0.2, 1)]}, "near_slopes"),
        (dc.Scenario, {"near_slopes": [(0.1, 5)]}, "near_slopes"),
        (optimize, {"bs_density": 1, "user_density": 1}, "user_density"),
        (optimize, {"prune": False}, "max_antennas"),
        (optimize, {"at_least": 1}, "at_least"),
        (simulate, {"design": design(pilot_reuse=101)}, "coherence_symbols"),
        (
            simulate,
            {"scenario": dc.Scenario(receiver="zf"), "design": design(antennas=4)},
            "zero-forcing",
        ),
        (simulate, {"power_control": dc.PowerControl()}, "bs_density must be finite"),
        (sites, {"positions_km": [*TRIANGLE, [1, 0]]}, "1 and 3"),
        (sites, {"positions_km": [*TRIANGLE, [1, math.nan]]}, "positions_km.*nan"),
        (sites, {"region": (5, 5, 6, 6)}, "region must hold a site"),
        (sites, {"margin_km": 5}, "margin_km"),
        (
            sites,
            {"region": {"type": "Polygon", "coordinates": [[[0, 0], [1, 1], [1, 0], [0, 1]]]}},
            "Self-intersection",
        ),
        # Sizes that would exhaust memory or patience.
        (dc.Poisson, {"cells": 1e12}, "cells"),
        (sample, {"layout": dc.Poisson(1e7), "users": 1000}, "users in a drop"),
        (simulate, {"drops": 10**15}, "drops"),
        (simulate, {"threads": 10**6}, "threads"),
        (optimize, {"sinr": np.ones((10**5, 1)), "bs_density": np.ones(10**5)}, "at most"),
        (optimize, {"antennas": range(1, 10**12)}, "at most"),
        (optimize, {"max_antennas": 10**9, "max_users": 300, "prune": False}, "at most"),
    ],
)
def test_messages(call, arguments, message):
    with pytest.raises(dc.InputError, match=message):
        call(**arguments)


def test_a_long_result_in_a_message_shows_only_its_kind():
    with pytest.raises(dc.InputError, match=r"a Design, got \[Result\(\.\.\.\)\]$"):
        dc.evaluate(PAPER, [dc.optimize(PAPER, 3)])


def test_a_misspelt_instruction_set(monkeypatch):
    monkeypatch.setenv("DENSECELL_SIMD", "avx3")
    with pytest.raises(dc.InputError, match="DENSECELL_SIMD.*avx3"):
        simulate()


def magnitudes(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


EXTREME_FIELDS = st.fixed_dictionaries(
    {},
    optional={
        "coherence_symbols": st.sampled_from([1, 2, 3, 50, 10**4]),
        "pathloss_exponent": magnitudes(-6, 1).map(lambda excess: 2 + excess),
        "pathloss_db_at_1km": st.floats(0, 300),
        "bandwidth_hz": magnitudes(0, 12),
        "impairment": st.floats(0, 0.999),
        "static_power_w": st.just(0) | magnitudes(-9, 9),
        "circuit_power_per_user_w": st.just(0) | magnitudes(-9, 9),
        "circuit_power_per_antenna_w": st.just(0) | magnitudes(-9, 9),
        "processing_j_per_symbol": st.just(0) | magnitudes(-15, -3),
        "receiver": st.just("zf"),
        "near_slopes": st.tuples(st.tuples(magnitudes(-5, 2), st.sampled_from([0, 1, 2]))),
    },
)


@settings(max_examples=300)
@given(
    EXTREME_FIELDS,
    st.none() | magnitudes(-9, 4),
    st.none() | st.just("best") | magnitudes(-9, 12),
    st.booleans(),
)
def test_extreme_values_give_a_consistent_design_or_a_clear_error(fields, sinr, density, at_least):
    try:
        with warnings.catch_warnings(action="ignore", category=dc.DataWarning):
            scenario = dc.Scenario(**fields)
            best = dc.optimize(scenario, sinr, bs_density=density, at_least=at_least)
            small = dataclasses.replace(best.design, users=min(best.design.users, 3))
            run = dc.simulate(scenario, small, dc.Poisson(40), drops=1)
    except (dc.InputError, dc.InfeasibleError):
        return
    assert 0 <= best.energy_efficiency < math.inf
    assert sinr is None or best.sinr >= sinr * (1 - 1e-6)
    assert dc.evaluate(scenario, best.design).energy_efficiency == pytest.approx(
        best.energy_efficiency, rel=1e-6
    )
    assert 0 <= run.energy_efficiency.mean < math.inf


def test_an_invisible_character_in_a_scenario_file_is_shown(tmp_path):
    (tmp_path / "a.toml").write_text("# pasted\nimpairment =\xa00.1\n", "utf-8")
    with pytest.raises(dc.InputError, match=r"line 2.*impairment =\\xa00.1"):
        dc.Scenario.load(tmp_path / "a.toml")
