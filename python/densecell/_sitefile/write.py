"""Sites and their results, as CSV, GeoJSON, GeoPackage or a MATLAB file."""

import json
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from densecell._formats import gis, matlab
from densecell._formats.export import strict_json, write_csv
from densecell._formats.paths import check_apart
from densecell._formats.writing import output_path, replacing
from densecell._sitefile.cells import cell_figures
from densecell._support import convert
from densecell._support.errors import DataWarning, InputError, warn
from densecell._support.types import FilePath, FloatArray, IntArray
from densecell._tables import geojson
from densecell._tables.frame import WGS84, Frame, crs_from
from densecell._tables.rows import GUARDED_NAME
from densecell._values.layouts import Sites
from densecell._values.plans import Plan
from densecell._values.simulation import Simulation, site_figures

SUFFIXES = (".csv", ".geojson", ".json", ".gpkg", ".mat")

_MOST_GEOPACKAGE_HOURS = 1988  # SQLite's 2,000 columns, less the others of a plan's table
_NO_TEXT = re.compile("[\0\ud800-\udfff]")
_BLANK_IF_MISSING = ("azimuth_deg", "sleep_below_users", "height_m")  # in CSV
_ON_THE_PLANE = ("x_km", "y_km"), None, "km"  # the axes, system and unit of sites with no file


class _Listing(NamedTuple):
    """What is written, with a row for each site or cell."""

    columns: dict[str, list[Any]]
    axes: tuple[str, str]  # the columns with the coordinates
    positions_km: FloatArray
    crs: str | None
    unit: str | None

    def located(self) -> tuple[Frame, FloatArray]:
        points = np.column_stack([self.columns[axis] for axis in self.axes])
        return Frame(crs_from(self.crs) if self.crs else None, self.unit).oriented(points), points


def check_fits(name: str, path: FilePath, names: Sequence[str], hours: int = 0) -> None:
    """Refuse an output whose format cannot hold these names, or a plan of so many hours."""
    suffix = Path(path).suffix.lower()
    if suffix == ".gpkg" and hours > _MOST_GEOPACKAGE_HOURS:
        raise InputError(
            f"{name} is a GeoPackage, which has columns for {_MOST_GEOPACKAGE_HOURS:,} hours, but "
            f"the plan has {hours:,}. Give a file ending in .csv, .geojson or .mat"
        )
    if suffix in (".gpkg", ".mat") and (odd := next(filter(_NO_TEXT.search, names), None)):
        raise InputError(
            f"{name} cannot hold the name {odd[:60]!a}, which has a NUL or half a Unicode "
            "character. Rename the site, or check the encoding that it was read with"
        )


def _listing(sites: Sites, places: IntArray, figures: dict[str, list[Any]]) -> _Listing:
    """`places` has each row's site."""
    source = sites.source
    points = source.coordinates if source else sites.positions_km
    axes, crs, unit = (source._axes, source.crs, source.unit) if source else _ON_THE_PLANE
    columns: dict[str, list[Any]] = {"name": [sites.names[at] for at in places]}
    columns |= dict(zip(axes, points[places].T.tolist(), strict=True)) | figures
    if sites.heights_m is not None:
        columns["height_m"] = sites.heights_m[places].tolist()
    return _Listing(columns, axes, sites.positions_km[places], crs, unit)


def _site_figures(result: Sites | Simulation) -> tuple[Sites, dict[str, list[Any]]]:
    sites, arrays = site_figures(result)
    figures = {name: v.tolist() for name, v in {"counted": sites.counted, **arrays}.items()}
    if sites.azimuths_deg is not None:
        bearings = (sites.source and sites.source._true_azimuths_deg) or sites.azimuths_deg
        figures["azimuths_deg"] = [[bearing % 360 for bearing in own] for own in bearings]
    return sites, figures


def _csv_columns(listing: _Listing) -> dict[str, list[Any]]:
    columns = dict(listing.columns)
    # A name that only looks guarded keeps its apostrophe by getting another.
    columns["name"] = [f"'{name}" if GUARDED_NAME.match(name) else name for name in columns["name"]]
    for name in columns.keys() & _BLANK_IF_MISSING:
        columns[name] = [None if math.isnan(each) else each for each in columns[name]]
    return columns


