"""A plan as one web page. The wording, style and script are in the folder `templates`."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from densecell._formats.writing import output_path
from densecell._jobs.concerns import plan_concerns
from densecell._jobs.planning import replay
from densecell._support import convert
from densecell._support.types import FilePath, FloatArray
from densecell._values import plan_summary
from densecell._values.layouts import Sites
from densecell._values.plans import Plan
from densecell._values.scenario import SCENARIO_FIELDS
from densecell.plot._page import listed, write_page

_USERS = 100  # about the fewest that an area's share rests on
_LISTED = 10
_SHORTFALL = 0.05  # below the floor, which at most 1 area in 50 should exceed


def report(plan: Plan, path: FilePath) -> Path:
    """Write a plan as one HTML file that works offline.

    It has the saving and the coverage, a map with an hour slider, each hour's power against both
    baselines, the worst areas, the inputs, and what the model leaves out.

    Parameters
    ----------
    plan : Plan
        From `plan` or `replay`. If it misses its coverage, the report begins by saying so.
    path : str or Path
        A file ending in .html or .htm. It is written whole or not at all.

    Returns
    -------
    Path
        Of the file. It has about 5 MB, and more for thousands of sites.

    Raises
    ------
    InputError
        If `plan` is not a plan, or `path` cannot be written.
    """
    convert.instance("plan", plan, Plan)
    file = output_path("path", path, ".html", ".htm")
    plan = plan if plan.impact is not None else replay(plan)
    return write_page(
        file,
        "report.html",
        plan=plan,
        summary=plan_summary,
        inputs=plan._inputs,
        hours=len(plan.antennas),
        areas=_worst_areas(plan),
        data=_script_data(plan),
        **_headlines(plan),
        **_inputs(plan),
    )


def _headlines(plan: Plan) -> dict[str, Any]:
    assert plan.impact is not None
    return {
        "labels": plan_summary.hour_labels(plan),
        "concerns": list(plan_concerns(plan)),
        "weakest_hour": int(np.nan_to_num(plan.impact.share_losing_10_db).argmax()),
        "worst_hour": plan_summary.worst_hour(plan),
        "missed_hours": plan_summary.missed_hours(plan, plan),
        "cells": int(plan_summary.counted_cells(plan).sum()),
        "awake": plan_summary.cells_awake(plan).tolist(),
        "never_awake": plan_summary.never_awake(plan),
        "antennas_on": plan_summary.antennas_on(plan).tolist(),
    }


def _inputs(plan: Plan) -> dict[str, Any]:
    sites, scenario = plan.sites, plan.scenario
    without_bearings = sites.azimuths_deg.count(()) if sites.azimuths_deg else len(sites)
    return {
        "site_file": Path(sites.source.path).name if sites.source else None,
        "assumed_sites": without_bearings if scenario.sectors > 1 else 0,
        "margin_sites": int((~sites.counted).sum()),
        "kept_awake": [sites.names[site] for site in plan._inputs.keep_awake],
        "scenario_fields": [
            (name, value, SCENARIO_FIELDS[name].text)
            for name, value in dataclasses.asdict(scenario).items()
        ],
    }


def _likely_range(share: float) -> tuple[float, float]:
    """Wilson's interval, at two standard errors, for a single hour.

    Every hour is scored on the same users, so a mean over the hours is steadier than one hour's
    share, but not by the root of their number.
    """
    middle = (share * _USERS + 2) / (_USERS + 4)
    half = 2 * np.sqrt(_USERS * share * (1 - share) + 1) / (_USERS + 4)
    return max(0.0, middle - half), min(1.0, middle + half)


def _worst_areas(plan: Plan) -> dict[str, Any]:
    """Of those that have users and lie outside the margin."""
    assert plan.impact is not None
    sites, all_on = plan.sites, plan.impact.all_on_area_coverage
    known = ~np.isnan(plan.area_coverage + all_on)
    judged = np.flatnonzero(sites.counted & known.any(axis=0))
    hourly, hourly_on = plan.area_coverage[:, judged], all_on[:, judged]
    means, means_on = np.nanmean(hourly, axis=0), np.nanmean(hourly_on, axis=0)
    short = (hourly < np.minimum(plan._inputs.floor, hourly_on) - _SHORTFALL - 1e-9).sum(axis=1)
    worst = [
        {
            "site": int(judged[area]),
            "name": sites.names[judged[area]],
            "share": means[area],
            "range": _likely_range(means[area]),
            "all_on": means_on[area],
            "lowest": np.nanmin(hourly[:, area]),
            "lowest_hour": int(np.nanargmin(hourly[:, area])),
        }
        for area in np.argsort(means, kind="stable")[:_LISTED]
    ]
    return {
        "count": len(judged),
        "users": _USERS,
        "short": int(short.max()),
        "short_hour": int(short.argmax()),
        "worst": worst,
    }


def _geometry(sites: Sites) -> dict[str, Any]:
    """In km from the region's middle, which keeps the numbers short."""
    outline = np.vstack(sites.region_km)
    middle, size = (outline.min(axis=0) + outline.max(axis=0)) / 2, np.ptp(outline, axis=0)

    def placed(points: FloatArray) -> Any:
        return listed(points - middle, 4)

    # A mark grows with its area, so that neighbours seldom overlap.
    radii = np.minimum(0.3 * np.sqrt(sites.cell_areas_km2), 0.04 * size.max())
    return {
        "size": listed(size, 4),
        "region": [placed(ring) for ring in sites.region_km],
        "positions": placed(sites.positions_km),
        "areas": [placed(sites._cells.voronoi_cell_km(site)) for site in range(len(sites))],
        "radii": listed(radii, 4),
    }


def _script_data(plan: Plan) -> dict[str, Any]:
    """What report.js draws, as plain lists. Shares are in percent, and powers in watts."""
    assert plan.impact is not None
    sites = plan.sites
    ways = {"plan": plan, "noSleep": plan.no_sleep, "alwaysOn": plan.always_on}
    return {
        **_geometry(sites),
        "names": sites.names,
        "counted": sites.counted.tolist(),
        "ownBearings": [bool(own) for own in sites.azimuths_deg or [()] * len(sites)],
        "cellSites": plan.cell_sites.tolist(),
        "bearings": listed(plan.cell_azimuths_deg, 0),
        "steps": np.union1d(plan._inputs.antennas, plan.antennas[plan.antennas > 0]).tolist(),
        "antennas": plan.antennas.tolist(),
        "areaCoverage": listed(100 * plan.area_coverage, 0),
        "areaCoverageAllOn": listed(100 * plan.impact.all_on_area_coverage, 0),
        "losing": listed(100 * plan.impact.share_losing_10_db, 0),
        "clock": plan.clock,
        "users": listed(plan.active_users, 1),
        "coverage": listed(100 * plan.coverage.mean, 2),
        "watts": {name: listed(way.site_power_w, 2) for name, way in ways.items()},
    }
