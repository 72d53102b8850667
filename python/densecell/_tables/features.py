"""A layer of features, or the variables of a MATLAB file, as a table."""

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
from densecell._support.errors import InputError
from densecell._tables import headings
from densecell._tables.table import StoredNumber, Table, check_size, mostly

_WKT_AREA = re.compile(r"(MULTI)?POLYGON ?[ZM]* ?\(", re.IGNORECASE)
_WKT_CURVED = re.compile("CURVE|CIRCULAR|SURFACE", re.IGNORECASE)  # which Shapely cannot hold


def _text(value: object) -> str:
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        return "" if math.isnan(value) else StoredNumber(value)
    if isinstance(value, np.ndarray):
        return str(value.tolist()) if value.size else ""
    return "" if value is None else str(value).encode(errors="replace").decode().strip()


def _keep_areas(table: Table, shapes: Any) -> Any:
    """Put the polygons in the table. Returns the shapes, with polygons and lines as points."""
    dimensions = np.where(shapely.is_empty(shapes), -1, shapely.get_dimensions(shapes))
    if not np.isfinite(shapely.get_coordinates(shapes[dimensions > 0])).all():
        raise InputError("a polygon or a line has a coordinate that is no finite number")
    table.areas = {table.rows[at][0]: shapes[at] for at in np.flatnonzero(dimensions == 2)}
    return np.where(dimensions > 0, shapely.centroid(shapes), shapes)


def _add_points(table: Table, shapes: Any) -> None:
    parts, rows = shapely.get_parts(shapes, return_index=True)
    is_point = (shapely.get_type_id(parts) == shapely.GeometryType.POINT) & ~shapely.is_empty(parts)
    if not is_point.any():
        raise InputError("the file holds no Point features")
    check_size(len(rows), 0)
    points: list[list[list[str]]] = [[] for _ in shapes]
    coordinates = shapely.get_coordinates(parts[is_point]).tolist()
    for row, point in zip(rows[is_point].tolist(), coordinates, strict=True):
        points[row].append(list(map(_text, point)))
    table.add_geometry(points)
    table.degrees_by_default = False


def table_of(layer: Layer, *, areas: bool = False) -> Table:
    """With `areas`, a polygon is kept, and its row has the point at its middle. So has a line's."""
    header, shapes = [name.strip() for name, _ in layer.columns], layer.shapes
    texts = [map(_text, values) for _, values in layer.columns]
    rows = zip(*texts, strict=True) if texts or shapes is None else [()] * len(shapes)
    table = Table(layer.format, header, list(enumerate(map(list, rows), 1)), notes=layer.notes)
    table.line_word = "row"
    if areas and shapes is not None:
        shapes = _keep_areas(table, shapes)
    # Coordinates under their own headings say more than shapes with no system.
    named = layer.crs is None and not table.areas and headings.names_coordinates(header, ())
    if shapes is not None and not named:
        _add_points(table, shapes)
        table.line_word, table.crs = "feature", layer.crs
    return table


def add_written_areas(table: Table, wanted: list[str]) -> bool:
    """Make a column of polygons in WKT the table's geometry. Returns whether there is one."""
    chosen = [headings.column_named(table.header, name) for name in wanted]
    for at in [] if table.has_geometry or len(chosen) > 1 else chosen or range(len(table.header)):
        if mostly([_WKT_AREA.match(cell) for cell in table.sample(at)]):
            texts = [cells[at] or None for _, cells in table.rows]
            if any(map(_WKT_CURVED.search, filter(None, texts))):
                raise InputError("it has curved shapes. Convert them: ogr2ogr -nlt MULTIPOLYGON")
            with np.errstate(invalid="ignore"):  # for NaN, which is refused next
                shapes = shapely.from_wkt(texts, on_invalid="ignore")
            _add_points(table, _keep_areas(table, shapes))
            return True
    return False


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
