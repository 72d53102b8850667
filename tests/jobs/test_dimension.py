"""`dimension`, against an exhaustive grid, the NumPy reference and independent values."""

import functools
import math
import re

import numpy as np
import pytest
from pytest import approx

import densecell as dc
from densecell import reference
from helpers import SHARED_SITES, ignore_data_warnings, needs_real_sites

CAP = dc.PowerControl()
MOST_ANTENNAS, MOST_USERS = 48, 5
RINGS, UP = dc.Hexagonal(rings=1), dc.Service(uplink_bps=5e6)
ZF = dc.Scenario(shadowing_db=8, receiver="zf", spread_pilots=True)


@functools.cache
def random_case(seed):
    """In turn: ZF up, MRC up, ZF both ways and MRC both ways, on eight sites."""
    rng = np.random.default_rng(seed)
    side = rng.uniform(0.6, 1.2)
    sites = dc.Sites(rng.uniform(0, side, (8, 2)), region=(0, 0, side, side))
    scenario = dc.Scenario(
        shadowing_db=rng.uniform(2, 8),
        receiver="mrc" if seed % 2 else "zf",
        spread_pilots=bool(rng.integers(2)),
        static_power_w=rng.uniform(2, 10),
    )
    service = dc.Service(
        uplink_bps=rng.uniform(3e6, 15e6),
        downlink_bps=rng.uniform(10e6, 30e6) if seed % 4 >= 2 else None,
        coverage=rng.uniform(0.85, 0.96),
    )
    caps = {"max_antennas": MOST_ANTENNAS, "max_users": MOST_USERS}
    return scenario, service, sites, dc.dimension(scenario, service, sites, **caps, seed=seed)


def best_of_grid(scenario, service, sites):
    """The efficiency of the grid's best, as found again on many more drops than picked it."""
    antennas = np.arange(8, MOST_ANTENNAS + 1, 4)[:, None, None]
    reuse, snr = np.geomspace(1, 32, 9)[:, None], np.geomspace(0.1, 300, 8)
    powers = (8, 14, 20, 26) if service.downlink_bps else (None,)

    def run(design, dbm, users, seed):
        downlink = None if dbm is None else dc.Downlink(per_user_dbm=dbm)
        options = {"power_control": CAP, "downlink": downlink, "service": service, "seed": seed}
        return dc.simulate(scenario, design, sites, drops=users // (8 * design.users), **options)

    leaders = []
    for users in range(1, MOST_USERS + 1):
        for dbm in powers:
            grid = dc.Design(antennas=antennas, users=users, pilot_reuse=reuse, snr=snr)
            found = run(grid, dbm, 2400, seed=100)
            near = found.coverage.mean > service.coverage - 0.01
            for at in zip(*np.nonzero(near), strict=True):
                choices = antennas[at[0], 0, 0], users, reuse[at[1], 0], snr[at[2]]
                leaders.append((found.energy_efficiency.mean[at], choices, dbm))
    best = 0
    for efficiency, (m, k, beta, level), dbm in sorted(leaders, reverse=True):
        if efficiency < 0.99 * best:
            break
        found = run(dc.Design(antennas=m, users=k, pilot_reuse=beta, snr=level), dbm, 30_000, 101)
        if found.coverage.mean >= service.coverage:
            best = max(best, found.energy_efficiency.mean)
    return best


@pytest.mark.parametrize("seed", range(4))
def test_no_point_of_a_grid_is_better(seed):
    *case, best = random_case(seed)
    assert 0.9 < best_of_grid(*case) / best.energy_efficiency.mean < 1.01


@pytest.mark.parametrize("seed", range(4))
def test_the_reference_finds_what_is_claimed(seed):
    scenario, service, sites, best = random_case(seed)
    options = {"power_control": CAP, "downlink": best.downlink, "service": service}
    found = reference.simulate(scenario, best.design, sites, drops=200, **options)
    assert best.coverage.stderr < 0.002
    assert best.coverage.mean >= service.coverage - 2 * best.coverage.stderr
    for name in ("coverage", "energy_efficiency"):
        theirs, ours = getattr(found, name), getattr(best, name)
        assert theirs.mean == approx(ours.mean, abs=4 * math.hypot(theirs.stderr, ours.stderr))


@needs_real_sites
@ignore_data_warnings
def test_melbourne():
    sites = dc.read_sites(SHARED_SITES / "au_melbourne_optus.csv")
    service = dc.Service(uplink_bps=5e6, downlink_bps=20e6)
    best = dc.dimension(ZF, service, sites, max_antennas=256)
    assert 0.985 < best.energy_efficiency.mean / 15.85e6 < 1.015


@needs_real_sites
@ignore_data_warnings
def test_cambridge_is_refused():
    sites = dc.read_sites(SHARED_SITES / "uk_cambridge_sitefinder.csv", where={"Operator": "O2"})
    scenario, service = dc.Scenario(spread_pilots=True), dc.Service(uplink_bps=1e6)
    with pytest.raises(dc.InfeasibleError, match="1 user per cell. The uplink fails") as error:
        dc.dimension(scenario, service, sites, max_antennas=256)
    assert float(re.search(r"about ([\d.]+)%", str(error.value))[1]) == approx(81, abs=1.5)


@pytest.mark.parametrize(
    ("rates", "direction"), [((2e8, 1e5), "The uplink fails"), ((1e5, 4e8), "The downlink fails")]
)
def test_an_impossible_service_names_its_direction(rates, direction):
    service = dc.Service(uplink_bps=rates[0], downlink_bps=rates[1])
    with pytest.raises(dc.InfeasibleError, match=f"can be served, not 95%.*{direction}"):
        dc.dimension(ZF, service, RINGS, 10, max_antennas=32)


def test_what_is_fixed_stays_and_what_is_capped_says_so():
    fixed = dc.dimension(ZF, UP, RINGS, 10, antennas=40, users=3).design
    assert (fixed.antennas, fixed.users) == (40, 3)
    with pytest.warns(dc.DataWarning, match="max_(antennas|users) binds"):
        capped = dc.dimension(ZF, UP, RINGS, 10, max_antennas=10, max_users=2)
    assert (capped.design.antennas, capped.design.users) == (10, 2)


def test_the_sites_follow_the_user_density():
    design = dc.dimension(ZF, UP, RINGS, user_density=300, max_users=6).design
    assert design.bs_density * design.users == approx(300)


def test_threads_change_no_bit():
    service, shares = dc.Service(uplink_bps=5e6, downlink_bps=20e6), []
    one = dc.dimension(ZF, service, RINGS, 10, threads=1)
    three = dc.dimension(ZF, service, RINGS, 10, threads=3, progress=shares.append)
    assert (one.design, one.downlink) == (three.design, three.downlink)
    assert (one.energy_efficiency, one.coverage) == (three.energy_efficiency, three.coverage)
    assert shares == sorted(shares)
