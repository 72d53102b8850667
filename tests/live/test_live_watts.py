"""Watts fitted to meters, against networks whose true watts are known."""

import pickle

import numpy as np
import pandas as pd
import pytest
from made_up import WATTS, tables
from numpy.testing import assert_allclose

import densecell as dc
from densecell import live
from densecell.live._watts import cell_watts

SOURCES = ["source", "idle_source", "load_source", "sleep_source"]


def small(rows, *, sleepers=(), site_w=0, counted="1h", metered="1h", shift="0h", hours=72):
    """Tables without noise. A row is a cell, its meter, radio, antennas, and true watts."""
    cells = pd.DataFrame(rows, columns=["cell", "meter", "radio", "antennas", *WATTS])
    times = pd.date_range("2026-03-02 19:00", periods=4 * hours, freq="15min")
    load = np.random.default_rng(0).uniform(0, 0.8, (len(times), len(cells)))
    load = pd.DataFrame(load, times, cells.cell).resample(counted).transform("mean")
    asleep = 0 * load + np.outer(times.hour < 4, cells.cell.isin(sleepers))
    load *= 1 - asleep
    idle_w, load_w, sleep_w = cells[WATTS].to_numpy().T
    watts = (1 - asleep) * idle_w + load * load_w + asleep * sleep_w
    power = watts.T.groupby(cells.meter.to_numpy()).sum().T + site_w
    power = power.resample(metered).mean().shift(freq=shift)
    load, asleep = (each.resample(counted).mean().stack() for each in (load, asleep))
    counters = pd.DataFrame({"load": load, "asleep": asleep}).rename_axis(["time", "cell"])
    meters = power.stack().rename_axis(["time", "meter"]).rename("power_w")
    return cells.drop(columns=WATTS), counters.reset_index(), meters.reset_index()


def fitted(*given):
    return live.fit_hardware(live.Network(*given))


def test_the_made_up_network_is_recovered(seed=0):
    """Its radios differ from their types by 3%, which a site's meter cannot resolve."""
    truth, *given = tables(seed=seed)
    fit = fitted(*given)
    cells, meters = fit.cells, fit.meters.set_index("meter")
    assert cells.cell.tolist() == truth.cell.tolist()
    true_meters = truth.groupby("meter")[["site_w", "shift_h"]].first().loc[meters.index]
    assert len(meters) == truth.meter.nunique()
    assert meters.shift_h.tolist() == true_meters.shift_h.tolist()
    assert_allclose(meters.site_w, true_meters.site_w, atol=70)

    alone, seen_asleep = truth.meter == truth.cell, truth.band == "L26"
    assert (cells.idle_source == np.where(alone, "metered", "type")).all()
    assert ((cells.source != "assumed") == seen_asleep).all()
    assert ((cells.sleep_source != "assumed") == seen_asleep).all()
    assert_allclose(cells[WATTS[:2]][alone], truth[WATTS[:2]][alone], rtol=0.02)
    assert_allclose(cells[WATTS[:2]], truth[WATTS[:2]], rtol=0.3)
    sums = [each[WATTS].groupby(truth.band).sum() for each in (cells, truth)]
    assert_allclose(sums[0][WATTS[:2]], sums[1][WATTS[:2]], rtol=0.04)
    saving = [each.idle_w.L26 - each.sleep_w.L26 for each in sums]
    assert saving[0] == pytest.approx(saving[1], rel=0.08)
    assert_allclose(cells.sleep_w[~seen_asleep], 0.51 * cells.idle_w[~seen_asleep])
    assert 0.008 < fit.held_out_days_error < 0.013  # the meters' noise of 1% alone gives 0.008
    assert 0.02 < fit.held_out_meters_error < 0.05


