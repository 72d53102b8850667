"""What a user must be warned of in a plan, since it makes the saving look better than it is."""

from collections.abc import Iterator

import numpy as np

from densecell._jobs.concerns import NOTABLE_SHARE, height_doubts, sector_doubts
from densecell._values.plan_summary import hour_labels, saving_of_cells
from densecell._values.plans import Plan
from densecell._values.scenario import Scenario

_HARDWARE = ("static_power_w", "circuit_power_per_antenna_w", "sleep_power_w")


def plan_concerns(plan: Plan) -> Iterator[str]:
    yield from _assumed_sectors(plan)
    yield from height_doubts(plan.scenario, plan.sites)
    yield from _papers_hardware(plan)
    yield from _margin(plan)


def _assumed_sectors(plan: Plan) -> Iterator[str]:
    scenario, sites = plan.scenario, plan.sites
    assumed = np.array([not own for own in sites.azimuths_deg or ()], dtype=bool)
    if scenario.sectors == 1 or assumed.all() or not assumed.any():
        for doubt in sector_doubts(scenario, sites):
            yield f"{doubt}. The plan switches such a site's cells together"
        return
    cells = assumed[plan.cell_sites]
    yield (
        f"{assumed.sum():,} of the {len(sites):,} sites have no bearings of their own, so the plan "
        f"assumes {cells.sum():,} cells there, and switches each site's together. Those make up "
        f"{saving_of_cells(plan, cells)[1]:.0%} of the saving. If they are indoor or "
        "omnidirectional systems, the assumed sectors inflate it: leave them out with where"
    )


def _papers_hardware(plan: Plan) -> Iterator[str]:
    scenario = plan.scenario
    is_the_papers = all(getattr(scenario, name) == getattr(Scenario, name) for name in _HARDWARE)
    if is_the_papers and plan.sites.source is not None:
        yield (
            f"this plan has the paper's hardware, a small cell of {scenario.static_power_w:g} W "
            "that sleeps for nothing, so its saving says little about real sites. Give a preset, "
            "such as 'urban-macro', or your own static_power_w and sleep_power_w"
        )


def _margin(plan: Plan) -> Iterator[str]:
    assert plan.impact is not None
    shares = np.nan_to_num(plan.impact.share_moved_to_margin)
    if shares.max() >= NOTABLE_SHARE:
        yield (
            f"the margin's cells took on {shares.max():.0%} of the counted users in hour "
            f"{hour_labels(plan)[shares.argmax()]}, and their power is not counted. The saving is "
            "too high, and the coverage holds only while they stay fully on. Plan a larger area, "
            "or compare with margin_km=0"
        )
