"""The benchmarks that need a C++ program."""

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

# Counted in kernels/near_kernel.hpp: 14 multiply-adds and 8 additions, beside 10 other operations.
FLOPS_PER_PAIR = 36


@pytest.fixture(scope="module")
def programs(tmp_path_factory: pytest.TempPathFactory) -> Path:
    package = Path(_core.__file__).parent / "lib/cmake/densecell"
    source, folder = Path(__file__).parent / "cpp", tmp_path_factory.mktemp("programs")
    options = [f"-Ddensecell_DIR={package}", "-DCMAKE_BUILD_TYPE=Release"]
    subprocess.run(["cmake", "-S", source, "-B", folder, *options], check=True)
    subprocess.run(["cmake", "--build", folder], check=True)
    return folder


def test_arithmetic_peak(race: Race, programs: Path) -> None:
    drop, peaks = dc.sample(dc.Poisson(500), users=100), []
    seconds, _ = race(
        lambda: dc.interference(PAPER, drop.sites_km, drop.users_km, threads=1),
        lambda: peaks.append(float(subprocess.check_output([programs / "peak"]))),
    )
    flops = FLOPS_PER_PAIR * len(drop.sites_km) ** 2 * 100 / seconds
    detail = f"{flops / 1e9:.1f}; {max(peaks) / 1e9:.1f} Gflop/s"
    race.report(
        "The kernel, against the arithmetic peak", 100 * flops / max(peaks), detail, unit="%"
    )


def test_sinr_from_gains(race: Race, programs: Path) -> None:
    snr = np.random.default_rng(0).lognormal(0, 2, (57, 570))
    serving, pilots = np.divmod(np.arange(570), 10)
    assert baselines.sinr_numpy(snr, serving, pilots, 64) == pytest.approx(
        dc.sinr_from_gains(PAPER, snr, serving, pilots)
    )
    ours, theirs = [], []
    race(
        lambda: ours.append(float(subprocess.check_output([programs / "gains"]))),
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