@pytest.mark.parametrize(
    ("counted", "metered", "shift_h"),
    [("1h", "1h", -3), ("15min", "1h", 2), ("1h", "15min", 3), ("15min", "15min", -0.75)],
)
def test_intervals_and_clocks_may_differ(counted, metered, shift_h):
    rows = [("007", "m", "R", 2, 300, 500, 40)]
    options = {"counted": counted, "metered": metered, "shift": pd.Timedelta(hours=shift_h)}
    fit = pickle.loads(pickle.dumps(fitted(*small(rows, sleepers=["007"], **options))))
    assert fit.cells.cell.tolist() == ["007"]
    assert_allclose(fit.cells[WATTS], [[300, 500, 40]], atol=1)
    assert (fit.cells[SOURCES] == "metered").all(axis=None)
    assert fit.meters.to_numpy().tolist() == [["m", shift_h, 0]]
    assert fit.held_out_days_error < 0.005
    assert np.isnan(fit.held_out_meters_error)


def test_times_with_offsets_are_matched_as_instants():
    cells, counters, meters = small([("a", "m", "R", 2, 100, 200, 0)], counted="15min")
    for rows, zone in (counters, "Asia/Kolkata"), (meters, "UTC"):
        rows["time"] = rows.time.dt.tz_localize("UTC").dt.tz_convert(zone)
    fit = fitted(cells, counters, meters)
    assert_allclose(fit.cells[WATTS[:2]], [[100, 200]], atol=0.5)
    assert fit.meters.shift_h[0] == 0


def test_a_blank_load_is_zero_only_when_asleep():
    cells, counters, meters = small([("a", "m", "R", 2, 100, 200, 30)], sleepers=["a"])
    counters.loc[(counters.asleep > 0) | (counters.index % 3 == 0), "load"] = np.nan
    assert_allclose(fitted(cells, counters, meters).cells[WATTS], [[100, 200, 30]], atol=0.5)


def test_a_cell_without_readings_falls_back_to_ever_wider_types():
    rows = [(f"a{n}", f"a{n}", "R", 2, 100, 200, 0) for n in range(3)]
    rows += [("b", "b", "R", 4, 180, 300, 0)]
    rows += [(f"{radio}{n}", None, radio, n, 0, 0, 0) for radio, n in [("R", 4), ("R", 8), "Q2"]]
    cells, counters, meters = small(rows)
    cells = cells.astype({"antennas": int}).assign(power_dbm=[46] * 4 + [43] * 3)
    found = fitted(cells, counters, meters).cells[4:]
    assert_allclose(found[WATTS], [[180, 300, 91.8], [100, 220, 51], [109, 205, 55]], rtol=0.03)
    assert found.load_source.tolist() == found.idle_source.tolist() == ["type", "type", "assumed"]
    assert set(found.source) == {"assumed"}


def test_no_sleep_claims_a_sites_constant():
    rows = [("a", "m", "R", 2, 100, 200, 30), ("b", "m", "Q", 2, 150, 300, 90)]
    fit = fitted(*small(rows, sleepers=["a"], site_w=900))
    assert_allclose(fit.cells.idle_w - fit.cells.sleep_w, [70, 54], atol=1)
    assert_allclose(fit.cells.load_w, [200, 300], atol=1)
    assert fit.cells.source.tolist() == ["metered", "assumed"]
    assert set(fit.cells.idle_source) == set(fit.cells.sleep_source) == {"assumed"}
    assert fit.meters.site_w[0] + fit.cells.idle_w.sum() == pytest.approx(1150, abs=1)


def test_assumed_watts_never_exceed_the_meter():
    fit = fitted(*small([("a", "m", "R", 2, 10, 20, 3), ("b", "m", "R", 2, 10, 20, 3)]))
    assert_allclose(fit.cells[WATTS], [[10, 20, 5.05]] * 2, atol=0.1)
    assert fit.meters.site_w[0] == pytest.approx(0, abs=0.01)


@pytest.mark.filterwarnings("ignore:Cells with no counters")
@pytest.mark.parametrize("ignored", [False, True])
def test_a_cell_that_is_left_out_is_not_charged_to_its_neighbour(ignored):
    cells, counters, meters = small(
        [("a", "m", "R", 2, 100, 200, 0), ("b", "m", "Q", 2, 400, 0, 0)]
    )
    if ignored:
        fit = fitted(cells.assign(role=["capacity", "ignore"]), counters, meters)
    else:
        fit = fitted(cells, counters[counters.cell == "a"], meters)
    assert_allclose(fit.cells[WATTS], [[109, 200, 55], [109, 205, 55]], atol=0.5)
    assert fit.meters.site_w[0] == pytest.approx(391, abs=0.5)


