"""The five receivers and drawn pilots in `simulate`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import densecell as dc

DATA = Path(__file__).parents[1] / "data"
POISSON = pd.read_csv(DATA / "poisson_receivers.csv")
PATTERNS = pd.read_csv(DATA / "hexagonal_patterns.csv")
REACH = 0.003


def assert_agrees(run, row):
    se = run.spectral_efficiency
    assert abs(se.mean - row.se) < 4 * np.hypot(se.stderr, row.se_stderr) + REACH * row.se
    error = row.harmonic_stderr * np.hypot(1, se.stderr / row.se_stderr)
    assert abs(run.harmonic_sinr - row.harmonic_sinr) < 4 * error + REACH * row.harmonic_sinr


@pytest.mark.parametrize("row", list(POISSON.itertuples()), ids=lambda row: row.Index)
def test_poisson_networks(row):
    scenario = dc.Scenario(receiver=row.receiver, spread_pilots=row.spread_pilots)
    design = dc.Design(
        antennas=row.antennas, users=row.users, pilot_reuse=row.pilot_reuse, snr=row.snr
    )
    run = dc.simulate(scenario, design, pilots=row.pilots, drops=60)
    assert_agrees(run, row)
    ee = run.energy_efficiency
    assert abs(ee.mean - row.ee) < 4 * np.hypot(ee.stderr, row.ee_stderr) + REACH * row.ee


def on_pattern(antennas, users, reuse, receiver):
    scenario = dc.Scenario(
        receiver=receiver, spread_pilots=True, pathloss_exponent=3.7, impairment=0
    )
    design = dc.Design(antennas=antennas, users=users, pilot_reuse=reuse, snr=10**0.5)
    return dc.simulate(scenario, design, dc.Hexagonal(), pilots="pattern", drops=12)


@pytest.mark.parametrize("row", list(PATTERNS.itertuples()), ids=lambda row: row.Index)
def test_hexagonal_patterns(row):
    assert_agrees(on_pattern(row.antennas, row.users, row.pilot_reuse, row.receiver), row)


@pytest.mark.parametrize(
    ("antennas", "users", "reuse", "receiver", "published"),
    [
        (100, 36, 3, "mrc", 38.2),
        (100, 30, 3, "zf", 53.2),
        (500, 129, 1, "mrc", 104.8),
        (500, 51, 3, "zf", 125.2),
    ],
)
def test_published_patterns(antennas, users, reuse, receiver, published):
    """Björnson, Larsson and Debbah, "Massive MIMO for Maximal Spectral Efficiency"."""
    sinr = on_pattern(antennas, users, reuse, receiver).harmonic_sinr
    assert users * (1 - reuse * users / 400) * np.log2(1 + sinr) == approx(published, rel=0.015)
