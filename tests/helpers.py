import csv
import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import densecell as dc

ROOT = Path(__file__).parent.parent
EXAMPLE_SITES = ROOT / "examples" / "made_up_sites.csv"
SHARED_SITES = ROOT.parent / "shared" / "sites"

PAPER = dc.Scenario()
SLOPES = dc.Scenario(pathloss_exponent=4, near_slopes=((0.01, 0), (0.2, 2)))
OPTIMUM = dc.Design(antennas=91, users=10, pilot_reuse=7.076)

needs_real_sites = pytest.mark.skipif(not SHARED_SITES.is_dir(), reason="no real site lists here")
ignore_data_warnings = pytest.mark.filterwarnings("ignore::densecell.DataWarning")


def table(name):
    """The rows of a file in tests/data, with numbers as floats and empty cells as None."""

    def value(text):
        try:
            return float(text)
        except ValueError:
            return text or None

    with (ROOT / "tests" / "data" / f"{name}.csv").open() as file:
        return [{key: value(text) for key, text in row.items()} for row in csv.DictReader(file)]


def columns(name):
    rows = table(name)
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def random_scenario(rng, *, every_option=False):
    def around(value):
        return value * math.exp(rng.uniform(-1.5, 1.5))

    fields = {
        "coherence_symbols": int(rng.integers(40, 800)),
        "pathloss_exponent": rng.uniform(2.6, 5),
        "impairment": rng.uniform(0, 0.17),
        "static_power_w": around(10),
        "circuit_power_per_user_w": around(0.1),
        "circuit_power_per_antenna_w": around(0.2),
        "processing_j_per_symbol": around(1.56e-10),
        "coding_j_per_bit": around(1.15e-9),
        "distortion": rng.choice(["paper", "exact"]).item(),
    }
    if every_option:
        fields["receiver"] = rng.choice(["mrc", "zf"]).item()
        fields["zf_j_per_operation"] = rng.integers(2) * around(3e-9)
        if rng.random() < 0.4:
            fields["near_slopes"] = ((around(0.01), int(rng.integers(2))), (around(0.3), 2))
    return dc.Scenario(**fields)


def random_search(rng, scenario):
    kind = rng.integers(bool(scenario.near_slopes), 3)
    density = [
        {},
        {"bs_density": 10 ** rng.uniform(-1, 2)},
        {"user_density": 10 ** rng.uniform(0, 3)},
    ][kind]
    sinr = None if rng.random() < 0.2 else 10 ** rng.uniform(-1, 1)
    return {"sinr": sinr, "at_least": bool(rng.random() < 0.3), **density}


def assert_unbiased(samples, expected, *, slack=0):
    """Within four standard errors, and `slack` more for the expected value's own uncertainty."""
    samples = np.asarray(samples)
    stderr = samples.std(ddof=1) / math.sqrt(len(samples))
    assert abs(samples.mean() - expected) <= 4 * stderr + slack, (samples.mean(), stderr)


def lacking(name):
    """Skips the test, or fails it if DENSECELL_TEST_REQUIRE_PROGRAMS is set."""
    required = os.environ.get("DENSECELL_TEST_REQUIRE_PROGRAMS")
    (pytest.fail if required else pytest.skip)(f"needs {name}")


def program(name):
    """Its path. Without it the test skips or fails, as in `lacking`."""
    return shutil.which(name) or lacking(name)


def run_python(code, **options):
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=120, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()
