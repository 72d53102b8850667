"""`plan`: its watts and time against a greedy planner, and its growth with the network."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest

import densecell as dc
import numba_planner
import radio_baselines
from conftest import Race
from helpers import SHARED_SITES, needs_real_sites
from workloads import peak_bytes, random_list

pytestmark = pytest.mark.filterwarnings("ignore::densecell.DataWarning")

MACRO = dc.Scenario.preset("urban-macro")
PARIS = {"crs": "EPSG:2154", "where": {"Operateur": "20801"}}
PARIS_FILE = SHARED_SITES / "fr_paris_region_arcep_lambert93.csv"
PARIS_DAY = f"""
sites = dc.read_sites({str(PARIS_FILE)!r}, **{PARIS!r})
service = dc.Service(uplink_bps=1e6, downlink_bps=20e6, coverage=0.8)
demand = dc.Demand(active_users=30_000)
dc.plan(dc.Scenario.preset("urban-macro"), sites, demand, service, threads=2)
"""

Choices = tuple[np.ndarray, numba_planner.Settings]


class Outcome(NamedTuple):
    watts: float
    coverage: float
    seconds: float


class City(NamedTuple):
    name: str
    scenario: dc.Scenario
    sites: dc.Sites
    case: numba_planner.Case
    gains: radio_baselines.Gains
    hours: tuple[int, ...]  # their active users
    greedy_target: float  # the first that it tries


def melbourne() -> City:
    scenario = dc.Scenario(shadowing_db=8, receiver="zf", spread_pilots=True, sleep_power_w=1)
    sites = dc.read_sites(SHARED_SITES / "au_melbourne_optus.csv")
    case = numba_planner.Case()
    return City(
        "Melbourne", scenario, sites, case, radio_baselines.shadowed_gains, (1000, 400, 100), 0.951
    )


def central_paris() -> City:
    """With bearings given, so that each cell acts alone, as it does in the baseline."""
    read = dc.read_sites(PARIS_FILE, crop=(653_000, 6_858_000, 656_000, 6_861_000), **PARIS)
    bearings = [[0, 120, 240]] * len(read)
    sites = dc.Sites(read.positions_km, region=read.region_km, azimuths_deg=bearings)
    case = numba_planner.URBAN_MACRO
    return City(
        "central Paris", MACRO, sites, case, radio_baselines.macro_gains, (1500, 270), 0.957
    )


def scatter(city: City, active_users: int, count: int, seed: int) -> numba_planner.Users:
    """About so many users, in drops with a Poisson number in each site's area."""
    rng, scenario = np.random.default_rng(seed), city.scenario
    shape = (count // active_users, len(city.sites))
    counts = rng.poisson(active_users / len(city.sites), shape)
    areas = rng.permutation(np.repeat(np.arange(len(city.sites)), counts.sum(axis=0)))
    places = dc.sample(city.sites, int(counts.sum(axis=0).max()), seed=seed, threads=1).users_km
    ranks = np.empty_like(areas)
    ranks[np.argsort(areas, kind="stable")] = np.concatenate(list(map(np.arange, counts.sum(0))))
    parts = np.array_split(places[areas, ranks], 1 + count // 2000)
    gain = np.vstack([city.gains(scenario, city.sites.positions_km, part, rng).T for part in parts])
    noise_w = 10 ** (scenario.noise_dbm_per_hz / 10 - 3) * scenario.bandwidth_hz
    return np.ascontiguousarray(gain / np.float32(noise_w)), np.r_[0, counts.sum(axis=1).cumsum()]


def ours(city: City, active_users: int, target: float) -> Choices:
    service = dc.Service(
        uplink_bps=city.case.uplink_bps, downlink_bps=city.case.downlink_bps, coverage=target
    )
    demand = dc.Demand(active_users=active_users, profile=[1])
    plan = dc.plan(city.scenario, city.sites, demand, service, floor=0, threads=1)
    return plan.antennas[0], (plan.snr[0], plan.pilots[0], 10 ** (plan.per_user_dbm[0] / 10 - 3))


def greedy(city: City, active_users: int, target: float) -> Choices:
    users = scatter(city, active_users, 24_000, seed=0)
    return numba_planner.plan(city.case._replace(coverage=target), *users)[1:]


def until_covered(
    planner: Callable[[City, int, float], Choices], city: City, active_users: int, target: float
) -> Outcome:
    """Raises a planner's target until it covers 95% of 300,000 fresh users."""
    fresh = scatter(city, active_users, 300_000, seed=1)
    while True:
        start = time.perf_counter()
        choices = planner(city, active_users, target)
        seconds = time.perf_counter() - start
        watts, coverage = numba_planner.score(city.case, fresh, *choices)
        if coverage >= 0.95:
            return Outcome(watts, coverage, seconds)
        target += 0.9505 - coverage


@needs_real_sites
@pytest.mark.parametrize("make_city", [melbourne, central_paris])
def test_against_a_greedy_planner(race: Race, make_city: Callable[[], City]) -> None:
    """One hour at a time, with no floor, on one thread. Both sides draw their channel.

    The baseline's own formula scores both plans, on the same fresh users. Only a side's last run is
    timed, not those that found its target. Ours also finds both baselines, sets its own margin and
    scores all three on fresh users.
    """
    city, found = make_city(), {}
    numba_planner.plan(city.case, *scatter(city, 100, 500, seed=0))  # compiles it

    def plan_hours() -> None:
        for users in city.hours:
            found[users] = (
                until_covered(ours, city, users, 0.95),
                until_covered(greedy, city, users, city.greedy_target),
            )

    race(plan_hours, rounds=1)
    for users, sides in found.items():
        detail = "; ".join(f"{s.watts:,.0f} W, {s.coverage:.2%}, {s.seconds:.1f} s" for s in sides)
        work = f"plan, {city.name}, {users:,} users, watts against greedy"
        race.report(work, sides[0].watts / sides[1].watts, detail, most=1)
    fast, slow = np.sum([[side.seconds for side in sides] for sides in found.values()], axis=0)
    work = f"plan, {city.name}, those hours, against greedy"
    race.report(work, slow / fast, f"{fast:.1f} s; {slow:.0f} s", least=5)


def test_ten_times_the_sites(race: Race) -> None:
    """One hour, with the floor. Both networks are large enough for their samples to grow too."""

    def plan(sites: dc.Sites) -> None:
        demand = dc.Demand(active_users=8 * len(sites), profile=[1])
        dc.plan(MACRO, sites, demand, dc.Service(uplink_bps=2e5, downlink_bps=10e6), threads=1)

    small, large = random_list(300), random_list(3000)
    slow, fast = race(lambda: plan(large), lambda: plan(small), rounds=1)
    race.report(
        "plan, 3,000 sites against 300", slow / fast, f"{slow:.1f} s; {fast:.1f} s", most=15
    )


@needs_real_sites
def test_a_day_around_paris(race: Race) -> None:
    """3,767 sites on two threads. Indoor users in the countryside keep the coverage under 83%."""
    peaks = []
    [seconds] = race(lambda: peaks.append(peak_bytes(PARIS_DAY)), rounds=1)
    detail = f"the whole process, in {seconds:.0f} s"
    race.report("plan, a day around Paris, memory", peaks[0] / 1e9, detail, most=4, unit=" GB")
