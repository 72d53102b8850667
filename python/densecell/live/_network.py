"""An operator's four tables."""

from collections.abc import Collection
from typing import Any, Self, TypeAlias

import pandas as pd

from densecell._formats.paths import as_path, files_among
from densecell._support.errors import DataWarning, InputError, listing, located, warn
from densecell._support.types import FilePath
from densecell._tables import load
from densecell.live._cells import cells_of, relations_of
from densecell.live._columns import read_rows
from densecell.live._mapping import Source, read_network_file
from densecell.live._series import Series, series_of

TableLike: TypeAlias = FilePath | pd.DataFrame


def warn_of_ids(kind: str, ids: Collection[str], advice: str = "") -> None:
    """Count and name them, if there are any."""
    if len(ids):
        warn(
            f"{kind}: {len(ids):,}, namely {listing(ids, 5)}{advice and '. '}{advice}", DataWarning
        )


class Network:
    """An operator's cells, with their counters, meters and relations, checked once.

    Each table is a DataFrame, or a file in any format that `read_sites` opens, with the headings
    below. For an export with other headings, units or spellings of time, use `Network.load`.
    Ids that have no match in another table are counted and named in a `DataWarning`.

    Parameters
    ----------
    cells
        A row for each carrier of each sector, with its id in `cell`. It may have `site`, `lon` and
        `lat` or `x_km` and `y_km`, `azimuth_deg`, `height_m`, `tilt_deg`, `frequency_mhz` or
        `earfcn` or `nrarfcn`, `bandwidth_mhz`, `power_dbm`, `antennas`, `radio`, `meter`, `role`,
        `idle_w`, `load_w` and `sleep_w`.
    counters : optional
        `time`, `cell` and `load`, from 0 to 1. It may have `volume` and `asleep`.
    meters : optional
        `time`, `meter`, and `power_w` or `energy_kwh`.
    relations : optional
        `cell`, `neighbour`, and `share` or `handovers`.

    Attributes
    ----------
    cells : DataFrame
        With all those columns but the channel numbers, and NaN or None where a value is unknown.
    relations : DataFrame or None

    Raises
    ------
    InputError
        If a table cannot be read, lacks a column, contradicts itself or has a value out of range.
    """

    def __init__(
        self,
        cells: TableLike,
        counters: TableLike | None = None,
        meters: TableLike | None = None,
        relations: TableLike | None = None,
    ) -> None:
        optional = {"counters": counters, "meters": meters, "relations": relations}
        tables = {"cells": cells} | {k: table for k, table in optional.items() if table is not None}
        self._read({k: Source(k, (load.source_of(table)[0],)) for k, table in tables.items()})

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """Read the exports that a network file names, in the way that it says.

        `densecell live init` writes such a file. Nothing is guessed, and an unknown key is refused.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If the file has another version or a bad key, or as `Network` does.
        """
        network, file = cls.__new__(cls), as_path("path", path)
        with located(file):
            sources, limits = read_network_file(file)
            network._read(sources)
        network._files, network._limits = files_among(file, *network._files), limits
        return network

    def _read(self, sources: dict[str, Source]) -> None:
        self._files = files_among(*(file for source in sources.values() for file in source.files))
        self._limits: dict[str, Any] = {}
        self._unmatched: dict[str, list[str]] = {}
        self._counters: Series | None = None
        self._meters: Series | None = None
        self.relations: pd.DataFrame | None = None
        with located("cells"):
            self.cells = cells_of(read_rows(sources["cells"]), sources["cells"])
        for table in ("counters", "meters", "relations"):
            if table in sources:
                with located(table):
                    self._add(read_rows(sources[table]), sources[table])
        if self._counters and self._meters:
            zone, times = self._counters["times"].tz, self._meters["times"]
            if (zone is None) != (times.tz is None):
                raise InputError("only one of counters and meters has a timezone. Give timezone")
            self._meters["times"] = times.tz_convert(zone) if zone else times
        for kind, ids in self._unmatched.items():
            warn_of_ids(kind, ids)

    def _add(self, rows: pd.DataFrame, source: Source) -> None:
        ids = pd.Index(self.cells["cell"]).rename(None)
        if source.table == "counters":
            self._counters = series_of(rows, source, "cell", ids)
            self._match("Cells with no counters", ids, rows["cell"])
            self._match("Counters with no cell", rows["cell"], ids)
        elif source.table == "meters":
            self._meters = series_of(rows, source, "meter", None)
            self._match("Meters with no cell", self._meters["ids"], self.cells["meter"])
        else:
            self.relations = relations_of(rows, ids)
            self._match("Unknown cells in relations", pd.concat([rows.cell, rows.neighbour]), ids)

    def _match(self, kind: str, ids: Any, known: Any) -> None:
        if strays := sorted(set(ids.unique()) - set(known.unique())):
            self._unmatched[kind] = strays

    @property
    def _has_shares(self) -> bool:
        """Whether the shares are the operator's own, and none is estimated."""
        return self.relations is not None and "share" in self.relations

    def __repr__(self) -> str:
        return f"<Network: {len(self.cells):,} cells>"