@pytest.mark.parametrize("factor", [0.001, 10])
def test_a_meter_in_the_wrong_unit_hardly_moves_its_type(factor):
    rows = [(f"c{n}", f"c{n}" if n else None, "R", 2, 100, 200, 0) for n in range(21)]
    cells, counters, meters = small(rows)
    meters.loc[meters.meter == "c1", "power_w"] *= factor
    assert_allclose(fitted(cells, counters, meters).cells[WATTS][:1], [[100, 200, 51]], rtol=0.02)


def test_no_figure_is_negative():
    rows = [("a", "a", "R", 2, 100, -50, 130)]
    watts = fitted(*small(rows, sleepers=["a"])).cells
    assert watts.load_w[0] == 0
    assert 0 < watts.sleep_w[0] == watts.idle_w[0]


def test_the_held_out_days_are_not_fitted():
    cells, counters, meters = small([("a", "a", "R", 2, 100, 200, 0)])
    meters.loc[47:, "power_w"] *= 1.25
    assert fitted(cells, counters, meters).held_out_days_error == pytest.approx(0.2, abs=0.001)


def test_the_held_out_meters_are_not_fitted():
    fit = fitted(*small([("a", "a", "R", 2, 100, 200, 0), ("b", "b", "R", 2, 125, 250, 0)]))
    assert fit.held_out_meters_error == pytest.approx((0.25 + 0.2) / 2, abs=0.002)


def test_unusable_meters_are_named():
    cells, counters, meters = small([(name, name, "R", 2, 100, 200, 0) for name in "abcd"])
    meters.loc[meters.meter == "b", "power_w"] = 170  # stuck
    meters.loc[meters.meter == "c", "power_w"] = 0
    meters = meters[(meters.meter != "d") | (meters.index < 20)]
    with pytest.warns(dc.DataWarning, match="leaves out the meters 'b', 'c', 'd'. A meter"):
        fit = fitted(cells, counters, meters)
    assert fit.cells.load_source.tolist() == ["metered", "type", "type", "type"]


def test_what_cannot_be_fitted_is_refused():
    cells, counters, meters = small([("a", "a", "R", 2, 100, 200, 0)])
    with pytest.raises(dc.InputError, match="no meters"):
        fitted(cells, counters)
    with pytest.raises(dc.InputError, match="no counters"):
        fitted(cells, None, meters)
    with pytest.raises(dc.InputError, match="fitted to the meters 'a'. A meter needs"):
        fitted(cells, counters, meters.assign(time=meters.time + pd.Timedelta(days=30)))
    with pytest.raises(dc.InputError, match="network"):
        live.fit_hardware(cells)


def test_own_figures_come_before_the_fit_and_the_default():
    rows = [(name, name, "R", 2, 100, 200, 30) for name in "abcd"]
    cells, counters, meters = small(rows, sleepers=list("abcd"))
    cells[WATTS] = [[80, 90, 20], [200, np.nan, np.nan], [np.nan, np.nan, 10], [np.nan] * 3]
    watts = cell_watts(live.Network(cells, counters, meters))
    expected = [[80, 90, 20], [200, 200, 60], [100, 200, 10], [100, 200, 30]]
    assert_allclose(watts[WATTS], expected, atol=0.5)
    assert watts.source.tolist() == ["given", "metered", "metered", "metered"]

    watts = cell_watts(live.Network(cells, counters))
    expected = [[80, 90, 20], [200, 205, 200 * 55 / 109], [109, 205, 10], [109, 205, 55]]
    assert_allclose(watts[WATTS], expected)
    assert watts.source.tolist() == ["given", "assumed", "assumed", "assumed"]
    assert watts.idle_source.tolist() == ["given", "given", "assumed", "assumed"]
    assert watts.cell.tolist() == list("abcd")
