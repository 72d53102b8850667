"""Plans on the command line, in files and in sweeps."""

import csv
import dataclasses
import json
import os
import re
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer

import densecell as dc
from densecell._cli import app, main
from helpers import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::densecell.DataWarning")

SITES = ROOT / "tests/data/four_sites.csv"
TRAFFIC = "hour,BS,load\n0,B_0,4\n0,B_1,1\n0,B_2,2\n0,B_3,3\n1,B_0,1\n1,B_1,0\n1,B_2,1\n1,B_3,2\n"
WITH_CELLS = TRAFFIC.replace(",BS", ",CellName,BS").replace(",B_", ",Cell0,B_")
SMALL = {"sites": "sites.csv", "active_users": 6, "uplink_bps": 1e5}
FULL = SMALL | {
    "azimuth_column": "azimuths",
    "preset": "urban-macro",
    "profile": [1, 0.2],
    "spread": [1, 2, 3, 4],
    "antennas": [16, 64],
    "keep_awake": ["007"],
    "floor": 0.5,
    "coverage": 0.8,
    "downlink_bps": 1e6,
    "downlink_share": 0.6,
    "max_dbm": 22,
    "seed": 3,
}


def command(options):
    texts = {name: ",".join(map(str, np.ravel(value))) for name, value in options.items()}
    return ["plan", *(f"--{name.replace('_', '-')}={text}" for name, text in texts.items())]


@pytest.fixture(autouse=True)
def _among_the_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(SITES, "sites.csv")
    Path("load.csv").write_text(TRAFFIC)


@pytest.fixture(scope="module")
def plan():
    with warnings.catch_warnings(action="ignore"):
        return dc.plan(
            dc.Scenario.preset("urban-macro"),
            dc.read_sites(SITES, azimuth_column="azimuths"),
            dc.Demand(active_users=6, spread=[1, 2, 3, 4], profile=[1, 0.2]),
            dc.Service(uplink_bps=1e5, downlink_bps=1e6, coverage=0.8),
            (16, 64),
            power_control=dc.PowerControl(max_dbm=22),
            downlink=dc.Downlink(share=0.6),
            keep_awake=["007"],
            floor=0.5,
            seed=3,
        )


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))


def test_flags_give_the_plain_call(cli, plan):
    printed = cli(*command(FULL), "--json", "--out", "plan.csv")
    found = json.loads(printed.out)
    for theirs, ours in ((found, plan), (found["always_on"], plan.always_on)):
        assert theirs["kwh_per_year"] == ours.kwh_per_year
        assert theirs["coverage"]["mean"] == ours.coverage.mean.tolist()
    assert found["cells_awake"] == np.count_nonzero(plan.antennas, axis=1).tolist()
    assert "hardware figures" in found["note"]
    assert [int(row["antennas_01"]) for row in rows_of("plan.csv")] == plan.antennas[1].tolist()
    assert printed.err.count("no usable bearing") == printed.err.count("% of the saving") == 1


def test_the_text_opens_with_the_saving(cli, plan, monkeypatch):
    monkeypatch.setattr(dc, "plan", lambda *_, **__: plan)
    text = cli(*command(SMALL), "--report", "plan.html").out
    assert "kWh" in Path("plan.html").read_text("utf-8")
    lines = text.splitlines()
    for line, baseline in zip(lines[1:3], (plan.always_on, plan.no_sleep), strict=True):
        assert f"{baseline.kwh_per_year - plan.kwh_per_year:,.0f} kWh a year" in line
    assert "Coverage" in lines[4]
    assert all(words in text for words in ("hardware figures", "illustrative"))
    assert lines[-1].split()[:3] == ["1", "1.2", str(np.count_nonzero(plan.antennas[1]))]


@pytest.fixture
def table(plan, monkeypatch):
    """The plan's rows as they are written. The command finds that plan, with no search."""
    monkeypatch.setattr(dc, "plan", lambda *_, **__: plan)
    dc.write_sites("plan.csv", plan)
    return pd.read_csv("plan.csv", dtype=str)


