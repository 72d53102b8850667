"""The radio channel, the downlink and a service in studies, against the plain calls."""

import warnings

import pytest

import densecell as dc
from densecell._sweep import tasks
from helpers import EXAMPLE_SITES

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DESIGN = {"antennas": 32, "users": 3, "pilot_reuse": 2, "snr": 2, "bs_density": 5}
FIXED = DESIGN | {"rings": 1, "max_dbm": 23, "drops": 4}


def study(vary=None, **fixed):
    return {"job": "simulate", "fixed": FIXED | fixed, "vary": vary or {}}


def table(document, folder):
    dc.sweep(document, folder)
    return dc.load_results(folder)


def plain(scenario, **options):
    layout, control = dc.Hexagonal(rings=1), dc.PowerControl()
    design = dc.Design(**DESIGN)
    return dc.simulate(scenario, design, layout, drops=4, power_control=control, **options)


@pytest.mark.parametrize("in_pieces", [False, True])
def test_rows_are_those_of_the_plain_call(tmp_path, monkeypatch, in_pieces):
    if in_pieces:
        monkeypatch.setattr(tasks, "_PIECE_COST", 1)
    vary = {"preset": ["urban-macro", "urban-micro"], "per_user_dbm": [10, 25]}
    rows = table(study(vary, receiver="mrc", downlink_bps=5e6, downlink_share=0.6), tmp_path)
    assert len(rows) == 4
    for row in rows.itertuples():
        run = plain(
            dc.Scenario.preset(row.preset, receiver="mrc"),
            downlink=dc.Downlink(share=0.6, per_user_dbm=row.per_user_dbm),
            service=dc.Service(downlink_bps=5e6),
        )
        assert (row.coverage, row.coverage_stderr) == (run.coverage.mean, run.coverage.stderr)
        assert row.downlink_spectral_efficiency == run.downlink.spectral_efficiency.mean
        assert row.downlink_sinr_percentile_5 == run.downlink.sinr_percentile(5)
        assert (row.downlink_w, row.share_short) == (run.power.downlink_w, run.share_short)


def test_only_a_study_that_needs_the_columns_has_them(tmp_path):
    without = table(study(), tmp_path / "a")
    assert not {"share_short", "downlink_w", "coverage"} & set(without)
    both = table(study({"downlink": [False, True]}), tmp_path / "b")
    assert both["downlink_sinr_percentile_50"].isna().tolist() == [True, False]
    assert both["downlink_spectral_efficiency"].isna().tolist() == [True, False]
    assert both["energy_efficiency"][0] == without["energy_efficiency"][0]


def test_rings_as_an_axis(tmp_path):
    document = {"job": "simulate", "fixed": DESIGN | {"drops": 1}, "vary": {"rings": ["none", 1]}}
    runs = [
        dc.simulate(dc.Scenario(), dc.Design(**DESIGN), dc.Hexagonal(rings=rings), drops=1)
        for rings in (None, 1)
    ]
    found = table(document, tmp_path)["energy_efficiency"].tolist()
    assert found == [run.energy_efficiency.mean for run in runs]


def test_presets_are_measured_at_each_density(tmp_path):
    vary = {"preset": ["urban-micro"], "bs_density": [5, 50]}
    fixed = {"antennas": 32, "users": 3, "pilot_reuse": 2, "snr": 2, "rings": 1, "drops": 4}
    rows = table({"job": "evaluate", "fixed": fixed, "vary": vary}, tmp_path)
    scenario = dc.Scenario.preset("urban-micro")
    for row in rows.itertuples():
        measured = dc.measure(scenario, dc.Hexagonal(rings=1), drops=4, bs_density=row.bs_density)
        design = dc.Design(**DESIGN | {"bs_density": row.bs_density})
        assert row.sinr == dc.evaluate(scenario, design, measured).sinr


def test_spellings_of_one_study_resume(tmp_path):
    file, folder = tmp_path / "scenario.toml", tmp_path / "out"
    file.write_text('preset = "urban-macro"\nreceiver = "mrc"\n')
    scenario = dc.Scenario.preset("urban-macro", receiver="mrc")
    dc.sweep(study(preset="urban-macro", receiver="mrc", downlink=True), folder)
    for same in (
        study(scenario=file, downlink_share=0.75),
        study(scenario=scenario, downlink=True, rings=None, layout=dc.Hexagonal(rings=1)),
    ):
        assert dc.sweep(same, folder).reused == 1
    for other in (study(scenario=file), study(preset="urban-macro", downlink=True)):
        with pytest.raises(dc.InputError, match="different study"):
            dc.sweep(other, folder)


def test_a_default_that_overrides_varied_presets_makes_another_study(tmp_path):
    dc.sweep(study({"preset": ["urban-micro"]}), tmp_path)
    with pytest.raises(dc.InputError, match="receiver"):
        dc.sweep(study({"preset": ["urban-micro"]}, receiver="mrc"), tmp_path)


