"""A plan's report in Chromium, opened from a file. No page may log an error or make a request."""

import numpy as np
import pytest

import densecell as dc
from made_up_plans import made_up_plan, made_up_sites
from pages import HOSTILE_NAMES, labels_at

PIXEL_OF_SITE = """site => {
  const { xaxis, yaxis } = map._fullLayout, [x, y] = data.positions[site];
  return { x: xaxis._offset + xaxis.d2p(x), y: yaxis._offset + yaxis.d2p(y) };
}"""


def test_the_slider_shows_every_cell_and_area_of_its_hour(opened):
    positions = np.array([[x, y] for x in (-1.0, 0, 1) for y in (-1.0, 0, 1)])
    bearings = [[40, 170, 290]] * 6 + [None] * 3
    plan = made_up_plan(dc.Sites(positions, (-1.5, -1.5, 1.5, 1.5), azimuths_deg=bearings), 24)
    plan.antennas[17, -3:] = 0, 64, 8  # an edit can tell assumed sectors apart
    plan.area_coverage[17, :5] = 0.9, 0.89, 0.79, 0.69, np.nan
    angles = np.radians(plan.cell_azimuths_deg)
    in_cells = positions[plan.cell_sites] + 0.05 * np.column_stack([np.sin(angles), np.cos(angles)])

    page = opened(plan)
    assert page.inner_text("#hour-label") == "Hour 5"
    for hour in (0, 23, 17):
        page.fill("#hour", str(hour))
        assert labels_at(page, in_cells) == [str(each or "asleep") for each in plan.antennas[hour]]
        assert f"{np.count_nonzero(plan.antennas[hour])} of 27" in page.inner_text("#hour-summary")
    page.uncheck("#show-cells")
    bands = ["90% or more", "80–89%", "70–79%", "under 70%", "margin, or no users"]
    assert labels_at(page, positions[:5] + 0.05) == bands

    drawn = page.evaluate("Object.fromEntries(byId('power').data.map((t) => [t.name, t.y]))")
    ways = {"This plan": plan, "Only antennas off": plan.no_sleep, "Always on": plan.always_on}
    for name, way in ways.items():
        assert drawn[name] == pytest.approx(way.site_power_w / 1000)


def test_names_stay_text_and_fit_a_phone(opened):
    page = opened(made_up_plan(made_up_sites(9, HOSTILE_NAMES), 167), width=360)
    assert sorted(page.locator("#worst button").all_text_contents()) == sorted(HOSTILE_NAMES)
    assert page.text_content("#kept").strip() == ", ".join(HOSTILE_NAMES)
    for site, name in enumerate(HOSTILE_NAMES):
        page.hover("#map", position=page.evaluate(PIXEL_OF_SITE, site))
        page.wait_for_function("site => chosenSite === site", arg=site, timeout=20_000)
        assert page.text_content("#site b") == name
    page.click("#worst button[data-site='1']")
    assert page.text_content("#site b") == HOSTILE_NAMES[1]
    assert page.evaluate("window.injected") is None
    assert page.locator("img, main script, a[href='#there'], [onmouseover]").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_one_replayed_hour_without_a_downlink_that_misses_its_coverage(opened):
    sites = dc.Sites([[0, 0], [0.3, 0], [0, 0.3], [0.3, 0.3]])
    scenario, service = dc.Scenario(receiver="zf", spread_pilots=True), dc.Service(uplink_bps=5e6)
    plan = dc.plan(scenario, sites, dc.Demand(active_users=20, profile=[1]), service)
    page = opened(dc.replay(plan, antennas=[[3, 0, 0, 0]]))
    assert "misses its coverage of 95% in 1 of 1 hour" in page.inner_text("#missed")
    assert "1 of 4 cells awake" in page.inner_text("#hour-summary")
    assert page.is_hidden("#hour")
    assert "Downlink" not in page.text_content("#hours")
    assert page.locator("#power .bars .point").count() == 3


def test_a_day_of_a_large_city_stays_small(opened, tmp_path):
    page = opened(made_up_plan(made_up_sites(3767), 24))
    outlines = (
        "[...map.querySelectorAll('.shapelayer path')].map((p) => p.getAttribute('d').length)"
    )
    at_night = page.evaluate(outlines)
    page.fill("#hour", "17")
    assert page.evaluate(outlines) != at_night
    assert "11,301 of 11,301 cells awake" in page.inner_text("#hour-summary")
    assert page.locator("#map *").count() < 300
    assert (tmp_path / "report.html").stat().st_size < 8e6
