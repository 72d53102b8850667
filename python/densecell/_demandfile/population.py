"""A population grid or other weighted points, on the plane of some sites."""

import dataclasses
import math

import numpy as np
import pyproj
import shapely

from densecell._demandfile import amounts
from densecell._support.convert import refuse
from densecell._support.errors import InputError, brief, listing
from densecell._support.types import BoolArray, FloatArray
from densecell._tables import headings
from densecell._tables import rows as row_reader
from densecell._tables.columns import Columns
from densecell._tables.frame import NEEDS_SYSTEM, WGS84, Frame, crs_from, frame_for, plane_about
from densecell._tables.table import Table, note_on_skipped
from densecell._values import regions
from densecell._values.layouts import Sites

_LEAST_SQUARES = 1000  # in the region, so that its edge cuts the grid finely
_MOST_SQUARES = 2_000_000  # that splitting may make
_CORNER = "llc ll sw corner min xmin xll xllcorner"
_CENTRE = "mp mid centre center centroid"


@dataclasses.dataclass(frozen=True)
class Choices:
    """The caller's, each None unless given."""

    crs: pyproj.CRS | None
    unit: str | None
    anchor: str | None
    value_column: str | None
    decimal: str | None


def _on_plane(points: FloatArray, frame: Frame, sites: Sites) -> FloatArray:
    source = sites.source
    on_earth = source is not None and source.crs is not None
    if frame.crs is None and not on_earth:
        return points * headings.KM_PER_UNIT[frame.unit or "km"]
    if frame.crs is None:
        raise InputError("the sites have a place on Earth, but these points have none. Give crs")
    if source is None or source._middle is None:
        raise InputError(
            f"the points are in {frame.crs.name}, but the sites have no place on Earth. Read "
            "them with read_sites, and with crs if they are not in degrees"
        )
    plane = plane_about(source._middle)
    metres: FloatArray = np.column_stack(plane(*frame.degrees(points).T.tolist()))
    return metres / 1000


def _within(positions: FloatArray, sites: Sites, reach_km: float = 0) -> BoolArray:
    area = regions.polygon_from(sites.region_km)[0]
    area = shapely.buffer(area, reach_km + 1e-9)
    return np.asarray(shapely.intersects_xy(area, *positions.T))


def _meets(table: Table, found: Columns, frame: Frame, sites: Sites, decimal: str | None) -> bool:
    """Whether some point lies at the sites' region, if the points are in this frame."""
    try:
        frame_for(found, frame.crs, frame.unit)
        points = row_reader.coordinates(table, found, frame, decimal)[0]
    except InputError:
        return False
    return bool(_within(_on_plane(points, frame.oriented(points), sites), sites, 1).any())


