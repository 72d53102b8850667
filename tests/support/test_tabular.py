import dataclasses
import pickle
import sys
from collections.abc import Iterable
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import densecell as dc
from densecell._sweep import study, table

SCENARIO = dc.Scenario(receiver="zf", spread_pilots=True)
SITES = dc.Sites([[0, 0], [0.3, 0], [0, 0.3], [0.3, 0.3]])
ANTENNAS, USERS = np.broadcast_arrays([[32], [64]], [2, 3, 4])
KEYS = [1, -1, (1, 2), (..., 0), (slice(None), slice(1, None)), ([1, 0], [2, 2]), USERS > 2, None]


def simulate(antennas, users, **more):
    design = dc.Design(antennas=antennas, users=users, pilot_reuse=2, snr=3)
    radio = {"downlink": dc.Downlink(), "service": dc.Service(uplink_bps=5e6)}
    return dc.simulate(SCENARIO, design, SITES, drops=3, **radio, **more)


def optimize(antennas, users):
    return dc.optimize(SCENARIO, 3, antennas=antennas, users=users)


def cells_of(record):
    rows = ElementTree.fromstring(record._repr_html_()).iter("tr")
    return [["".join(cell.itertext()) for cell in row] for row in rows]


@pytest.mark.parametrize("job", [simulate, optimize])
@pytest.mark.parametrize("key", KEYS, ids=range(len(KEYS)))
def test_a_part_is_what_its_own_call_gives(job, key):
    part = job(ANTENNAS, USERS)[key]
    assert part == job(ANTENNAS[key], USERS[key]) == pickle.loads(pickle.dumps(part))
    assert len(part.to_pandas()) == USERS[key].size


def test_fields_that_only_broadcast():
    designs = dc.Design(antennas=[[32], [64]], users=[2, 3, 4], pilot_reuse=2)
    assert designs[1, 2] == dc.Design(antennas=64, users=4, pilot_reuse=2)
    assert type(designs[1, 2].antennas) is int
    assert not designs[[0]].users.flags.writeable
    assert designs.to_pandas().loc[1, 0].to_dict() == {
        "antennas": 64,
        "users": 2,
        "pilot_reuse": 2,
        "snr": np.inf,
    }


def test_bad_indices():
    run = simulate([32, 64], 2)
    for key in (2, (0, 0), 0.5, [True]):
        with pytest.raises(IndexError):
            run[key]
    with pytest.raises(TypeError, match="attributes"):
        run["sinr"]
    with pytest.raises(TypeError, match="single"):
        run[0][0]
    assert run[:0].to_pandas().empty
    assert len(cells_of(run[:0])) == 1


@pytest.mark.parametrize("job", [simulate, optimize])
def test_columns_are_a_sweeps(job):
    radio = study.Study(job.__name__, {"sectors": 3, "downlink_bps": 1.0}, {})
    result = job(ANTENNAS, USERS)
    frame = result.to_pandas()
    assert set(table.result_names(radio)) <= set(frame)
    assert frame.total_w[1, 2] == result.power.total_w[1, 2]
    if job is simulate:
        assert frame.coverage_stderr[0, 1] == result.coverage.stderr[0, 1]
        assert frame.downlink_sinr_percentile_5[1, 0] == result.downlink.sinr_percentile(5)[1, 0]
    frame.loc[:, "antennas"] = 0
    assert result == job(ANTENNAS, USERS)


def test_by_site_user_and_step():
    run = simulate(32, 2, keep_users=True)
    assert (
        run.per_site[3].area_km2 == run.per_site.to_pandas().area_km2[3] == SITES.cell_areas_km2[3]
    )
    assert len(simulate(ANTENNAS, USERS).per_site.to_pandas()) == 24
    users = run.per_user[run.per_user.drop == 1]
    assert (users.to_pandas()[["x_km", "y_km"]] == run.per_user.position_km[8:16]).all(axis=None)
    assert users[0].position_km.shape == (2,)
    drop = dc.sample(SITES, users=3)
    assert (drop[1:].users_km == drop.users_km[1:]).all()
    assert drop.to_pandas().shape == (4, 3)
    path = dc.theory.alternate(dc.Scenario(), 3)
    assert path[-1].users == path.to_pandas().users.iloc[-1] == path.users[-1]


def test_a_plan_by_hour():
    demand = dc.Demand(active_users=40, profile=[1, 0.2])
    plan = dc.plan(SCENARIO, SITES, demand, dc.Service(uplink_bps=5e6))
    night = plan[1]
    assert type(night) is dc.Operation
    assert (night.antennas == plan.antennas[1]).all()
    assert night.kwh_per_year == approx(8.76 * plan.site_power_w[1], rel=1e-3)
    assert plan[:].kwh_per_year == plan.kwh_per_year
    assert (plan.to_pandas().always_on_power_w == plan.always_on.power_w).all()
    assert len(cells_of(plan)) == 3


def test_a_result_is_still_one_object():
    for result in (optimize(32, 2), optimize([32, 64], 2), optimize([], 2)):
        assert result
        assert not isinstance(result, Iterable)
        assert not pd.api.types.is_list_like(result)
        for call in (iter, len, reversed, lambda each: 1 in each):
            with pytest.raises(TypeError):
                call(result)
        assert np.asarray(result).shape == ()
        assert np.array([result, result]).shape == pd.Series([result, result]).shape == (2,)
        assert len(pd.DataFrame([result, result])) == 2
        assert dataclasses.replace(result) == result


def test_the_table_in_a_notebook():
    head, *rows = cells_of(dc.Design(antennas=np.arange(1, 1001), users=1, pilot_reuse=1.5))
    assert head == ["", "antennas", "users", "pilot_reuse", "snr"]
    assert (len(rows), rows[5][0], rows[-1]) == (11, "…", ["999", "1000", "1", "1.5", "inf"])
    assert ["antennas", "32"] in cells_of(simulate(32, 2))
    text = '<script>"$a$" & b</script>'
    assert ["axes", repr({text: 1})] in cells_of(
        dc.SweepReport(
            **dict.fromkeys(dc.SweepReport.__dataclass_fields__, 0) | {"axes": {text: 1}}
        )
    )


def test_without_pandas(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    result = optimize([32, 64], 2)
    assert len(cells_of(result)) == 3
    with pytest.raises(ImportError, match="pandas.*pip install"):
        result.to_pandas()
