"""A layer of features, or the variables of a MATLAB file, as a table."""

import dataclasses
import math
import numbers
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import shapely

from densecell._formats import layers
from densecell._formats.layers import Layer
from densecell._formats.unpacking import check_size
from densecell._support.errors import InputError
from densecell._tables import headings
from densecell._tables.table import StoredNumber, Table, mostly

_WKT_AREA = re.compile(r"(MULTI)?POLYGON ?[ZM]* ?\(", re.IGNORECASE)


def _text(value: object) -> str:
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        return "" if math.isnan(value) else StoredNumber(value)
    if isinstance(value, np.ndarray):
        return str(value.tolist()) if value.size else ""
    return "" if value is None else str(value).encode(errors="replace").decode().strip()


def table_of(layer: Layer, *, areas: bool = False) -> Table:
    """With `areas`, a polygon is kept, and its row has the point at its middle. So has a line's."""
    header = [name.strip() for name, _ in layer.columns]
    table = Table(layer.format, header, [], line_word="row", notes=layer.notes)
    texts = [list(map(_text, values)) for _, values in layer.columns]
    shapes = layer.shapes
    if areas and shapes is not None:
        dimensions = np.where(shapely.is_empty(shapes), -1, shapely.get_dimensions(shapes))
        table.areas = {row + 1: shapes[row] for row in np.flatnonzero(dimensions == 2).tolist()}
        shapes = np.where(dimensions > 0, shapely.centroid(shapes), shapes)
    # Coordinates under their own headings say more than shapes with no system.
    named = layer.crs is None and not table.areas and headings.names_coordinates(header, ())
    if shapes is None or named:
        table.rows = list(enumerate(map(list, zip(*texts, strict=True)), 1))
        return table

    parts, rows = shapely.get_parts(shapes, return_index=True)
    is_point = (shapely.get_type_id(parts) == shapely.GeometryType.POINT) & ~shapely.is_empty(parts)
    if not is_point.any():
        raise InputError("the file holds no Point features")
    check_size(len(rows), len(rows) * len(header))
    points = shapely.get_coordinates(parts[is_point]).tolist()
    for row, point in zip(rows[is_point].tolist(), points, strict=True):
        table.rows.append((row + 1, [*(column[row] for column in texts), *map(_text, point)]))
    others = np.setdiff1d(np.arange(len(layer.shapes)), rows[is_point])
    table.broken = [(row + 1, "it is not a point") for row in others.tolist()]
    table.header += ["geometry x", "geometry y"]
    table.line_word, table.has_geometry = "feature", True
    table.crs, table.degrees_by_default = layer.crs, False
    return table


def with_written_areas(table: Table, wanted: list[str]) -> tuple[Table, list[str]]:
    """A column of polygons in WKT as the table's geometry, and the columns still wanted."""
    chosen = [headings.column_named(table.header, name) for name in wanted]
    for at in [] if table.has_geometry or len(chosen) > 1 else chosen or range(len(table.header)):
        if mostly([_WKT_AREA.match(cell) for cell in table.sample(at)]):
            lines, rows = zip(*table.rows, strict=True)
            shapes = shapely.from_wkt([row[at] or None for row in rows], on_invalid="ignore")
            found = table_of(Layer(table.format, [], shapes), areas=True)
            areas = {lines[row - 1]: shape for row, shape in found.areas.items()}
            return dataclasses.replace(
                table,
                header=table.header + found.header,
                rows=[(lines[row - 1], rows[row - 1] + point) for row, point in found.rows],
                broken=table.broken
                + [(lines[row - 1], "it has no shape") for row, _ in found.broken],
                areas=areas,
                has_geometry=True,
                degrees_by_default=False,
            ), []
    return table, wanted


def _positions(value: Any) -> Any:
    """Shape (sites, 2), from x + jy or from two columns or rows. None for anything else."""
    array: Any = value if isinstance(value, np.ndarray) else np.zeros(0)
    if array.dtype.kind == "c" and array.ndim <= 2:
        return np.column_stack([array.real.ravel("F"), array.imag.ravel("F")])
    if array.dtype.kind in "iuf" and array.ndim == 2 and 2 in array.shape:
        return array if array.shape[1] == 2 else array.T
    return None


def from_variables(variables: dict[str, Any], wanted: Sequence[str], name: str | None) -> Layer:
    """Vectors that are named as coordinates, or an array of positions, with vectors as long."""
    groups: dict[tuple[str, int], list[tuple[str, list[Any]]]] = {}  # by struct and by length
    for key, value in variables.items():
        if isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim == 1):
            struct, _, field = key.rpartition(".")
            groups.setdefault((struct, len(value)), []).append((field, list(value)))
    named = {
        struct or ", ".join(dict(columns)): columns
        for (struct, _), columns in groups.items()
        if headings.names_coordinates(list(dict(columns)), wanted)
    }
    arrays = [key for key, value in variables.items() if _positions(value) is not None]
    if not named and not arrays:
        if len(groups) == 1 and len(columns := next(iter(groups.values()))) > 1 and name is None:
            return Layer("MATLAB", columns)
        raise InputError(
            "no variable holds positions: two columns, complex x + jy, or vectors such as x and y. "
            'Save a table as table2struct(t, "ToScalar", true)'
        )
    # `write_sites` gives the same sites both ways.
    likely = list(named) + [key for key in arrays if not (named and key == "positions_km")]
    key = layers.chosen("variable", likely, [*named, *arrays], name)
    if key in named:
        return Layer("MATLAB", named[key])
    struct, _, field = key.rpartition(".")
    points = _positions(variables[key]).astype(float)
    others = [each for each in groups.get((struct, len(points)), []) if each[0] != field]
    if unit := headings.unit_of(field):
        return Layer(
            "MATLAB", [*others, *zip((f"x_{unit}", f"y_{unit}"), points.T.tolist(), strict=True)]
        )
    others = [] if headings.names_coordinates(list(dict(others)), ()) else others
    return Layer("MATLAB", others, shapely.points(points))
