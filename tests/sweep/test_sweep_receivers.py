"""Receivers and pilots in studies, against the plain calls."""

import numpy as np
import pytest

import densecell as dc
from densecell._sweep import tasks

SEARCH = {"sinr": 2, "antennas": 16, "users": 2}


def table(folder, job, fixed, vary):
    dc.sweep({"job": job, "fixed": fixed, "vary": vary}, folder)
    return dc.load_results(folder)


def test_a_search_simulates_where_it_must(tmp_path):
    rows = table(tmp_path, "optimize", SEARCH, {"receiver": ["zf", "m-mmse"], "seed": [0, 3]})
    bound = dc.optimize(dc.Scenario(receiver="zf"), **SEARCH)
    assert rows["energy_efficiency"][0] == bound.energy_efficiency
    assert np.isnan(rows["simulated_sinr"][0])
    best = dc.optimize(dc.Scenario(receiver="m-mmse"), **SEARCH, seed=3).to_pandas()
    for name in best.columns.drop("feasible").drop("downlink_w"):
        assert rows[name][3] == best[name][0], name


def test_pilots_on_an_axis_and_what_cannot_be_searched(tmp_path):
    fixed = SEARCH | {"receiver": "rzf", "sinr": 1e4}
    rows = table(tmp_path / "a", "optimize", fixed, {"pilots": ["none", "pattern"]})
    assert rows["status"].tolist() == ["infeasible", "error"]
    assert "simulated_sinr" not in table(tmp_path / "b", "optimize", SEARCH, {})
    with pytest.raises(dc.InputError, match="chooses its own"):
        table(tmp_path / "c", "optimize", fixed | {"layout": "poisson", "drops": 5}, {})
    with pytest.raises(dc.InputError, match="Use 'poisson'"):
        table(tmp_path / "c", "optimize", fixed | {"layout": "paper"}, {})


@pytest.mark.parametrize("layout", [dc.Poisson(300), dc.Hexagonal(rings=2)], ids=repr)
def test_split_drops_give_the_same_bits(tmp_path, monkeypatch, layout):
    monkeypatch.setattr(tasks, "_PIECE_COST", 1)
    fixed = {"antennas": 16, "users": 3, "pilots": "random", "drops": 3, "layout": layout}
    vary = {"receiver": ["mrc", "s-mmse", "m-mmse"], "pilot_reuse": [2, 2.6]}
    rows = table(tmp_path, "simulate", fixed, vary)
    assert rows["pilot_reuse_result"].tolist() == [2, 8 / 3] * 3
    for row in rows.itertuples():
        design = dc.Design(antennas=16, users=3, pilot_reuse=row.pilot_reuse)
        scenario = dc.Scenario(receiver=row.receiver)
        run = dc.simulate(scenario, design, layout, pilots="random", drops=3)
        assert row.harmonic_sinr == run.harmonic_sinr
        assert row.spectral_efficiency_stderr == run.spectral_efficiency.stderr
