"""`link.rates`: against tuned NumPy, on its other paths, and with the size of the network."""

import functools
from typing import Any

import numpy as np
import pytest

import densecell as dc
import numpy_link
from conftest import Race


def on_torus(sites: np.ndarray, users: np.ndarray, side_m: float) -> tuple[np.ndarray, np.ndarray]:
    """Distances and angles, by site and user, from positions as complex numbers."""
    apart = users - sites[:, None]
    apart -= side_m * np.round(apart / side_m)
    return abs(apart), np.degrees(np.angle(apart))


def textbook(antennas: int = 100) -> dict[str, Any]:
    """16 cells of 10 users, as in Massive MIMO Networks, but with no shadowing."""
    rng, serving = np.random.default_rng(0), np.repeat(np.arange(16), 10)
    sites = 250 * (np.arange(16) % 4 + 1j * (np.arange(16) // 4))
    offsets = rng.uniform(-125, 125, (1000, 2)) @ [1, 1j]
    metres, angles = on_torus(sites, sites[serving] + offsets[abs(offsets) > 35][:160], 1000)
    snr = 10 ** ((20 + 94 - 35.3 - 37.6 * np.log10(metres)) / 10)
    network = {"received_snr": snr, "serving": serving, "pilots": np.arange(160) % 10}
    return network | {"angles_deg": angles, "antennas": antennas, "pilot_gain": 10, "blocks": 100}


def cell_free(sites: int = 100, users: int = 40, blocks: int = 1000) -> dict[str, Any]:
    """100 sites of 4 antennas on each km², all serving all, with 10 pilots."""
    rng, side_m = np.random.default_rng(0), 100 * np.sqrt(sites)
    places = rng.uniform(0, side_m, (sites + users, 2)) @ [1, 1j]
    metres, angles = on_torus(places[:sites], places[sites:], side_m)
    snr = 10 ** ((20 + 96 - 30.5 - 36.7 * np.log10(np.hypot(metres, 10))) / 10)
    network = {"received_snr": snr, "serving": snr > 0, "pilots": np.arange(users) % 10}
    return network | {"angles_deg": angles, "antennas": 4, "pilot_gain": 10, "blocks": blocks}


def clustered(sites: int, users: int, blocks: int = 1000) -> dict[str, Any]:
    job = cell_free(sites, users, blocks)
    return job | {"serving": dc.link.clusters(job["received_snr"], job["pilots"])}


def ours(job: dict[str, Any], **more: Any) -> functools.partial[dc.link.Rates]:
    return functools.partial(dc.link.rates, **job | {"threads": 1} | more)


def theirs(job: dict[str, Any]) -> functools.partial[np.ndarray]:
    given = {name: job[name] for name in ("pilots", "antennas", "pilot_gain", "blocks")}
    links = job["received_snr"], job["angles_deg"]
    if job["serving"].ndim == 1:
        return functools.partial(
            numpy_link.cellular, *links, job["serving"], spread_deg=10, **given
        )
    return functools.partial(numpy_link.cell_free, *links, spread_deg=10, **given)


@pytest.mark.parametrize(("make", "least"), [(textbook, 1.8), (cell_free, 4)])
def test_against_numpy(race: Race, make: Any, least: float) -> None:
    job, name = make(), f"link.rates, {make.__name__}"
    found = ours(job)().uplink
    assert np.mean(abs(theirs(job)() - found.mean) / found.stderr) < 2
    fast, slow, both = race(ours(job), theirs(job), ours(job, threads=2), rounds=11)
    race.report(f"{name}, against NumPy", slow / fast, f"{fast:.3f} s; {slow:.3f} s", least=least)
    race.report(f"{name}, 2 threads against 1", fast / both, f"{both:.3f} s", least=1.7)


def other_paths(make: Any) -> dict[str, dict[str, Any]]:
    job = make()
    down = {"gain_over_noise": 10 * job["received_snr"], "power_w": 0.1}
    paths = {"hardening": {"bound": "hardening"}, "MRC": {"receiver": "mrc"}, "downlink": down}
    if make is textbook:
        learning = down | {"precoder_norm": "block", "data_symbols": 190}
        return paths | {"S-MMSE": {"receiver": "s-mmse"}, "learnt downlink": learning}
    clusters = {"serving": dc.link.clusters(job["received_snr"], job["pilots"])}
    return paths | {
        "local": {"combining": "local"},
        "local clusters, downlink": clusters | down | {"combining": "local"},
        "P-MMSE on clusters": clusters | {"receiver": "p-mmse"},
    }


@pytest.mark.parametrize("make", [textbook, cell_free])
def test_the_other_paths(race: Race, make: Any) -> None:
    paths = other_paths(make)
    usual, *times = race(ours(make()), *(ours(make(), **more) for more in paths.values()), rounds=3)
    for name, seconds in zip(paths, times, strict=True):
        work = f"link.rates, {make.__name__}, {name}, against the ergodic uplink"
        race.report(work, seconds / usual, f"{seconds:.2f} s")


@pytest.mark.parametrize("combining", ["central", "local"])
@pytest.mark.parametrize("sites", [100, 400])
def test_ten_times_the_network(race: Race, sites: int, combining: str) -> None:
    """P-MMSE on clusters, with 40 users for each 100 sites."""
    how = {"receiver": "p-mmse", "combining": combining}
    small, large = (ours(clustered(n, 2 * n // 5), **how) for n in (sites, 10 * sites))
    fast, slow = race(small, large, rounds=1)
    work = f"link.rates, {combining}, {10 * sites:,} sites against {sites}"
    race.report(work, slow / fast, f"{slow:.2f} s; {fast:.2f} s", most=15)
