"""What a back-test found."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from densecell._formats.export import write_csv
from densecell._formats.paths import check_apart
from densecell._formats.writing import output_path
from densecell._support.types import FilePath, FloatArray
from densecell.live._problem import Problem
from densecell.live._rules import THRESHOLDS, VERSION, Rule, clock, joined

MOST_WAKES_PER_DAY = 2
REMOVABLE_SHARE_ASLEEP = 0.9
DAYS_PER_YEAR = 365
SOURCES_OF_WATTS = {
    "metered": "the cells' own meters",
    "type": "the meters of their type of radio",
    "given": "watts from the table of cells",
    "assumed": "assumed watts",
}

_MOST_SEARCHED = 5_000_000  # cells times steps held out: a report's single rule then takes too long


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Backtest:
    """What sleep rules do over the counters' period or, from `tune`, over the days held out.

    Attributes:
        kwh_saved: Moved traffic is paid for where it lands.
        kwh_before: At the measured loads.
        overload: The share of all traffic on cells that moved traffic takes above `max_load`.
        overload_if_shares_wrong: Its mean over a few draws of shares that are far off.
        wakes_per_day: For each cell that may sleep.
        days: The length of the period.
        broken_limits: A sentence for each limit that the rules break. Empty if they keep all.
        cells: For every cell: `cell`, `role`, `may_sleep`, `reason`, `already_sleeps`; `idle_w`,
            `load_w`, `sleep_w` and their `source`; `kwh_saved`, `overload` and `wakes`, which sum
            to the network's; `hours_asleep`, `hours_available`, `peak_load_before`, `peak_load`,
            `peak_watched_load` while it slept; and `removable`, if it slept over 90% of the time.
        steps: `time`, on the local clock; `before_w`, `after_w`, `cells_asleep` and `overload`.
        rules: The list, with a row for every cell, which `backtest` reads back.
    """

    kwh_saved: float
    kwh_before: float
    overload: float
    overload_if_shares_wrong: float
    wakes_per_day: float
    days: float
    broken_limits: tuple[str, ...]
    cells: pd.DataFrame = dataclasses.field(repr=False)
    steps: pd.DataFrame = dataclasses.field(repr=False)
    rules: pd.DataFrame = dataclasses.field(repr=False)
    _problem: Problem = dataclasses.field(repr=False)
    _asleep_by_hour: FloatArray = dataclasses.field(repr=False)  # (cells, 24)

    @property
    def _tuned(self) -> bool:
        return "window" in self._problem

    def save_rules(self, path: FilePath) -> None:
        """Write the list as CSV, in which a spreadsheet takes no id for a formula.

        Returns
        -------
        None

        Raises
        ------
        InputError
            If the file cannot be written, or is one of the network's own.
        """
        file = output_path("path", path, ".csv")
        check_apart({"path": file}, self._problem["files"])
        table = self.rules.astype(object).where(self.rules.notna(), None)
        write_csv(file, [{str(name): column for name, column in table.items()}])


def _broken_limits(found: dict[str, Any], problem: Problem) -> tuple[str, ...]:
    checks = [
        ("the overload", found["overload"], problem["max_overload"], ".3%"),
        ("a cell's mean number of wakes a day", found["wakes_per_day"], MOST_WAKES_PER_DAY, ".3g"),
    ]
    if problem["shares_are_estimates"]:
        name = "the overload if the shares are wrong"
        checks.append((name, found["overload_if_shares_wrong"], problem["max_overload"], ".3%"))
    return tuple(
        f"{name} is {got:{form}}, above {most:{form}}"
        for name, got, most, form in checks
        if got > most
    )


def _list_of(rules: list[Rule], cells: pd.DataFrame, days: float, step: int) -> pd.DataFrame:
    ids = cells["cell"].tolist()
    given = pd.DataFrame(rules, columns=Rule._fields).set_index("cell")
    settings = given[["start", "end"]].map(clock).join(given[list(THRESHOLDS)].astype(float))
    figures = {
        "duration_min": pd.Series(step, given.index, "Int64"),
        "watches": given["watches"].map(lambda watched: joined(ids[at] for at in watched)),
        "peak_watched_load": cells["peak_watched_load"].round(3),
        "kwh_per_year": (cells["kwh_saved"] * DAYS_PER_YEAR / days).round(1),
        "hours_asleep_per_day": (cells["hours_asleep"] / days).round(2),
        "wakes_per_day": (cells["wakes"] / days).round(2),
        "overload": cells["overload"].round(9),
    }
    notes = {
        "it is a coverage cell": cells["role"] == "coverage",
        "it has no usable counters": (cells["hours_available"] == 0) & (cells["role"] != "ignore"),
        "it already sleeps": cells["already_sleeps"],
        "it could be removed": cells["removable"],
    }
    parts = zip(
        cells["reason"], *(np.where(on, note, "") for note, on in notes.items()), strict=True
    )
    return (
        cells[["cell"]]
        .join(settings)
        .assign(**figures, watts_source=cells["source"])
        .assign(note=["; ".join(filter(None, each)) for each in parts], list_version=VERSION)
    )


def result_of(found: dict[str, Any], problem: Problem, rules: list[Rule], first: int) -> Backtest:
    """From the core's figures, which begin at the interval `first`."""
    watches, by_cell, by_step = (found.pop(name) for name in ("watches", "cells", "steps"))
    asleep_by_hour = by_cell.pop("asleep_by_hour")
    cells = problem["cells"].assign(**by_cell)
    cells["removable"] = cells["hours_asleep"] > REMOVABLE_SHARE_ASLEEP * cells["hours_available"]
    steps, step = pd.DataFrame(by_step), pd.Timedelta(minutes=problem["step_minutes"])
    start = problem["counters"]["times"][first]
    steps.insert(0, "time", pd.date_range(start, periods=len(steps), freq=step))
    days = len(steps) * step / pd.Timedelta(days=1)
    rules = [rule._replace(watches=watches[rule.cell]) for rule in rules]
    kept = problem.copy()
    if "window" not in problem or len(cells) * len(steps) > _MOST_SEARCHED:
        del kept["counters"]  # they are large, and only the search for a single rule needs them
    return Backtest(
        **found,
        days=days,
        broken_limits=_broken_limits(found, problem),
        cells=cells,
        steps=steps,
        rules=_list_of(rules, cells, days, problem["step_minutes"]),
        _problem=kept,
        _asleep_by_hour=asleep_by_hour,
    )
