"""Who can take a cell's traffic: by the operator's relations, or else by the channel."""

from typing import Any

import numpy as np
import pandas as pd

from densecell import _core
from densecell._support import convert
from densecell._support.errors import InputError, listing
from densecell._support.types import Execution, Progress
from densecell._values.scenario import Scenario, checked_scenario
from densecell.live._network import Network

USUAL_RADIO = {"power_dbm": 46, "bandwidth_mhz": 20}  # for the cells that do not state theirs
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
        return rows[_COLUMNS]
    _demand(named, "frequency_mhz", "carrier")
    own, other = (rows[end].map(cells["frequency_mhz"]) for end in ("cell", "neighbour"))
    total = rows["handovers"].groupby([rows["cell"], other]).transform("sum")
    rows = rows.assign(share=rows["handovers"] / total)
    return rows[(own != other) & (total >= _LEAST_HANDOVERS)][_COLUMNS]


def _estimate(
    cells: pd.DataFrame, scenario: Scenario, surveying: dict[str, Any], execution: Execution
) -> tuple[pd.DataFrame, pd.Series]:
    """The shares by the channel, and each cell's obstacle to sleep, if it has one."""
    own = cells[["x_km", "y_km"]]
    by_site = own.groupby(cells["site"].fillna(cells.index.to_series()))
    middle = by_site.transform("median").to_numpy()
    near = np.hypot(*(own.to_numpy() - middle).T) <= _SITE_RADIUS_KM
    places = np.where(near[:, None], middle, own).round(3)  # sites within a metre are one
    sites, site = np.unique(places, axis=0, return_inverse=True)
    cells = cells.fillna(USUAL_RADIO).replace({"height_m": 0}, np.nan)
    columns = {name: cells[name].to_numpy(float) for name in _RADIO}
    columns |= {"site": site.ravel(), "is_coverage": (cells["role"] == "coverage").to_numpy()}
    found, by_cell = _core.live_overlaps(scenario, sites, columns, surveying, execution)
    ids = {end: cells.index[found[end]] for end in ("cell", "neighbour")}
    obstacles = pd.Series(np.array(_OBSTACLES)[by_cell["obstacle"]], cells.index, object)
    return pd.DataFrame(found | ids)[_COLUMNS], obstacles


def overlaps(
    network: Network,
    scenario: Scenario | None = None,
    min_rsrp_dbm: float = -110.0,
    max_coverage_loss: float = 0.01,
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
    execution = convert.execution(threads, progress)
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

    # A table of shares is complete, like this function's own: the cells that it lacks stay awake.
    capacity = cells.index[cells["role"] == "capacity"]
    reasons = pd.Series(_NO_ANCHOR if network._has_shares else _UNPLACED, capacity, object)
    reasons[capacity.isin(table["cell"])] = UNCHECKED
    tested = capacity.intersection(placed.index)
    if len(tested) and not network._has_shares:
        estimated, obstacles = _estimate(placed, scenario, surveying, execution)
        reasons[tested] = obstacles[tested]
        unmeasured = estimated[~estimated["cell"].isin(table["cell"])]
        table = pd.concat([table, unmeasured], ignore_index=True)

    allowed = capacity[reasons.isna() | (reasons == UNCHECKED)]
    table = table[table["cell"].isin(allowed) & (table["share"] > 0)]
    anchored = table["cell"][table["neighbour"].map(cells["role"]) == "coverage"]
    reasons[allowed[~allowed.isin(anchored)]] = _NO_ANCHOR
    table = table[table["cell"].isin(anchored)].reset_index(drop=True)
    table.attrs["reasons"] = reasons.dropna().to_dict()
    return table
