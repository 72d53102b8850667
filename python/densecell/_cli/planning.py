"""The commands about a network that is already built: plan and replay."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import densecell as dc
from densecell._cli import files, flags, output, reports
from densecell._cli.flags import Json, Threads, with_flags
from densecell._cli.output import Rows
from densecell._formats.paths import check_apart
from densecell._jobs.planning import REPLAY_SEED
from densecell._options import flat_names, groups
from densecell._support.errors import InfeasibleError, InputError
from densecell._support.fields import Field
from densecell._values import plan_summary
from densecell._values.plan_summary import ON_SAVINGS, cells_awake, counted_cells

_EDITED = Field(Path, "A table from --out with edited antennas, to score in place of the plan's.")
_FILES = {
    "out": Field(Path, "Write each cell's antennas and threshold: .csv, .geojson, .gpkg or .mat."),
    "save": Field(Path, "Store the plan with its inputs as JSON, for densecell replay."),
    "report": Field(Path, "Write a report that works offline to an .html file."),
}
_OTHER_DEMAND = {name: field._replace(default=None) for name, field in groups.DEMAND.items()}
# A replay draws fresh users in every hour, so chance alone would often exceed two errors.
_REPLAY_ERRORS = 3
_HOURLY = ("active_users", "pilots", "snr", "per_user_dbm", "power_w", "site_power_w")
_IMPACT = ("all_on_coverage", "share_losing_10_db", "share_moved_to_margin")


def _check_outputs(options: Mapping[str, Any], inputs: Iterable[str | Path]) -> None:
    check_apart(flat_names.among(options, _FILES), inputs)
    files.paths_from(options)


def _figures(operation: dc.Operation) -> dict[str, Any]:
    return {
        "kwh_per_year": operation.kwh_per_year,
        "coverage": {name: array.tolist() for name, array in vars(operation.coverage).items()},
        **{name: getattr(operation, name).tolist() for name in _HOURLY},
    }


def _document(found: dc.Plan) -> dict[str, Any]:
    """Under the Python names, without the arrays that have an entry for each site or cell."""
    assert found.impact is not None
    never = plan_summary.never_awake(found)
    return {
        **_figures(found),
        "clock": found.clock,
        "impact": {name: getattr(found.impact, name).tolist() for name in _IMPACT},
        "cells_never_awake": int(never.sum()),
        "never_awake_kwh_per_year": plan_summary.saving_of_cells(found, never)[0],
        "cells": int(counted_cells(found).sum()),
        "cells_awake": cells_awake(found).tolist(),
        "no_sleep": _figures(found.no_sleep),
        "always_on": _figures(found.always_on),
        "note": ON_SAVINGS,
    }


def _saving_rows(found: dc.Plan, missed: list[int]) -> Rows:
    baselines = {"Against always on": found.always_on, "Against no sleep": found.no_sleep}
    for label, baseline in baselines.items():
        saved, share = plan_summary.saving(found, baseline)
        of_whole = "" if math.isnan(share) else f" ({share:.1%} of {baseline.kwh_per_year:,.0f})"
        yield label, f"{saved:,.0f} kWh a year{of_whole}"
    yield "The sites then use", f"{found.kwh_per_year:,.0f} kWh a year"
    hour, labels = plan_summary.worst_hour(found), plan_summary.hour_labels(found)
    target = f"the target is {100 * found.service.coverage:g}%"
    yield (
        "Coverage",
        f"{reports.percent(found.coverage[hour])} in the worst hour ({labels[hour]}); {target}",
    )
    if missed:
        hours = ", ".join(labels[hour] for hour in missed[:24])
        hours += f" and {len(missed) - 24:,} more" if missed[24:] else ""
        yield "Hours that miss it", f"{hours}. This plan does not keep the promise"
    if (never := plan_summary.never_awake(found)).any():
        saved, share = plan_summary.saving_of_cells(found, never)
        part = f"{saved:,.0f} kWh a year, or {share:.0%} of the saving against always on"
        yield "Cells that never wake", f"{never.sum():,}, which make up {part}"
    assert found.impact is not None
    losing = np.nan_to_num(found.impact.share_losing_10_db)
    yield (
        "Signal lost",
        f"over 10 dB for {losing.max():.0%} of the users in the worst hour "
        f"({labels[losing.argmax()]}), against every cell on",
    )


def _hour_rows(found: dc.Plan) -> Rows:
    columns = {
        "Users": [
            f"{users:,.0f}" if users >= 10 else f"{users:.2g}" for users in found.active_users
        ],
        "Awake": [f"{count:,}" for count in cells_awake(found)],
        "Antennas": [f"{count:,}" for count in plan_summary.antennas_on(found)],
        "kW": [f"{watts / 1000:,.2f}" for watts in found.site_power_w],
        "No sleep kW": [f"{watts / 1000:,.2f}" for watts in found.no_sleep.site_power_w],
        "Always on kW": [f"{watts / 1000:,.2f}" for watts in found.always_on.site_power_w],
        "Coverage": [f"{share:.1%}" for share in np.ravel(found.coverage.mean)],
        "Pilots": [f"{count:,}" for count in found.pilots],
        "SNR dB": [f"{10 * math.log10(snr):.1f}" for snr in found.snr],
    }
    if found._inputs.downlink is not None:
        columns["dBm a user"] = [f"{dbm:.1f}" for dbm in found.per_user_dbm]
    cells = [[heading, *texts] for heading, texts in columns.items()]
    widths = [max(map(len, column)) for column in cells]
    for label, *row in zip(["Hour", *plan_summary.hour_labels(found)], *cells, strict=True):
        yield label, "  ".join(map(str.rjust, row, widths))


def _print(found: dc.Plan, missed: list[int]) -> None:
    output.print_tables({"Saving (± is one standard error)": _saving_rows(found, missed)})
    print(f'\n{ON_SAVINGS}\n"No sleep" only switches antennas off, and "always on" nothing.\n')
    title = f"Hour by hour ({counted_cells(found).sum():,} cells; the power is the sites' own)"
    output.print_tables({title: _hour_rows(found)})


def _write(found: dc.Plan, options: Mapping[str, Any]) -> None:
    if options["out"] is not None:
        dc.write_sites(options["out"], found)
    if options["report"] is not None:
        dc.plot.report(found, options["report"])
    if options["save"] is not None:
        found.save(options["save"])


def _hand_over(found: dc.Plan, missed: list[int], json: bool, options: Mapping[str, Any]) -> None:
    with output.after_writing(lambda: _write(found, options)):
        if json:
            output.print_json(_document(found))
        else:
            _print(found, missed)


def _demand_file(sites: dc.Sites, options: Mapping[str, Any]) -> dc.Demand | None:
    if options["demand"] is None:
        return None
    return dc.read_demand(options["demand"], sites, **flat_names.demand_reading(options))


@with_flags(
    {
        "Layout": groups.only(groups.LAYOUT, "sites"),
        "Demand": groups.DEMAND,
        "Service": groups.PROMISE,
        "Search": groups.PLANNING | groups.SEED,
        "Replay": {"replay": _EDITED},
        "Results": _FILES,
        "Reading a site list": groups.READING,
        "Reading the demand": groups.DEMAND_READING,
        "Scenario": groups.SCENARIO,
    }
)
def plan(threads: Threads = None, json: Json = False, **options: Any) -> None:
    """Find what a real network can switch off, hour by hour, and what that saves."""
    if options["sites"] is None:
        raise InputError("plan needs sites, a file")
    keywords = flat_names.plan_keywords(options)
    _check_outputs(options, flags.files_read(options))
    scenario, sites = flags.scenario_from(options), flags.layout_from(options, simulated=True)
    assert isinstance(sites, dc.Sites)
    demand = flat_names.demand_from(options, _demand_file(sites, options))
    from densecell._sitefile import edited, write  # here, since they need an extra

    if options["out"] is not None:
        hours = 24 if demand.profile is None else np.shape(demand.profile)[0]
        write.check_fits("out", options["out"], sites.names, hours)
    cells = None if options["replay"] is None else edited.read_cells(options["replay"])
    with output.progress_bar("Planning") as progress:
        found = dc.plan(scenario, sites, demand, threads=threads, progress=progress, **keywords)
    if cells is not None:
        antennas = edited.antennas_for(found, cells)
        with output.progress_bar("Replaying") as progress:
            found = dc.replay(found, antennas, seed=found._seed, threads=threads, progress=progress)
    _hand_over(found, plan_summary.missed_hours(found, found), json, options)


@with_flags(
    {
        "Replay": {"antennas": _EDITED, "seed": Field(int, "Fixes the fresh users.", REPLAY_SEED)},
        "Other demand (what is left out stays the plan's own)": _OTHER_DEMAND,
        "Results": _FILES,
        "Reading the demand": groups.DEMAND_READING,
    }
)
def replay(
    file: Annotated[Path, typer.Argument(help="A plan that --save stored.")],
    threads: Threads = None,
    json: Json = False,
    **options: Any,
) -> None:
    """Score a stored plan on fresh users, with no search. Exit with 1 if it misses its promise."""
    flat_names.check_demand(options)
    stored = dc.Plan.load(file)
    inputs = flat_names.among(options, ("antennas", "demand")).values()
    _check_outputs(options, (*inputs, *stored.sites._files_read, *stored.demand._files_read))
    demand = flat_names.changed_demand(stored.demand, options, _demand_file(stored.sites, options))
    keywords = flat_names.among(options, ("seed",))
    if options["antennas"] is not None:
        from densecell._sitefile import edited  # here, since it needs an extra

        keywords["antennas"] = edited.antennas_for(stored, edited.read_cells(options["antennas"]))
    with output.progress_bar("Replaying") as progress:
        found = dc.replay(stored, demand=demand, threads=threads, progress=progress, **keywords)
    missed = plan_summary.missed_hours(found, found, _REPLAY_ERRORS)
    _hand_over(found, missed, json, options)
    if missed:
        raise InfeasibleError(
            f"the coverage is over {_REPLAY_ERRORS} standard errors below the promise in "
            f"{len(missed):,} of the {len(found.antennas):,} hours"
        )
