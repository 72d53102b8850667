"""Sites and their results, as CSV or GeoJSON."""

import json
from typing import Any

from densecell import _files
from densecell._layouts import Sites
from densecell._results import Simulation, site_figures
from densecell._types import FilePath

SUFFIXES = (".csv", ".geojson", ".json")


def _feature_collection(
    sites: Sites, points: list[list[float]], columns: dict[str, list[Any]]
) -> dict[str, Any]:
    collection: dict[str, Any] = {"type": "FeatureCollection"}
    if sites.source and sites.source.crs not in (None, "EPSG:4326") and not sites.source.unit:
        collection["crs"] = {"type": "name", "properties": {"name": sites.source.crs}}
    collection["features"] = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": point},
            "properties": {name: values[at] for name, values in columns.items()},
        }
        for at, point in enumerate(points)
    ]
    return collection


def write_sites(path: FilePath, result: Sites | Simulation) -> None:
    """Write a row for each site, under its own name and in its file's own coordinates.

    The columns are `name`, the coordinates, `counted` (false in the margin), `area_km2` and, from
    a simulation, the other fields of `SiteResults`. In CSV, a name that a spreadsheet would run as
    a formula is written after an apostrophe.

    Parameters
    ----------
    path : str or path
        Ending in .csv, .geojson or .json. It is replaced only once the new file is whole.
    result : Sites, or a Simulation of one design on them
    """
    file = _files.output_path("path", path, *SUFFIXES)
    sites, figures = site_figures(result)
    _files.check_apart({"path": file}, sites._files_read)
    points = sites.source.coordinates if sites.source else sites.positions_km
    names = {"name": list(sites.names)}
    columns = {name: v.tolist() for name, v in {"counted": sites.counted, **figures}.items()}
    if file.suffix.lower() == ".csv":
        axes = sites.source._axes if sites.source else ("x_km", "y_km")
        _files.write_csv(file, [names | dict(zip(axes, points.T.tolist(), strict=True)) | columns])
        return
    collection = _feature_collection(sites, points.tolist(), names | columns)
    with _files.replacing(file) as draft:
        draft.write_text(json.dumps(_files.strict_json(collection), allow_nan=False) + "\n")
