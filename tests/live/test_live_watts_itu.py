"""The fit against real meters: the ITU's one-cell stations, scored here with plain pandas."""

import copy

import numpy as np
import pandas as pd
import pytest

from densecell import live
from densecell.live._watts import cell_watts
from helpers import ROOT, ignore_data_warnings

SHARED = ROOT.parent / "shared" / "live"
pytestmark = [
    pytest.mark.skipif(not SHARED.is_dir(), reason="no data of live networks here"),
    ignore_data_warnings,
]


@pytest.fixture(scope="module")
def network():
    return live.Network.load(ROOT / "tests" / "data" / "live_itu.toml")


def without(network, hidden):
    """`hidden` says which of the meters' readings the fit may not see."""
    meters, network = network._meters, copy.copy(network)
    values = {"power_w": np.where(hidden, np.nan, meters["values"]["power_w"])}
    network._meters = meters | {"values": values}
    return network


@pytest.fixture(scope="module")
def later(network):
    times = network._meters["times"]
    return (times >= times[0] + pd.Timedelta(hours=96))[:, None]


@pytest.fixture(scope="module")
def early_fit(network, later):
    return live.fit_hardware(without(network, later))


def predictions(network, watts, shift_h, hidden):
    """For hidden readings. A meter with no shift of its own is given the commonest shift."""

    def rows(series, name, values):
        table = pd.DataFrame(values, series["times"].rename("time"), series["ids"].rename(name))
        return table.stack().dropna()

    meters, counters = network._meters, network._counters
    power_w = rows(meters, "meter", np.where(hidden, meters["values"]["power_w"], np.nan))
    found = power_w.rename("power_w").reset_index()
    found = found.merge(network.cells[["cell", "meter"]].drop_duplicates("meter", keep=False))
    found["time"] -= pd.to_timedelta(found.meter.map(shift_h).fillna(shift_h.mode()[0]), unit="h")
    loads = pd.DataFrame(
        {name: rows(counters, "cell", v) for name, v in counters["values"].items()}
    )
    found = found.merge(loads.reset_index()).merge(watts)
    fitted = found.eval("(1 - asleep) * idle_w + load * load_w + asleep * sleep_w")
    return found.assign(error=abs(fitted / found.power_w - 1))


def test_later_hours_and_the_clocks(network, early_fit, later):
    shift_h = early_fit.meters.set_index("meter").shift_h
    assert (shift_h == -1).mean() > 0.85
    assert (shift_h == 0).mean() > 0.02
    found = predictions(network, early_fit.cells, shift_h, later)
    assert len(found) > 8000
    assert found.error.mean() <= 0.016


def test_held_out_stations_and_their_sleeps(network, early_fit):
    fold = np.arange(len(network._meters["ids"])) % 5
    commonest = early_fit.meters.shift_h.mode()
    found = pd.concat(
        predictions(network, cell_watts(without(network, held)), commonest, held)
        for held in (fold == each for each in range(5))
    )
    assert found.error.mean() <= 0.09

    # A sleep's real saving is what the station's own line through its waking hours leaves over.
    real = predicted = hours = 0
    for _, station in found.groupby("meter"):
        awake, asleep = station[station.asleep == 0], station[station.asleep > 0]
        if len(asleep) and len(awake) >= 12:
            line = np.polynomial.Polynomial.fit(awake.load, awake.power_w, 1)
            real += (line(asleep.load) - asleep.power_w).sum()
            predicted += (asleep.asleep * (asleep.idle_w - asleep.sleep_w)).sum()
            hours += len(asleep)
    assert hours > 1900
    assert predicted == pytest.approx(real, rel=0.08)
