"""The jobs that answer one point at a time, through the plain call."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from densecell._jobs.dimension import dimension
from densecell._jobs.planning import plan
from densecell._options import flat_names
from densecell._support.errors import InfeasibleError, InputError, holding_warnings
from densecell._sweep import arguments, table
from densecell._sweep.study import Study
from densecell._values.layouts import Sites
from densecell._values.plan_summary import cells_awake, counted_cells, worst_hour

Figures = dict[str, Any]  # a number for each column, and perhaps more


def _dimension(study: Study, point: Mapping[str, Any], threads: int | None) -> Figures:
    layout, keywords = study.layout(point), flat_names.dimension_keywords(point)
    assert layout is not None
    best = dimension(arguments.scenario(point), layout=layout, threads=threads, **keywords)
    return best._columns()


def _plan(study: Study, point: Mapping[str, Any], threads: int | None) -> Figures:
    sites, keywords = study.layout(point), flat_names.plan_keywords(point)
    assert isinstance(sites, Sites)
    demand = flat_names.demand_from(point, study.demand_file_at(point)[0])
    found = plan(arguments.scenario(point), sites, demand, threads=threads, **keywords)
    worst, awake = found.coverage[worst_hour(found)], cells_awake(found)
    return {
        "kwh_per_year": found.kwh_per_year,
        "no_sleep_kwh_per_year": found.no_sleep.kwh_per_year,
        "always_on_kwh_per_year": found.always_on.kwh_per_year,
        "worst_coverage": worst.mean,
        "worst_coverage_stderr": worst.stderr,
        "least_site_power_w": found.site_power_w.min(),
        "most_site_power_w": found.site_power_w.max(),
        "hours": len(awake),
        "cells": counted_cells(found).sum(),
        "fewest_cells_awake": awake.min(),
        "most_cells_awake": awake.max(),
    }


CALLS = {"dimension": _dimension, "plan": _plan}


def row(study: Study, point: Mapping[str, Any], threads: int | None) -> table.Rows:
    about_sites = [*study.site_warnings_at(point), *study.demand_file_at(point)[1]]
    try:
        with holding_warnings() as held:
            figures = CALLS[study.job](study, point, threads)
    except InfeasibleError as error:
        return table.failed(study, 1, error, about_sites, status="infeasible")
    except InputError as error:
        return table.failed(study, 1, error, about_sites)
    columns = {name: np.array([figures.get(name, np.nan)]) for name in table.result_names(study)}
    return table.succeeded(columns, list(dict.fromkeys([*about_sites, *held])))
