"""The radio channel, the downlink and a service on the command line."""

import csv
import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

import densecell as dc
from helpers import EXAMPLE_SITES

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DESIGN = "--antennas", 32, "--users", 3, "--pilot-reuse", 2, "--snr", 2
SIMULATE = "simulate", *DESIGN, "--max-dbm", 23, "--drops", 3
RINGS = "--rings", 1, "--bs-density", 5
ALPHA = "--sites", EXAMPLE_SITES, "--where", "Operator=Alpha"


def plain(scenario, **options):
    design = dc.Design(antennas=32, users=3, pilot_reuse=2, snr=2, bs_density=5)
    layout, control = dc.Hexagonal(rings=1), dc.PowerControl()
    return dc.simulate(scenario, design, layout, drops=3, power_control=control, **options)


def test_flags_give_the_plain_call(cli):
    flags = "--preset", "urban-macro", "--carrier-ghz", 2.6, "--uplink-bps", 1e6
    flags += "--downlink-bps", 9e6, "--downlink-share", 0.6, "--per-user-dbm", 30
    flags += "--downlink-max-dbm", 33
    run = plain(
        dc.Scenario.preset("urban-macro", carrier_ghz=2.6),
        downlink=dc.Downlink(share=0.6, per_user_dbm=30, max_dbm=33),
        service=dc.Service(uplink_bps=1e6, downlink_bps=9e6),
    )
    found = json.loads(cli(*SIMULATE, *RINGS, *flags, "--json").out)
    assert (found["coverage"], found["power"]) == (vars(run.coverage), vars(run.power))
    assert found["downlink"]["sinr_percentile"]["5"] == run.downlink.sinr_percentile(5)
    text = cli(*SIMULATE, *RINGS, *flags).out
    for fact in ("Coverage", "Site amplifiers", "30 dBm a user", "Power per sector"):
        assert fact in text


def test_the_downlink_is_shown_only_when_there_is_one(cli):
    text = cli(*SIMULATE, *RINGS).out
    assert not any(word in text for word in ("Downlink", "Coverage", "amplifiers", "short"))
    assert "Site amplifiers" in cli(*SIMULATE, *RINGS, "--downlink").out


def test_flags_override_a_file_which_overrides_the_preset(cli, tmp_path):
    file = tmp_path / "scenario.toml"
    file.write_text('preset = "urban-macro"\nreceiver = "mrc"\ncarrier_ghz = 2\n')
    assert dc.Scenario.load(file) == dc.Scenario.preset(
        "urban-macro", receiver="mrc", carrier_ghz=2
    )
    flags = "--scenario", file, "--preset", "urban-micro", "--carrier-ghz", 6, "--json"
    run = plain(dc.Scenario.preset("urban-micro", receiver="mrc", carrier_ghz=6))
    assert json.loads(cli(*SIMULATE, *RINGS, *flags).out)["power"] == vars(run.power)
    file.write_text('preset = "suburban"')
    with pytest.raises(dc.InputError, match=r"scenario\.toml.*suburban"):
        dc.Scenario.load(file)


def test_a_search_on_a_3gpp_channel_is_confirmed_and_points_to_dimension(cli):
    flags = "--preset", "urban-macro", "--users", 8, "--simulate", "--drops", 2, "--downlink"
    printed = cli("optimize", *RINGS, *flags)
    assert "ignoring the downlink" in printed.out
    assert "Site amplifiers" in printed.out
    assert "dimension" in printed.err


def test_a_service_is_written_and_mapped_by_site(cli, tmp_path):
    out, picture = tmp_path / "sites.csv", tmp_path / "map.png"
    cli(*SIMULATE, *ALPHA, "--downlink-bps", 1e6, "--out", out, "--map", picture)
    with out.open() as file:
        assert {"coverage", "downlink_spectral_efficiency"} < set(next(csv.reader(file)))
    height, width, _ = imread(picture).shape
    assert width > 2 * height  # two panels


def test_pictures_show_coverage_and_the_site_amplifiers():
    sites = dc.read_sites(EXAMPLE_SITES, where={"Operator": "Alpha"})
    design = dc.Design(antennas=32, users=3, pilot_reuse=2, snr=2)
    service = dc.Service(downlink_bps=2e7)
    run = dc.simulate(
        dc.Scenario(), design, sites, drops=2, downlink=dc.Downlink(), service=service
    )
    ax = dc.plot.site_map(run, "coverage", ax=Figure().add_subplot())
    np.testing.assert_allclose(ax.collections[0].get_array(), 100 * run.per_site.coverage)
    ax = dc.plot.power_shares(run, ax=Figure().add_subplot())
    assert ax.get_legend().get_texts()[-1].get_text().startswith("Site amplifiers")
    assert len({wedge.get_facecolor() for wedge in ax.patches}) == 7


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("optimize", "--downlink"), "--downlink needs --simulate"),
        (("optimize", "--uplink-bps", 1e6), "--uplink-bps needs --simulate"),
        (("evaluate", *DESIGN, "--downlink"), "downlink"),
        ((*SIMULATE, *RINGS, "--preset", "suburban"), "urban-macro"),
        ((*SIMULATE, *ALPHA, "--rings", 2), "rings applies only"),
        ((*SIMULATE, *RINGS, "--no-downlink", "--per-user-dbm", 9), "turned off"),
        ((*SIMULATE, *ALPHA, "--map", "m.png", "--color", "coverage"), "needs uplink_bps"),
    ],
)
def test_what_makes_no_sense_is_refused(cli, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    assert cause in cli(*arguments, status=2).err


def test_dimension_gives_the_plain_call_or_says_why_not(cli):
    command = "dimension", *RINGS, "--users", 4, "--max-antennas", 200, "--coverage", 0.8
    found = json.loads(cli(*command, "--downlink-bps", 2e6, "--seed", 3, "--json").out)
    service, layout = dc.Service(downlink_bps=2e6, coverage=0.8), dc.Hexagonal(rings=1)
    best = dc.dimension(dc.Scenario(), service, layout, 5, users=4, max_antennas=200, seed=3)
    assert (found["design"], found["coverage"]) == (vars(best.design), vars(best.coverage))
    assert found["downlink"]["per_user_dbm"] == best.downlink.per_user_dbm
    assert "uplink" in cli(*command, "--uplink-bps", 1e10, status=1).err
    assert "needs a service" in cli(*command, status=2).err
