"""Scoring and tuning sleep rules: the calls into the core, and their warnings."""

import re
from collections.abc import Sequence

from densecell import _core
from densecell._support import convert
from densecell._support.errors import DataWarning, InputError, brief, warn
from densecell._support.types import Execution, Progress
from densecell.live._network import Network, TableLike, warn_of_ids
from densecell.live._problem import Problem, arrays_of, problem_of
from densecell.live._result import Backtest, result_of
from densecell.live._rules import Rule, minutes_of, read_rules

_SEARCH_SHARE = 0.9  # of the time that `tune` takes
_SATURDAY = 5


def _part(execution: Execution, begin: float, end: float) -> Execution:
    threads, progress = execution
    return threads, progress and (lambda share: progress(begin + share * (end - begin)))


def _score(problem: Problem, rules: list[Rule], first: int, execution: Execution) -> Backtest:
    """From the interval `first` on. In the core's errors, a cell's index becomes its id."""
    max_load, growth = problem["max_load"], problem.get("traffic_growth", 0)
    try:
        found = _core.live_backtest(arrays_of(problem), rules, max_load, growth, first, execution)
    except InputError as error:
        if not (about := re.match(r"cell (\d+)(: .*)", str(error))):
            raise
        cell = problem["cells"].iloc[int(about[1])]
        why = "" if cell["may_sleep"] else f": {cell['reason'] or 'its role is not capacity'}"
        raise InputError(f"cell {brief(cell['cell'])}{about[2]}{why}") from None
    return result_of(found, problem, rules, first)


def search(problem: Problem, execution: Execution, *, single_rule: bool) -> Backtest:
    """The best rule for each cell, or for all cells alike, scored on the days held out."""
    rows, first = _core.live_tune(
        arrays_of(problem),
        problem["window"],
        problem["max_load"],
        problem["max_overload"],
        problem["shares_are_estimates"],
        single_rule,
        _part(execution, 0, _SEARCH_SHARE),
    )
    return _score(problem, list(map(Rule._make, rows)), first, _part(execution, _SEARCH_SHARE, 1))


def _warn_of(result: Backtest) -> None:
    cells, minutes = result.cells, result._problem["interval_minutes"]
    if not cells["may_sleep"].any():
        warn("no cell may sleep. The list gives each one's reason", DataWarning)
    if minutes > result._problem["step_minutes"]:
        warn(
            f"counters of {minutes} minutes hide peaks, so overload and wakes may be three times "
            "as high as shown. Export quarter hours",
            DataWarning,
        )
    unusable = cells["cell"][(cells["hours_available"] == 0) & (cells["role"] != "ignore")]
    advice = "They count for nothing. Look at their load, volume and asleep"
    warn_of_ids("cells with no usable counters", unusable, advice)
    sleeping, removable = (cells["cell"][cells[name]] for name in ("already_sleeps", "removable"))
    advice = "That sleep counts as no saving, and a new rule replaces their own"
    warn_of_ids("cells that already sleep", sleeping, advice)
    warn_of_ids("cells asleep over 90% of the time", removable, "Consider removing them")


def backtest(
    network: Network,
    rules: TableLike,
    max_load: float = 0.6,
    watch_share: float | None = None,
    *,
    max_overload: float = 0.002,
    traffic_growth: float = 0.0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Backtest:
    """Run sleep rules over all of a network's counters.

    Parameters
    ----------
    network
        With counters.
    rules
        A DataFrame or a file, such as the list from `tune`: `cell`, `start` and `end` ("22:00";
        equal is all day), `sleep_below`, `cover_below` and `wake_above`. It may have `watches`:
        ids with | between them. A cell with no row or no thresholds stays awake.
    max_load
        A cell that moved traffic takes above this load is overloaded.
    watch_share : optional
        A rule with no `watches` watches its anchor, and the cells with at least this share. By
        default 0.1 of the operator's own shares, and 0 of estimated ones.
    max_overload
        The limit by which `broken_limits` judges the overload.
    traffic_growth
        0.1 is a tenth more traffic than was counted.
    threads, progress : optional
        As in `simulate`.

    Returns
    -------
    Backtest

    Raises
    ------
    InputError
        If a rule is out of range, or is for a cell that is unknown or may not sleep.
    """
    execution = convert.execution(threads, progress)
    problem = problem_of(network, max_load, max_overload, watch_share, threads)
    problem["traffic_growth"] = convert.real("traffic_growth", traffic_growth)
    if not 0 <= problem["max_overload"] <= 1:
        raise convert.refuse("max_overload", "from 0 to 1", max_overload)
    given = read_rules(rules, network.cells["cell"], problem["step_minutes"])
    result = _score(problem, given, 0, execution)
    _warn_of(result)
    return result


def tune(
    network: Network,
    window: Sequence[str] | None = None,
    max_load: float = 0.6,
    max_overload: float = 0.002,
    watch_share: float | None = None,
    *,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Backtest:
    """Choose each cell's sleep rule for the most energy saved, and score it on unseen days.

    The last third of the days, and at least two, are held out, and every figure is from them. If
    the rules break a limit there, a `DataWarning` and `broken_limits` say so.

    Parameters
    ----------
    network
        With at least four days of counters.
    window : optional
        When cells may sleep, such as ("22:00", "06:00"). By default all day.
    max_overload
        The share of all traffic that may be overloaded. Unless the operator gave all shares, it
        holds for `overload_if_shares_wrong` too.
    max_load, watch_share, threads, progress : optional
        As in `backtest`.

    Returns
    -------
    Backtest
        Of the days held out, with the list in `rules`.

    Raises
    ------
    InputError
        If there are fewer than four days, or a limit is out of range.
    """
    execution = convert.execution(threads, progress)
    window = ("00:00", "00:00") if window is None else window
    if not isinstance(window, tuple | list) or len(window) != 2:
        raise convert.refuse("window", "two times, as in ('22:00', '06:00')", window)
    minutes = minutes_of("window's start", window[0]), minutes_of("window's end", window[1])
    problem = problem_of(network, max_load, max_overload, watch_share, threads)
    problem["window"] = minutes
    result = search(problem, execution, single_rule=False)
    _warn_of(result)
    times = problem["counters"]["times"]
    unseen = times >= result.steps["time"][0]
    for name, part in (("tuned on", ~unseen), ("held out", unseen)):
        if not (times[part].day_of_week >= _SATURDAY).any():
            warn(f"the days {name} have no weekend, whose traffic may differ", DataWarning)
    for broken in result.broken_limits:
        warn(f"on the days held out, {broken}", DataWarning)
    return result
