"""What each release let users store still opens, and still works."""

import copy
import pickle
import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import densecell as dc
from helpers import ROOT

pytestmark = pytest.mark.filterwarnings("ignore:.*(bearing|paper's hardware):densecell.DataWarning")

DATA = ROOT / "tests" / "data"


@pytest.fixture(scope="module")
def old():
    return pickle.loads((DATA / "objects_0.2.0.pickle").read_bytes())


def test_pickled_inputs_are_those_that_would_be_made_today(old):
    assert old == copy.deepcopy(old)  # comparing reads every field
    assert old["service"] == dc.Service(uplink_bps=1e6, downlink_bps=5e6, coverage=0.9)
    assert old["downlink"] == dc.Downlink(share=0.6)
    assert old["demand"] == dc.Demand(active_users=8, spread=[1, 2, 3, 4], profile=[1, 0.25])
    assert old["rings"] == dc.Hexagonal(rings=1)
    assert (len(old["ensemble"]), old["ensemble"].bs_density) == (2, 2.5)
    for name, cells in {"sites": 11, "masts": 6, "ensemble": 6}.items():
        assert dc.channel_gains(old["scenario"], old[name], [[0, 0]]).shape == (cells, 1)


def test_pickled_results_can_be_read_and_passed_on(old):
    run = old["run"]
    assert run.downlink.sinr_percentile(50) == approx(np.median(run.per_user.downlink_sinr), 0.1)
    assert run.to_pandas().coverage[0] == run.coverage.mean
    assert dc.evaluate(old["scenario"], run.design, old["measured"]).feasible
    again = dc.simulate(old["scenario"], run.design, old["sites"], drops=1, downlink=run.downlink)
    assert again.downlink.share == 0.6


def test_a_pickled_plan_replays_to_its_own_figures(old, tmp_path):
    plan, again = old["plan"], dc.replay(old["plan"])
    errors = np.hypot(plan.coverage.stderr, again.coverage.stderr)
    assert (abs(again.coverage.mean - plan.coverage.mean) <= 4 * errors).all()
    assert again.kwh_per_year == approx(plan.kwh_per_year, rel=0.01)
    dc.write_sites(tmp_path / "plan.csv", plan)
    assert pd.read_csv(tmp_path / "plan.csv").antennas_01.tolist() == plan.antennas[1].tolist()
    assert "Mill" in dc.plot.report(plan, tmp_path / "plan.html").read_text("utf-8")


def test_the_pickles_of_0_3_0_still_work():
    stored = pickle.loads((DATA / "objects_0.3.0.pickle").read_bytes())
    assert stored["scenario"] == dc.Scenario(receiver="m-mmse")
    assert stored["plan"] == dc.Plan.load(DATA / "plan_v1.json")
    assert stored["best"].to_pandas().simulated_sinr[0] == approx(3.01121)
    assert list(stored["rates"].to_pandas().downlink) == list(stored["rates"].downlink.mean)
    macro = dc.Scenario.preset("urban-macro", high_loss_share=0.25)
    today = dc.Channel(macro, dc.Sites([[0, 0], [0.5, 0], [0, 0.5]]), seed=3, decorrelation_m=20)
    users = [[0.1, 0.2], [0.3, 0]], [7, 12]
    assert np.array_equal(stored["channel"].gains(*users), today.gains(*users))


@pytest.mark.filterwarnings("ignore::densecell.DataWarning")
def test_the_pickles_of_a_live_network_still_work(tmp_path):
    pytest.importorskip("pandas", "3.1", reason="an older pandas cannot read the DataFrames")
    stored = pd.read_pickle(DATA / "live_0.3.0.pickle")
    network, tuned, tested = stored["network"], stored["tuned"], stored["tested"]
    assert dc.live.fit_hardware(network).cells.idle_w.to_numpy() == approx(
        stored["fit"].cells.idle_w.to_numpy(), rel=0.02
    )
    tuned.save_rules(tmp_path / "rules.csv")
    again = dc.live.backtest(network, tmp_path / "rules.csv")
    assert again.kwh_saved == approx(tested.kwh_saved, rel=0.02)
    for result in (tuned, tested):
        assert "kWh" in dc.live.report(result, tmp_path / "sleep.html").read_text("utf-8")


def test_a_new_pickle_names_no_private_python_module(old):
    assert b"densecell._" not in pickle.dumps(old).replace(b"densecell._core", b"")


@pytest.mark.parametrize(
    ("job", "column", "stored"),
    [("plan", "kwh_per_year", 120.87095), ("dimension", "energy_efficiency", 7272718.2)],
)
def test_a_sweep_opens_finished_and_resumes_unfinished(tmp_path, job, column, stored):
    study = DATA / f"sweep_{job}.toml"
    folder = shutil.copytree(DATA / f"sweep_v2_{job}", tmp_path / "out")
    finished = dc.load_results(folder)
    assert (finished.status.tolist(), finished[column][0]) == (["ok", "infeasible"], approx(stored))
    assert dc.sweep(study, folder).reused == 2

    (folder / "parts" / "part-00000000.parquet").unlink()
    with pytest.warns(dc.DataWarning, match="1 of its 2 rows"):
        assert dc.load_results(folder).index.tolist() == [1]
    with pytest.warns(dc.DataWarning, match="was begun by densecell 0.2.0"):
        report = dc.sweep(study, folder)
    resumed = dc.load_results(folder)
    assert (report.reused, report.computed, resumed.status[0]) == (1, 1, "ok")
    assert resumed.dtypes.equals(finished.dtypes)
    pd.testing.assert_frame_equal(resumed[1:], finished[1:], check_exact=True)


@pytest.mark.parametrize(
    ("name", "version", "sleep_w"), [("macro", 2, 270), ("presets", 2, 270), ("macro", 3, 420)]
)
def test_a_folder_resumes_on_the_watts_that_it_was_begun_with(tmp_path, name, version, sleep_w):
    folder = shutil.copytree(DATA / f"sweep_v{version}_{name}", tmp_path / "out")
    stored = dc.load_results(folder)
    (folder / "parts" / "part-00000001.parquet").unlink()
    with pytest.warns(dc.DataWarning) as told:
        assert dc.sweep(DATA / f"sweep_{name}.toml", folder).computed == 1
    assert any("slept at 270 W" in str(each.message) for each in told) == (version == 2)
    row = dc.load_results(folder).loc[1]
    awake = row.most_cells_awake
    assert row.most_site_power_w == approx(889.2 * awake + sleep_w * (12 - awake), abs=1)
    assert row.always_on_kwh_per_year == approx(stored.always_on_kwh_per_year[1])


def test_an_old_folder_takes_a_preset_as_an_object_but_refuses_other_watts(tmp_path):
    folder = shutil.copytree(DATA / "sweep_v2_macro", tmp_path / "out")
    study = tomllib.loads((DATA / "sweep_macro.toml").read_text())
    fixed = study["fixed"] | {"sites": str(DATA / "four_sites.csv")}
    as_object = fixed | {"preset": None, "scenario": dc.Scenario.preset("urban-macro")}
    with pytest.warns(dc.DataWarning, match="slept at 270 W"):
        assert dc.sweep(study | {"fixed": as_object}, folder).reused == 2
    assert dc.sweep(study | {"fixed": fixed | {"sleep_power_w": 270}}, folder).reused == 2
    with pytest.raises(dc.InputError, match=r"sleep_power_w .*270.0 in the folder, 420.0 now"):
        dc.sweep(study | {"fixed": fixed | {"sleep_power_w": 420}}, folder)
