"""A plan as a table with a row for each cell."""

import math
from typing import Any

from densecell._values.plan_summary import counted_cells
from densecell._values.plans import Plan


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


def cell_figures(plan: Plan) -> dict[str, list[Any]]:
    """The columns that are the cells' own. NaN stands where there is no number."""
    numbers, bearings, assumed = _sectors(plan)
    thresholds = plan.sleep_below_users.tolist()
    figures = {
        "counted": counted_cells(plan).tolist(),
        "sector": numbers,
        "azimuth_deg": bearings,
        "azimuth_assumed": assumed,
        "sleep": list(map(_in_words, thresholds)),
        "sleep_below_users": [each if math.isfinite(each) else math.nan for each in thresholds],
    }
    return figures | {f"antennas_{hour:02}": row for hour, row in enumerate(plan.antennas.tolist())}
