"""A plan in a file: `save`, `load`, and `densecell replay`."""

import contextlib
import copy
import dataclasses
import json
import math
import pickle
import random
import shutil
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import densecell as dc
from densecell._formats import records
from helpers import ROOT, ignore_data_warnings

pytestmark = ignore_data_warnings

DATA = ROOT / "tests/data"
TRAFFIC = "time,Mill,007\n2026-03-02 19:00,4,2\n2026-03-02 20:00,1,1\n"


@pytest.fixture(autouse=True)
def _among_the_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(DATA / "plan_v1.json", "plan.json")
    Path("sites.csv").write_bytes((DATA / "four_sites.csv").read_bytes() + b"Twin,45.0,-30.0,\n")
    Path("load.csv").write_text(TRAFFIC)
    Path("people.csv").write_text("lon,lat,people\n-29.999,45.001,5\n-29.9975,45.0022,1\n")


@pytest.fixture(scope="module")
def stored():
    return dc.Plan.load(DATA / "plan_v1.json")


def from_files():
    sites = dc.read_sites("sites.csv", azimuth_column="azimuths")
    demand = dc.read_demand("load.csv", sites, active_users=6)
    service = dc.Service(uplink_bps=1e5, downlink_bps=1e6, coverage=0.8)
    macro = dc.Scenario.preset("urban-macro")
    return dc.plan(macro, sites, demand, service, (16, 64), keep_awake=["Twin"], seed=2**64 - 1)


def from_arrays():
    names = ["\ud800", "inf", "", "null"]
    positions = [[0.1, 0.1], [0.3, 0.1], [0.1, 0.3], [0.3, 0.3]]
    sites = dc.Sites(positions, (0, 0, 0.4, 0.4), names=names, heights_m=[9, None, 20, 9])
    demand = dc.Demand(active_users=9, spread=[[0.1, 0.1, 2]], grid_km=0.2, profile=[1, 0])
    scenario = dc.Scenario(near_slopes=[(0.01, 0)], receiver="zf", spread_pilots=True)
    control = dc.PowerControl(max_dbm=math.inf)
    return dc.plan(scenario, sites, demand, dc.Service(uplink_bps=1e6), power_control=control)


def from_an_old_pickle():
    return pickle.loads((DATA / "objects_0.2.0.pickle").read_bytes())["plan"]


def all_that_is_made_of(plan):
    plan.save("again.json")
    dc.plot.report(plan, "out.html")
    for name in ("out.csv", "out.geojson"):
        dc.write_sites(name, plan)
    files = [Path(n).read_bytes() for n in ("again.json", "out.html", "out.csv", "out.geojson")]
    return files, dc.replay(plan), plan.clock, plan.sites.source, plan.sites.indices_by_name


@pytest.mark.parametrize("make", [from_files, from_arrays, from_an_old_pickle])
def test_a_loaded_plan_is_the_original(make):
    plan = make()
    plan.save("new.json")
    json.loads(Path("new.json").read_text(), parse_constant=pytest.fail)
    for name in ("sites.csv", "load.csv"):
        Path(name).unlink()
    loaded = dc.Plan.load("new.json")
    assert loaded == plan == pickle.loads(pickle.dumps(loaded))
    assert all_that_is_made_of(loaded) == all_that_is_made_of(plan)
    assert (loaded.antennas.dtype, loaded.antennas.flags.writeable) == (np.int64, False)


def test_schema_1_opens_and_replays_to_its_own_figures(stored):
    assert (stored.scenario.propagation, stored.scenario.sleep_power_w) == ("uma", 420)
    assert stored.service == dc.Service(uplink_bps=1e5, downlink_bps=1e6, coverage=0.8)
    assert (stored.demand.active_users, stored.clock[1]) == (6, "2026-03-02 20:00")
    assert stored.sites.names == ("007", "=1+1", "Quai é", "Mill")
    assert stored.sites.indices_by_name["Twin"] == (0,)
    assert stored.sites.source.coordinates[3].tolist() == [-29.996, 45.003]
    again = dc.replay(stored)
    errors = np.hypot(stored.coverage.stderr, again.coverage.stderr)
    assert (abs(again.coverage.mean - stored.coverage.mean) <= 4 * errors).all()
    assert again.kwh_per_year == pytest.approx(stored.kwh_per_year, rel=0.01)


def rewritten(change):
    """The stored plan after a change, with a checksum that fits."""
    document = json.loads((DATA / "plan_v1.json").read_text())
    change(document["plan"])
    text = json.dumps(document["plan"], separators=(",", ":"), sort_keys=True)
    Path("other.json").write_text(json.dumps(document | {"crc32": zlib.crc32(text.encode())}))
    return "other.json"


