"""A plan as one web page. The wording, style and script are in the folder `templates`."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from densecell._formats.writing import output_path
from densecell._jobs.plan_concerns import plan_concerns
from densecell._jobs.planning import replay
from densecell._support import convert
from densecell._support.types import FilePath
from densecell._values import plan_summary
from densecell._values.plans import Operation, Plan
from densecell._values.scenario import SCENARIO_FIELDS
from densecell.plot._page import write_page
from densecell.plot._report_areas import area_summary
from densecell.plot._report_data import page_data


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
        inputs=plan._inputs,
        hours=len(plan.antennas),
        areas=area_summary(plan),
        data=page_data(plan),
        **_headlines(plan),
        **_inputs(plan),
    )


def _saving(plan: Plan, baseline: Operation) -> dict[str, Any]:
    kwh, share = plan_summary.saving(plan, baseline)
    return {
        "kwh": kwh,
        "share": share,
        "baseline_kwh": baseline.kwh_per_year,
        "baseline_misses": bool(plan_summary.missed_hours(plan, baseline)),
    }


def _headlines(plan: Plan) -> dict[str, Any]:
    assert plan.impact is not None
    never = plan_summary.never_awake(plan)
    return {
        "labels": plan_summary.hour_labels(plan),
        "concerns": list(plan_concerns(plan)),
        "weakest_hour": int(np.nan_to_num(plan.impact.share_losing_10_db).argmax()),
        "never_awake_saving": plan_summary.saving_of_cells(plan, never),
        "against_always_on": _saving(plan, plan.always_on),
        "against_no_sleep": _saving(plan, plan.no_sleep),
        "worst_hour": plan_summary.worst_hour(plan),
        "missed_hours": plan_summary.missed_hours(plan, plan),
        "cells": int(plan_summary.counted_cells(plan).sum()),
        "awake": plan_summary.cells_awake(plan).tolist(),
        "never_awake": int(never.sum()),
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
