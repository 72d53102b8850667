import errno
import json
import math
import shutil

import numpy as np
import pandas as pd
import pyarrow.parquet
import pytest
from pytest import approx

import densecell as dc
from densecell._sweep import results, tasks
from helpers import EXAMPLE_SITES, PAPER, ROOT, SLOPES

STUDY = ROOT / "examples" / "study.toml"
DESIGN = {"antennas": 64, "users": 4, "pilot_reuse": 3}


@pytest.fixture
def swept(tmp_path):
    def swept(job, fixed, **vary):
        dc.sweep({"job": job, "fixed": fixed, "vary": vary}, tmp_path / "out")
        return dc.load_results(tmp_path / "out")

    return swept


def files(folder):
    return {
        path: (path.stat().st_ino, path.read_bytes())
        for path in folder.rglob("*")
        if path.is_file()
    }


def test_rows_are_the_array_calls_in_grid_order(tmp_path):
    report = dc.sweep(STUDY, tmp_path)
    table = dc.load_results(tmp_path)
    assert (report.rows, report.computed, report.missing) == (600, 600, 0)
    assert table.index.tolist() == list(range(600))
    assert table.impairment.tolist() == [0, 0.05, 0.1] * 200
    densities = table.bs_density[::3].to_numpy()
    assert densities == approx(np.geomspace(0.1, 1e4, 200), rel=1e-14)
    right = dc.optimize(PAPER, 3, bs_density=densities)
    assert table.energy_efficiency[1::3].tolist() == right.energy_efficiency.tolist()
    assert table.transmit_w[1::3].tolist() == right.power.transmit_w.tolist()
    pd.testing.assert_frame_equal(
        pd.read_parquet(tmp_path / "parts").set_index("point").sort_index(), table
    )


def test_infeasible_and_failing_points_are_rows(swept):
    table = swept(
        "optimize",
        {"processing_j_per_symbol": 0},
        circuit_power_per_antenna_w=[0.2, 0],
        sinr=[3, 1e4],
    )
    assert table.status.tolist()[:3] == ["ok", "infeasible", "error"]
    assert table.sinr.tolist() == [3, 1e4] * 2
    assert "max_antennas" in table.message[2]
    assert table.energy_efficiency.isna().tolist() == [False, True, True, True]


def test_one_failing_row_spares_its_neighbours_in_a_split_simulation(swept, monkeypatch):
    monkeypatch.setattr(tasks, "_PIECE_COST", 1e5)
    table = swept(
        "simulate", DESIGN | {"snr": 5, "max_dbm": 23, "drops": 3}, bs_density=[1, math.inf, 10]
    )
    assert table.status.tolist() == ["ok", "error", "ok"]


def test_a_result_that_can_differ_from_its_varied_name_has_its_own_column(swept):
    table = swept(
        "optimize", {"scenario": SLOPES, "at_least": True}, sinr=[0.1], bs_density=["best", 10]
    )
    right = dc.optimize(SLOPES, 0.1, at_least=True, bs_density="best")
    assert table.bs_density.tolist() == ["best", "10.0"]
    assert table.bs_density_result.tolist() == [right.design.bs_density, 10]
    assert (table.sinr[0], table.sinr_result[0]) == (0.1, right.sinr)


def test_simulations_equal_plain_calls_even_when_split_by_drops(swept, monkeypatch):
    monkeypatch.setattr(tasks, "_PIECE_COST", 3e5)
    fixed = {
        "antennas": 64,
        "pilot_reuse": 3,
        "snr_db": 10,
        "bs_density": 2,
        "drops": 7,
        "max_dbm": 20,
    }
    table = swept(
        "simulate", fixed, users={"from": 2, "to": 6, "step": 2}, receiver=["mrc", "zf"], seed=[5]
    )
    design = dc.Design(antennas=64, users=4, pilot_reuse=3, snr=10, bs_density=2)
    run = dc.simulate(
        dc.Scenario(receiver="zf"),
        design,
        drops=7,
        seed=5,
        power_control=dc.PowerControl(max_dbm=20),
    )
    row = table.iloc[3]
    assert (row.spectral_efficiency, row.spectral_efficiency_stderr) == (
        run.spectral_efficiency.mean,
        run.spectral_efficiency.stderr,
    )
    assert (row.sinr_percentile_5, row.m1, row.share_at_cap) == (
        run.sinr_percentile(5),
        run.moments.m1,
        run.share_at_cap,
    )