@pytest.mark.parametrize("file", ["edited.csv", "edited.xlsx"])
def test_an_edited_table_is_replayed(cli, plan, table, file):
    antennas = np.arange(22).reshape(2, 11) * 3
    table["antennas_00"], table["antennas_01"] = antennas
    shuffled = table.sample(frac=1, random_state=0)
    shuffled.to_csv("edited.csv", sep=";", index=False)
    shuffled.rename(columns=str.upper).to_excel("edited.xlsx", index=False)
    found = json.loads(cli(*command(SMALL), "--replay", file, "--json", "--out", "new.csv").out)
    right = dc.replay(plan, antennas, seed=3)
    assert found["kwh_per_year"] == right.kwh_per_year
    assert found["coverage"]["mean"] == right.coverage.mean.tolist()
    assert [int(row["antennas_01"]) for row in rows_of("new.csv")] == antennas[1].tolist()


def test_a_replay_says_if_it_misses_the_promise_or_has_no_edit(cli, table):
    assert "the plan's own" in cli(*command(SMALL), "--replay", "plan.csv").err
    table.assign(antennas_01=0).to_csv("edited.csv", index=False)
    text = " ".join(cli(*command(SMALL), "--replay", "edited.csv").out.split())
    assert "1. This plan does not keep the promise" in text


@pytest.mark.parametrize(
    ("edit", "said"),
    [
        (lambda rows: rows[1:], "0 rows for sector 1 of '007', and the plan 1"),
        (lambda rows: pd.concat([rows, rows[-1:]]), "2 rows for sector 3 of 'Mill'"),
        (lambda rows: pd.concat([rows, rows[:1].assign(name="X")]), "of 'X', and the plan 0"),
        (lambda rows: rows.drop(columns="antennas_01"), "1 hours, and the plan 2"),
        (lambda rows: rows.drop(columns="antennas_00"), "unknown column 'antennas_00'"),
        (lambda rows: rows.assign(antennas_00=2.5), "line 2: antennas_00 must be a whole number"),
        (lambda rows: rows.assign(antennas_01=""), "line 2: antennas_01 must be a whole number"),
    ],
)
def test_a_table_that_does_not_fit_the_plan_is_refused(cli, table, edit, said):
    edit(table).to_csv("edited.csv", index=False)
    assert said in cli(*command(SMALL), "--replay", "edited.csv", status=2).err


def test_ctrl_c_writes_nothing(cli, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(dc, "plan", interrupted)
    cli(*command(SMALL), "--out", "plan.csv", status=130)
    assert not Path("plan.csv").exists()


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--out sites.csv", "a file that is read"),
        ("--demand load.csv --out ./load.csv", "a file that is read"),
        ("--demand load.csv --report load.csv", "a file that is read"),
        ("--replay load.csv --out load.csv", "a file that is read"),
        ("--replay sites.csv", "unknown column 'sector'"),
        ("--report plan.pdf", "ending in .html"),
        ("--report nowhere/plan.html", "a folder that exists"),
        ("--demand load.csv", "--demand-in-order"),
        ("--demand load.csv --spread land", "not both"),
        ("--demand load.csv --demand-in-order --profile 1", "hours of its own"),
        ("--demand-crs EPSG:2056", "demand_crs needs demand"),
        ("--antennas 8,many", "antennas must be numbers"),
        ("--keep-awake Mil", "Mill"),
        ("--floor 2", "floor must be"),
    ],
)
def test_bad_flags_are_refused(cli, flags, said):
    printed = cli(*command(SMALL), *flags.split(), status=2)
    assert (said in printed.err, printed.out) == (True, "")


@pytest.mark.parametrize("name", SMALL)
def test_what_is_required_is_named(cli, name):
    assert name in cli(*command({k: v for k, v in SMALL.items() if k != name}), status=2).err


def test_a_plan_cannot_be_edited_in_place(plan):
    for array in (plan.antennas, plan.always_on.power_w, plan.coverage.mean, plan.cell_sites):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


