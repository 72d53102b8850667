"""A population grid, other weighted points or areas, on the plane of some sites."""

import dataclasses
import itertools
import math
from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import KDTree

from densecell._demandfile import amounts, areas, plane
from densecell._demandfile.request import Request, note
from densecell._support.convert import refuse
from densecell._support.errors import InputError, brief, listing
from densecell._support.types import FloatArray
from densecell._tables import headings
from densecell._tables import rows as row_reader
from densecell._tables.columns import Columns
from densecell._tables.frame import NEEDS_SYSTEM, WGS84, Frame, crs_from, frame_for
from densecell._tables.table import Row, Table, note_on_skipped
from densecell._values.demand import Demand
from densecell._values.layouts import Sites

_LEAST_SQUARES = 1000  # in the region, so that its edge cuts the grid finely
_MOST_SQUARES = 2_000_000  # that splitting may make
_AT_MAST_KM = 0.025  # or less, where points are so dense that some would be there by chance
_AT_MAST_SPACINGS = 0.05
_LEAST_NOTED_LOSS = 1e-9
_ROWS_TRIED_FIRST = 5000  # in each frame that bare x and y may be in
_CORNER = "llc ll sw corner min xmin xll xllcorner"
_CENTRE = "mp mid centre center centroid"


def _meets(table: Table, found: Columns, frame: Frame, request: Request) -> bool:
    """Whether some point lies at the sites' region, if the points are in this frame."""
    try:
        frame_for(found, frame.crs, frame.unit)
        points = row_reader.coordinates(table, found, frame, request.decimal)[0]
    except InputError:
        return False
    positions = plane.of_sites(frame.oriented(points), request.sites).to_plane(points)
    return bool(plane.within(positions, request.sites, reach_km=1).any())


def _frame(table: Table, found: Columns, request: Request) -> Frame:
    """Bare x and y are in the sites' own system or in degrees, if just one meets the region."""
    stated = request.crs or request.unit or found.crs or found.unit
    if stated or found.degrees or found.degrees_by_default:
        return frame_for(found, request.crs, request.unit)
    source = request.sites.source
    frames = [Frame(None, source.unit if source else "km")]
    if source and source.crs:
        own = Frame(crs_from(source.crs), source.unit)
        frames = [own] if own.in_degrees else [own, Frame(WGS84, None)]
    first_step = 1 + len(table.rows) // _ROWS_TRIED_FIRST  # some rows nearly always settle it
    for step in dict.fromkeys((first_step, 1)):
        some = dataclasses.replace(table, rows=table.rows[::step])
        fewer = dataclasses.replace(found, cells=found.cells[::step])
        fitting = [each for each in frames if _meets(some, fewer, each, request)]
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


def _anchor(points: FloatArray, steps: FloatArray, frame: Frame, heading: str) -> str:
    if amounts.has_word(heading, _CORNER):
        return "corner"
    round_numbers = np.allclose(points / steps, np.round(points / steps), rtol=0, atol=1e-3)
    if not round_numbers or frame.in_degrees or amounts.has_word(heading, _CENTRE):
        return "centre"
    note(
        "the coordinates are multiples of the grid's spacing, and were taken for each square's "
        "south-west corner. To settle it, give anchor, as corner or centre"
    )
    return "corner"


def _squares(
    centres: FloatArray, weights: FloatArray, steps: FloatArray, frame: Frame, sites: Sites
) -> tuple[FloatArray, FloatArray, float]:
    """The grid's cells near the region, cut into near squares: centres, weights and side in km."""
    positions = frame.to_plane(centres)
    distances = np.nan_to_num(np.hypot(*(positions - sites.positions_km.mean(axis=0)).T), nan=1e9)
    corners = centres[distances.argmin()] + steps * [[0, 0], [1, 0], [0, 1]]
    corners_km = frame.to_plane(corners)
    if not np.isfinite(corners_km).all():
        raise InputError("the grid's squares reach beyond its coordinate system. Use a finer grid")
    sides = np.hypot(*(corners_km[1:] - corners_km[0]).T)
    near = plane.within(positions, sites, sides.max())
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


def _value_column(table: Table, found: Columns, name: str | None) -> int | None:
    taken = {at for at, heading in enumerate(table.header) if heading in found.names}
    taken.update(*(headings.axis_columns(table.header, each) for each in ("lon", "lat", "x", "y")))
    taken.update(range(len(table.header))[-2:] if table.has_geometry else ())
    at = amounts.column(table, name, taken)
    if at is None and len(taken) < len(table.header):
        note("no column seems to hold the demand, so every row counts once. Give value_column")
    return at


