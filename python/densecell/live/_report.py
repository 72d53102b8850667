"""A back-test as one web page. The wording and the script are in `plot/templates`."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from densecell._formats.paths import check_apart
from densecell._formats.writing import output_path
from densecell._support import convert
from densecell._support.types import FilePath
from densecell.live._result import DAYS_PER_YEAR, SOURCES_OF_WATTS, Backtest
from densecell.live._rules import THRESHOLDS, clock
from densecell.live._sleep import search
from densecell.plot._page import listed, write_page

_ASLEEP_EDGES = (0, 0.5, 0.9)  # between the first four STATES of sleep.js
_COVERAGE, _BARRED = 4, 5  # its other two
_MARK_SPACING, _MARK_SIZE = 0.36, 0.07  # a mark's most radius, over the sites' spacing and the map
_LEAST_MAP_KM = 1.0


def report(
    result: Backtest,
    path: FilePath,
    price_per_kwh: float | None = None,
    co2_kg_per_kwh: float | None = None,
) -> Path:
    """Write a back-test as one HTML file that works offline.

    Parameters
    ----------
    result
        From `tune` or `backtest`. For one from `tune`, the best single rule for all cells is
        searched for and shown beside it, unless the network is too large for that to be quick.
    path
        A file ending in .html or .htm. It is written whole or not at all.
    price_per_kwh, co2_kg_per_kwh : optional
        With them, the saving is also given in money of any currency, and in CO2.

    Returns
    -------
    Path
        Of the file.

    Raises
    ------
    InputError
        If a rate is negative, or `path` cannot be written or is one of the network's own files.
    """
    problem = convert.instance("result", result, Backtest)._problem
    file = output_path("path", path, ".html", ".htm")
    check_apart({"path": file}, problem["files"])
    rates = checked_rates(price_per_kwh=price_per_kwh, co2_kg_per_kwh=co2_kg_per_kwh)
    cells = result.cells.join(problem["radios"]).join(result.rules[[*THRESHOLDS, "note"]])
    cells = cells[cells["role"] != "ignore"]
    cells["carrier"] = pd.factorize(cells["frequency_mhz"], sort=True, use_na_sentinel=False)[0]
    placed = cells.dropna(subset="x_km")
    cells["place"] = pd.Series(range(len(placed)), placed.index, float)
    compared = {"These rules": result}
    if "counters" in problem:  # a result keeps them if it was tuned, and this search is quick
        compared["The best single rule"] = search(problem, (None, None), single_rule=True)
    data = _charts(result, compared) | (_map(result, placed) if len(placed) else {})
    return write_page(
        file,
        "sleep.html",
        result=result,
        cells=cells,
        compared=compared,
        data=data,
        clock=clock,
        sources=SOURCES_OF_WATTS,
        periods_per_year=DAYS_PER_YEAR / result.days,
        raised=cells[cells["peak_load"] > cells["peak_load_before"]],
        **rates,
    )


def checked_rates(**given: float | None) -> dict[str, float | None]:
    rates = {name: convert.optional_real(name, value) for name, value in given.items()}
    for name, rate in rates.items():
        if rate is not None and not 0 <= rate < np.inf:
            raise convert.refuse(name, "a finite number from 0", rate)
    return rates


def _charts(result: Backtest, compared: dict[str, Backtest]) -> dict[str, Any]:
    """The day is the mean over the period, by the local clock. Overloads are in percent."""
    steps, times = result.steps.drop(columns="time"), result.steps["time"].dt
    day = steps.groupby(times.strftime("%H:%M")).mean()
    return {
        "clock": day.index.tolist(),
        "watts": {"before": listed(day["before_w"], 1), "after": listed(day["after_w"], 1)},
        "cellsAsleep": listed(steps["cells_asleep"].groupby(times.hour).mean(), 1),
        "hours": sorted(set(times.hour)),
        "limit": 100 * result._problem["max_overload"],
        "compared": [
            [name, test.kwh_saved, 100 * test.overload, 100 * test.overload_if_shares_wrong]
            for name, test in compared.items()
        ],
    }


def _map(result: Backtest, cells: pd.DataFrame) -> dict[str, Any]:
    """Of the cells with positions. An hour has a digit for each, to keep the page small."""
    points = cells[["x_km", "y_km"]].to_numpy()
    size = np.maximum(np.ptp(points, axis=0), _LEAST_MAP_KM)
    # The third nearest site gives the spacing, so that a close pair keeps its marks.
    spacing = KDTree(np.unique(points, axis=0)).query(points, [4])[0][:, 0]
    radii = np.minimum(_MARK_SPACING * spacing, _MARK_SIZE * size.max())
    states = np.searchsorted(_ASLEEP_EDGES, np.nan_to_num(result._asleep_by_hour[cells.index]))
    states[~cells["may_sleep"]] = _BARRED
    states[cells["role"] == "coverage"] = _COVERAGE
    note, notes = pd.factorize(cells["note"])
    return {
        "size": listed(size + 2 * radii.max(), 3),
        "positions": listed(points - points.min(axis=0) - np.ptp(points, axis=0) / 2, 3),
        "radii": listed(radii, 3),
        "bearings": listed(cells["azimuth_deg"], 0),
        "names": cells["cell"].tolist(),
        "carriers": cells["carrier"].tolist(),
        "states": [(hour + ord("0")).astype(np.uint8).tobytes().decode() for hour in states.T],
        "rules": [[] if None in rule else rule for rule in listed(cells[list(THRESHOLDS)], 3)],
        "kwh": listed(cells["kwh_saved"], 1),
        "notes": notes.tolist(),
        "note": note.tolist(),
    }
