"""`sinr_from_gains` from C++, against NumPy."""

import subprocess
import timeit
from pathlib import Path

import numpy as np
import pytest

import baselines
import densecell as dc
from conftest import Race
from densecell import _core
from workloads import PAPER


def test_sinr_from_gains(race: Race, tmp_path: Path) -> None:
    package = Path(_core.__file__).parent / "lib/cmake/densecell"
    source = Path(__file__).parent / "cpp"
    options = [f"-Ddensecell_DIR={package}", "-DCMAKE_BUILD_TYPE=Release"]
    subprocess.run(["cmake", "-S", source, "-B", tmp_path, *options], check=True)
    subprocess.run(["cmake", "--build", tmp_path], check=True)

    snr = np.random.default_rng(0).lognormal(0, 2, (57, 570))
    serving, pilots = np.divmod(np.arange(570), 10)
    assert baselines.sinr_numpy(snr, serving, pilots, 64) == pytest.approx(
        dc.sinr_from_gains(PAPER, snr, serving, pilots)
    )
    ours, theirs = [], []
    race(
        lambda: ours.append(float(subprocess.check_output([tmp_path / "gains"]))),
        lambda: theirs.append(
            timeit.timeit(lambda: baselines.sinr_numpy(snr, serving, pilots, 64), number=500) / 500
        ),
    )
    fast, slow = min(ours), min(theirs)
    race.report(
        "sinr_from_gains from C++, against NumPy",
        slow / fast,
        f"{fast * 1e6:.1f} µs; {slow * 1e6:.0f} µs",
        least=3,
    )
