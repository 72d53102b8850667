"""Write a made-up operator's exports: cells.csv, counters.csv and meters.csv.

    python examples/made_up_network.py FOLDER

Twenty sites of three sectors have a coverage carrier and one or two capacity carriers, and two
weeks of hourly readings. The faults are those of real exports: gaps, wild readings, and meters
whose clocks are an hour ahead. true_watts.csv has the watts that the meters were made from.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

CARRIERS = pd.DataFrame(
    [
        ("L08", 6300, 10, "RU-800", 2, 46, 4, 120, 190, 62),
        ("L18", 1300, 20, "RU-1800", 4, 49, 6, 190, 330, 80),
        ("L26", 3050, 20, "RU-2600", 4, 46, 7, 160, 240, 95),
    ],
    columns="band earfcn bandwidth_mhz radio antennas power_dbm tilt_deg "
    "idle_w load_w sleep_w".split(),
)
SPACING_KM = 0.6
CENTRE = -1.9, 52.48  # longitude and latitude
HOURS = np.arange(24)
# The load in each hour of a day, as a share of the busiest hour's.
HOMES = np.interp(HOURS, [0, 2, 5, 8, 12, 17, 21, 23], [0.4, 0.14, 0.1, 0.5, 0.62, 0.8, 1, 0.65])
OFFICES = np.interp(HOURS, [0, 2, 5, 9, 13, 17, 20, 23], [0.2, 0.1, 0.1, 0.85, 1, 0.9, 0.45, 0.25])
GB_PER_MHZ_HOUR = 0.9  # at full load


def make_cells(rng, sites):
    """A jittered hexagonal grid. Every fifth site meters each radio, and the last has no meter."""
    row, column = np.divmod(np.arange(sites), np.ceil(np.sqrt(sites)))
    km = SPACING_KM * np.c_[column + row % 2 / 2, row * 0.866] + rng.normal(0, 0.06, (sites, 2))
    lon, lat = (CENTRE + (km - km.mean(axis=0)) / [67.9, 111.3]).T
    masts = pd.DataFrame({"number": range(sites), "lon": lon.round(5), "lat": lat.round(5)})
    masts["site"] = [f"S{number + 1:03}" for number in range(sites)]
    masts["height_m"] = rng.integers(20, 33, sites)
    masts["azimuth_deg"] = 10 * rng.integers(0, 12, sites)
    masts["site_w"] = rng.uniform(350, 650, sites).round()
    cells = masts.merge(CARRIERS, "cross").merge(pd.Series(range(3), name="sector"), "cross")
    cells = cells[(cells.band != "L26") | (cells.number % 2 == 0)].reset_index(drop=True)
    cells["azimuth_deg"] += 120 * cells.sector
    cells["cell"] = cells.site + "_" + cells.band + "_" + (cells.sector + 1).astype(str)
    cells["meter"] = cells.site.where(cells.number % 5 != 0, cells.cell)
    cells.loc[cells.number % 5 == 0, "site_w"] = 0
    cells.loc[cells.number == sites - 1, "meter"] = None
    for name in ("idle_w", "load_w", "sleep_w"):  # no two radios are quite alike
        cells[name] = (cells[name] * rng.normal(1, 0.03, len(cells))).round(1)
    return cells


def make_loads(rng, cells, times):
    """Loads and shares asleep, as (time, cell). Every fourth site's L26 sleeps from 1 to 5 h."""
    sector, sectors = pd.factorize(3 * cells.number + cells.sector)
    hour, weekend = times.hour.to_numpy()[:, None], times.day_of_week.to_numpy()[:, None] >= 5
    business = rng.beta(1, 2, len(sectors))
    load = business * OFFICES[hour] * np.where(weekend, 0.45, 1)
    load += (1 - business) * HOMES[hour] * np.where(weekend, 1.1, 1)
    load *= rng.uniform(0.25, 0.6, len(sectors)) * rng.lognormal(0, 0.12, load.shape)
    load = load[:, sector] * rng.uniform(0.7, 1.1, len(cells))
    load *= rng.lognormal(0, 0.12, load.shape)
    sleepers = ((cells.band == "L26") & (cells.number % 4 == 0)).to_numpy()
    asleep = sleepers & (hour >= 1) & (hour < 5)
    load[:, np.flatnonzero(sleepers) - 3] += (load * asleep)[:, sleepers]  # to the sector's L18
    return np.minimum(load * ~asleep, 0.98), asleep.astype(float)