def _weights(
    table: Table, rows: Sequence[Row], at: int, decimal: str | None
) -> tuple[FloatArray, list[tuple[int, str]]]:
    """Each row's weight, and the line of each that has none, with the reason."""
    weights = amounts.numbers(table, [cells[at] for _, cells in rows], decimal)
    skipped = [
        (line, f"{brief(str(cells[at]))} is no amount, or stands for 'no data'")
        for line, cells in itertools.compress(rows, np.isnan(weights))
    ]
    lines = np.array([line for line, _ in rows])
    weights /= np.bincount(lines)[lines]  # the points of one feature share its value
    return np.nan_to_num(weights), skipped


def in_region(
    points: FloatArray, weights: FloatArray, steps: FloatArray | None, frame: Frame, sites: Sites
) -> tuple[FloatArray, float | None]:
    """Rows of x_km, y_km and weight and, for a grid with such `steps`, the side of its squares."""
    points, weights, side = points[weights > 0], weights[weights > 0], None
    if steps is not None and len(points):
        points, weights, side = _squares(points, weights, steps, frame, sites)
    positions = frame.to_plane(points)
    return np.column_stack([positions, weights])[plane.within(positions, sites)], side


def _at_masts(
    positions: FloatArray, weights: FloatArray, is_grid: bool, sites: Sites
) -> FloatArray | None:
    """Weights by site, if most sites have a point: a site's users are all over its area."""
    near = plane.within(positions, sites, _AT_MAST_KM)
    reach = min(_AT_MAST_KM, _AT_MAST_SPACINGS * math.sqrt(sites.area_km2 / max(1, near.sum())))
    distances, nearest = KDTree(sites.positions_km).query(positions[near])
    met, apart = len(np.unique(nearest[distances < reach])), int((distances >= reach).sum())
    if met <= len(sites) / 2 or (is_grid and apart):
        return None
    if apart or met < len(sites):
        note(
            f"its points are the sites, so each value is spread over its site's area. {apart:,} "
            f"rows are at no site and go to the nearest, and {len(sites) - met:,} sites have no "
            "row. If the sites were read with where, give it for the demand too"
        )
    return np.bincount(nearest, weights[near], len(sites)).astype(float)


def demand_of(spread: FloatArray, side: float | None, request: Request, total: float = 0) -> Demand:
    """From what lies in the region, and the file's `total` if all of the file was read."""
    inside = (spread if spread.ndim == 1 else spread[:, 2]).sum()
    if not inside:
        raise InputError("no demand lies in the sites' region. Check crs, columns and value_column")
    if total and (lost := 1 - inside / total) > _LEAST_NOTED_LOSS:
        note(
            f"{100 * lost:.4g}% of the demand lies outside the sites' region, and is left out. "
            "active_users are all inside it"
        )
    return Demand(active_users=request.active_users, spread=spread, grid_km=side)


def read(table: Table, found: Columns, request: Request) -> Demand:
    sites, anchor, frame = request.sites, request.anchor, _frame(table, found, request)
    points, rows, skipped = row_reader.coordinates(table, found, frame, request.decimal)
    weights, heading = np.ones(len(points)), ""
    if (at := _value_column(table, found, request.value_column)) is not None:
        weights, unweighted = _weights(table, rows, at, request.decimal)
        heading, skipped = table.header[at], sorted(skipped + unweighted)
    note(*note_on_skipped(table, skipped))
    frame, per_km2 = plane.of_sites(frame.oriented(points), sites), amounts.is_density(heading)

    if table.areas and found.names == ("geometry",):
        if anchor is not None:
            raise refuse("anchor", "left out for areas", anchor)
        pairs = zip(rows, np.asarray(shapely.points(points)), strict=True)
        shapes = np.array([table.areas.get(line, point) for (line, _), point in pairs])
        spread, side, total = areas.squares(shapes, weights, per_km2, frame, sites)
        return demand_of(spread, side, request, total)

    steps = _spacing(points)
    # Nothing but places and their people: such a file says where they are, even if at the masts.
    is_census = len(table.header) == 3 and amounts.has_word(heading, amounts.PEOPLE)
    if anchor is None and not is_census:
        by_site = _at_masts(frame.to_plane(points), weights, steps is not None, sites)
        if by_site is not None:
            return demand_of(by_site, None, request, weights.sum())

    if steps is not None:
        if (anchor or _anchor(points, steps, frame, found.names[0])) == "corner":
            points = points + steps / 2
        if per_km2:
            weights = weights * steps.prod() * plane.km2_per_unit(points, frame)
    elif anchor is not None:
        raise refuse("anchor", "left out for points that form no grid", anchor)
    spread, side = in_region(points, weights, steps, frame, sites)
    return demand_of(spread, side, request, weights.sum())
