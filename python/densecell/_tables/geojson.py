"""GeoJSON's points, or plain JSON records, as a table."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import shapely

from densecell._formats import geojson
from densecell._support.errors import InputError, listing, unknown
from densecell._tables import headings
from densecell._tables import table as tables
from densecell._tables.table import StoredNumber, Table

# Members that `write_sites` adds to a collection.
PLANE_UNIT = "plane_unit"  # the points are lengths in this unit, with no place on Earth
SOURCE_CRS = "source_crs"  # the points were converted from this system, which properties keep


def _members(value: Any, key: str) -> list[Any]:
    members = value.get(key) if isinstance(value, Mapping) else value
    return list(members) if isinstance(members, list | tuple) else [value]


def _text(value: object) -> str:
    if isinstance(value, str):
        return value.encode(errors="replace").decode().strip()  # JSON can spell half a character
    if isinstance(value, int | float) and not isinstance(value, bool):
        return StoredNumber(value)
    return "" if value is None else json.dumps(value)


def _kind(geometry: Mapping[str, Any]) -> str | None:
    """None for a plain record, whose type may be that of a mast."""
    kind = str(geometry.get("type")).lower()
    return kind if kind.removeprefix("multi") in ("point", "linestring", "polygon") else None


def _points(feature: Any) -> list[Any]:
    points = []
    for geometry in geojson.geometries(feature):
        if _kind(geometry) == "multipoint":
            points += _members(geometry["coordinates"], "")
        elif _kind(geometry) in ("point", None):
            points.append(geometry["coordinates"])
    return [point for point in points if isinstance(point, list) and len(point) >= 2]


def _areas(features: Sequence[Any]) -> dict[int, Any]:
    """The polygons of each feature that has any, by its number."""
    found = {}
    for number, feature in enumerate(features, 1):
        try:
            polygons = geojson.polygons(feature)
        except InputError:
            raise InputError(f"feature {number} has a damaged polygon") from None
        if not (area := shapely.MultiPolygon(polygons)).is_empty:
            found[number] = area
    return found


def _properties(feature: Any) -> dict[str, Any]:
    if not isinstance(feature, dict):
        return {}
    given = feature.get("properties")
    if not isinstance(given, dict):  # a plain record, which may have coordinates among its keys
        return feature
    return ({"id": feature["id"]} if "id" in feature else {}) | given


def _has_place(record: Any, wanted: Sequence[str]) -> bool:
    keys = list(record) if isinstance(record, dict) else []
    return (
        bool({"geometry", "geometries", "coordinates"} & set(keys))
        or headings.names_coordinates(keys, wanted)
        or any(map(headings.may_hold_pair, keys))
    )


def _collections(value: Any, wanted: Sequence[str], key: str = "") -> Iterator[tuple[str, Any]]:
    """Each list of records that have a place, or mapping to such records, with its key."""
    if isinstance(value, list) and any(_has_place(each, wanted) for each in value[:100]):
        yield key, value
    elif isinstance(value, dict):
        if tables.mostly([_has_place(each, wanted) for each in value.values()]):
            yield key, [{"id": k} | v if isinstance(v, dict) else v for k, v in value.items()]
        else:
            for inner, member in value.items():
                yield from _collections(member, wanted, f"{key}.{inner}".lstrip("."))


def _records(document: Any, wanted: Sequence[str], key: str | None) -> list[Any]:
    is_plain = isinstance(document, dict) and not {"features", "geometry"} & document.keys()
    found = dict(_collections(document, wanted)) if is_plain else {}
    if is_plain and not found:  # the caller has yet to name the columns
        lists = {k: v for k, v in document.items() if v and isinstance(v, list)}
        found = {k: v for k, v in lists.items() if isinstance(v[0], dict)}
    if key is not None and key not in found:
        raise unknown("sheet", key, found)
    if key is None and len(found) > 1:
        raise InputError(f"the keys {listing(found)} may each hold sites. Give one as sheet")
    return _members(found[key or next(iter(found))] if found else document, "features")


def read(
    text: str, wanted: Sequence[str], key: str | None, crs: str | None, areas: bool = False
) -> Table:
    """`key` chooses among several lists of records, and `crs` is the caller's system.

    `areas` is as in `features.table_of`.
    """
    document = geojson.parse(text)
    features = _records(document, wanted, key)
    properties = [_properties(feature) for feature in features]
    points = [_points(feature) for feature in features]
    polygons = _areas(features) if areas else {}
    for number, area in polygons.items():
        points[number - 1] = shapely.get_coordinates(area.centroid).tolist()
    keys = list(dict.fromkeys(key for each in properties for key in each))
    tables.check_size(len(features), len(features) * len(keys))
    rows = [(n, [_text(each.get(key)) for key in keys]) for n, each in enumerate(properties, 1)]
    table = Table("GeoJSON", list(map(_text, keys)), rows, line_word="feature", areas=polygons)
    table.crs = geojson.declared_crs(document)

    typed = any(map(_kind, geojson.geometries(features)))
    if not any(points) and (not keys or typed):
        raise InputError("the file holds no Point features")
    named = not typed and headings.names_coordinates(table.header, ())  # which beats a bare pair
    members = document if isinstance(document, dict) else {}
    if SOURCE_CRS in members:
        table.crs, named = "EPSG:4326", members[SOURCE_CRS] == crs
    if _text(members.get(PLANE_UNIT)) in headings.KM_PER_UNIT:
        table.unit = _text(members[PLANE_UNIT])
    if any(points) and not named:
        table.add_geometry([[[_text(x), _text(y)] for x, y, *_ in own] for own in points])
    return table