def test_layouts_and_site_files_can_vary(swept):
    fixed = DESIGN | {"sites": EXAMPLE_SITES, "drops": 3}
    table = swept(
        "evaluate",
        fixed,
        layout=["paper", "sites", dc.Hexagonal()],
        where=[{"Operator": "Alpha"}, {"Operator": "Beta"}],
    )
    beta = dc.read_sites(EXAMPLE_SITES, where={"Operator": "Beta"})
    layouts = None, dc.measure(PAPER, beta, drops=3), dc.measure(PAPER, dc.Hexagonal(), drops=3)
    assert table.sinr[1::2].tolist() == [
        dc.evaluate(PAPER, dc.Design(**DESIGN), on).sinr for on in layouts
    ]
    assert table["where"][1] == '{"Operator": "Beta"}'


def test_a_layout_is_measured_at_each_density_under_several_slopes(swept):
    table = swept(
        "optimize",
        {"scenario": SLOPES, "sinr": 3, "layout": "hexagonal", "drops": 2},
        bs_density=[3, 100],
    )
    measured = dc.measure(SLOPES, dc.Hexagonal(), drops=2, bs_density=100)
    assert (
        table.energy_efficiency[1]
        == dc.optimize(SLOPES, 3, bs_density=100, layout=measured).energy_efficiency
    )


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"job": "optimise"}, "job must be"),
        ({"sinr": 3}, r"sinr must stand under \[fixed\]"),
        ({"vary": {"impairement": [0]}}, "Did you mean 'impairment'"),
        ({"vary": {"impairment": [0, 5, 0.1]}}, "impairment.*5"),
        ({"vary": {"sinr": [1, math.nan, 2]}}, "sinr.*nan"),
        ({"vary": {"sinr": 3}}, "a list, or a range"),
        ({"vary": {"sinr": []}}, "from 1 to"),
        ({"vary": {"sinr": {"from": 0, "to": 1, "points": 3, "log": True}}}, "positive"),
        ({"vary": {"users": {"from": 1, "to": 2, "points": 3}}}, "whole numbers"),
        (
            {
                "vary": {
                    name: {"from": 1, "to": 2, "points": 10**6} for name in ("sinr", "bs_density")
                }
            },
            "at most",
        ),
        ({"fixed": {"sinr": 1}, "vary": {"sinr": [2]}}, "not both"),
        ({"fixed": {"sinr": 1, "sinr_db": 2}}, "not both"),
        ({"fixed": {"sites": "absent.csv"}}, "absent.csv"),
        ({"fixed": {"crs": 2154}}, "only to the layout 'sites'"),
        ({"fixed": {"near_slopes": [[0.1, 2]]}}, "bs_density"),
        ({"job": "simulate"}, "needs antennas"),
        ({"job": "simulate", "fixed": DESIGN, "vary": {"drops": [1, 0]}}, "drops"),
    ],
)
def test_a_bad_study_is_refused_before_any_work(tmp_path, study, message):
    with pytest.raises(dc.InputError, match=message):
        dc.sweep({"job": "optimize"} | study, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_dry_run_counts_a_huge_grid_without_building_it(tmp_path):
    vary = {"sinr": {"from": 1, "to": 2, "points": 10**9}, "users": [1, 2, 3]}
    assert (
        dc.sweep({"job": "optimize", "vary": vary}, tmp_path / "out", dry_run=True).missing == 3e9
    )
    assert not (tmp_path / "out").exists()


def test_other_folders_are_refused_and_left_untouched(tmp_path):
    sites = tmp_path / "sites.csv"
    sites.write_text("x_km,y_km\n0,0\n1,0\n0,1\n")
    study = {"job": "simulate", "fixed": DESIGN | {"sites": sites, "drops": 2}}
    dc.sweep(study, tmp_path / "out")
    before = files(tmp_path / "out")
    assert (
        dc.sweep(study | {"fixed": study["fixed"] | {"pilot_reuse": 3.0}}, tmp_path / "out").reused
        == 1
    )
    with pytest.raises(dc.InputError, match=r"different study.*\[fixed\]"):
        dc.sweep(study | {"fixed": study["fixed"] | {"seed": 1}}, tmp_path / "out")
    sites.write_text("x_km,y_km\n0,0\n1,0\n0,2\n")
    with pytest.raises(dc.InputError, match="contents of its files"):
        dc.sweep(study, tmp_path / "out")
    with pytest.raises(dc.InputError, match="a file that is read"):
        dc.sweep(study, tmp_path / "new", csv=sites)
    with pytest.raises(dc.InputError, match="holds no sweep"):
        dc.sweep(study, tmp_path)
    assert files(tmp_path / "out") == before


def test_damaged_and_missing_parts_are_reported_and_only_they_are_redone(tmp_path):
    dc.sweep(STUDY, tmp_path)
    whole, parts = dc.load_results(tmp_path), sorted((tmp_path / "parts").iterdir())
    parts[0].write_bytes(parts[0].read_bytes()[:-20])
    parts[1].write_bytes(parts[1].read_bytes().replace(whole.snr[96].tobytes()[:4], b"\1\2\3\4"))
    shutil.copy(parts[4], parts[2])
    parts[3].unlink()
    sound = {path: state for path, state in files(tmp_path).items() if path not in parts[:4]}
    with pytest.warns(
        dc.DataWarning, match="128 of its 600 rows are missing. Damaged: 'part-00000000"
    ):
        assert len(dc.load_results(tmp_path)) == 472
    with pytest.warns(dc.DataWarning, match="is damaged") as caught:
        assert dc.sweep(STUDY, tmp_path).computed == 128
    assert [each.category for each in caught] == [dc.DataWarning] * 3 + [dc.PowerLimitWarning]
    assert sound.items() <= files(tmp_path).items()
    pd.testing.assert_frame_equal(dc.load_results(tmp_path), whole, check_exact=True)


def test_a_full_disk_loses_nothing(tmp_path, monkeypatch, cli):
    write = pyarrow.parquet.write_table

    def fill_up(table, file, **options):
        if len(list(tmp_path.glob("parts/*.parquet"))) == 5:
            file.write(b"PAR1")
            raise OSError(errno.ENOSPC, "No space left on device")
        write(table, file, **options)

    with monkeypatch.context() as patch:
        patch.setattr(pyarrow.parquet, "write_table", fill_up)
        assert "No space left" in cli("sweep", STUDY, "--out", tmp_path, status=1).err
    before = files(tmp_path)
    assert len(before) == 6
    assert dc.sweep(STUDY, tmp_path).reused == 160
    assert before.items() <= files(tmp_path).items()
    assert dc.load_results(tmp_path).index.tolist() == list(range(600))


def test_an_interrupted_simulation_keeps_its_drops(tmp_path, monkeypatch):
    monkeypatch.setattr(tasks, "_PIECE_COST", 1)
    study, shares = {"job": "simulate", "fixed": DESIGN | {"drops": 10}}, []

    def stop_midway(share):
        if share > 0.55:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        dc.sweep(study, tmp_path, progress=stop_midway)
    min(tmp_path.glob(".pieces/0/*")).write_bytes(b"damaged")
    dc.sweep(study, tmp_path, progress=shares.append)
    assert shares == approx([0.6, 0.7, 0.8, 0.9, 1])
    assert (
        dc.load_results(tmp_path).m1[0]
        == dc.simulate(PAPER, dc.Design(**DESIGN), drops=10).moments.m1
    )
    assert not (tmp_path / ".pieces").exists()


def test_csv_export_is_the_table(tmp_path, monkeypatch):
    monkeypatch.setattr(results, "_ROWS_AT_ONCE", 250)
    dc.sweep(STUDY, tmp_path / "out", csv=tmp_path / "out" / "all.csv")
    table = dc.load_results(tmp_path / "out")
    exported = pd.read_csv(
        tmp_path / "out" / "all.csv",
        index_col="point",
        converters=dict.fromkeys(table.select_dtypes(float), float),
        keep_default_na=False,
    )
    pd.testing.assert_frame_equal(exported, table, check_exact=True)


def test_format_version_1_opens_and_resumes(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "data" / "sweep_v1", tmp_path / "out")
    table = dc.load_results(folder)
    assert table.antennas.tolist() == [97, 91, 0, 0, 86, 79, 0, 0]
    assert table.energy_efficiency[1] == approx(10_156_258.575)
    assert table.status.tolist() == ["ok", "ok", "infeasible", "infeasible"] * 2
    vary = {"receiver": ["mrc", "zf"], "sinr": [3, 1000], "bs_density": [10, math.inf]}
    assert dc.sweep({"job": "optimize", "vary": vary}, folder).reused == 8

    manifest = json.loads((folder / "manifest.json").read_text())
    (folder / "manifest.json").write_text(json.dumps(manifest | {"format_version": 99}))
    with pytest.raises(dc.InputError, match="Upgrade densecell"):
        dc.load_results(folder)