def test_each_cell_is_written(plan):
    thresholds = np.resize([0, np.inf, np.nan, 2.5], 11)
    edited = dataclasses.replace(plan, sleep_below_users=thresholds)
    dc.write_sites("plan.csv", edited)
    dc.write_sites("plan.geojson", edited)
    features = json.loads(Path("plan.geojson").read_text(), parse_constant=pytest.fail)["features"]
    cells = {key: [f["properties"][key] for f in features] for key in features[0]["properties"]}
    assert cells["name"] == ["007"] * 3 + ["=1+1"] * 2 + ["Quai é"] * 3 + ["Mill"] * 3
    assert features[4]["geometry"]["coordinates"] == [-29.996, 45.0]
    assert cells["sector"] == [1, 2, 3, 1, 2, 1, 2, 3, 1, 2, 3]
    assert cells["azimuth_deg"] == [10, 130, 250, 40, 300, 0, 120, 240, 0, 120, 240]
    assert abs((cells["azimuth_deg"] - plan.cell_azimuths_deg + 180) % 360 - 180).max() < 0.01
    assert cells["azimuth_assumed"] == [name == "Quai é" for name in cells["name"]]
    words = ["never sleeps", "always asleep", "no threshold", "sleeps below threshold"]
    assert (cells["sleep"][:4], cells["sleep_below_users"][:4]) == (words, [0, None, None, 2.5])
    assert [cells["antennas_00"], cells["antennas_01"]] == plan.antennas.tolist()
    rows = rows_of("plan.csv")
    assert [row["sleep_below_users"] for row in rows[:4]] == ["0.0", "", "", "2.5"]
    assert [row["name"] for row in rows[2:4]] == ["007", "'=1+1"]


def test_a_plan_is_not_written_over_its_demand(plan):
    demand = dc.read_demand("load.csv", plan.sites, active_users=6, in_order=True)
    edited = dataclasses.replace(plan, _inputs=dataclasses.replace(plan._inputs, demand=demand))
    with pytest.raises(dc.InputError, match="a file that is read"):
        dc.write_sites("load.csv", edited)


@pytest.mark.parametrize("text", [TRAFFIC, WITH_CELLS, "hour,d,c,b,a\n0,4,1,2,3\n1,1,0,1,2\n"])
@pytest.mark.parametrize(
    ("count", "users"),
    [
        (3, [[4, 1, 2], [1, 0, 1]]),
        (4, [[4, 1, 2, 3], [1, 0, 1, 2]]),
        (5, [[4, 1, 2, 3, 2.5], [1, 0, 1, 2, 1]]),
    ],
)
def test_traffic_is_matched_by_order(text, count, users):
    Path("load.csv").write_text(text)
    sites = dc.Sites([[at, at % 2] for at in range(count)], names=list("xyzwa")[:count])
    with pytest.warns(dc.DataWarning) as told:
        demand = dc.read_demand("load.csv", sites, active_users=sum(users[0]), in_order=True)
    assert "by order" in str(told[0].message)
    assert len(told) == 1 + (count != 4)
    found = demand.active_users * demand.spread / demand.spread.sum() * demand.profile
    np.testing.assert_allclose(found, users)


def test_a_study_gives_the_plain_call(plan):
    dc.sweep({"job": "plan", "fixed": FULL}, "out")
    row = dc.load_results("out").iloc[0]
    assert (row.kwh_per_year, row.status) == (plan.kwh_per_year, "ok")
    assert row.no_sleep_kwh_per_year == plan.no_sleep.kwh_per_year
    assert row.always_on_kwh_per_year == plan.always_on.kwh_per_year
    assert row.worst_coverage == plan.coverage.mean.min()
    awake = sorted(np.count_nonzero(plan.antennas, axis=1))
    assert [row.fewest_cells_awake, row.most_cells_awake, row.cells, row.hours] == [*awake, 11, 2]
    assert dc.sweep({"job": "plan", "fixed": FULL | {"sleep": True}}, "out").reused == 1


