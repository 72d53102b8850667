"""Plans whose figures are made up, so that a report of any size needs no search."""

import numpy as np

import densecell as dc
from densecell._values.plans import PlanInputs


def made_up_sites(count, names=None, margin_km=0.0):
    """In a square of 1 km² for each site. Every third site has no bearings."""
    random, side = np.random.default_rng(0), count**0.5
    bearings = [[40, 170, 290] if site % 3 else None for site in range(count)]
    positions = random.uniform(0, side, (count, 2))
    region = (0, 0, side, side)
    return dc.Sites(positions, region, names=names, azimuths_deg=bearings, margin_km=margin_km)


def _operation(antennas, users, area_coverage, kwh_per_year):
    each_hour = np.ones(len(users))
    watts = np.where(antennas > 0, 550 + 5.3 * antennas, 420).sum(axis=1)
    return {
        "antennas": antennas,
        "pilots": np.full(len(users), 20),
        "snr": each_hour,
        "per_user_dbm": 20 * each_hour,
        "active_users": users,
        "power_w": 1.1 * watts,
        "site_power_w": watts,
        "coverage": dc.Estimate(mean=0.951 * each_hour, stderr=0.001 * each_hour),
        "area_coverage": area_coverage,
        "kwh_per_year": kwh_per_year,
    }


def made_up_plan(sites, hours):
    """Three sectors a site, and demand that is lowest in hour 5 of each day."""
    random = np.random.default_rng(1)
    profile = 0.6 - 0.4 * np.cos(2 * np.pi * (np.arange(hours) - 5) / 24)
    own = sites.azimuths_deg or [()] * len(sites)
    ranks = np.concatenate([random.random(3) if each else [random.random()] * 3 for each in own])
    excess = profile[:, None] - 0.8 * ranks
    antennas = np.array([0, 8, 16, 32, 64])[np.digitize(excess, [0, 0.1, 0.3, 0.6])]
    shares = random.binomial(100, random.beta(19, 1, len(sites)), (hours, len(sites))) / 100
    users, all_served = 10 * len(sites) * profile, np.ones_like(shares)
    inputs = PlanInputs(
        scenario=dc.Scenario.preset("urban-macro"),
        sites=sites,
        demand=dc.Demand(active_users=10 * len(sites), profile=profile),
        service=dc.Service(uplink_bps=1e6, downlink_bps=20e6),
        antennas=(8, 16, 32, 64),
        power_control=dc.PowerControl(),
        downlink=dc.Downlink(),
        sleep=True,
        keep_awake=tuple(range(min(9, len(sites)))),
        floor=0.8,
    )
    return dc.Plan(
        **_operation(antennas, users, shares, 600_000.0),
        no_sleep=dc.Operation(**_operation(np.maximum(antennas, 8), users, shares, 800_000.0)),
        always_on=dc.Operation(**_operation(np.full_like(antennas, 64), users, all_served, 1e6)),
        cell_sites=np.repeat(np.arange(len(sites)), 3),
        cell_azimuths_deg=np.array([each or (0, 120, 240) for each in own], dtype=float).ravel(),
        sleep_below_users=8 * len(sites) * ranks,
        impact=dc.Impact(
            all_on_coverage=np.full(hours, 0.99),
            all_on_area_coverage=all_served,
            share_losing_10_db=1 - profile,
            share_moved_to_margin=np.zeros(hours),
        ),
        _inputs=inputs,
        _seed=0,
    )
