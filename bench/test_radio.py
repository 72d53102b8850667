"""The radio channel, the simulation link by link, and `dimension`."""

import numpy as np
import pytest

import densecell as dc
import radio_baselines
from conftest import Race
from helpers import SHARED_SITES, needs_real_sites
from workloads import peak_bytes

pytestmark = pytest.mark.filterwarnings(
    "ignore::densecell.PowerLimitWarning", "ignore::densecell.DataWarning"
)

MACRO, CAP, DENSITY = dc.Scenario.preset("urban-macro"), dc.PowerControl(), 4.6
DESIGN = dc.Design(antennas=64, users=8, pilot_reuse=10, snr=1, bs_density=DENSITY)
LARGE = """
import numpy as np
side = (10_000 / 4.6) ** 0.5
sites = dc.Sites(np.random.default_rng(0).uniform(0, side, (10_000, 2)), region=(0, 0, side, side))
layout = dc.Poisson(10_000) if {poisson} else sites
macro = dc.Scenario.preset("urban-macro")
design = dc.Design(antennas=64, users=8, pilot_reuse=10, snr=1, bs_density=4.6)
dc.simulate(macro, design, layout, drops=1, power_control=dc.PowerControl(), threads=1)
"""


def random_list(count: int) -> dc.Sites:
    side = (count / DENSITY) ** 0.5
    positions = np.random.default_rng(0).uniform(0, side, (count, 2))
    return dc.Sites(positions, region=(0, 0, side, side))


def simulate(layout: dc.Poisson | dc.Sites, drops: int = 1, threads: int = 1) -> dc.Simulation:
    return dc.simulate(MACRO, DESIGN, layout, drops=drops, power_control=CAP, threads=threads)


def test_channel_gains(race: Race) -> None:
    """57 sites of three sectors, and 1,710 users.

    Both sides draw every link in single precision. Ours also checks its input and returns doubles;
    NumPy's returns singles, and its draws are a stream, so they do not follow from the link.
    """
    sites, rng = random_list(57), np.random.default_rng(0)
    users = dc.sample(sites, 30).users_km.reshape(-1, 2)

    def ours() -> np.ndarray:
        return dc.channel_gains(MACRO, sites, users, threads=1)

    def theirs() -> np.ndarray:
        return radio_baselines.macro_gains(MACRO, sites.positions_km, users, rng)

    quantiles = [10 * np.log10(np.percentile(side(), [10, 50, 90])) for side in (ours, theirs)]
    assert quantiles[0] == pytest.approx(quantiles[1], abs=1.5)
    fast, slow = race(ours, theirs, rounds=101)
    detail = f"{fast * 1e3:.2f} ms; {slow * 1e3:.1f} ms"
    race.report("channel_gains, 57 × 1,710, against NumPy", slow / fast, detail, least=20)


def test_simulate_against_numpy(race: Race) -> None:
    """Both directions and the coverage, on 57 sites.

    NumPy draws all the links of every user, and ours turns most users away after a few. Ours also
    keeps histograms, moments and each site's figures.
    """
    sites, service = random_list(57), dc.Service(uplink_bps=1e6, downlink_bps=2e7)
    options = {"power_control": CAP, "downlink": dc.Downlink(), "service": service}

    def ours() -> dc.Simulation:
        return dc.simulate(MACRO, DESIGN, sites, drops=8, threads=1, **options)

    def theirs() -> radio_baselines.Score:
        drops = radio_baselines.Drops(MACRO, sites, 8, radio_baselines.macro_gains, range(8))
        return drops.score(service, 64, 8, 10, 1, 20)

    run, score = ours(), theirs()
    for found, value in zip((run.energy_efficiency, run.coverage), score, strict=True):
        assert value == pytest.approx(found.mean, abs=6 * found.stderr)
    fast, slow = race(ours, theirs, rounds=3)
    detail = f"{fast * 1e3:.0f} ms; {slow:.2f} s"
    race.report("urban-macro, 8 drops of 57 sites, against NumPy", slow / fast, detail)


@pytest.mark.parametrize("name", ["Poisson", "listed"])
def test_ten_times_the_sites(race: Race, name: str) -> None:
    """One drop each, with its set-up. A dense matrix of the larger one's gains would take 29 GB."""
    small, large = map(dc.Poisson if name == "Poisson" else random_list, (1000, 10_000))
    slow, fast = race(lambda: simulate(large), lambda: simulate(small), rounds=2)
    work = f"urban-macro, 10,000 {name} sites"
    race.report(f"{work}, against 1,000", slow / fast, f"{slow:.2f} s; {fast:.2f} s", most=15)
    peak = peak_bytes(LARGE.format(poisson=name == "Poisson"))
    race.report(f"{work}, memory", peak / 1e9, "the whole process", most=1.5, unit=" GB")


@pytest.mark.parametrize(("sites", "drops"), [(100, 20), (2000, 1)])
def test_two_threads(race: Race, sites: int, drops: int) -> None:
    """Threads share out many drops, or the work within a single one."""
    layout, runs = random_list(sites), {}
    two, one = race(
        lambda: runs.update(two=simulate(layout, drops, 2)),
        lambda: runs.update(one=simulate(layout, drops, 1)),
        rounds=3,
    )
    assert runs["two"].energy_efficiency.mean == runs["one"].energy_efficiency.mean
    rates = [run.per_site.spectral_efficiency for run in runs.values()]
    assert np.array_equal(*rates, equal_nan=True)
    work = f"urban-macro, {drops} × {sites:,} sites, two threads"
    race.report(work, one / two, f"{two:.2f} s; {one:.2f} s", least=1.7)


@needs_real_sites
def test_dimension(race: Race) -> None:
    """Melbourne, where 95% must get 5 Mbit/s up and 20 down. Each side has one thread.

    Both draw the channel once, search on common drops, and score the winner on fresh ones. SciPy's
    side is given a start near the answer and at most 12 users, and has a fixed margin of 0.2 points
    in coverage. Ours has no start, and takes its drops and margin from the standard error.
    """
    scenario = dc.Scenario(shadowing_db=8, receiver="zf", spread_pilots=True)
    service = dc.Service(uplink_bps=5e6, downlink_bps=20e6)
    sites, found = dc.read_sites(SHARED_SITES / "au_melbourne_optus.csv"), {}
    fast, slow = race(
        lambda: found.update(
            ours=dc.dimension(scenario, service, sites, max_antennas=256, threads=1)
        ),
        lambda: found.update(theirs=radio_baselines.dimension(scenario, service, sites)),
        rounds=2,
    )
    ours, theirs = found["ours"].energy_efficiency.mean, found["theirs"].energy_efficiency
    assert theirs == pytest.approx(ours, rel=0.015)
    assert min(found["ours"].coverage.mean, found["theirs"].coverage) > service.coverage - 0.004
    detail = f"{fast:.2f} s, {ours / 1e6:.2f} Mbit/J; {slow:.1f} s, {theirs / 1e6:.2f} Mbit/J"
    race.report("dimension, Melbourne, against SciPy", slow / fast, detail, least=20)
