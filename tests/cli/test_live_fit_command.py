"""`densecell live fit`, on the example's exports."""

import re
import runpy

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from helpers import ROOT


@pytest.fixture(autouse=True)
def _among_the_exports(cli, tmp_path, monkeypatch):
    script = runpy.run_path(str(ROOT / "examples" / "made_up_network.py"))
    script["write"](tmp_path, *script["make"](sites=3, days=6))
    monkeypatch.chdir(tmp_path)
    cli(*"live init --cells cells.csv --counters counters.csv --meters meters.csv".split())


def test_the_summary_table_and_plot_and_that_no_export_is_overwritten(cli, tmp_path):
    printed = cli("live", "fit", "network.toml", "--out", "watts.csv", "--plot", "fit.svg").out
    assert re.search(r"assumed +18\n", printed)
    assert re.search(r"\+1 h +10\n", printed)
    assert re.search(r"Last days +[01]\.\d%", printed)
    found, truth = pd.read_csv("watts.csv"), pd.read_csv("true_watts.csv")
    assert found.cell.tolist() == truth.cell.tolist()
    assert_allclose(found[["idle_w", "load_w"]][:9], truth[["idle_w", "load_w"]][:9], rtol=0.03)
    assert "Metered power (W)" in (tmp_path / "fit.svg").read_text()

    before = (tmp_path / "meters.csv").read_bytes()
    assert "overwrite" in cli("live", "fit", "network.toml", "--out", "meters.csv", status=2).err
    assert ".png" in cli("live", "fit", "network.toml", "--plot", "fit.txt", status=2).err
    assert (tmp_path / "meters.csv").read_bytes() == before
