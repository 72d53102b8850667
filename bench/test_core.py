"""The search, the simulation and the sums."""

import functools
from collections.abc import Callable

import numba
import numpy as np
import pytest

import baselines
import densecell as dc
import far_field
import numba_drop
from conftest import Race
from densecell import _core
from workloads import PAPER, clustered, design, peak_bytes, python

pytestmark = pytest.mark.filterwarnings("ignore::densecell.PowerLimitWarning", "ignore:.* binds")

SIMULATION = """
design = dc.Design(antennas=400, users={users}, pilot_reuse=2)
dc.simulate(dc.Scenario(), design, dc.Poisson({cells}), drops={drops})
"""


def test_figure_2_searches(race: Race) -> None:
    targets, densities = np.array([[1.0], [3.0], [7.0]]), np.geomspace(0.1, 1e4, 200)
    numba.set_num_threads(2)

    def ours() -> dc.Result:
        return dc.optimize(
            PAPER, targets, bs_density=densities, max_antennas=250, max_users=40, threads=2
        )

    def a_tenth_of_theirs() -> list[list[float]]:
        return [[baselines.search_numba(t, d) for d in densities[::10]] for t in targets[:, 0]]

    assert a_tenth_of_theirs() == pytest.approx(
        np.asarray(ours().energy_efficiency)[:, ::10], rel=1e-5
    )
    # Numba's threads spin on after a call, and would take a core from one brief call of ours.
    fast, slow = race(lambda: [ours() for _ in range(100)], a_tenth_of_theirs, rounds=11)
    fast /= 100
    race.report(
        "600 searches, against Numba",
        10 * slow / fast,
        f"{fast * 1e3:.2f} ms; {10 * slow:.1f} s",
        least=100,
    )


@pytest.mark.parametrize("users", [100, 10])
def test_simulation_against_numba(race: Race, users: int) -> None:
    ours = functools.partial(dc.simulate, PAPER, design(users), drops=20, threads=1)

    def theirs() -> float:
        return float(np.mean([numba_drop.drop(1000, users, 400, 2, seed) for seed in range(20)]))

    bits = ours().spectral_efficiency.mean / (1 - 2 * users / 400)
    assert theirs() == pytest.approx(bits, rel=0.01)
    fast, slow = race(ours, theirs, rounds=21)
    race.report(
        f"1,000 cells × {users} users, against Numba",
        slow / fast,
        f"{fast * 50:.2f} ms; {slow * 50:.2f} ms a drop",
        least=1.25,
    )


@pytest.mark.parametrize(("users", "least"), [(100, 40), (10, 20)])
def test_simulation(race: Race, users: int, least: int) -> None:
    torus = dc.simulate(PAPER, design(10), dc.Poisson(far_field=False)).spectral_efficiency.mean
    assert baselines.simulate_numpy(1000, 10, 400, 2, 8) == pytest.approx(torus, rel=0.02)
    fast, slow = race(
        lambda: dc.simulate(PAPER, design(users), drops=20, threads=1),
        lambda: baselines.simulate_numpy(1000, users, 400, 2, 2),
    )
    fast, slow = fast / 20, slow / 2
    race.report(
        f"1,000 cells × {users} users, against NumPy",
        slow / fast,
        f"{fast * 1e3:.2f} ms; {slow * 1e3:.0f} ms a drop",
        least=least,
    )


@pytest.mark.parametrize(
    ("cells", "drops", "rounds", "what"),
    [(1000, 100, 101, "many small drops"), (10**6, 1, 11, "one huge drop")],
)
def test_threads(race: Race, cells: int, drops: int, rounds: int, what: str) -> None:
    run = functools.partial(dc.simulate, PAPER, design(10), dc.Poisson(cells), drops=drops)
    two, one = race(lambda: run(threads=2), lambda: run(threads=1), rounds=rounds)
    race.report(f"2 threads against 1, {what}", one / two, f"{two:.2f} s; {one:.2f} s", least=1.7)


def test_multicell_mmse(race: Race) -> None:
    """Ten users a cell on 70 pilots, on one thread. Only M-MMSE's pilots are drawn."""
    design = dc.Design(antennas=91, users=10, pilot_reuse=7)

    def run(receiver: str, cells: int) -> Callable[[], object]:
        scenario = dc.Scenario(receiver=receiver)
        return lambda: dc.simulate(scenario, design, dc.Poisson(cells), drops=20, threads=1)

    mrc, mmse, large = race(run("mrc", 1000), run("m-mmse", 1000), run("m-mmse", 10_000), rounds=9)
    detail = f"{50 * mmse:.2f} ms; {50 * mrc:.2f} ms"
    race.report("An M-MMSE drop of 1,000 cells, against MRC", mmse / mrc, detail, most=4)
    race.report(
        "The same of 10,000 cells, against 1,000", large / mmse, f"{50 * large:.0f} ms", most=13
    )


