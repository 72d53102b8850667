"""What the report's script draws, as plain lists for JSON."""

from typing import Any

import numpy as np

from densecell._support.types import FloatArray
from densecell._values.layouts import Sites
from densecell._values.plans import Plan
from densecell.plot._page import listed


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


def page_data(plan: Plan) -> dict[str, Any]:
    """Shares are in percent, and powers in watts."""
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
