"""A layer of features, or the variables of a MATLAB file, as a table."""

import math
import numbers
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
from densecell._tables.table import StoredNumber, Table


def _text(value: object) -> str:
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        return "" if math.isnan(value) else StoredNumber(value)
    if isinstance(value, np.ndarray):
        return str(value.tolist()) if value.size else ""
    return "" if value is None else str(value).encode(errors="replace").decode().strip()


def table_of(layer: Layer, *, centres: bool = False) -> Table:
    """With `centres`, an area stands for the point at its middle."""
    header = [name.strip() for name, _ in layer.columns]
    table = Table(layer.format, header, [], line_word="row", notes=layer.notes)
    texts = [list(map(_text, values)) for _, values in layer.columns]
    # Coordinates under their own headings say more than shapes with no system.
    if layer.shapes is None or (layer.crs is None and headings.names_coordinates(header, ())):
        table.rows = list(enumerate(map(list, zip(*texts, strict=True)), 1))
        return table

    parts, rows = shapely.get_parts(
        shapely.centroid(layer.shapes) if centres else layer.shapes, return_index=True
    )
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
