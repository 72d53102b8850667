"""GeoJSON documents, and the geometries in them."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import shapely

from densecell._formats import gis
from densecell._formats.code_pages import text_of
from densecell._formats.paths import as_path
from densecell._formats.unpacking import check_not_markup, format_of, unpacked
from densecell._support.errors import DataWarning, InputError, brief, warn

MOST_NESTING = 64

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_BEGINNING = re.compile(r"(?:(?://|```).*+\n)*+[\s\x1e]*+(\{|\[\s*+[\[{\]])")  # after any remarks
_FEATURE = re.compile(r'^\s*\{\s*"type"\s*:\s*"Feature', re.MULTILINE)
_BETWEEN_DOCUMENTS = re.compile(r"[\s\x1e]*")


def looks_like_json(text: str) -> bool:
    return bool(_BEGINNING.match(text) or _FEATURE.search(text[:1000]))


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
    """A region's file as GeoJSON, whatever its format."""
    file = as_path("region", path)
    data = unpacked(file)
    if (format := format_of(data)) in gis.FORMATS:
        layer = gis.read(file, data, format, None, "Polygon")
        for note in layer.notes:
            warn(f"{file}: {note}", DataWarning)
        shapes = [] if layer.shapes is None else layer.shapes.tolist()
        return {"crs": layer.crs, "features": [each.__geo_interface__ for each in shapes if each]}
    if format is not None:
        raise InputError(f"it must be GeoJSON or a GIS file, not {format}")
    text = text_of(data, None)[0]
    check_not_markup(text)
    return parse(text)


def declared_crs(document: Any) -> str | None:
    """The coordinate system that a document names, as GeoJSON could before RFC 7946."""
    crs = document.get("crs") if isinstance(document, Mapping) else None
    if crs is None or isinstance(crs, str):
        return crs
    try:
        named = crs["properties"]
        return f"EPSG:{named['code']}" if "code" in named else str(named["name"])
    except (TypeError, LookupError):
        raise InputError(f"the file's crs has no name: {brief(crs)}") from None


def geometries(value: Any, depth: int = 0) -> Iterator[Mapping[str, Any]]:
    """Every simple geometry under a collection, a feature or a list."""
    if isinstance(value, Mapping) and "coordinates" in value:
        yield value
    elif depth < MOST_NESTING:
        if isinstance(value, Mapping):
            value = [value.get(key) for key in ("features", "geometry", "geometries")]
        for member in value if isinstance(value, list | tuple) else ():
            yield from geometries(member, depth + 1)


def _ring(points: Any) -> Any:
    ring = np.array([point[:2] for point in points], dtype=float)
    if ring.ndim != 2 or ring.shape[1] != 2 or not (np.abs(ring) < 1e15).all():
        raise ValueError("each point must be two finite numbers")
    return ring


def polygons(document: Any) -> list[shapely.Polygon]:
    found = []
    for geometry in geometries(document):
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
