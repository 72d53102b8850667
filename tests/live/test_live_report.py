"""The report of sleep rules, as text and in Chromium."""

import re

import numpy as np
import pandas as pd
import pytest

import densecell as dc
from densecell import live
from densecell.live import _report, _result
from pages import HOSTILE_NAMES, labels_at

pytestmark = pytest.mark.filterwarnings("ignore::densecell.DataWarning")

SLEEPERS = len(HOSTILE_NAMES)
PIXEL_AT = """([x, y]) => {
  const { xaxis, yaxis } = map._fullLayout;
  return { x: xaxis._offset + xaxis.d2p(x), y: yaxis._offset + yaxis.d2p(y) };
}"""
RULE = {"start": "00:00", "end": "00:00", "sleep_below": 0.2, "cover_below": 0.5, "wake_above": 0.9}


def network(minutes=60, days=4, placed=True):
    """Sites in a row, with a coverage cell each. The last one's capacity cell may not sleep."""
    names, covers = [*HOSTILE_NAMES, "barred"], [f"cover {site}" for site in range(SLEEPERS + 1)]
    cells = pd.DataFrame({"cell": names + covers, "site": covers * 2})
    cells["frequency_mhz"] = np.repeat([1800, 800], len(names))
    cells.loc[0, ["idle_w", "load_w", "sleep_w"]] = 300, 205, 100
    if placed:
        cells = cells.assign(x_km=cells.index % len(names), y_km=0, azimuth_deg=0)
    times = pd.date_range("2026-03-05 19:00", periods=days * 1440 // minutes, freq=f"{minutes}min")
    counters = pd.merge(pd.Series(times, name="time"), cells["cell"], "cross").assign(load=0.1)
    relations = pd.DataFrame({"cell": names, "neighbour": covers, "share": 1.0})[:-1]
    return live.Network(cells, counters, relations=relations)


def backtest(on, **options):
    """The first cell sleeps all day, the second from 02:00 to 04:30, and the rest never."""
    rules = pd.DataFrame({"cell": HOSTILE_NAMES[:2], **RULE})
    rules.loc[1, ["start", "end"]] = "02:00", "04:30"
    return live.backtest(on, rules, **options)


def text_of(file):
    body = file.read_text("utf-8").split("<main>")[1].split("</main>")[0]
    return " ".join(re.sub("<[^>]*>", "", body).split())


def test_the_figures_are_those_worked_out_by_hand(tmp_path):
    """Moved traffic costs the same watts, so the cells save 200 W for 96 h and 54 W for 10 h."""
    text = text_of(live.report(backtest(network()), tmp_path / "a.html", 0.3, 0.5))
    for expected in (
        "Sleep rules for 2 of 20 cells",
        "from Thu 05 Mar 2026 to Mon 09 Mar 2026.",
        "Energy saved in 4 days 19.7 kWh 1,800 kWh a year, scaled",
        "Money saved in 4 days 5.92 540 a year",
        "CO₂ saved in 4 days 9.87 kg 901 kg a year",
        "19.2 on watts from the table of cells, and 0.54 on assumed watts",
        "19.2 kWh of it come from 1 cell asleep over 90%",
        "Counters of 60 minutes hide peaks",
        "raises the peak load of 2 cells",
    ):
        assert expected in text
    assert not re.search("break a limit|held out|single rule|No position", text)


def test_a_broken_limit_and_a_growth_are_marked(tmp_path):
    result = backtest(network(15, 1), max_load=0.2, traffic_growth=0.5)
    text = text_of(live.report(result, tmp_path / "a.html"))
    assert f"do not load them as they are: {result.broken_limits[0]}." in text
    assert f"If shares are wrong: {result.overload_if_shares_wrong:.3%}" in text
    assert "traffic is scaled by +50%" in text
    assert not re.search("hide peaks|Money|CO₂", text)


def test_a_large_network_is_not_searched_for_a_single_rule(tmp_path, monkeypatch):
    monkeypatch.setattr(_result, "_MOST_SEARCHED", 100)
    monkeypatch.setattr(_report, "search", None)
    assert "too large" in text_of(live.report(live.tune(network()), tmp_path / "a.html"))


def test_bad_arguments_leave_no_file(tmp_path):
    good = {"result": backtest(network(days=1)), "path": tmp_path / "a.html"}
    bad = {"result": 1, "path": tmp_path / "a.csv", "price_per_kwh": -1, "co2_kg_per_kwh": np.nan}
    for name, value in bad.items():
        with pytest.raises(dc.InputError, match=name):
            live.report(**good | {name: value})
    assert not any(tmp_path.iterdir())


def test_the_map_follows_the_clock_and_ids_stay_text_on_a_phone(opened):
    result = backtest(network())
    page = opened(result, 360, live.report)
    inside = np.column_stack([np.arange(SLEEPERS + 1) - SLEEPERS / 2, np.full(SLEEPERS + 1, 0.2)])
    for hour, second in ((1, "awake"), (2, "over 90%"), (4, "asleep up to half of this hour")):
        page.fill("#hour", str(hour))
        assert page.inner_text("#hour-label") == f"0{hour}:00"
        expected = ["over 90%", second, *["awake"] * (SLEEPERS - 2), "may not sleep"]
        assert labels_at(page, inside) == expected
    page.select_option("#carrier", label="800 MHz")
    assert set(labels_at(page, inside)) == {"coverage cell"}
    page.hover("#map", position=page.evaluate(PIXEL_AT, inside[3].tolist()))
    page.wait_for_selector("#site b:text-is('cover 3')")

    page.click("#removable button")
    assert page.input_value("#carrier") == "1"
    assert "It sleeps below a load of 20%" in page.inner_text("#site")
    shown = page.evaluate(
        "data.names.map((_, at) => (choose(at), byId('site').firstChild.textContent))"
    )
    assert shown == result.cells["cell"].tolist()
    assert page.evaluate("window.injected") is None
    assert page.locator("img, main script, a[href='#there'], [onmouseover]").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 360

    times, before, after = page.evaluate("(([a, b]) => [a.x, a.y, b.y])(byId('power').data)")
    saved_w = [254 if "02:00" <= time < "04:30" else 200 for time in times]
    assert 1000 * np.subtract(before, after) == pytest.approx(saved_w, abs=0.2)


def test_tuned_rules_without_positions_stand_beside_the_single_rule(opened):
    result = live.tune(network(placed=False), ("22:00", "06:00"))
    page = opened(result, 360, live.report)
    assert "held out of the tuning. Cells may sleep from 22:00 to" in page.inner_text("#period")
    assert "20 cells" in page.inner_text("#unplaced")
    drawn = dict(page.evaluate("byId('trade').data.map((trace) => [trace.name, trace.y[0]])"))
    assert drawn["These rules"] == result.kwh_saved
    assert drawn["The best single rule"] == pytest.approx(2 * 8 * (0.2 + 8 * 0.054), rel=1e-4)
    assert page.locator("#map, main button, img, main script").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 360
