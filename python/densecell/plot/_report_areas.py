"""The worst areas of a plan, and how far their shares can be trusted.

Every hour is scored on the same users, so a mean over the hours is steadier than one hour's share,
but not by the root of their number. Each range is therefore that of a single hour.
"""

from typing import Any

import numpy as np

from densecell._values.plans import Plan

_USERS = 100  # about the fewest that an area's share rests on
_LISTED = 10
_SHORTFALL = 0.05  # below the floor, which at most 1 area in 50 should exceed


def _likely_range(share: float) -> tuple[float, float]:
    """Wilson's interval, at two standard errors."""
    middle = (share * _USERS + 2) / (_USERS + 4)
    half = 2 * np.sqrt(_USERS * share * (1 - share) + 1) / (_USERS + 4)
    return max(0.0, middle - half), min(1.0, middle + half)


def area_summary(plan: Plan) -> dict[str, Any]:
    """Of the areas that have users and lie outside the margin."""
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
