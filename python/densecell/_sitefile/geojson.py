"""GeoJSON's points, as a table."""

import json
from collections.abc import Mapping
from typing import Any

from densecell import _geojson
from densecell._errors import InputError, brief
from densecell._sitefile import table as tables
from densecell._sitefile.table import Table


def _members(value: Any, key: str) -> list[Any]:
    members = value.get(key) if isinstance(value, Mapping) else value
    return list(members) if isinstance(members, list | tuple) else [value]


def _text(value: object) -> str:
    if isinstance(value, str):
        return value.encode(errors="replace").decode().strip()  # JSON can spell half a character
    return "" if value is None else json.dumps(value)


def _points(feature: Any) -> list[Any]:
    points = []
    for geometry in _geojson.geometries(feature):
        kind = str(geometry.get("type")).lower()
        if kind == "point":
            points.append(geometry["coordinates"])
        elif kind == "multipoint":
            points += _members(geometry["coordinates"], "")
    return [point for point in points if isinstance(point, list) and len(point) >= 2]


def _properties(feature: Any) -> dict[str, Any]:
    if not isinstance(feature, dict):
        return {}
    if not {"geometry", "properties", "coordinates"} & feature.keys():
        return feature  # a plain record, which may have coordinates among its keys
    given = feature.get("properties")
    identity = {"id": feature["id"]} if "id" in feature else {}
    return identity | (given if isinstance(given, dict) else {})


def _declared_crs(document: Any) -> str | None:
    if not isinstance(document, dict) or document.get("crs") is None:
        return None
    try:
        return _text(document["crs"]["properties"]["name"])
    except (TypeError, LookupError):
        raise InputError(f"the file's crs has no name: {brief(document['crs'])}") from None


def read(text: str) -> Table:
    document = _geojson.parse(text)
    features = _members(document, "features")
    properties = [_properties(feature) for feature in features]
    points = [_points(feature) for feature in features]
    keys = list(dict.fromkeys(key for each in properties for key in each))
    count = sum(max(1, len(each)) for each in points)
    tables.check_size(count, count * len(keys))

    table = Table("GeoJSON", [_text(key) for key in keys], [], line_word="feature")
    table.crs, table.has_geometry = _declared_crs(document), any(points)
    if not table.has_geometry and (not keys or next(_geojson.geometries(document), None)):
        raise InputError("the file holds no Point features")
    table.header += ["geometry x", "geometry y"] * table.has_geometry
    for number, (values, places) in enumerate(zip(properties, points, strict=True), 1):
        cells = [_text(values.get(key)) for key in keys]
        if table.has_geometry and not places:
            table.broken.append((number, "it is not a point"))
        for place in places if table.has_geometry else [[]]:
            table.rows.append((number, cells + [_text(value) for value in place[:2]]))
    return table
