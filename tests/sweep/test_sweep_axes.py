"""The values of an axis, and when two studies are the same."""

import array
import collections
import math
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import densecell as dc
from densecell._sweep.axes import axis_from
from helpers import EXAMPLE_SITES, PAPER

DESIGN = {"antennas": 64, "users": 4, "pilot_reuse": 3}
STEPS = {"from": 0, "to": 0.15, "step": 0.05}


def values(given, name="sinr"):
    axis = axis_from(name, given)
    column = axis.column(np.arange(len(axis))).tolist()
    assert column == [axis.value(at) for at in range(len(axis))]
    return column


@given(
    st.integers(-999, 999),
    st.integers(-99, 99).filter(bool),
    st.integers(1, 40),
    st.integers(-30, 30),
)
def test_decimal_steps_give_the_numbers_that_one_would_type(first, step, steps, exponent):
    right = [float(Decimal(first + step * at).scaleb(exponent)) for at in range(steps + 1)]
    ends = {"from": right[0], "to": right[-1]}
    assert values(ends | {"step": float(Decimal(step).scaleb(exponent))}) == right
    assert values(ends | {"points": steps + 1}) == right


@pytest.mark.parametrize(
    "right",
    [
        [1, 2, 4, 8, 16, 32, 64],
        [1e4, 1e3, 100, 10, 1, 0.1, 0.01, 0.001],
        [0.3, 0.9, 2.7, 8.1],
        [2, 3, 4.5, 6.75],
        [1 / 3, 1, 3],
        [2.0**power for power in range(-40, 41)],
        [float(f"5e{power}") for power in range(-25, 26)],
        [7, 7, 7],
    ],
)
def test_log_steps_do_too(right):
    ends = {"from": right[0], "to": right[-1], "log": True}
    assert values(ends | {"points": len(right)}) == right
    finer = values(ends | {"points": 3 * len(right) - 2})
    assert finer[::3] == right
    assert finer == pytest.approx(np.geomspace(right[0], right[-1], len(finer)), rel=1e-13, abs=0)


def test_ends_that_were_computed_are_kept_and_spoil_no_step():
    assert values(STEPS | {"to": 3 * 0.05}) == [0, 0.05, 0.1, 3 * 0.05]


@pytest.mark.parametrize(
    ("given", "right"),
    [
        ([1, 2**63 + 1], [1, 2**63 + 1]),
        ([2**53 + 1, 2], [2**53 + 1, 2]),
        (np.array([2**64 - 1, 0], np.uint64), [2**64 - 1, 0]),
        ({"from": 2**63 - 1, "to": 2**63 + 1, "step": 1}, [2**63 - 1, 2**63, 2**63 + 1]),
    ],
)
def test_a_row_can_be_replayed_from_its_seed(tmp_path, given, right):
    study = {"job": "simulate", "fixed": DESIGN | {"drops": 1}, "vary": {"seed": given}}
    dc.sweep(study, tmp_path, csv=tmp_path / "all.csv")
    table = dc.load_results(tmp_path)
    assert table.seed.tolist() == pd.read_csv(tmp_path / "all.csv").seed.tolist() == right
    for row in table.itertuples():
        assert row.m1 == dc.simulate(PAPER, dc.Design(**DESIGN), drops=1, seed=row.seed).moments.m1
    assert dc.sweep(study, tmp_path).reused == len(right)


@pytest.mark.parametrize(
    "kind",
    [
        lambda items: pd.Series(items, index=[7, 5]),
        pd.Index,
        pd.array,
        pd.Categorical,
        xr.DataArray,
        lambda items: xr.Dataset(coords={"x": items}).x,
        pa.array,
        lambda items: pa.chunked_array([items]),
        collections.deque,
        lambda items: dict.fromkeys(items).keys(),
    ],
)
def test_any_sequence_is_an_axis(kind):
    assert values(kind([3.5, 1.0])) == [3.5, 1]
    assert values(kind([8, 4]), "users") == [8, 4]
    assert values(kind(["zf", "mrc"]), "receiver") == ["zf", "mrc"]


def test_sequences_of_numbers_alone():
    assert values(array.array("d", [1, 2])) == values(range(1, 3)) == [1, 2]
    assert values(xr.DataArray([1.0, 2.0], attrs={"long_name": "SINR"})) == [1, 2]


@pytest.mark.parametrize(
    "given",
    [
        {1, 2},
        "12",
        np.array(3.0),
        xr.DataArray(3.0),
        range(10**30),
        pd.Series([], dtype=float),
        pd.DataFrame({"a": [1, 2], "b": [3, 4]}),
        pd.array([1, None]),
        np.ma.array([1, 2], mask=[False, True]),
    ],
)
def test_what_is_no_sequence_of_values_is_refused(given):
    with pytest.raises(dc.InputError, match="sinr"):
        dc.sweep({"job": "optimize", "vary": {"sinr": given}}, dry_run=True)