def make(seed=0, sites=20, days=14):
    """The cells with their true watts, the counters and the meters, in densecell's columns."""
    rng = np.random.default_rng(seed)
    times = pd.date_range("2026-03-02", periods=24 * days, freq="h")
    cells = make_cells(rng, sites)
    load, asleep = make_loads(rng, cells, times)
    capacity = GB_PER_MHZ_HOUR * cells.bandwidth_mhz.to_numpy() * rng.uniform(0.8, 1.2, len(cells))
    volume = load * capacity * rng.lognormal(0, 0.05, load.shape)
    counters = pd.MultiIndex.from_product([times, cells.cell], names=["time", "cell"])
    counters = counters.to_frame(index=False)
    counters = counters.assign(load=load.ravel(), volume=volume.ravel(), asleep=asleep.ravel())

    idle_w, load_w, sleep_w = cells[["idle_w", "load_w", "sleep_w"]].to_numpy().T
    watts = pd.DataFrame(((1 - asleep) * idle_w + load * load_w + asleep * sleep_w).T)
    power = watts.groupby(cells.meter).sum().add(cells.groupby("meter").site_w.first(), axis=0)
    meters = pd.MultiIndex.from_product([power.index, times], names=["meter", "time"])
    meters = meters.to_frame(index=False)
    meters["power_w"] = power.to_numpy().ravel() * rng.normal(1, 0.01, len(meters))
    wild = rng.random(len(meters)) < 0.003
    meters.loc[wild, "power_w"] *= rng.choice([0, 0.3, 2, 10], wild.sum())
    cells["shift_h"] = np.where(cells.number % 7 == 3, 0, 1)  # a few clocks have been set right
    shift_h = meters.meter.map(cells.groupby("meter").shift_h.first())
    meters["time"] += pd.to_timedelta(shift_h, unit="h")
    counters, meters = (rows[rng.random(len(rows)) > 0.002] for rows in (counters, meters))
    return cells, counters, meters


def write(folder, cells, counters, meters):
    """As a vendor's tools would, with their own headings and units."""
    folder.mkdir(parents=True, exist_ok=True)
    headings = {
        "cell": "Cell Name",
        "site": "Site ID",
        "lon": "Longitude",
        "lat": "Latitude",
        "azimuth_deg": "Azimuth",
        "height_m": "Antenna Height (m)",
        "tilt_deg": "Downtilt",
        "earfcn": "DL EARFCN",
        "bandwidth_mhz": "DL Bandwidth (MHz)",
        "power_dbm": "Max Tx Power (dBm)",
        "antennas": "Antennas",
        "radio": "RRU Type",
        "meter": "Meter ID",
    }
    exports = {
        "cells": {heading: cells[name] for name, heading in headings.items()},
        "counters": {
            "Start Time": counters.time,
            "Cell Name": counters.cell,
            "DL PRB Utilization (%)": (100 * counters.load).round(2),
            "DL Traffic Volume (GB)": counters.volume.round(3),
            "Cell Sleep Ratio (%)": 100 * counters.asleep,
        },
        "meters": {
            "Start Time": meters.time,
            "Meter ID": meters.meter,
            "Energy (kWh)": (meters.power_w / 1000).round(4),
        },
        "true_watts": cells[["cell", "idle_w", "load_w", "sleep_w", "meter", "site_w", "shift_h"]],
    }
    for name, columns in exports.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    write(Path(sys.argv[1]), *make())
