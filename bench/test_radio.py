"""The radio channel, the simulation link by link, and `dimension`."""

import timeit

import numpy as np
import pytest

import densecell as dc
import nelder_mead
import radio_baselines
from conftest import Race
from helpers import SHARED_SITES, needs_real_sites
from workloads import SITE_DENSITY, peak_bytes, random_list

pytestmark = pytest.mark.filterwarnings(
    "ignore::densecell.PowerLimitWarning", "ignore::densecell.DataWarning"
)

MACRO, CAP = dc.Scenario.preset("urban-macro"), dc.PowerControl()
DESIGN = dc.Design(antennas=64, users=8, pilot_reuse=10, snr=1, bs_density=SITE_DENSITY)
LARGE = """
import numpy as np
side = (10_000 / 4.6) ** 0.5
sites = dc.Sites(np.random.default_rng(0).uniform(0, side, (10_000, 2)), region=(0, 0, side, side))
layout = dc.Poisson(10_000) if {poisson} else sites
macro = dc.Scenario.preset("urban-macro")
design = dc.Design(antennas=64, users=8, pilot_reuse=10, snr=1, bs_density=4.6)
dc.simulate(macro, design, layout, drops=1, power_control=dc.PowerControl(), threads=1)
"""


def simulate(layout: dc.Poisson | dc.Sites, drops: int = 1, threads: int = 1) -> dc.Simulation:
    return dc.simulate(MACRO, DESIGN, layout, drops=drops, power_control=CAP, threads=threads)


def test_channel_for_time_steps(race: Race) -> None:
    """57 cells and 1,710 users, by each side's shortest time."""
    sites, ids = random_list(19), np.arange(1710)
    users, channel = dc.sample(sites, 90).users_km.reshape(-1, 2), dc.Channel(MACRO, sites)
    sides = (
        lambda: channel.gains(users, ids, threads=1),
        lambda: channel.gains(users[:171], ids[:171], threads=1),
        lambda: dc.channel_gains(MACRO, sites, users, threads=1),
    )
    times = []
    race(lambda: times.append([min(timeit.repeat(side, number=1)) for side in sides]), rounds=200)
    whole, tenth, drawn = np.min(times, axis=0)
    for work, ours, theirs, most in (
        ("Channel, against channel_gains", whole, drawn, 4),
        ("Channel for a tenth of the users, against all", tenth, whole, 0.15),
    ):
        race.report(work, ours / theirs, f"{ours * 1e6:.0f} µs; {theirs * 1e6:.0f} µs", most=most)


def test_channel_gains(race: Race) -> None:
    """57 sites of three sectors, and 1,710 users.

    Every side draws every link. Ours and the reference return doubles. The tuned NumPy is the same
    job cut down to one scenario, and returns singles. NumPy's draws do not follow from the link.
    """
    sites, rng = random_list(57), np.random.default_rng(0)
    users = dc.sample(sites, 30).users_km.reshape(-1, 2)
    sides = (
        lambda: dc.channel_gains(MACRO, sites, users, threads=1),
        lambda: dc.reference.channel_gains(MACRO, sites, users),
        lambda: radio_baselines.macro_gains(MACRO, sites.positions_km, users, rng),
    )
    quantiles = [10 * np.log10(np.percentile(side(), [10, 50, 90])) for side in sides]
    assert np.ptp(quantiles, axis=0).max() < 1.5
    ours, plain, tuned = race(*sides, rounds=51)
    for name, slow, least in (("plain", plain, 20), ("tuned", tuned, 0)):
        detail = f"{ours * 1e3:.2f} ms; {slow * 1e3:.1f} ms"
        race.report(f"channel_gains, 57 × 1,710, {name} NumPy", slow / ours, detail, least=least)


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
        drops = radio_baselines.Drops(MACRO, sites, 8, range(8))
        return drops.score(service, 64, 8, 10, 1, 20)

    run, score = ours(), theirs()
    for found, value in zip((run.energy_efficiency, run.coverage), score[:2], strict=True):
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
        rounds=21,
    )
    assert runs["two"].energy_efficiency.mean == runs["one"].energy_efficiency.mean
    rates = [run.per_site.spectral_efficiency for run in runs.values()]
    assert np.array_equal(*rates, equal_nan=True)
    work = f"urban-macro, {drops} × {sites:,} sites, two threads"
    race.report(work, one / two, f"{two:.2f} s; {one:.2f} s", least=1.7)


@needs_real_sites
def test_dimension(race: Race) -> None:
    """Melbourne, where 95% must get 5 Mbit/s up and 20 down. Each side has one thread.

    All draw the channel once, search on common drops, and score the winner on fresh ones.
    """
    scenario = dc.Scenario(shadowing_db=8, receiver="zf", spread_pilots=True)
    service = dc.Service(uplink_bps=5e6, downlink_bps=20e6)
    sites, found = dc.read_sites(SHARED_SITES / "au_melbourne_optus.csv"), {}

    def ours() -> None:
        found["ours"] = dc.dimension(scenario, service, sites, max_antennas=256, threads=1)

    def scipy(name: str, simulator: nelder_mead.Simulator) -> None:
        found[name] = nelder_mead.dimension(scenario, service, sites, simulator)

    fast, plain, tuned = race(
        ours,
        lambda: scipy("plain", nelder_mead.PlainDrops),
        lambda: scipy("tuned", radio_baselines.Drops),
        rounds=1,
    )
    best = found["ours"].energy_efficiency.mean
    assert found["ours"].coverage.mean > service.coverage - 0.004
    # The search on tuned NumPy stops 1.8% short, so it does not quite do the same job.
    for name, slow, least, gap in (("plain", plain, 20, 0.015), ("tuned", tuned, 0, 0.025)):
        theirs = found[name].energy_efficiency
        assert theirs == pytest.approx(best, rel=gap)
        assert found[name].coverage > service.coverage - 0.004
        detail = f"{fast:.2f} s, {best / 1e6:.2f} Mbit/J; {slow:.1f} s, {theirs / 1e6:.2f} Mbit/J"
        race.report(
            f"dimension, Melbourne, SciPy on {name} NumPy", slow / fast, detail, least=least
        )
