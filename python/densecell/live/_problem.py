"""A network's tables as the core takes them, and what the user should know of its counters."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from densecell._support import convert
from densecell._support.errors import DataWarning, InputError, listing, warn
from densecell.live._network import Network
from densecell.live._overlaps import relations_of
from densecell.live._series import Series
from densecell.live._watts import cell_watts

_LONGEST_STEP_MINUTES = 15
_WATCH_GIVEN_SHARE = 0.1  # an estimated share is watched however small it is
_LEAST_SHARE = 1e-9
_DEFAULT_BANDWIDTH_MHZ = 20


@dataclasses.dataclass(frozen=True, eq=False)
class Problem:
    network: Network
    counters: Series
    arrays: dict[str, Any]  # for the core
    cells: pd.DataFrame  # cell, role, may_sleep, reason, already_sleeps, the watts and their source
    shares_are_estimates: bool

    @property
    def step_minutes(self) -> int:
        return int(min(_LONGEST_STEP_MINUTES, self.arrays["interval_minutes"]))

    @property
    def hides_peaks(self) -> bool:
        return bool(self.arrays["interval_minutes"] > _LONGEST_STEP_MINUTES)


def problem_of(network: Network, watch_share: float | None, threads: int | None) -> Problem:
    counters, cells = convert.instance("network", network, Network)._counters, network.cells
    if counters is None:
        raise InputError("the network has no counters, which rules are run on")
    watch_share = convert.optional_real("watch_share", watch_share)
    if watch_share is not None and not 0 <= watch_share <= 1:
        raise convert.refuse("watch_share", "from 0 to 1", watch_share)
    related, watts = relations_of(network, threads), cell_watts(network)
    table = related.table
    least = np.where(table["given"], _WATCH_GIVEN_SHARE, 0) if watch_share is None else watch_share

    counted = (cells["role"] != "ignore").to_numpy()
    arrays: dict[str, Any] = dict(counters.values)
    if not counted.all():
        arrays["load"] = np.where(counted, arrays["load"], np.float32("nan"))
    arrays["start_minutes"] = np.array(60 * counters.times.hour + counters.times.minute, np.int64)
    arrays["interval_minutes"] = counters.interval // pd.Timedelta(minutes=1)
    arrays["cells"] = {name: watts[name].to_numpy() for name in ("idle_w", "load_w", "sleep_w")} | {
        "bandwidth_mhz": cells["bandwidth_mhz"].fillna(_DEFAULT_BANDWIDTH_MHZ).to_numpy(),
        "frequency_mhz": cells["frequency_mhz"].fillna(0).to_numpy(),
        "is_coverage": (cells["role"] == "coverage").to_numpy(),
    }
    arrays["relations"] = {
        "cell": counters.ids.get_indexer(pd.Index(table["cell"])),
        "neighbour": counters.ids.get_indexer(pd.Index(table["neighbour"])),
        "share": table["share"].clip(lower=_LEAST_SHARE).to_numpy(),
        "watched": (table["share"] >= least).to_numpy(),
    }
    about = cells[["cell", "role"]].assign(
        may_sleep=cells["cell"].isin(table["cell"]),
        reason=related.reasons.reindex(cells["cell"], fill_value="").to_numpy(),
        already_sleeps=(arrays["asleep"] > 0).any(axis=0) & counted
        if "asleep" in arrays
        else False,
    )
    about = about.join(watts[["idle_w", "load_w", "sleep_w", "source"]])
    return Problem(network, counters, arrays, about, not table["given"].all())


def warn_of_counters(problem: Problem) -> None:
    if problem.hides_peaks:
        warn(
            f"counters of {problem.arrays['interval_minutes']} minutes hide peaks, so overload and "
            "wakes may be three times as high as shown. Export quarter hours",
            DataWarning,
        )
    if sleeping := problem.cells["cell"][problem.cells["already_sleeps"]].tolist():
        warn(
            f"cells that already sleep: {len(sleeping):,}, namely {listing(sleeping, 5)}. That "
            "sleep counts as no saving, and a new rule replaces their own",
            DataWarning,
        )