def test_a_million_cells(race: Race) -> None:
    def run(cells: int, times: int) -> None:
        for _ in range(times):
            dc.simulate(PAPER, design(10), dc.Poisson(cells), drops=1, threads=1)

    large, small = race(lambda: run(10**6, 1), lambda: run(10**4, 20), rounds=3)
    small /= 20
    race.report(
        "Time per user, 1,000,000 cells against 10,000",
        large / small / 100,
        f"{large:.2f} s; {small * 1e3:.1f} ms",
        most=2,
    )
    memory = peak_bytes(SIMULATION.format(users=10, cells=10**6, drops=1))
    race.report("Memory for 1,000,000 cells", memory / 1e9, "", most=1.5, unit=" GB")


def test_memory_does_not_grow_with_drops(race: Race) -> None:
    code = SIMULATION.format(users=1, cells=30, drops="{}")
    peaks = {}
    race(
        *(lambda n=n: peaks.update({n: peak_bytes(code.format(n))}) for n in (100_000, 100)),
        rounds=1,
    )
    race.report(
        "Memory, 100,000 drops against 100",
        peaks[100_000] / peaks[100],
        f"{peaks[100] / 1e6:.0f} MB",
        most=1.1,
    )


def test_clustered_sites(race: Race) -> None:
    def run(drop: dc.Drop, times: int) -> None:
        for _ in range(times):
            dc.interference(PAPER, drop.sites_km, drop.users_km, threads=1)

    many, few = clustered(100_000), clustered(10_000)
    large, ten_small = race(lambda: run(many, 1), lambda: run(few, 10), rounds=11)
    race.report(
        "interference, 100,000 clustered sites against 10,000",
        10 * large / ten_small,
        f"{large:.2f} s; {ten_small / 10:.3f} s",
        most=15,
    )


def test_a_sparse_search(race: Race) -> None:
    # A search starts from the answer before it. After an infeasible one, it starts from nothing.
    works = [
        functools.partial(dc.optimize, PAPER, [3, 1e4] * 200, bs_density=d, threads=1)
        for d in (0.01, 10)
    ]
    sparse, dense = race(*works)
    race.report(
        "A search with no box, density 0.01 against 10",
        sparse / dense,
        f"{sparse * 5e3:.0f} µs; {dense * 5e3:.0f} µs",
        most=200,
    )


def test_import(race: Race) -> None:
    times: dict[str, list[float]] = {"densecell": [], "numpy": []}
    code = "import time; start = time.perf_counter(); import {}; print(time.perf_counter() - start)"
    race(
        *(lambda name=name: times[name].append(float(python(code.format(name)))) for name in times),
        rounds=15,
    )
    ours, theirs = map(min, times.values())
    race.report(
        "import densecell against import numpy",
        ours / theirs,
        f"{ours * 1e3:.0f} ms; {theirs * 1e3:.0f} ms",
        most=1.5,
    )


@pytest.mark.parametrize("density", [10, 100])
def test_three_slopes(race: Race, density: int) -> None:
    there = dc.Design(antennas=400, users=10, pilot_reuse=2, snr=10, bs_density=density)
    works = [
        functools.partial(
            dc.simulate,
            dc.Scenario(pathloss_exponent=4, near_slopes=slopes),
            there,
            drops=40,
            threads=1,
        )
        for slopes in (((0.01, 0), (0.2, 2)), ())
    ]
    three, one = race(*works)
    race.report(
        f"Three slopes against one, density {density}",
        three / one,
        f"{three * 25:.2f} ms; {one * 25:.2f} ms a drop",
        most=2.5,
    )


@pytest.mark.parametrize("name", _core.instruction_sets())
def test_instruction_set(race: Race, monkeypatch: pytest.MonkeyPatch, name: str) -> None:
    monkeypatch.setenv("DENSECELL_SIMD", name)
    drop = dc.sample(dc.Poisson(500), users=100)
    pairs = len(drop.sites_km) ** 2 * 100
    sums, whole = race(
        lambda: dc.interference(PAPER, drop.sites_km, drop.users_km, threads=1),
        lambda: dc.simulate(PAPER, design(100), drops=10, threads=1),
    )
    race.report(
        f"Pairs a second, {name}",
        pairs / sums / 1e6,
        f"1,000 cells × 100 users: {whole * 100:.1f} ms a drop",
        unit=" million",
    )


@pytest.mark.parametrize("exponent", [2.1, 2.5, 2.75, 3, 3.25, 3.76, 4.5, 6])
@pytest.mark.parametrize("receiver", ["mrc", "zf"])
def test_far_field_bias(race: Race, exponent: float, receiver: str) -> None:
    found = []
    race(lambda: found.extend(far_field.relative_bias(exponent, receiver, drops=300)), rounds=1)
    bias, stderr = 1e6 * np.array(found)
    worst = np.abs(bias).argmax()
    detail = f"± {stderr[worst]:.0f}; the paper's design: {bias[0]:.0f} ± {stderr[0]:.0f}"
    race.report(
        f"Far-field bias, {receiver}, exponent {exponent}",
        abs(bias[worst]),
        detail,
        most=200,
        unit=" ppm",
    )
