"""Whatever a plain call warns of reaches the row and the user."""

import math
import warnings

import pytest

import densecell as dc
from densecell._sweep import tasks
from helpers import PAPER

DESIGN = {"antennas": 64, "users": 4, "pilot_reuse": 3}


def caught(call):
    with warnings.catch_warnings(record=True, action="always") as seen:
        call()
    return [(each.category, str(each.message)) for each in seen]


def simulate(snr=math.inf, bs_density=None, cells=100, max_dbm=None):
    design = dc.Design(**DESIGN, snr=snr, bs_density=bs_density)
    control = max_dbm and dc.PowerControl(max_dbm=max_dbm)
    dc.simulate(PAPER, design, dc.Poisson(cells), drops=4, power_control=control)


SIMULATED = DESIGN | {"drops": 4}
CASES = {
    "no snr": (
        ("evaluate", DESIGN, "bs_density", [math.inf, 10], "Give snr"),
        lambda value: dc.evaluate(PAPER, dc.Design(**DESIGN, bs_density=value)),
    ),
    "handsets": (
        ("optimize", {"sinr": 3}, "bs_density", [1000, 0.1], "23 dBm"),
        lambda value: dc.optimize(PAPER, 3, bs_density=value),
    ),
    "a cap": (
        ("optimize", {"sinr": 3}, "max_antennas", [500, 64], "max_antennas binds"),
        lambda value: dc.optimize(PAPER, 3, max_antennas=value),
    ),
    "a unit": (
        ("evaluate", DESIGN, "pathloss_db_at_1km", [130, 15.3], "pathloss_db_at_1km"),
        lambda value: dc.evaluate(dc.Scenario(pathloss_db_at_1km=value), dc.Design(**DESIGN)),
    ),
    "a measured window": (
        ("optimize", {"sinr": 3, "drops": 4}, "cells", [100, 10], "window is too small"),
        lambda value: dc.measure(PAPER, dc.Poisson(value), drops=4),
    ),
    "an empty window": (
        ("simulate", SIMULATED, "cells", [100, 0.01], "window is too small"),
        lambda value: simulate(cells=value),
    ),
    "power control with no snr": (
        (
            "simulate",
            SIMULATED | {"cells": 100, "bs_density": 10, "max_dbm": 23},
            "snr",
            [1, math.inf],
            "Give snr",
        ),
        lambda value: simulate(value, 10, max_dbm=23),
    ),
}


@pytest.mark.parametrize("piece_cost", [1, 1e9], ids=["split", "whole"])
@pytest.mark.parametrize("case", CASES)
def test_a_warning_reaches_its_row_and_the_user(tmp_path, monkeypatch, case, piece_cost):
    monkeypatch.setattr(tasks, "_PIECE_COST", piece_cost)
    (job, fixed, name, (sound, doubtful), words), plain_call = CASES[case]
    assert caught(lambda: plain_call(sound)) == []
    [(category, message)] = caught(lambda: plain_call(doubtful))
    assert words in message

    study = {"job": job, "fixed": fixed, "vary": {name: [sound, doubtful]}}
    for _run in ("first", "again"):
        [told] = caught(lambda: dc.sweep(study, tmp_path))
        assert (told[0], words in told[1]) == (category, True)
    messages = dc.load_results(tmp_path).message
    assert (messages[0], words in messages[1]) == ("", True)


def test_many_rows_give_one_warning_of_each_kind(tmp_path, cli):
    study = tmp_path / "study.toml"
    study.write_text(
        'job = "simulate"\n'
        "fixed = { antennas = 64, users = 4, pilot_reuse = 3, drops = 1 }\n"
        "vary = { cells = [20, 25, 100], bs_density = [1, 2, inf] }"
    )
    power, window = cli("sweep", study, "--out", tmp_path / "out").err.splitlines()
    assert "in 6 of the sweep's rows, an infinite snr" in power
    assert "in 3 of the sweep's rows, the window" in window
    assert "3 more of this kind" in window
    messages = dc.load_results(tmp_path / "out").message
    assert [len(text.split(" | ")) if text else 0 for text in messages] == [2, 2, 1] * 2 + [1, 1, 0]


def test_a_site_lists_warning_reaches_the_rows_that_use_it(tmp_path):
    rows = "x_km,y_km\n0,0\n1,0\n0,1\n1,1.5\n2,1\n"
    (tmp_path / "sound.csv").write_text(rows)
    (tmp_path / "gappy.csv").write_text(rows + "3,\n")
    (tmp_path / "study.toml").write_text(
        'job = "optimize"\nfixed = { sinr = 1, drops = 1 }\n'
        'vary = { sites = ["sound.csv", "gappy.csv"] }'
    )
    seen = caught(lambda: dc.sweep(tmp_path / "study.toml", tmp_path / "out"))
    [told] = [message for category, message in seen if category is dc.DataWarning]
    sound, gappy = dc.load_results(tmp_path / "out").message
    assert (told.startswith("gappy.csv: "), told in gappy, ".csv" in sound) == (True, True, False)