def study(job="optimize", vary=None, **fixed):
    design = {} if job == "optimize" else DESIGN
    return {"job": job, "fixed": design | fixed, "vary": vary or {}}


POWERED = {"snr": 10, "bs_density": 5, "drops": 1}
ON_SITES = {"sites": str(EXAMPLE_SITES), "where": {"Operator": "Alpha"}, "drops": 1}
RESPELT = str(EXAMPLE_SITES.parent / ".." / "examples" / EXAMPLE_SITES.name)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (study(), study(impairment=0.05, receiver="MRC", near_slopes=[], at_least=False, seed=0)),
        (study(), study(layout="paper", prune=True, bs_density=math.inf, scenario=PAPER)),
        (study(sinr=10), study(sinr_db=10)),
        (study("evaluate"), study("evaluate", snr=math.inf)),
        (study("simulate", cells=50), study("simulate", cells=50, drops=100, far_field=True)),
        (study("simulate", drops=1), study("simulate", drops=1, layout="poisson", cells=1000)),
        (study("simulate", cells=50), study("simulate", layout=dc.Poisson(50))),
        (study(layout="hexagonal", drops=1), study(layout=dc.Hexagonal(), drops=1)),
        (
            study("simulate", **POWERED, max_dbm=23),
            study("simulate", **POWERED, compensation=1),
        ),
        (
            study(**ON_SITES),
            study(**ON_SITES, layout="sites", margin_km=0, merge_m=1, region="hull"),
        ),
        (study(**ON_SITES), study(**ON_SITES | {"sites": RESPELT})),
        (study(vary={"impairment": STEPS}), study(vary={"impairment": [0, 0.05, 0.1, 0.15]})),
        (study(vary={"impairment": STEPS}), study(vary={"impairment": np.linspace(0, 0.15, 4)})),
        (
            study(vary={"users": range(2, 9, 2)}),
            study(vary={"users": {"from": 2, "to": 8, "step": 2}}),
        ),
        (
            study(vary={"sinr": [1, 2, 4]}),
            study(vary={"sinr": {"from": 1, "to": 4, "points": 3, "log": True}}),
        ),
        (study(vary={"receiver": ["zf", "mrc"]}), study(vary={"receiver": ["ZF", "MRC"]})),
    ],
)
def test_the_same_study_resumes_however_it_is_spelt(tmp_path, one, other):
    for folder, first, second in ((tmp_path / "a", one, other), (tmp_path / "b", other, one)):
        dc.sweep(first, folder)
        right = dc.load_results(folder)
        assert dc.sweep(second, folder).computed == 0
        min(folder.glob("parts/*")).unlink()
        assert dc.sweep(second, folder).missing == 0
        pd.testing.assert_frame_equal(dc.load_results(folder), right, check_exact=True)


@pytest.mark.parametrize(
    ("one", "other", "message"),
    [
        (study(), study("evaluate"), r"job \('optimize' in the folder"),
        (
            study(),
            study(impairment=0.1),
            r"impairment under \[fixed\] \(0.05 in the folder, 0.1 now",
        ),
        (study(sinr=3), study(), r"sinr under \[fixed\] \(3.0 in the folder, not given now"),
        (study(sinr=3), study(sinr_db=3), "sinr under"),
        (study(), study(cells=1000), "layout under"),
        (study(layout="hexagonal", drops=1), study(layout="hexagonal"), "drops under"),
        (study("simulate", **POWERED), study("simulate", **POWERED, max_dbm=23), "max_dbm under"),
        (study(**ON_SITES), study(**ON_SITES | {"where": {"Operator": "Beta"}}), "where under"),
        (study(sinr=3), study(vary={"sinr": [3]}), r"sinr under \[vary\] \(not in the folder"),
        (study(vary={"sinr": [1, 2]}), study(vary={"sinr": [2, 1]}), r"sinr under \[vary\]"),
        (
            study(vary={"impairment": STEPS}),
            study(vary={"impairment": [0, 0.05, 0.100000001, 0.15]}),
            "impairment under",
        ),
        (
            study(vary={"sinr": {"from": 1, "to": 4, "points": 3}}),
            study(vary={"sinr": {"from": 1, "to": 4, "points": 3, "log": True}}),
            "sinr under",
        ),
        (
            study(vary={"sinr": [1], "users": [2]}),
            study(vary={"users": [2], "sinr": [1]}),
            "the order of",
        ),
    ],
)
def test_a_real_difference_is_named(tmp_path, one, other, message):
    dc.sweep(one, tmp_path)
    with pytest.raises(dc.InputError, match=f"different study.*{message}"):
        dc.sweep(other, tmp_path)
