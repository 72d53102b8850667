"""What a sweep adds to the work itself. These take several minutes."""

import tempfile
from typing import Any

import numpy as np
import pytest

import densecell as dc
from conftest import Race
from workloads import PAPER, peak_bytes

pytestmark = pytest.mark.filterwarnings("ignore::densecell.PowerLimitWarning")


def searches(densities: int) -> dict[str, Any]:
    vary = {
        "sinr": {"from": 1, "to": 7, "points": 100},
        "bs_density": {"from": 0.1, "to": 1e4, "points": densities, "log": True},
    }
    return {"job": "optimize", "vary": vary}


def sweep(study: dict[str, Any], **options: Any) -> None:
    with tempfile.TemporaryDirectory() as folder:
        assert dc.sweep(study, folder, **options).missing == 0


def test_a_million_searches(race: Race, tmp_path: Any) -> None:
    swept, bare = race(
        lambda: sweep(searches(10_000)),
        lambda: dc.optimize(
            PAPER, np.linspace(1, 7, 100)[:, None], bs_density=np.geomspace(0.1, 1e4, 10_000)
        ),
        rounds=5,
    )
    race.report(
        "A sweep of a million searches, against one call",
        swept / bare,
        f"{swept:.1f} s; {bare:.1f} s",
        most=1.5,
    )
    whole, tenth = (
        peak_bytes(f"dc.sweep({searches(n)}, {str(tmp_path / str(n))!r})") for n in (10_000, 1000)
    )
    race.report(
        "Its memory, against a tenth of it",
        whole / tenth,
        f"{whole / 1e6:.0f} MB; {tenth / 1e6:.0f} MB",
        most=1.5,
    )


def test_two_workers(race: Race) -> None:
    """The target is for a study that takes one worker about a minute."""
    fixed = {"antennas": 91, "users": 10, "pilot_reuse": 7, "drops": 10_000}
    study = {"job": "simulate", "fixed": fixed, "vary": {"pathloss_exponent": [3.5, 3.76, 4, 4.5]}}
    two, one = race(*(lambda n=n: sweep(study, workers=n, threads=1) for n in (2, 1)), rounds=1)
    race.report(
        "2 Dask workers against 1, start-up included",
        one / two,
        f"{two:.0f} s; {one:.0f} s",
        least=1.6,
    )
