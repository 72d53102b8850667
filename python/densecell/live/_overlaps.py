"""Who can take a cell's traffic: by the operator's relations, or else by the channel."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from densecell import _core
from densecell._support import convert
from densecell._support.errors import InputError, listing
from densecell._support.types import Execution, Progress
from densecell._values.scenario import Scenario, checked_scenario
from densecell.live._network import Network

UNCHECKED = "its coverage was not checked"
_NO_ANCHOR = "it has no relation to a coverage cell"
_UNPLACED = "it has no relations, and no position or carrier to estimate them from"
# By the core's `Obstacle`.
_OBSTACLES = (
    None,
    None,
    "it has no bearing",
    "its footprint is too small to judge",
    "too much of its footprint lacks a coverage cell",
)
_LIMITS = {"min_rsrp_dbm": -110.0, "max_coverage_loss": 0.01}
_COLUMNS = ["cell", "neighbour", "share"]
_RADIO = (
    "x_km",
    "y_km",
    "frequency_mhz",
    "azimuth_deg",
    "height_m",
    "tilt_deg",
    "power_dbm",
    "bandwidth_mhz",
)
_LEAST_HANDOVERS = 50
_SITE_RADIUS_KM = 0.2  # a cell farther from the middle of its site is a site of its own


@dataclasses.dataclass(frozen=True, eq=False)
class Relations:
    """What a back-test needs to know of the overlaps.

    Attributes:
        table: `cell`, `neighbour`, `share`, and `given`, which is true for the operator's own
            shares. Only cells that may sleep have rows.
        reasons: By cell: why a capacity cell has no rows, or else `UNCHECKED` if that applies.
    """

    table: pd.DataFrame
    reasons: pd.Series


def _demand(cells: pd.DataFrame, column: str, what: str) -> None:
    if lacking := cells.index[cells[column].isna()].tolist():
        raise InputError(
            f"cells with no {what}: {listing(lacking, 5)}. Give it, or the role ignore"
        )


def _measured(relations: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """The operator's relations among `cells`, as shares."""
    rows = relations[relations["cell"].isin(cells.index) & relations["neighbour"].isin(cells.index)]
    named = cells[cells.index.isin(rows["cell"]) | cells.index.isin(rows["neighbour"])]
    _demand(named, "role", "role, nor a site and a carrier")
    if "share" in rows:
        return rows[_COLUMNS].assign(given=True)
    _demand(named, "frequency_mhz", "carrier")
    own, other = (rows[end].map(cells["frequency_mhz"]) for end in ("cell", "neighbour"))
    total = rows["handovers"].groupby([rows["cell"], other]).transform("sum")
    rows = rows.assign(share=rows["handovers"] / total)
    return rows[(own != other) & (total >= _LEAST_HANDOVERS)][_COLUMNS].assign(given=False)


def _estimate(
    cells: pd.DataFrame, scenario: Scenario, surveying: dict[str, Any], execution: Execution
) -> tuple[pd.DataFrame, pd.Series]:
    """The shares by the channel, and each cell's obstacle to sleep, if it has one."""
    own = cells[["x_km", "y_km"]]
    middle = (
        own.groupby(cells["site"].fillna(cells.index.to_series())).transform("median").to_numpy()
    )
    near = np.hypot(*(own.to_numpy() - middle).T) <= _SITE_RADIUS_KM
    places = np.where(near[:, None], middle, own).round(3)  # sites within a metre are one
    sites, site = np.unique(places, axis=0, return_inverse=True)
    cells = cells.fillna({"power_dbm": 46, "bandwidth_mhz": 20}).replace({"height_m": 0}, np.nan)
    columns = {name: cells[name].to_numpy(float) for name in _RADIO}
    columns |= {"site": site.ravel(), "is_coverage": (cells["role"] == "coverage").to_numpy()}
    found, by_cell = _core.live_overlaps(scenario, sites, columns, surveying, execution)
    ids = {end: cells.index[found[end]] for end in ("cell", "neighbour")}
    obstacles = pd.Series(np.array(_OBSTACLES)[by_cell["obstacle"]], cells.index, object)
    return pd.DataFrame(found | ids).assign(given=False), obstacles


