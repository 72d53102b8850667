"""Searches by simulation and drawn pilots, from the command line."""

import json

import pytest

import densecell as dc
from helpers import EXAMPLE_SITES

MMSE = dc.Scenario(receiver="m-mmse")
SEARCH = "optimize", "--receiver", "m-mmse", "--sinr", 3, "--antennas", 16, "--users", 2


def test_the_answer_says_that_it_is_simulated(cli):
    printed = cli(*SEARCH, "--simulate", "--drops", 2).out
    for words in ("a search on simulated drops", "SINR on fresh drops", "about 1%", "drops: 2;"):
        assert words in printed
    assert "bound" not in printed


def test_json_on_a_site_list_is_the_plain_calls(cli):
    where = "--sites", EXAMPLE_SITES, "--where", "Operator=Alpha"
    printed = json.loads(cli(*SEARCH, *where, "--seed", 7, "--json").out)
    sites = dc.read_sites(EXAMPLE_SITES, where={"Operator": "Alpha"})
    best = dc.optimize(MMSE, 3, antennas=16, users=2, layout=sites, seed=7)
    assert printed["simulated_sinr"] == vars(best.simulated_sinr)


def test_simulate_takes_pilots(cli):
    flags = "--antennas", 16, "--users", 2, "--pilot-reuse", 3, "--layout", "hexagonal"
    printed = json.loads(cli("simulate", *flags, "--pilots", "pattern", "--drops", 2, "--json").out)
    design = dc.Design(antennas=16, users=2, pilot_reuse=3)
    run = dc.simulate(dc.Scenario(), design, dc.Hexagonal(), pilots="pattern", drops=2)
    assert printed["harmonic_sinr"] == run.harmonic_sinr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--layout", "paper"], "Use 'poisson'"),
        (["--pilots", "pattern"], "hexagonal"),
        (["--drops", 5], "needs --simulate"),
    ],
)
def test_refusals(cli, flags, message):
    assert message in cli(*SEARCH, *flags, status=2).err
