"""What a user must be warned of in the core's answers."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from densecell import _core
from densecell._support.errors import DataWarning, Notice, PowerLimitWarning, warn
from densecell._support.types import BoolArray
from densecell._values.design import PowerControl
from densecell._values.layouts import Poisson, Sites, assumed_sectors_warning
from densecell._values.plan_summary import hour_labels, saving_of_cells
from densecell._values.plans import Plan
from densecell._values.scenario import Scenario

NOTABLE_SHARE = 0.01  # of the users
NOTABLE_HEIGHTS = 0.1  # of the sites, outside the heights that their model is specified for
_HARDWARE = ("static_power_w", "circuit_power_per_antenna_w", "sleep_power_w")


class Concern(NamedTuple):
    """One kind of warning, and the entries of a result that it is about."""

    category: type[Warning]
    entries: BoolArray
    message: str  # true of each such entry, whatever the others are
    summary: str  # of them all, with figures


def concerns(
    columns: Mapping[str, Any], layout: object = None, control: PowerControl | None = None
) -> list[Concern]:
    """All that a user must be told of the core's results. Each concern has at least one entry.

    `layout` is the one that was measured or simulated, and `control` the simulation's.
    """
    empty_drops = columns.get("empty_drops", np.zeros(len(columns["feasible"]), dtype=np.int64))
    every = [*window_concerns(layout, empty_drops), *_power_concerns(columns, control)]
    every += [*_cap_concerns(columns), *_range_concerns(columns)]
    return [concern for concern in every if concern.entries.any()]


def warn_of(found: Iterable[Concern]) -> None:
    for concern in found:
        warn(concern.summary, concern.category)


def _among(entries: BoolArray) -> str:
    return f"in {entries.sum():,} of {entries.size:,} designs, " if entries.size > 1 else ""


def _concern(category: type[Warning], entries: BoolArray, message: str) -> Concern:
    return Concern(category, entries, message, _among(entries) + message)


def window_concerns(
    layout: object, empty_drops: Any = 0, fewest_cells: float = 30
) -> Iterator[Concern]:
    if not isinstance(layout, Poisson):
        return
    empty = np.atleast_1d(empty_drops)
    entries = (empty > 0) | (layout.cells < fewest_cells)
    cause = (
        f"the window is too small for the statistics: it holds {layout.cells:g} cells on average"
    )
    advice = "Raise cells; the default is 1000"
    if entries.any():
        count = f", and {empty.max():,} of the drops had no site" if empty.any() else ""
        yield Concern(DataWarning, entries, f"{cause}. {advice}", f"{cause}{count}. {advice}")


def _power_concerns(columns: Mapping[str, Any], control: PowerControl | None) -> Iterator[Concern]:
    unbounded = np.isinf(columns["transmit_w"])
    yield _concern(
        PowerLimitWarning,
        unbounded,
        "an infinite snr (the default) at a finite density needs infinite power, so the energy "
        "efficiency is 0. Give snr",
    )
    if "share_at_cap" in columns:
        yield _concern(
            PowerLimitWarning,
            np.isinf(columns["snr"]) & (columns["share_at_cap"] > 0) & ~unbounded,
            "an infinite snr (the default) makes every handset send at max_dbm, so power is not "
            "controlled and near users drown far ones. Give snr",
        )

    shares = columns["share_above_23_dbm"]
    excessive = (shares >= NOTABLE_SHARE) & ~unbounded
    if excessive.any():
        what = (
            "need more than a handset's 23 dBm. A simulation with max_dbm shows the effect, and "
            "dimension finds a design that handsets can use"
        )
        if control is not None:
            what = f"send more than a handset's 23 dBm, since max_dbm is {control.max_dbm:g}"
        most = f"{'up to ' if shares.size > 1 else ''}{shares[excessive].max():.0%}"
        yield Concern(
            PowerLimitWarning,
            excessive,
            f"at least {NOTABLE_SHARE:.0%} of the users {what}",
            f"{_among(excessive)}{most} of the users {what}",
        )


def _sector_doubts(scenario: Scenario, sites: Sites) -> Iterator[str]:
    told = sites.source and sites.source._true_azimuths_deg is not None  # by `read_sites`
    if scenario.sectors > 1 and not told and (doubt := assumed_sectors_warning(sites)):
        yield doubt


def _height_doubts(scenario: Scenario, sites: Sites) -> Iterator[str]:
    if sites.heights_m is not None:
        doubts = _core.doubts_about_heights(scenario, sites.heights_m)
        if len(doubts) > NOTABLE_HEIGHTS * len(sites):
            some = f"{len(doubts):,} of the {len(sites):,} sites"
            yield f"{some} are too low or too high: {doubts[0]}"


def site_notices(scenario: Scenario, layout: object) -> list[Notice]:
    if not isinstance(layout, Sites):
        return []
    doubts = (*_sector_doubts(scenario, layout), *_height_doubts(scenario, layout))
    return [Notice(DataWarning, doubt) for doubt in doubts]


def _range_concerns(columns: Mapping[str, Any]) -> Iterator[Concern]:
    if "share_out_of_range" in columns:
        yield _concern(
            DataWarning,
            columns["share_out_of_range"] > NOTABLE_SHARE,
            f"over {NOTABLE_SHARE:.0%} of the users are farther from their cell than the 3GPP "
            "model is specified for: 5 km, or 10 km with a line of sight in RMa",
        )


def _cap_concerns(columns: Mapping[str, Any]) -> Iterator[Concern]:
    for cap in ("max_antennas", "max_users"):
        yield _concern(
            DataWarning,
            columns[f"{cap}_binds"],
            f"{cap} binds: the design is the best under that cap, and a higher one may give more "
            "bits per joule",
        )


def plan_concerns(plan: Plan) -> Iterator[str]:
    """What makes a plan's saving look better than it is."""
    yield from _assumed_sectors(plan)
    yield from _height_doubts(plan.scenario, plan.sites)
    yield from _papers_hardware(plan)
    yield from _margin(plan)


def _assumed_sectors(plan: Plan) -> Iterator[str]:
    scenario, sites = plan.scenario, plan.sites
    assumed = np.array([not own for own in sites.azimuths_deg or ()], dtype=bool)
    if scenario.sectors == 1 or assumed.all() or not assumed.any():
        for doubt in _sector_doubts(scenario, sites):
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
