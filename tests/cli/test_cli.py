import json
import os
import pty
import re
import subprocess
import sys

import pytest
from pytest import approx

import densecell as dc
from densecell import _core
from densecell._cli import check
from helpers import EXAMPLE_SITES, PAPER, ROOT, SLOPES

DESIGN = ["--antennas", "64", "--users", "4", "--pilot-reuse", "3"]
ALPHA = "--sites", EXAMPLE_SITES, "--where", "Operator=Alpha"


def strict(printed):
    return json.loads(printed.out, parse_constant=pytest.fail)


def test_the_main_job(cli):
    printed = cli("optimize", "--sinr", 3, "--simulate")
    for fact in ("M = 91", "K = 10", "7.08", "10.156 Mbit/J", "18.20 W"):
        assert fact in printed.out
    mean, stderr = map(float, re.search(r"([\d.]+) ± ([\d.]+) bit/symbol", printed.out).groups())
    assert mean == approx(1.7172, abs=4 * stderr)
    assert printed.err == ""


def test_json_is_strict_and_uses_the_python_names(cli):
    found = strict(cli("optimize", "--sinr-db", 10, "--simulate", "--drops", 1, "--json"))
    right = dc.optimize(PAPER, 10)
    assert found["design"] == vars(right.design) | {"snr": "inf", "bs_density": "inf"}
    assert found["power"] == vars(right.power)
    assert found["simulation"]["spectral_efficiency"]["stderr"] is None


def test_flags_override_a_scenario_file(cli):
    options = (
        "--scenario",
        ROOT / "examples/city.toml",
        "--receiver",
        "mrc",
        "--distortion",
        "paper",
    )
    by_file = strict(cli("optimize", "--sinr", 3, "--bs-density", "best", *options, "--json"))
    options = "--pathloss-exponent", 4, "--near-slopes", "0.01:0,0.2:2"
    assert by_file == strict(
        cli("optimize", "--sinr", 3, "--bs-density", "best", *options, "--json")
    )
    assert (
        by_file["energy_efficiency"] == dc.optimize(SLOPES, 3, bs_density="best").energy_efficiency
    )


def test_evaluate_and_simulate_equal_the_functions(cli):
    design = dc.Design(antennas=64, users=4, pilot_reuse=3, snr=10, bs_density=2)
    given = *DESIGN, "--snr-db", 10, "--bs-density", 2, "--json"
    assert strict(cli("evaluate", *given))["sinr"] == dc.evaluate(PAPER, design).sinr
    run = dc.simulate(
        PAPER,
        design,
        dc.Poisson(99, far_field=False),
        seed=4,
        power_control=dc.PowerControl(max_dbm=9),
    )
    found = strict(
        cli("simulate", *given, "--cells", 99, "--no-far-field", "--seed", 4, "--max-dbm", 9)
    )
    assert (found["harmonic_sinr"], found["share_at_cap"]) == (run.harmonic_sinr, run.share_at_cap)


def test_designing_for_a_site_list(cli, tmp_path):
    files = (
        "--out",
        tmp_path / "a.geojson",
        "--map",
        tmp_path / "a.png",
        "--color",
        "transmit_power_w",
    )
    found = strict(
        cli("optimize", *ALPHA, "--sinr", 3, "--max-antennas", 64, "--simulate", *files, "--json")
    )
    assert found["design"]["antennas"] <= 64
    assert found["simulation"]["harmonic_sinr"] == approx(3, rel=0.01)
    assert dc.read_sites(tmp_path / "a.geojson").names[0] == "A001"
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_sites_accounts_for_every_row(cli):
    printed = cli("sites", EXAMPLE_SITES)
    assert re.search(r"Rows +187\n.*Merged +27\n +Sites +160\n", printed.out, re.DOTALL)
    assert printed.err.startswith("warning: ")
    found = strict(cli("sites", EXAMPLE_SITES, "--crop", "-30,44,-29,46", "--json"))
    assert (
        found["rows"] == found["sites"] + found["merged"] + found["outside"] > found["outside"] > 0
    )


def test_text_from_a_file_cannot_steer_the_terminal(cli, tmp_path):
    (tmp_path / "a.csv").write_text("[red]\x1b[2J,b\n0,0\n1,0\n0,1\n")
    printed = cli("sites", tmp_path / "a.csv", "--columns", "1,2", "--unit", "km")
    assert r"[red]\x1b[2J" in printed.out


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["optimize", "--sinr", 1000], 1, "infeasible: "),
        (["optimize", "--sinr", "nan"], 2, "sinr must be"),
        (["optimize", "--sinr", "three"], 2, "--sinr"),
        (["optimize", "--sinr", 3, "--sinr-db", 3], 2, "not both"),
        (["optimize", "--bs-density", "lots"], 2, "'best'"),
        (["optimize", "--max-dbm", 23], 2, "--max-dbm needs --simulate"),
        (["optimize", "--scenario", "absent.toml"], 2, "absent.toml"),
        (["optimize", "--near-slopes", "0.1"], 2, "0.01:0,0.2:2"),
        (["optimize", "--crs", "2154"], 2, "crs applies only"),
        (["optimize", *ALPHA, "--layout", "hexagonal"], 2, "sites applies only"),
        (["optimize", *ALPHA, "--simulate", "--out", EXAMPLE_SITES], 2, "a file that is read"),
        (["simulate", *DESIGN, *ALPHA, "--out", "absent/a.csv"], 2, "folder that exists"),
        (["simulate", *DESIGN, "--layout", "paper"], 2, "layout must be"),
        (["sites", EXAMPLE_SITES, "--where", "Alpha"], 2, "COLUMN=VALUE"),
        (["sites", ROOT], 2, "folder"),
        (["figures", "--out", EXAMPLE_SITES], 2, "out must be a folder"),
        (["sweep", ROOT / "examples/study.toml"], 2, "out must be given"),
        (["sweep", ROOT / "examples/study.toml", "--dry-run", "--shard", "3/3"], 2, "shard"),
    ],
)
def test_failures(cli, arguments, status, message):
    printed = cli(*arguments, status=status)
    assert message in printed.err
    assert printed.out == ""


def test_check_covers_every_instruction_set_and_fails_on_a_mismatch(cli, monkeypatch):
    found = strict(cli("check", "--json"))
    assert {each["instruction_set"] for each in found["comparisons"]} == set(
        strict(cli("info", "--json"))["instruction_sets"]
    )
    monkeypatch.setattr(check, "_SCENARIOS", [PAPER])
    right = dc.sinr_from_gains
    monkeypatch.setattr(dc, "sinr_from_gains", lambda *given: right(*given) * 1.000001)
    assert cli("check", status=1).out.count("FAILED") == len(_core.instruction_sets())


def test_long_work_shows_a_bar_on_a_terminal_and_ctrl_c_ends_it_quietly():
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "densecell", "simulate", *DESIGN, "--drops", "100000"]
    process = subprocess.Popen(command, stderr=theirs, env=os.environ | {"TERM": "xterm"})
    os.close(theirs)
    with os.fdopen(ours, "rb", buffering=0) as terminal:
        shown = b""
        while b"%" not in shown:
            shown += terminal.read(1000)
        process.send_signal(2)
        assert process.wait(60) == 130
        assert b"Traceback" not in shown + terminal.read(10_000)