def test_a_field_that_the_file_lacks_has_its_default(stored):
    def older(plan):
        del plan["inputs"]["scenario"]["high_loss_share"], plan["inputs"]["floor"]

    assert dc.Plan.load(rewritten(older)) == stored


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_another_editors_spelling_opens(stored, encoding):
    text = json.dumps(json.loads(Path("plan.json").read_text()), indent=2, ensure_ascii=False)
    Path("plan.json").write_text(text, encoding, newline="\r\n")
    assert dc.Plan.load("plan.json") == stored


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (lambda data: data[: len(data) // 2], "cut short"),
        (lambda data: b"", "no stored plan"),
        (lambda data: b"[" * 100_000, "no stored plan"),
        (lambda data: b'{"type": "FeatureCollection"}', "no stored plan"),
        (lambda data: pickle.dumps(dc.Scenario()), "no stored plan"),
        (lambda data: data.replace(b'"schema":1', b'"schema":2'), "schema 2.*Upgrade"),
        (lambda data: data.replace(b'"floor":0.8', b'"floor":0.9'), "checksum"),
    ],
)
def test_a_damaged_file_is_named(damage, said):
    Path("plan.json").write_bytes(damage(Path("plan.json").read_bytes()))
    with pytest.raises(dc.InputError, match=f"^plan.json: .*{said}"):
        dc.Plan.load("plan.json")


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda plan: plan["inputs"]["scenario"].update(fan_w=1), "unknown field 'fan_w'. Upgrade"),
        (lambda plan: plan["inputs"]["scenario"].update(sectors=10**9), "sectors must be"),
        (lambda plan: plan["no_sleep"]["antennas"].pop(), "antennas has the wrong shape"),
        (lambda plan: plan["cell_sites"].reverse(), "do not agree"),
        (lambda plan: plan["inputs"]["sites"]["names"].pop(), "do not agree"),
        (lambda plan: plan.update(seed="0"), "plan.seed must be"),
        (lambda plan: plan["coverage"].update(mean=[2.5, 1]), "mean must be from 0 to 1"),
        (lambda plan: plan.update(kwh_per_year=-1), "kwh_per_year must be"),
        (lambda plan: plan["inputs"].update(antennas=[10**30]), "antennas must be"),
        (lambda plan: plan["inputs"]["sites"]["source"].update(unit="x"), "unit must be"),
        (lambda plan: plan["inputs"]["sites"]["source"].update(middle=[0, 99]), "middle must be"),
        (lambda plan: plan["inputs"]["sites"]["source"].update(axes=["x", "\ud800"]), "agree"),
    ],
)
def test_contents_that_make_no_plan_are_refused(change, said):
    with pytest.raises(dc.InputError, match=said):
        dc.Plan.load(rewritten(change))


def places_in(value):
    keys = value if isinstance(value, dict) else range(min(2, len(value)))
    for key in keys:
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places_in(value[key])


ODD_VALUES = [None, True, -1, 0, 2.5, 10**30, 1e308, "inf", "x", [], [[]], [0], [[1, 2]], {}]


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_odd_value_gives_a_usable_plan_or_an_input_error():
    rng, refused = random.Random(0), 0

    def change(plan):
        holder, key = rng.choice(list(places_in(plan)))
        holder[key] = copy.deepcopy(rng.choice(ODD_VALUES))

    for _ in range(300):
        try:
            plan = dc.Plan.load(rewritten(change))
            dc.read_demand("people.csv", plan.sites, active_users=1)
            all_that_is_made_of(plan)
        except dc.InputError:
            refused += 1
    assert 200 < refused < 300


def test_any_changed_byte_gives_the_plan_or_an_input_error(stored):
    rng, data = random.Random(0), Path("plan.json").read_bytes()
    for _ in range(300):
        at = rng.randrange(len(data))
        new = rng.choice([b"", rng.randbytes(1), b"9", b"-", b"e999", b"NaN", b"[", b'"', b"\\"])
        Path("plan.json").write_bytes(data[:at] + new + data[at + rng.randrange(2) :])
        with contextlib.suppress(dc.InputError):
            assert dc.Plan.load("plan.json") == stored


def test_a_name_that_no_file_can_have_is_refused(stored):
    forged = rewritten(lambda plan: plan["inputs"]["demand"].update(files_read=["\ud800"]))
    for plan, path in (dc.Plan.load(forged), "new.json"), (stored, "\ud800.json"):
        with pytest.raises(dc.InputError, match="must be a path"):
            plan.save(path)


