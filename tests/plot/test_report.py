"""What a plan's report says, and how its file is written."""

import html
import re
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binomtest, norm

import densecell as dc
from made_up_plans import made_up_plan, made_up_sites

PLAN = made_up_plan(made_up_sites(12), 24)


@pytest.fixture
def words(tmp_path):
    """The text of a plan's report."""

    def read(plan):
        page = dc.plot.report(plan, tmp_path / "plan.html").read_text("utf-8")
        main = page[page.index("<main>") : page.index("</main>")]
        text = " ".join(html.unescape(re.sub(r"<[^>]*>", " ", main)).split())
        assert not re.search(r"\b(nan|None\b[^:]|np\.)", text)
        return text

    return read


def test_it_opens_with_both_savings_the_coverage_and_the_caveat(words):
    opening, rest = words(PLAN).split("What is on")
    assert "always on 400,000 kWh a year saved 40.0% of its 1,000,000 kWh" in opening
    assert "antennas off 200,000 kWh a year saved 25.0% of its 800,000 kWh" in opening
    assert "95.1% of users served ± 0.2 points" in opening
    assert "depend on the hardware figures , and densecell's own are illustrative." in opening
    assert "misses" not in opening
    assert "The sectors of 4 of the 12 sites are assumed" in rest
    assert "No site is in a margin" in rest


def test_a_miss_is_two_standard_errors_and_a_loss_is_no_saving(words):
    mean = np.full(24, 0.9485)
    mean[[3, 7]] = 0.9475, 0.6
    coverage = dc.Estimate(mean=mean, stderr=np.full(24, 0.001))
    text = words(replace(PLAN, coverage=coverage, kwh_per_year=900_000.0))
    assert "misses its coverage of 95% in 2 of 24 hours (hours 3, 7)" in text
    assert "60.0% of users served" in text
    assert "100,000 kWh a year more" in text


def test_the_worst_areas_leave_out_the_margin_and_areas_without_users(words):
    sites = made_up_sites(30, [f"S{site}" for site in range(30)], margin_km=0.5)
    empty, poor, dipping = np.flatnonzero(sites.counted)[:3]
    shares, all_on = np.full((2, 30), 0.99), np.ones((2, 30))
    shares[:, ~sites.counted], shares[:, empty], all_on[:, empty] = 0.1, np.nan, np.nan
    shares[:, poor], all_on[:, poor] = 0.6, 0.62
    shares[:, dipping] = 0.9, 0.7
    plan = made_up_plan(sites, 2)
    impact = replace(plan.impact, all_on_area_coverage=all_on)
    text = words(replace(plan, area_coverage=shares, impact=impact))

    low, high = binomtest(60, 100).proportion_ci(2 * norm.cdf(2) - 1, "wilson")
    assert f"lowest S{poor} 60% {100 * low:.0f}–{high:.0%} 62% 60% hour 0 S{dipping} 80%" in text
    assert f"In hour 1, the worst for this, 1 of the {sites.counted.sum() - 1} areas" in text
    assert f"leaves {(~sites.counted).sum()} sites fully on" in text


def test_a_name_that_is_not_unicode_is_written(words):
    assert "bad?" in words(made_up_plan(made_up_sites(2, ["bad\udcff", "good"]), 1))


@pytest.mark.parametrize("name", ["plan.csv", "no_folder/plan.html"])
def test_a_bad_path_is_refused(tmp_path, name):
    with pytest.raises(dc.InputError, match="path must be a file"):
        dc.plot.report(PLAN, tmp_path / name)


def test_a_baseline_is_not_a_plan(tmp_path):
    with pytest.raises(dc.InputError, match="plan must be"):
        dc.plot.report(PLAN.always_on, tmp_path / "plan.html")


def test_without_plotly_it_names_the_extra_and_keeps_the_old_file(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    (file := tmp_path / "plan.html").write_text("old")
    with pytest.raises(ImportError, match="'plot' extra"):
        dc.plot.report(PLAN, file)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
