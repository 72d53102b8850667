"""The tables of cells and of relations: carriers, positions and roles."""

import numpy as np
import pandas as pd

from densecell._support.errors import InputError, brief, check_known
from densecell._support.types import FloatArray
from densecell._tables.frame import MOST_RADIUS_KM, NEEDS_SYSTEM, WGS84, Frame, declared_crs_from
from densecell.live._columns import check_ranges, require, row_name
from densecell.live._mapping import CELL_RANGES, Source

MOST_CELLS = 1_000_000

_TEXTS = ("cell", "site", "meter", "radio", "role")
_CONVERTED = ("x", "y", "earfcn", "nrarfcn")
# TS 36.101, table 5.7.3-1: where each band's downlink EARFCNs begin, and that channel's MHz.
_LTE_BANDS = """
0 2110, 600 1930, 1200 1805, 1950 2110, 2400 869, 2650 875, 2750 2620, 3450 925, 3800 1844.9,
4150 2110, 4750 1475.9, 4950 nan, 5010 729, 5180 746, 5280 758, 5380 nan, 5730 734, 5850 860,
6000 875, 6150 791, 6450 1495.9, 6600 3510, 7400 nan, 7500 2180, 7700 1525, 8040 1930, 8690 859,
9040 852, 9210 758, 9660 717, 9770 2350, 9870 462.5, 9920 1452, 10360 nan, 36000 1900, 36200 2010,
36350 1850, 36950 1930, 37550 1910, 37750 2570, 38250 1880, 38650 2300, 39650 2496, 41590 3400,
43590 3600, 45590 703, 46590 1447, 46790 5150, 54540 5855, 55240 3550, 56740 nan, 65536 2110,
66436 2110, 67336 738, 67536 753, 67836 2570, 68336 1995, 68586 617, 68936 461, 68986 460,
69036 1475, 69466 1432, 70316 1427, 70366 728, 70546 nan"""
# TS 38.104, table 5.4.2.1-1: the same for the ranges of NR-ARFCNs, with their steps in MHz.
_NR_RANGES = ((0, 0, 0.005), (600_000, 3000, 0.015), (2_016_667, 24250.08, 0.06))
_RASTERS = {
    "earfcn": np.array([[*map(float, band.split()), 0.1] for band in _LTE_BANDS.split(",")]),
    "nrarfcn": np.array(_NR_RANGES),
}


def _megahertz(name: str, channels: FloatArray) -> FloatArray:
    first, low, step = _RASTERS[name][
        np.searchsorted(_RASTERS[name][:, 0], channels, "right") - 1
    ].T
    found: FloatArray = np.round(low + step * (channels - first), 3)
    for channel in channels[~np.isnan(channels) & ~(found >= CELL_RANGES["frequency_mhz"][0])][:1]:
        raise InputError(f"{name} {channel:.0f} is in no known downlink band. Give frequency_mhz")
    return found


def _distinct(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Exact repeats count once, and others are refused."""
    for key in keys:
        require(rows, key)
    rows = rows.drop_duplicates(ignore_index=True)
    if (again := rows.duplicated(keys)).any():
        at = int(again.argmax())
        same = rows[(rows[keys] == rows[keys].iloc[at]).all(axis=1)]
        name = same.nunique(dropna=False).idxmax()
        raise InputError(f"{row_name(rows[keys], at)} is there twice, with another {name}")
    check_ranges(rows)
    return rows


def _place(cells: pd.DataFrame, source: Source, declared: str | None) -> None:
    """Fill in x_km and y_km, and lon and lat if the cells have a place on Earth."""
    for pair in (["lon", "lat"], ["x", "y"], ["x_km", "y_km"]):
        if (half := cells[pair].count(axis=1) == 1).any():
            raise InputError(f"cell {brief(cells['cell'][half].iloc[0])} has only one of {pair}")
    if cells["lon"].notna().any():
        if source.crs or source.unit:
            raise InputError("crs and unit are for x and y. Leave them out with lon and lat")
        pair, frame = ["lon", "lat"], Frame(WGS84, None)
    elif cells["x"].notna().any():
        system = source.crs or declared
        if not (system or source.unit):
            raise InputError(f"x and y need a system. {NEEDS_SYSTEM} in the network file")
        pair, frame = ["x", "y"], Frame(declared_crs_from(system) if system else None, source.unit)
    else:
        return
    # On Earth, 0 and 0 stand for an unknown place.
    known = cells[pair[0]].notna() & ((cells[pair] != 0).any(axis=1) | (frame.crs is None))
    points = cells.loc[known, pair].to_numpy()
    cells[["lon", "lat", "x_km", "y_km"]] = np.nan
    if len(points):
        cells.loc[known, ["x_km", "y_km"]] = frame.centred(points).to_plane(points)
    if len(points) and frame.crs is not None:
        cells.loc[known, ["lon", "lat"]] = frame.degrees(points)
        for cell in cells["cell"][np.hypot(cells["x_km"], cells["y_km"]) > MOST_RADIUS_KM][:1]:
            raise InputError(f"cell {brief(cell)} is over {MOST_RADIUS_KM:,} km from the middle")


def cells_of(rows: pd.DataFrame, source: Source) -> pd.DataFrame:
    cells = _distinct(rows, ["cell"]).reindex(columns=[*_TEXTS, *CELL_RANGES])
    if len(cells) > MOST_CELLS:
        raise InputError(f"there are more than {MOST_CELLS:,} cells")
    text = cells[list(_TEXTS)].astype(object).fillna("")
    text["meter"] = text["meter"].mask(text["meter"] == "", text["site"])
    role = text["role"].str.lower()
    check_known("role", role[role != ""].unique(), ("coverage", "capacity", "ignore"))
    for name in _RASTERS:
        channels = cells[name].where(cells["frequency_mhz"].isna()).to_numpy()
        cells["frequency_mhz"] = cells["frequency_mhz"].fillna(
            pd.Series(_megahertz(name, channels))
        )
    cells["azimuth_deg"] %= 360
    _place(cells, source, rows.attrs["crs"])

    carrier = cells["frequency_mhz"].where((role != "ignore") & (text["site"] != ""))
    lowest = carrier.groupby(text["site"]).transform("min")
    default = np.select([carrier == lowest, carrier > lowest], ["coverage", "capacity"], "")
    text["role"] = np.where(role == "", default, role)
    for name in _TEXTS:
        cells[name] = text[name].astype(object).where(text[name] != "", None)
    cells.attrs = {}
    return cells.drop(columns=list(_CONVERTED))


def relations_of(rows: pd.DataFrame, ids: pd.Index) -> pd.DataFrame:
    """Those between two different cells of the network, which have a value."""
    rows = _distinct(rows, ["cell", "neighbour"]).astype({"cell": object, "neighbour": object})
    usable = rows[require(rows, "share", "handovers")].notna() & (rows["cell"] != rows["neighbour"])
    usable &= rows["cell"].isin(ids) & rows["neighbour"].isin(ids)
    if not usable.any():
        raise InputError("no row joins two cells of the network. Check that the ids agree")
    rows.attrs = {}
    return rows[usable].reset_index(drop=True)
