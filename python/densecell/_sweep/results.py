"""Reading a results folder."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from densecell._formats.paths import as_path
from densecell._support.errors import DataWarning, listing, warn
from densecell._support.types import FilePath
from densecell._sweep.axes import stored_axis
from densecell._sweep.store import DamagedError, Store
from densecell._sweep.study import Study
from densecell._sweep.table import beside, failed, to_arrow

if TYPE_CHECKING:
    import pandas as pd

_ROWS_AT_ONCE = 250_000


def _whole_parts(store: Store) -> Iterator[tuple[int, pa.Table]]:
    """Afterwards it warns of whatever is damaged or missing."""
    damaged, rows, total = [], 0, store.partition.rows
    for part in store.present():
        try:
            table = store.read_part(part)
        except FileNotFoundError:
            continue
        except DamagedError:
            damaged.append(store.path(part).name)
        else:
            rows += len(table)
            yield part, table
    if rows < total:
        harm = f" Damaged: {listing(damaged, 5)}." if damaged else ""
        warn(
            f"{store.folder} is unfinished: {total - rows:,} of its {total:,} rows are missing."
            f"{harm} Run the sweep again to complete it",
            DataWarning,
        )


def _without_rows(study: Mapping[str, Any]) -> pa.Table:
    """The columns that the study's parts will have."""
    nowhere = np.zeros(0, dtype=np.int64)
    axes = {entry["name"]: stored_axis(entry, rounded=True) for entry in study["vary"]}
    grid = {"point": nowhere} | {name: axis.column(nowhere) for name, axis in axes.items()}
    shape = Study(study["job"], study["fixed"], axes)
    return to_arrow(beside(shape, grid, failed(shape, 0, Exception())).columns)


def load_results(path: FilePath) -> "pd.DataFrame":
    """A sweep's results, in grid order, with each point's number as the index.

    There is a column for each varied name, then the results under their Python names, then
    `status` ("ok", "infeasible" or "error") and `message`, which also holds the row's warnings.
    If rows are missing, a `DataWarning` says how many.

    Returns
    -------
    pandas.DataFrame
        A row for each point that is done, in the units of `Result` and `Simulation`.

    Raises
    ------
    InputError
        If the path is not a sweep's folder, or its manifest is damaged.
    """
    store = Store(as_path("path", path))
    tables = [table for _, table in _whole_parts(store)]
    table = pa.concat_tables(tables) if tables else _without_rows(store.study)
    frame: pd.DataFrame = table.to_pandas().set_index("point").sort_index()
    return frame


def in_grid_order(store: Store) -> Iterator[dict[str, list[Any]]]:
    """A window of the grid at a time, from the parts that reach into it."""
    windows: dict[int, list[int]] = {}
    for part, table in _whole_parts(store):
        for window in np.unique(table["point"].to_numpy() // _ROWS_AT_ONCE).tolist():
            windows.setdefault(window, []).append(part)
    for window in sorted(windows):
        tables = map(store.read_part, windows[window])
        inside = [t.filter(t["point"].to_numpy() // _ROWS_AT_ONCE == window) for t in tables]
        for batch in pa.concat_tables(inside).sort_by("point").to_batches(10_000):
            yield batch.to_pydict()