def test_no_input_is_overwritten(cli, stored, monkeypatch):
    from_files().save("new.json")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    loaded = dc.Plan.load("new.json")
    for write in (
        lambda: loaded.save("sites.csv"),
        lambda: loaded.save("load.csv"),
        lambda: dc.write_sites("new.json", dc.replay(loaded)),
    ):
        with pytest.raises(dc.InputError, match="a file that is read"):
            write()
    loaded.save("new.json")
    for flag in ("--save=new.json", "--out=./new.json", "--out=load.csv", "--save=sites.csv"):
        assert "a file that is read" in cli("replay", "new.json", flag, status=2).err
    assert "different" in cli("replay", "new.json", "--out=a.json", "--save=a.json", status=2).err
    monkeypatch.setattr(records, "MOST_BYTES", 1000)
    with pytest.raises(dc.InputError, match="too large to store"):
        stored.save("new.json")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_the_command_saves_what_it_planned(cli):
    flags = "--sites sites.csv --active-users 6 --profile 1 --uplink-bps 1e5 --save new.json --json"
    printed = cli("plan", *flags.split(), "--region=-30.001,44.999,-29.995,45.004")
    assert json.loads(printed.out)["kwh_per_year"] == dc.Plan.load("new.json").kwh_per_year


def test_replay_searches_nothing_and_writes_every_file(cli, stored, monkeypatch):
    monkeypatch.setattr(dc._core, "plan", pytest.fail)
    dc.write_sites("cells.csv", stored)
    pd.read_csv("cells.csv", dtype=str).assign(antennas_01=48).to_csv("cells.csv", index=False)
    files = "--save new.json --out new.csv --report new.html".split()
    printed = cli("replay", "plan.json", "--antennas=cells.csv", "--seed=5", "--json", *files)
    right = dc.replay(stored, [stored.antennas[0], [48] * 11], seed=5)
    assert dc.Plan.load("new.json") == right
    assert json.loads(printed.out)["coverage"]["mean"] == right.coverage.mean.tolist()
    assert set(pd.read_csv("new.csv").antennas_01) == {48}
    assert "Mill" in Path("new.html").read_text("utf-8")


@pytest.mark.parametrize(("errors", "status"), [(2.9, 0), (3.1, 1)])
def test_replay_fails_beyond_three_standard_errors(cli, stored, monkeypatch, errors, status):
    coverage = dc.Estimate(mean=np.array([0.9, 0.8 - 0.002 * errors]), stderr=np.full(2, 0.002))
    monkeypatch.setattr(
        dc, "replay", lambda *_, **__: dataclasses.replace(stored, coverage=coverage)
    )
    printed = cli("replay", "plan.json", "--out=new.csv", status=status)
    assert ("in 1 of the 2 hours" in printed.err) == ("not keep" in printed.out) == bool(status)
    assert Path("new.csv").exists()


@pytest.mark.parametrize(
    ("flags", "users", "has_clock", "status"),
    [
        ("", [6, 2], True, 0),
        ("--active-users 600", [600, 200], True, 1),
        ("--profile 0.5,0.1,0.2", [3, 0.6, 1.2], False, 0),
        ("--demand later.csv --active-users 3", [3, 1.5, 1.5], True, 0),
        ("--demand people.csv --active-users 2 --profile 1", [2], False, None),
    ],
)
def test_replay_takes_other_demand(capsys, flags, users, has_clock, status):
    Path("later.csv").write_text(TRAFFIC.replace("4,2", "2,2") + "2026-03-02 21:00,1,1\n")
    code = dc._cli.main(["replay", "plan.json", "--json", *flags.split()])
    found = json.loads(capsys.readouterr().out)
    assert found["active_users"] == pytest.approx(users)
    assert (found["clock"] is not None) == has_clock
    most = np.add(found["coverage"]["mean"], 3 * np.array(found["coverage"]["stderr"]))
    assert code == int((most < 0.8).any())
    assert status is None or code == status


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("missing.json", "cannot be read"),
        ("sites.csv", "no stored plan"),
        ("plan.json --demand load.csv", "needs active_users"),
        ("plan.json --spread land", "needs a profile"),
        ("plan.json --demand-in-order", "needs demand"),
        ("plan.json --antennas sites.csv", "unknown column 'sector'"),
    ],
)
def test_replay_refuses_bad_flags(cli, flags, said):
    assert said in cli("replay", *flags.split(), status=2).err
