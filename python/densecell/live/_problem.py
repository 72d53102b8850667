"""What sleep rules are run on and judged by, and the same as the core takes it."""

from typing import Any, NotRequired, TypedDict

import numpy as np
import pandas as pd

from densecell._options.flat_names import among
from densecell._support import convert
from densecell._support.errors import InputError
from densecell.live._network import Network
from densecell.live._overlaps import USUAL_RADIO, overlaps
from densecell.live._series import Series
from densecell.live._watts import WATTS, cell_watts

_LONGEST_STEP_MINUTES = 15
_WATCH_GIVEN_SHARE = 0.1  # an estimated share is watched however small it is
_LEAST_SHARE = 1e-9


class Problem(TypedDict):
    """A `Backtest` keeps it. It is a dict, so that pickles name no private class."""

    cells: pd.DataFrame  # cell, role, may_sleep, reason, already_sleeps, the watts and their source
    radios: pd.DataFrame  # each cell's carrier, position and bearing
    relations: dict[str, Any]  # arrays, with cells as indices
    shares_are_estimates: bool
    counters: NotRequired[Series]
    interval_minutes: int
    step_minutes: int
    files: tuple[str, ...]  # that the network was read from
    max_load: float
    max_overload: float
    traffic_growth: NotRequired[float]  # of `backtest`
    window: NotRequired[tuple[int, int]]  # of `tune`, in minutes after midnight


def problem_of(
    network: Network,
    max_load: float,
    max_overload: float,
    watch_share: float | None,
    threads: int | None,
) -> Problem:
    counters, cells = convert.instance("network", network, Network)._counters, network.cells
    if counters is None:
        raise InputError("the network has no counters, which rules are run on")
    if watch_share is None:
        watch_share = _WATCH_GIVEN_SHARE if network._has_shares else 0
    if not 0 <= (least_watched := convert.real("watch_share", watch_share)) <= 1:
        raise convert.refuse("watch_share", "from 0 to 1", watch_share)
    surveying = among(network._limits, ("min_rsrp_dbm", "max_coverage_loss"))
    table = overlaps(network, threads=threads, **surveying)
    reasons = table.attrs.pop("reasons")
    asleep: Any = counters["values"].get("asleep", np.zeros((1, len(cells))))
    about = cells[["cell", "role"]].assign(
        may_sleep=cells["cell"].isin(table["cell"]),
        reason=[reasons.get(cell, "") for cell in cells["cell"]],
        already_sleeps=(cells["role"] != "ignore") & (asleep > 0).any(axis=0),
    )
    interval_minutes = counters["interval"].seconds // 60
    return Problem(
        cells=about.join(cell_watts(network)[[*WATTS, "source"]]),
        radios=cells[["frequency_mhz", "bandwidth_mhz", "x_km", "y_km", "azimuth_deg"]],
        relations={
            "cell": counters["ids"].get_indexer(pd.Index(table["cell"])),
            "neighbour": counters["ids"].get_indexer(pd.Index(table["neighbour"])),
            "share": table["share"].clip(lower=_LEAST_SHARE).to_numpy(),
            "watched": (table["share"] >= least_watched).to_numpy(),
        },
        shares_are_estimates=not network._has_shares,
        counters=counters,
        interval_minutes=interval_minutes,
        step_minutes=min(interval_minutes, _LONGEST_STEP_MINUTES),
        files=network._files,
        max_load=convert.real("max_load", max_load),
        max_overload=convert.real("max_overload", max_overload),
    )


def arrays_of(problem: Problem) -> dict[str, Any]:
    """The core's `Network`."""
    cells, radios, times = problem["cells"], problem["radios"], problem["counters"]["times"]
    arrays: dict[str, Any] = dict(problem["counters"]["values"])
    if (ignored := (cells["role"] == "ignore").to_numpy()).any():
        arrays["load"] = np.where(ignored, np.float32("nan"), arrays["load"])
    arrays["start_minutes"] = np.array(60 * times.hour + times.minute, np.int64)
    arrays["interval_minutes"] = problem["interval_minutes"]
    arrays["relations"] = problem["relations"]
    arrays["cells"] = {name: cells[name].to_numpy() for name in WATTS} | {
        "bandwidth_mhz": radios["bandwidth_mhz"].fillna(USUAL_RADIO["bandwidth_mhz"]).to_numpy(),
        "frequency_mhz": radios["frequency_mhz"].fillna(0).to_numpy(),
        "is_coverage": (cells["role"] == "coverage").to_numpy(),
    }
    return arrays
