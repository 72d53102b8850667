"""A plan as a table with a row for each cell."""

import dataclasses
import math
from types import SimpleNamespace
from typing import Any, cast

import numpy as np

from densecell._values.layouts import Sites
from densecell._values.plan_summary import counted_cells
from densecell._values.plans import Plan


def _site_of_each_cell(plan: Plan) -> Sites:
    """All that a writer asks of `Sites`. Real ones cannot share a position, as cells do."""
    sites, at = plan.sites, plan.cell_sites
    source = sites.source
    repeated = SimpleNamespace(
        names=[sites.names[site] for site in at],
        positions_km=sites.positions_km[at],
        source=source and dataclasses.replace(source, coordinates=source.coordinates[at]),
        counted=counted_cells(plan),
        azimuths_deg=None,
        heights_m=None if sites.heights_m is None else sites.heights_m[at],
        _files_read=sites._files_read + plan.demand._files_read,
    )
    return cast(Sites, repeated)


def _sectors(plan: Plan) -> tuple[list[int], list[float], list[bool]]:
    """Each cell's number at its site, its bearing from true north, and whether that is assumed."""
    sites = plan.sites
    listed = (sites.source and sites.source._true_azimuths_deg) or sites.azimuths_deg
    seen = [0] * len(sites)
    numbers, bearings, assumed = [], [], []
    for site, on_plane in zip(plan.cell_sites, plan.cell_azimuths_deg.tolist(), strict=True):
        own = listed[site] if listed and not math.isnan(on_plane) else ()
        bearings.append((own[seen[site]] if own else on_plane) % 360)
        assumed.append(not own and not math.isnan(on_plane))
        seen[site] += 1
        numbers.append(seen[site])
    return numbers, bearings, assumed


def _in_words(threshold: float) -> str:
    if math.isnan(threshold):
        return "no threshold"
    return {0: "never sleeps", math.inf: "always asleep"}.get(threshold, "sleeps below threshold")


def cell_figures(plan: Plan, missing: float | None) -> tuple[Sites, dict[str, Any]]:
    """Each cell's site, and arrays of shape (cells,). `missing` stands where there is no number."""

    def finite(values: list[float]) -> Any:
        return np.array([each if math.isfinite(each) else missing for each in values], dtype=object)

    numbers, bearings, assumed = _sectors(plan)
    thresholds = plan.sleep_below_users.tolist()
    figures = {
        "sector": np.array(numbers),
        "azimuth_deg": finite(bearings),
        "azimuth_assumed": np.array(assumed),
        "sleep": np.array(list(map(_in_words, thresholds))),
        "sleep_below_users": finite(thresholds),
    }
    figures |= {f"antennas_{hour:02}": row for hour, row in enumerate(plan.antennas)}
    return _site_of_each_cell(plan), figures