def _frame(table: Table, found: Columns, sites: Sites, choices: Choices) -> Frame:
    """Bare x and y are in the sites' own system or in degrees, if just one meets the region."""
    stated = choices.crs or choices.unit or found.crs or found.unit
    if stated or found.degrees or found.degrees_by_default:
        return frame_for(found, choices.crs, choices.unit)
    source = sites.source
    frames = [Frame(None, source.unit if source else "km")]
    if source and source.crs:
        own = Frame(crs_from(source.crs), source.unit)
        frames = [own] if own.in_degrees else [own, Frame(WGS84, None)]
    for step in dict.fromkeys((1 + len(table.rows) // 5000, 1)):  # some rows nearly always do
        some = dataclasses.replace(table, rows=table.rows[::step])
        fewer = dataclasses.replace(found, cells=found.cells[::step])
        fitting = [each for each in frames if _meets(some, fewer, each, sites, choices.decimal)]
        if len(fitting) == 1:
            return fitting[0]
    raise InputError(f"{listing(found.names)} need a coordinate system or a unit. {NEEDS_SYSTEM}")


def _spacing(points: FloatArray) -> FloatArray | None:
    """The steps in x and y, if the points lie on a grid and many have a neighbour on it."""
    steps = []
    for values in points.T:
        gaps = np.diff(np.unique(values))
        gaps = gaps[gaps > 1e-6 * np.ptp(values)]
        if not len(gaps):
            return None
        least = np.mean(gaps[gaps < 1.5 * gaps.min()])
        steps.append(gaps.sum() / np.round(gaps / least).sum())
    places = (points - points.min(axis=0)) / steps
    if np.abs(places - np.round(places)).max() > 0.1:
        return None
    taken = np.unique(np.round(places) @ [1, 1e7])
    beside = [np.isin(taken + shift, taken).mean() for shift in (1, 1e7)]
    return np.array(steps) if min(beside) > 0.25 else None


def _anchor(points: FloatArray, steps: FloatArray, frame: Frame, heading: str) -> str | None:
    """None where the points look like corners, but nothing says so."""
    if amounts.has_word(heading, _CORNER):
        return "corner"
    round_numbers = np.allclose(points / steps, np.round(points / steps), rtol=0, atol=1e-3)
    in_doubt = round_numbers and not frame.in_degrees and not amounts.has_word(heading, _CENTRE)
    return None if in_doubt else "centre"


def _squares(
    centres: FloatArray, weights: FloatArray, steps: FloatArray, frame: Frame, sites: Sites
) -> tuple[FloatArray, FloatArray, float]:
    """The grid's cells near the region, cut into near squares: centres, weights and side in km."""
    positions = _on_plane(centres, frame, sites)
    distances = np.nan_to_num(np.hypot(*(positions - sites.positions_km.mean(axis=0)).T), nan=1e9)
    corners = centres[distances.argmin()] + steps * [[0, 0], [1, 0], [0, 1]]
    origin, *ends = _on_plane(corners, frame, sites)
    sides = np.hypot(*(np.array(ends) - origin).T)
    near = _within(positions, sites, sides.max())
    parts = np.ones(2, dtype=int)
    while near.any() and 2 * parts.prod() * near.sum() < _MOST_SQUARES:
        cut = sides / parts
        if cut.max() < 1.1 * cut.min() and cut.prod() * _LEAST_SQUARES < sites.area_km2:
            break
        parts[cut.argmax()] += 1
    offsets = (np.indices(parts.tolist()).reshape(2, -1).T + 0.5) / parts - 0.5
    points = (centres[near, None] + offsets * steps).reshape(-1, 2)
    shares = np.repeat(weights[near] / len(offsets), len(offsets))
    return points, shares, math.sqrt((sides / parts).prod())


def _weighted_points(
    table: Table, found: Columns, frame: Frame, choices: Choices
) -> tuple[FloatArray, FloatArray, str, list[str]]:
    """The coordinates, their weights with 0 for none, the weights' heading, and notes."""
    points, rows, skipped = row_reader.coordinates(table, found, frame, choices.decimal)
    taken = {at for at, name in enumerate(table.header) if name in found.names}
    taken.update(*(headings.axis_columns(table.header, each) for each in ("lon", "lat", "x", "y")))
    taken.update(range(len(table.header))[-2:] if table.has_geometry else ())
    at = amounts.column(table, choices.value_column, taken)
    if at is None:
        doubt = "no column seems to hold the demand, so every row counts once. Give value_column"
        doubts = [doubt] if len(taken) < len(table.header) else []
        return points, np.ones(len(points)), "", note_on_skipped(table, skipped) + doubts
    weights = amounts.numbers(table, [cells[at] for _, cells in rows], choices.decimal)
    for line, cells in (rows[row] for row in np.flatnonzero(np.isnan(weights)).tolist()):
        skipped.append((line, f"{brief(str(cells[at]))} is not an amount"))
    doubts = note_on_skipped(table, sorted(skipped))
    return points, np.nan_to_num(weights), table.header[at], doubts


def read(
    table: Table, found: Columns, sites: Sites, choices: Choices
) -> tuple[FloatArray, float | None, list[str]]:
    """Rows of x_km, y_km and weight, the side of their squares if they have any, and notes."""
    frame = _frame(table, found, sites, choices)
    points, weights, heading, doubts = _weighted_points(table, found, frame, choices)
    frame, steps, side = frame.oriented(points), _spacing(points), None
    if steps is None and choices.anchor is not None:
        raise refuse("anchor", "left out for points that form no grid", choices.anchor)
    if steps is not None:
        anchor = choices.anchor or _anchor(points, steps, frame, found.names[0])
        if anchor is None:
            doubts.append(
                "the coordinates are multiples of the grid's spacing, and were taken for each "
                "square's south-west corner. To settle it, give anchor, as corner or centre"
            )
        points = points + steps / 2 * (anchor != "centre")
        if frame.in_degrees and amounts.has_word(heading, "density km2 sqkm"):
            weights = weights * np.cos(np.radians(points[:, 1]))
    total = weights.sum()
    points, weights = points[weights > 0], weights[weights > 0]
    if steps is not None and total:
        points, weights, side = _squares(points, weights, steps, frame, sites)
    positions = _on_plane(points, frame, sites)
    inside = _within(positions, sites)
    if not inside.any():
        raise InputError("no demand lies in the sites' region. Check crs, columns and value_column")
    if (lost := 1 - weights[inside].sum() / total) > 1e-9:
        doubts.append(
            f"{100 * lost:.4g}% of the demand lies outside the sites' region, and is left out. "
            "active_users are all inside it"
        )
    return np.column_stack([positions, weights])[inside], side, doubts
