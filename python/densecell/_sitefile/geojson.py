"""GeoJSON: points as a table, and polygons as a region."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import shapely

from densecell import _files
from densecell._errors import InputError, brief
from densecell._sitefile import content
from densecell._sitefile import table as tables
from densecell._sitefile.table import Table

MOST_NESTING = 64

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_FEATURE = re.compile(r'^\s*\{\s*"type"\s*:\s*"Feature', re.MULTILINE)
_BETWEEN_DOCUMENTS = re.compile(r"[\s\x1e]*")


def looks_like(text: str) -> bool:
    return bool(re.match(r"[\s\x1e]*+(\{|\[\s*+[\[{\]])", text) or _FEATURE.search(text[:1000]))


def parse(text: str) -> Any:
    """One document, or a list of those on successive lines."""
    marks = np.frombuffer(_STRING.sub("", text).encode(errors="replace"), np.uint8) | 0x20
    brackets = marks[(marks == ord("{")) | (marks == ord("}"))]  # the bit above makes [ a {
    if np.cumsum(np.where(brackets == ord("{"), 1, -1)).max(initial=0) > MOST_NESTING:
        raise InputError(f"the file is nested more than {MOST_NESTING} deep")
    decoder, documents, at = json.JSONDecoder(strict=False), [], 0
    try:
        while (gap := _BETWEEN_DOCUMENTS.match(text, at)) and gap.end() < len(text):
            document, at = decoder.raw_decode(text, gap.end())
            documents.append(document)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON: {str(error)[:200]}") from None
    return documents[0] if len(documents) == 1 else documents


def read_document(path: object) -> Any:
    return parse(content.text_of(content.unpacked(_files.as_path("region", path)), None)[0])


def _members(value: Any, key: str) -> list[Any]:
    members = value.get(key) if isinstance(value, Mapping) else value
    return list(members) if isinstance(members, list | tuple) else [value]


def _geometries(value: Any, depth: int = 0) -> Iterator[Mapping[str, Any]]:
    """Every simple geometry under a collection, a feature or a list."""
    if isinstance(value, Mapping) and "coordinates" in value:
        yield value
    elif depth < MOST_NESTING:
        if isinstance(value, Mapping):
            value = [value.get(key) for key in ("features", "geometry", "geometries")]
        for member in value if isinstance(value, list | tuple) else ():
            yield from _geometries(member, depth + 1)


def _ring(points: Any) -> Any:
    ring = np.array([point[:2] for point in points], dtype=float)
    if ring.ndim != 2 or ring.shape[1] != 2 or not (np.abs(ring) < 1e15).all():
        raise ValueError("each point must be two finite numbers")
    return ring


def polygons(document: Any) -> list[shapely.Polygon]:
    found = []
    for geometry in _geometries(document):
        kind, coordinates = geometry.get("type"), geometry["coordinates"]
        try:
            for rings in {"Polygon": [coordinates], "MultiPolygon": coordinates}.get(str(kind), []):
                if len(rings):
                    found.append(shapely.Polygon(_ring(rings[0]), list(map(_ring, rings[1:]))))
        except (
            ValueError,
            TypeError,
            LookupError,
            OverflowError,
            shapely.errors.ShapelyError,
        ) as error:
            raise InputError(f"region has a damaged polygon: {str(error)[:200]}") from None
    return found


def _text(value: object) -> str:
    if isinstance(value, str):
        return value.encode(errors="replace").decode().strip()  # JSON can spell half a character
    return "" if value is None else json.dumps(value)


def _points(feature: Any) -> list[Any]:
    points = []
    for geometry in _geometries(feature):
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
    document = parse(text)
    features = _members(document, "features")
    properties = [_properties(feature) for feature in features]
    points = [_points(feature) for feature in features]
    keys = list(dict.fromkeys(key for each in properties for key in each))
    count = sum(max(1, len(each)) for each in points)
    tables.check_size(count, count * len(keys))

    table = Table("GeoJSON", [_text(key) for key in keys], [], line_word="feature")
    table.crs, table.has_geometry = _declared_crs(document), any(points)
    if not table.has_geometry and (not keys or next(_geometries(document), None)):
        raise InputError("the file holds no Point features")
    table.header += ["geometry x", "geometry y"] * table.has_geometry
    for number, (values, places) in enumerate(zip(properties, points, strict=True), 1):
        cells = [_text(values.get(key)) for key in keys]
        if table.has_geometry and not places:
            table.broken.append((number, "it is not a point"))
        for place in places if table.has_geometry else [[]]:
            table.rows.append((number, cells + [_text(value) for value in place[:2]]))
    return table