def _geojson(listing: _Listing) -> bytes:
    collection: dict[str, Any] = {"type": "FeatureCollection"}
    columns, (frame, points) = listing.columns, listing.located()
    if frame.crs is None:
        collection[geojson.PLANE_UNIT] = frame.unit
        warn(
            f"these sites have no place on Earth, so the GeoJSON holds {frame.unit} where maps "
            "expect degrees. read_sites reads it back; for other programs write CSV, or read with "
            "crs",
            DataWarning,
        )
    else:
        points = frame.degrees(points)
        points[:, 0] -= 360 * np.round(points[:, 0] / 360)
    if frame.crs is None or frame.crs == WGS84:
        columns = {name: values for name, values in columns.items() if name not in listing.axes}
    else:
        collection[geojson.SOURCE_CRS] = listing.crs
    collection["features"] = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": point},
            "properties": {name: values[at] for name, values in columns.items()},
        }
        for at, point in enumerate(points.tolist())
    ]
    return (json.dumps(strict_json(collection), allow_nan=False) + "\n").encode()


def _geopackage(listing: _Listing) -> bytes:
    columns, (frame, points) = dict(listing.columns), listing.located()
    if "azimuths_deg" in columns:
        columns["azimuths_deg"] = list(map(json.dumps, columns["azimuths_deg"]))
    if frame.crs and (frame.unit or frame.swapped):
        points = Frame(frame.crs, None).from_degrees(frame.degrees(points))
    return gis.geopackage_of(points, columns, listing.crs)


def _matlab_file(listing: _Listing) -> bytes:
    columns = listing.columns
    arrays = {name: np.array(v) for name, v in columns.items() if name != "azimuths_deg"}
    arrays["name"] = np.array(columns["name"], dtype=object)
    if "azimuths_deg" in columns:
        rows = (np.array([own], dtype=float) for own in columns["azimuths_deg"])
        arrays["azimuths_deg"] = np.fromiter(rows, dtype=object)
    return matlab.file_of(arrays | {"positions_km": listing.positions_km})


def write_sites(path: FilePath, result: Sites | Simulation | Plan) -> None:
    """Write a row for each site, under its own name.

    The columns are `name`, the coordinates, `counted` (false in the margin), `area_km2` and, from
    a simulation, the other fields of `SiteResults`. In CSV, a name that a spreadsheet would run as
    a formula is written after an apostrophe, which `read_sites` takes off again.

    A plan has a row for each cell: its site's `name`, coordinates and `counted`; `sector`, from 1;
    `azimuth_deg`, from true north, and `azimuth_assumed`; `sleep`, in words, and
    `sleep_below_users`; and `antennas_00`, `antennas_01` and so on for the hours. 0 is asleep.

    Sites with masts also have `azimuths_deg`, a list of bearings from true north, and `height_m`.

    CSV has the list's own coordinates. GeoJSON has WGS84, with any others among the properties.
    Sites with no place on Earth keep their plane coordinates there, and raise a `DataWarning`.
    A GeoPackage has the list's own system. A MATLAB file has a variable for each column of the CSV,
    and `positions_km`, of shape (sites, 2), on the plane.

    Parameters
    ----------
    path : str or path
        Ending in .csv, .geojson, .json, .gpkg or .mat. It is replaced only once the new file is
        whole.
    result : Sites, a Simulation of one design on them, or a Plan

    Returns
    -------
    None
        The file has areas in km², powers in watts, and efficiencies in bit/symbol/user and bit/J.

    Raises
    ------
    InputError
        If the path cannot be written or is a file that the sites came from, if the result is not of
        one design on fixed sites, or if the format cannot hold a name or so many hours.
    OSError
        If writing fails later, as on a full disk.
    """
    file = output_path("path", path, *SUFFIXES)
    convert.instance("result", result, Sites, Simulation, Plan)
    if isinstance(result, Plan):
        sites, hours = result.sites, len(result.antennas)
        check_apart({"path": file}, result.demand._files_read)
        listing = _listing(sites, result.cell_sites, cell_figures(result))
    else:
        (sites, figures), hours = _site_figures(result), 0
        listing = _listing(sites, np.arange(len(sites)), figures)
    check_apart({"path": file}, sites._files_read)
    check_fits("path", file, sites.names, hours)
    if (suffix := file.suffix.lower()) == ".csv":
        write_csv(file, [_csv_columns(listing)])
    else:
        content = {".gpkg": _geopackage, ".mat": _matlab_file}.get(suffix, _geojson)(listing)
        with replacing(file) as draft:
            draft.write_bytes(content)