@pytest.mark.parametrize("job", ["simulate", "evaluate"])
def test_assumed_sectors_are_told_once_and_in_each_row(tmp_path, job):
    fixed = {"antennas": 32, "pilot_reuse": 2, "snr": 1, "sectors": 3, "drops": 2}
    fixed |= {"sites": EXAMPLE_SITES, "where": {"Operator": "Alpha"}}
    with warnings.catch_warnings(record=True, action="always") as told:
        rows = table({"job": job, "fixed": fixed, "vary": {"users": [1, 2]}}, tmp_path)
    assert rows["message"].str.contains("assumed").all()
    assert sum("assumed" in str(each.message) for each in told) == 1


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (study({"preset": ["urban-macro", "suburban"]}), "suburban"),
        (study(preset=3), "preset"),
        (study(preset="urban-macro", scenario=dc.Scenario()), "not both"),
        (study(layout="poisson"), "rings applies only"),
        (study(rings=0), "rings"),
        (study(downlink=False, downlink_bps=1e6), "turned off"),
        (study({"downlink_share": [0.5, 2]}), "share"),
        (study(uplink_bps=1e6, coverage=0.9), "coverage"),
        ({"job": "evaluate", "fixed": DESIGN | {"uplink_bps": 1e6}}, "uplink_bps"),
    ],
)
def test_what_makes_no_sense_is_refused(document, cause):
    with pytest.raises(dc.InputError, match=cause):
        dc.sweep(document, dry_run=True)


DIMENSION = {"rings": 1, "bs_density": 10, "users": 4, "max_antennas": 200}


def test_dimension_is_a_job_whose_infeasible_rows_say_why(tmp_path):
    vary = {"coverage": [0.8], "downlink_bps": [2e6, 1e10]}
    document = {"job": "dimension", "fixed": DIMENSION, "vary": vary}
    met, unmet = table(document, tmp_path).itertuples()

    def search(rate):
        service, layout = dc.Service(downlink_bps=rate, coverage=0.8), dc.Hexagonal(rings=1)
        return dc.dimension(dc.Scenario(), service, layout, 10, users=4, max_antennas=200)

    best = search(2e6)
    assert (met.status, met.antennas, met.drops) == ("ok", best.design.antennas, best.drops)
    assert (met.coverage, met.coverage_result) == (0.8, best.coverage.mean)
    assert (met.per_user_dbm, met.downlink_w) == (best.downlink.per_user_dbm, best.power.downlink_w)
    assert met.energy_efficiency == best.energy_efficiency.mean
    assert not dc.load_results(tmp_path).iloc[0].isna().any()
    with pytest.raises(dc.InfeasibleError) as refusal:
        search(1e10)
    assert (unmet.status, unmet.message, unmet.antennas) == ("infeasible", str(refusal.value), 0)
    assert dc.sweep(document | {"fixed": DIMENSION | {"max_dbm": 23}}, tmp_path).reused == 2


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"uplink_bps": None}, "needs a service"),
        ({"bs_density": None}, "needs bs_density"),
        ({"bs_density": "best"}, "bs_density"),
        ({"coverage": 95}, "coverage"),
        ({"max_antennas": 0}, "max_antennas"),
        ({"layout": "paper"}, "layout"),
        ({"drops": 5}, "drops"),
        ({"per_user_dbm": 20}, "per_user_dbm"),
    ],
)
def test_a_bad_study_of_dimension_is_refused_before_any_work(changes, cause):
    fixed = DIMENSION | {"uplink_bps": 1e6} | changes
    with pytest.raises(dc.InputError, match=cause):
        dc.sweep({"job": "dimension", "fixed": fixed}, dry_run=True)


def test_plans_of_several_regions_resume_with_their_defaults_spelt_out(tmp_path):
    crops = [[-30.004, 44.997, -29.996, 45.003], [-30.012, 44.997, -30.004, 45.003]]
    fixed = {"sites": EXAMPLE_SITES, "active_users": 3, "uplink_bps": 1e5, "profile": [1]}
    document = {"job": "plan", "fixed": fixed, "vary": {"crop": crops}}
    assert dc.sweep(document, tmp_path, shard=(0, 2)).missing == 1
    defaults = {"antennas": [8, 16, 32, 64], "floor": 0.8, "spread": "sites", "keep_awake": []}
    report = dc.sweep(document | {"fixed": fixed | defaults}, tmp_path)
    assert (report.reused, report.computed) == (1, 1)
    sites = dc.read_sites(EXAMPLE_SITES, crop=crops[1])
    demand = dc.Demand(active_users=3, profile=[1])
    plan = dc.plan(dc.Scenario(), sites, demand, dc.Service(uplink_bps=1e5))
    assert dc.load_results(tmp_path)["kwh_per_year"][1] == plan.kwh_per_year
    with pytest.raises(dc.InputError, match="floor"):
        dc.sweep(document | {"fixed": fixed | {"floor": 0.5}}, tmp_path)
