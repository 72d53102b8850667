"""An operator's four tables."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from densecell.live._series import Series

_TEXTS = ("cell", "site", "meter", "radio", "role")
_NUMBERS = (
    *("x_km", "y_km", "lon", "lat", "azimuth_deg", "height_m", "tilt_deg", "frequency_mhz"),
    *("bandwidth_mhz", "power_dbm", "antennas", "idle_w", "load_w", "sleep_w"),
)


def _series(rows: pd.DataFrame, key: str, ids: pd.Index, names: tuple[str, ...]) -> Series:
    rows = rows.assign(time=pd.to_datetime(rows["time"]), **{key: rows[key].astype(str)})
    stamps = pd.DatetimeIndex(rows["time"].unique()).sort_values()
    interval = (stamps[1:] - stamps[:-1]).min()
    times = pd.date_range(stamps[0], stamps[-1], freq=interval)
    if "energy_kwh" in rows:
        rows["power_w"] = rows["energy_kwh"] * 1000 * (pd.Timedelta(hours=1) / interval)
    values = {
        name: np.ascontiguousarray(
            rows.pivot_table(name, "time", key).reindex(index=times, columns=ids), np.float32
        )
        for name in names
        if name in rows
    }
    return Series(times, interval, ids, values)


class Network:
    """An operator's cells, with their counters, meters and relations."""

    def __init__(
        self,
        cells: pd.DataFrame,
        counters: pd.DataFrame | None = None,
        meters: pd.DataFrame | None = None,
        relations: pd.DataFrame | None = None,
    ) -> None:
        table = cells.reset_index(drop=True).reindex(columns=[*_TEXTS, *_NUMBERS])
        for name in _TEXTS:
            texts = [None if pd.isna(each) else str(each) for each in table[name]]
            table[name] = pd.Series(texts, dtype=object)
        table[list(_NUMBERS)] = table[list(_NUMBERS)].astype(float)
        table["meter"] = table["meter"].where(table["meter"].notna(), table["site"])
        self.cells, self.relations = table, relations
        self._counters = self._meters = None
        if counters is not None:
            ids = pd.Index(table["cell"])
            self._counters = _series(counters, "cell", ids, ("load", "volume", "asleep"))
        if meters is not None:
            ids = pd.Index(meters["meter"].astype(str).unique())
            self._meters = _series(meters, "meter", ids, ("power_w",))
        self._files: tuple[Path, ...] = ()
        self._limits: dict[str, Any] = {}