def _relate(
    network: Network, scenario: Scenario | None, surveying: dict[str, Any], execution: Execution
) -> Relations:
    scenario = Scenario.preset("urban-macro") if scenario is None else checked_scenario(scenario)
    cells = network.cells[network.cells["role"] != "ignore"].set_index("cell")
    placed = cells.dropna(subset=["x_km", "frequency_mhz", "role"])
    if network.relations is None:
        _demand(cells, "frequency_mhz", "carrier")
        _demand(cells, "role", "role or site")
        if placed.empty:
            raise InputError("overlaps need the cells' positions, or a table of relations")
    none = pd.DataFrame({"cell": [], "neighbour": []}, dtype=object).assign(share=0.0)
    table = _measured(none if network.relations is None else network.relations, cells)

    # A table of shares is complete, like that of `overlaps`: the cells that it lacks stay awake.
    is_complete = network.relations is not None and "share" in network.relations
    capacity = cells.index[cells["role"] == "capacity"]
    reasons = pd.Series(_NO_ANCHOR if is_complete else _UNPLACED, capacity, object)
    reasons[capacity.isin(table["cell"])] = UNCHECKED
    tested = capacity.intersection(placed.index)
    if len(tested) and not is_complete:
        estimated, obstacles = _estimate(placed, scenario, surveying, execution)
        reasons[tested] = obstacles[tested]
        table = pd.concat(
            [table, estimated[~estimated["cell"].isin(table["cell"])]], ignore_index=True
        )

    allowed = capacity[reasons.isna() | (reasons == UNCHECKED)]
    table = table[table["cell"].isin(allowed) & (table["share"] > 0)]
    anchored = table["cell"][table["neighbour"].map(cells["role"]) == "coverage"]
    reasons[allowed[~allowed.isin(anchored)]] = _NO_ANCHOR
    return Relations(table[table["cell"].isin(anchored)].reset_index(drop=True), reasons.dropna())


def relations_of(network: Network, threads: int | None = None) -> Relations:
    """Under the limits in the network's file."""
    limits = {name: network._limits.get(name, usual) for name, usual in _LIMITS.items()}
    return _relate(network, None, limits | {"seed": 0}, convert.execution(threads))


def overlaps(
    network: Network,
    scenario: Scenario | None = None,
    min_rsrp_dbm: float = _LIMITS["min_rsrp_dbm"],
    max_coverage_loss: float = _LIMITS["max_coverage_loss"],
    seed: int = 0,
    *,
    threads: int | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Which cells of other carriers can take the traffic of each cell that may sleep.

    A cell's footprint is where it is the strongest of its carrier. A neighbour's share is the part
    of it on which that one is the strongest of its own, and good enough. The network's own
    handovers replace these estimates cell by cell, and its own shares replace them all.

    Parameters
    ----------
    scenario : optional
        The 3GPP channel, and the height and tilt of cells that have none. By default "urban-macro".
        Each cell has its own carrier and bandwidth.
    min_rsrp_dbm
        The least RSRP in a footprint. A neighbour is good enough if it is 6 dB above this, or at
        most 3 dB weaker than the cell.
    max_coverage_loss
        A cell may not sleep if more of its footprint lacks a good enough coverage cell.

    Returns
    -------
    DataFrame
        `cell`, `neighbour` and `share`. Its `attrs["reasons"]` is a dict that says why each other
        capacity cell may not sleep, and which cells' coverage was not checked.

    Raises
    ------
    InputError
        If a cell lacks its carrier or role, there are neither positions nor relations, or a limit
        is out of range.
    """
    surveying = {
        "min_rsrp_dbm": convert.real("min_rsrp_dbm", min_rsrp_dbm),
        "max_coverage_loss": convert.real("max_coverage_loss", max_coverage_loss),
        "seed": convert.seed(seed),
    }
    convert.instance("network", network, Network)
    found = _relate(network, scenario, surveying, convert.execution(threads, progress))
    table = found.table.drop(columns="given")
    table.attrs["reasons"] = found.reasons.to_dict()
    return table
