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
RECEIVERS = ["mrc", "zf", "rzf", "s-mmse", "m-mmse"]  # in the order of the C++ enum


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


def gain_calls(programs: Path, users_per_cell: int, receiver: str) -> list[float]:
    """The seconds of an uplink call and of a downlink call."""
    command = [programs / "gains", str(users_per_cell), str(RECEIVERS.index(receiver))]
    return [float(seconds) for seconds in subprocess.check_output(command).split()]


@pytest.mark.parametrize("receiver", RECEIVERS)
def test_downlink_against_uplink(race: Race, programs: Path, receiver: str) -> None:
    times = []
    race(lambda: times.append(gain_calls(programs, 30, receiver)), rounds=2)
    up, down = np.min(times, axis=0)
    race.report(
        f"The downlink from gains, against the uplink: {receiver}",
        down / up,
        f"{down * 1e6:.0f} µs; {up * 1e6:.0f} µs",
        most=2.5,
    )


def test_sinr_from_gains(race: Race, programs: Path) -> None:
    snr = np.random.default_rng(0).lognormal(0, 2, (57, 570))
    serving, pilots = np.divmod(np.arange(570), 10)
    assert baselines.sinr_numpy(snr, serving, pilots, 64) == pytest.approx(
        dc.sinr_from_gains(PAPER, snr, serving, pilots)
    )
    ours, theirs = [], []
    race(
        lambda: ours.append(gain_calls(programs, 10, "mrc")[0]),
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
