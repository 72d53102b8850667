"""`densecell live init` and `check`, on made-up and on real exports."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from densecell import live
from helpers import ROOT

SHARED = ROOT.parent / "shared" / "live"
needs_real_exports = pytest.mark.skipif(not SHARED.is_dir(), reason="no real exports here")


@pytest.fixture
def init(cli, tmp_path):
    def run(**exports):
        flags = [each for name, file in exports.items() for each in (f"--{name}", file)]
        cli("live", "init", *flags, "--out", tmp_path / "network.toml")
        return tmp_path / "network.toml"

    return run


def edit(file, old, new):
    text = file.read_text("utf-8")
    assert old in text
    file.write_text(text.replace(old, new, 1), "utf-8")


def marked(file):
    return {line.split()[0] for line in file.read_text("utf-8").splitlines() if "CHECK:" in line}


def test_a_vendors_export_is_guessed_and_checked(cli, init, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = ["low", "high\x1b[2J", "shop"]
    cells = {"Cell Name": names, "Site": "S", "EARFCN": [6300, 1300, 3050], "Tilt": [40, 60, 0]}
    cells |= {"Height": [420.5, 420.5, 0], "Type": ["Macro", "Macro", "Indoor"]}
    cells |= {"Longitude": 8.5, "Latitude": 47.3, "Azimuth": [90, 90, 0]}
    pd.DataFrame(cells).to_csv("cells.csv", sep=";", decimal=",", index=False)
    ends = pd.date_range("2026-03-02 01:00", periods=72, freq="h")
    rows = pd.MultiIndex.from_product([ends, names], names=["End time", "Cell Name"]).to_frame()
    off = (rows["Cell Name"] == names[1]) & rows["End time"].dt.hour.isin([0, 1, 2, 14])
    rows["DL PRB Utilization"] = np.where(off, "NIL", "12,5")
    rows.to_csv("kpi.csv", sep=";", index=False, date_format="%d/%m/%Y %H:%M")

    file = init(cells="cells.csv", counters="kpi.csv")
    assert marked(file) == {"tilt_deg", "height_m", "role", "time_format", "load"}
    assert "above sea level" in file.read_text()
    network = live.Network.load(file)
    assert network.cells["tilt_deg"].tolist() == [4, 6, 0]
    assert network.cells["role"].tolist() == ["coverage", "capacity", "ignore"]
    printed = cli("live", "check", file, "--map", "map.png").out
    assert "Mon 2026-03-02 00:00 to Thu 2026-03-05 00:00" in printed
    assert "13:00 to 14:00, 23:00 to 02:00  1: 'high\\x1b[2J'" in printed
    assert "mean 0.125, at most 0.125; 5.6% missing" in printed
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")

    (tmp_path / "link.png").symlink_to("kpi.csv")
    assert "overwrite" in cli("live", "check", file, "--map", "link.png", status=2).err
    assert "exists" in cli("live", "init", "--cells", "cells.csv", status=2).err


def test_init_always_writes_a_file_and_marks_what_it_could_not_do(cli, init, tmp_path):
    (tmp_path / "cells.csv").write_text('"odd\n[limits] ""x",azimuth,height\na,0,\nb,120,30\n')
    file = init(cells=tmp_path / "cells.csv", counters=tmp_path / "absent.csv")
    text = file.read_text()
    assert tomllib.loads(text)["limits"] == {}
    for doubt in ("needed. The headings are", "1 rows have no bearing", "cannot be read"):
        assert doubt in text
    assert "column cell is needed" in cli("live", "check", file, status=2).err


@pytest.mark.parametrize("text", ['cell,idle_w\na,"1,200"\n', "cell;idle_w\na;1.200\n"])
def test_a_mark_that_could_be_read_two_ways_must_be_settled(cli, init, tmp_path, text):
    (tmp_path / "cells.csv").write_text(text)
    file = init(cells=tmp_path / "cells.csv")
    assert "decimal must be" in cli("live", "check", file, status=2).err
    edit(file, '"?"', '","' if ";" in text else '"."')
    assert live.Network.load(file).cells["idle_w"].tolist() == [1200]


@needs_real_exports
def test_nokia(cli, init):
    export = SHARED / "nokia_kpi_hourly.csv.gz"
    file = init(cells=export, counters=export)
    assert "00:00 to 06:00    12: 'NLiPVG2070SAT04'" in cli("live", "check", file).out
    loads = pd.read_csv(export).pivot(index="Period start time", columns="LNCEL name")
    series = live.Network.load(file)._counters
    expected = loads["E-UTRAN Avg PRB usage per TTI DL"][series["ids"]] / 100
    np.testing.assert_allclose(series["values"]["load"], expected, rtol=1e-6)


@needs_real_exports
def test_viavi(init):
    export = SHARED / "viavi_simulated_15min.csv.gz"
    file = init(cells=export, counters=export, meters=export)
    edit(file, "[cells]", '[cells]\nmeter = "Viavi.Cell.Name"')
    network = live.Network.load(file)
    assert network.cells["role"].value_counts().to_dict() == {"coverage": 21, "capacity": 21}
    assert network.cells.loc[0, ["x_km", "y_km"]].tolist() == pytest.approx([-0.535, 0.907])
    assert network._counters["values"]["load"].shape == (96, 42)
    assert network._counters["values"]["load"][0, 1] == pytest.approx(0.0997)
    assert network._meters["values"]["power_w"][0, 1] == pytest.approx(102.833)


@needs_real_exports
def test_sanmenxia(cli, init):
    names = {"cells": "cells", "relations": "handovers", "counters": "kpi_daily"}
    file = init(**{key: SHARED / f"cn_sanmenxia_{name}.csv.gz" for key, name in names.items()})
    edit(file, '"HEIGHT"', '{ column = "HEIGHT", values = { "隧道内" = "" } }')
    assert "they are daily" in cli("live", "check", file, status=2).err
    head, _, rest = file.read_text("utf-8").partition("[counters]")
    file.write_text(head + rest[rest.index("[relations]") :], "utf-8")
    printed = " ".join(cli("live", "check", file).out.split())
    for fact in ("Cells 5,504", "Ignored 435", "1895 MHz", "With handovers 7,333, from 323"):
        assert fact in printed


@needs_real_exports
def test_itu():
    network = live.Network.load(ROOT / "tests" / "data" / "live_itu.toml")
    assert network.cells.loc[0, ["cell", "meter"]].tolist() == ["B_0/Cell0", "B_0"]
    assert np.isfinite(network._counters["values"]["load"]).sum() == 62_634
    assert np.isfinite(network._meters["values"]["power_w"]).sum() == 46_490
    assert network._meters["values"]["power_w"][:2, 0] == pytest.approx([430, 374])
