"""An answer that could mislead comes with a warning, and an ordinary one with none."""

import math
import warnings

import numpy as np
import pytest

import densecell as dc
from densecell import _core
from densecell._jobs import concerns
from densecell._values.design import columns_of
from helpers import EXAMPLE_SITES, PAPER, random_scenario

ALPHA = ["--sites", EXAMPLE_SITES, "--where", "Operator=Alpha"]
DESIGN = {"antennas": 64, "users": 8, "pilot_reuse": 4}


def told(call, *arguments, **named):
    with warnings.catch_warnings(record=True, action="always") as caught:
        call(*arguments, **named)
    return "\n".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("search", "expected"),
    [
        ({}, []),
        ({"max_antennas": 92, "max_users": 11}, []),
        ({"antennas": 64, "users": 4}, []),
        ({"max_antennas": 60}, ["max_antennas"]),
        ({"max_antennas": 64}, ["max_antennas"]),  # whose answer has 61
        ({"max_antennas": 64, "max_users": 40, "prune": False}, ["max_antennas"]),
        ({"max_users": 4}, ["max_users"]),
        ({"max_antennas": 30, "max_users": 3}, ["max_antennas", "max_users"]),
    ],
)
def test_a_cap_that_binds_is_named(search, expected):
    lines = told(dc.optimize, PAPER, 3, **search).splitlines()
    assert [line.partition(" binds")[0] for line in lines] == expected


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("name", ["antennas", "users"])
def test_a_cap_binds_wherever_the_free_optimum_reaches_it(name, seed):
    rng = np.random.default_rng(seed)
    scenario = random_scenario(rng, every_option=True)
    search = {"sinr": rng.uniform(0.3, 4), "bs_density": 10 ** rng.uniform(0, 1.5)}
    free = getattr(dc.optimize(scenario, **search).design, name)
    caps = {f"max_{name}": np.arange(1, 2 * free + 1)}
    feasible = dc.optimize(scenario, **search, **caps).feasible
    count = f"in {feasible[:free].sum():,} of {2 * free:,} designs, max_{name} binds"
    assert count in told(dc.optimize, scenario, **search, **caps)


@pytest.mark.parametrize("control", [dc.PowerControl(), dc.PowerControl(compensation=0.8), None])
def test_a_missing_snr_is_named(control):
    design = dc.Design(**DESIGN, bs_density=10)
    [line] = told(dc.simulate, PAPER, design, drops=1, power_control=control).splitlines()
    assert line.endswith("Give snr")


def test_each_entry_has_its_own_concerns():
    design = dc.Design(
        antennas=64,
        users=8,
        pilot_reuse=[4, 4, 4, 4, 400],
        snr=[math.inf, math.inf, 1, 1, math.inf],
        bs_density=[math.inf, 1, 0.1, 100, 1],
    )
    columns = _core.evaluate(PAPER, columns_of(design)[1], None, False)
    window, snr, handsets = concerns.concerns(columns, dc.Poisson(cells=3))
    assert ("window" in window.message, window.entries.all()) == (True, True)
    assert ("Give snr" in snr.message, np.flatnonzero(snr.entries).tolist()) == (True, [1])
    assert ("23 dBm" in handsets.message, np.flatnonzero(handsets.entries).tolist()) == (True, [2])
    assert told(dc.evaluate, PAPER, design) == f"{snr.summary}\n{handsets.summary}"


def test_a_high_cap_is_not_told_to_give_a_cap():
    design, control = dc.Design(**DESIGN, snr=1, bs_density=0.1), dc.PowerControl(max_dbm=30)
    said = told(dc.simulate, PAPER, design, drops=1, power_control=control)
    assert said.endswith("since max_dbm is 30")


def test_the_command_names_a_missing_snr(cli):
    design = "--antennas", 64, "--users", 8, "--pilot-reuse", 4
    assert "Give snr" in cli("simulate", *ALPHA, *design, "--max-dbm", 23, "--drops", 1).err
    assert cli("simulate", *ALPHA, *design, "--max-dbm", 23, "--drops", 1, "--snr", 1).err == ""


def test_a_design_says_that_it_ignores_power_control(cli):
    command = "optimize", "--sinr", 3, "--simulate", "--drops", 2, "--max-dbm", 23
    printed = cli(*command, "--bs-density", 0.1)
    assert "ignore the cap of 23 dBm" in printed.err
    assert "max_dbm" not in printed.err
    best = dc.optimize(PAPER, 3, bs_density=0.1)
    run = dc.simulate(PAPER, best.design, drops=2, power_control=dc.PowerControl())
    totals = [line.split()[1] for line in printed.out.splitlines() if "Total" in line]
    assert totals == [f"{best.power.total_w:.2f}", f"{run.power.total_w:.2f}"]
    assert cli(*command, "--bs-density", 100).err == ""
    assert "ignore compensation" in cli(*command, "--bs-density", 100, "--compensation", 0.8).err