def test_demand_files_are_an_axis_and_an_infeasible_row_says_why():
    Path("people.csv").write_text("lon,lat,people\n-29.999,45.001,5\n-29.9975,45.0022,1\n")
    demands = [{"path": "load.csv", "in_order": True}, "people.csv"]
    fixed = {"sites": "sites.csv", "active_users": 4, "antennas": 16}
    study = {"job": "plan", "fixed": fixed, "vary": {"demand": demands, "uplink_bps": [1e5, 1e11]}}
    dc.sweep(study, "out")
    rows = dc.load_results("out")
    assert rows.status.tolist() == ["ok", "infeasible"] * 2
    assert rows.hours.tolist() == [2, 0, 24, 0]
    assert "hour" in rows.message[1]
    assert rows.message.str.contains("by order").tolist() == [True, True, False, False]
    Path("load.csv").write_text(TRAFFIC.replace(",4", ",5"))
    with pytest.raises(dc.InputError, match="contents of its files"):
        dc.sweep(study, "out")


@pytest.mark.parametrize(
    ("job", "fixed", "said"),
    [
        ("plan", {"active_users": 4, "uplink_bps": 1}, "needs sites"),
        ("plan", SMALL | {"demand": {"path": "load.csv", "crop": 1}}, "key of demand"),
        ("optimize", {"antennas": [8, 16]}, "antennas must be"),
    ],
)
def test_bad_studies_are_refused(job, fixed, said):
    with pytest.raises(dc.InputError, match=said):
        dc.sweep({"job": job, "fixed": fixed}, dry_run=True)


@pytest.mark.parametrize(
    "arguments",
    [
        command(SMALL | {"profile": [1]}),
        ["sites", "sites.csv"],
        "simulate --sites sites.csv --antennas 8 --users 2 --pilot-reuse 2 --snr 1".split(),
    ],
)
def test_a_closed_pipe_loses_no_file(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    program = [sys.executable, "-u", "-c", "import densecell._cli as c; c.main()"]
    subprocess.run([*program, *arguments, "--out=out.csv"], stdout=writer, stderr=writer)
    os.close(writer)
    assert len(pd.read_csv("out.csv")) == 4


def test_the_terminal_shows_the_clock_and_the_part_of_cells_that_never_wake(capsys):
    Path("load.csv").write_text("time,Mill\n2026-03-02 19:00,4\n2026-03-02 20:00,1\n")
    options = SMALL | {"preset": "urban-macro", "demand": "load.csv", "report": "plan.html"}
    assert main([*command(options), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert [label[-5:] for label in found["clock"]] == ["19:00", "20:00"]
    never = found["cells_never_awake"]
    assert found["never_awake_kwh_per_year"] == pytest.approx(never * (889.2 - 420) * 8.766)
    assert main(command(options)) == 0
    text = capsys.readouterr().out
    assert re.search(rf"never wake +{never}, which make up [\d,]+ kWh a year, or \d+%", text)
    assert re.search(r"\n  \S* ?20:00 +1.5 ", text)
    assert "20:00<td>1.5" in Path("plan.html").read_text()


@pytest.mark.parametrize("name", ["plan", "optimize", "dimension", "simulate", "sites", "sweep"])
def test_help_at_80_columns_has_every_flags_whole_name(name, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert main([name, "--help"]) == 0
    words = set(capsys.readouterr().out.replace(",", " ").split())
    for parameter in typer.main.get_command(app).commands[name].params:
        if parameter.param_type_name == "option":
            assert words >= {*parameter.opts, *parameter.secondary_opts}


def test_too_many_hours_for_a_geopackage_are_refused_before_the_search(capsys):
    unservable = SMALL | {"uplink_bps": 1e12, "profile": [1] * 2000, "out": "plan.gpkg"}
    assert main(command(unservable)) == 2
    assert "hours" in capsys.readouterr().err
