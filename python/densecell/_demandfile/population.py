"""A population grid, other weighted points or areas, on the plane of some sites."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
import pyproj
import shapely
from scipy.spatial import KDTree

from densecell._demandfile import amounts, areas, plane
from densecell._support.convert import refuse
from densecell._support.errors import InputError, brief, listing
from densecell._support.types import FloatArray, IntArray
from densecell._tables import headings
from densecell._tables import rows as row_reader
from densecell._tables.columns import Columns
from densecell._tables.frame import NEEDS_SYSTEM, WGS84, Frame, crs_from, frame_for
from densecell._tables.table import Table, note_on_skipped
from densecell._values.layouts import Sites

_LEAST_SQUARES = 1000  # in the region, so that its edge cuts the grid finely
_MOST_SQUARES = 2_000_000  # that splitting may make
_AT_MAST_KM = 0.025  # or less, where points are so dense that some would be there by chance
_AT_MAST_SPACINGS = 0.05
_LEAST_NOTED_LOSS = 1e-9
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


class People(NamedTuple):
    spread: FloatArray  # rows of x_km, y_km and a weight, or else a weight for each site
    grid_km: float | None
    notes: list[str]


def _meets(table: Table, found: Columns, frame: Frame, sites: Sites, decimal: str | None) -> bool:
    """Whether some point lies at the sites' region, if the points are in this frame."""
    try:
        frame_for(found, frame.crs, frame.unit)
        points = row_reader.coordinates(table, found, frame, decimal)[0]
    except InputError:
        return False
    return bool(
        plane.within(plane.positions_km(points, frame.oriented(points), sites), sites, 1).any()
    )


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
    positions = plane.positions_km(centres, frame, sites)
    distances = np.nan_to_num(np.hypot(*(positions - sites.positions_km.mean(axis=0)).T), nan=1e9)
    corners = centres[distances.argmin()] + steps * [[0, 0], [1, 0], [0, 1]]
    origin, *ends = plane.positions_km(corners, frame, sites)
    sides = np.hypot(*(np.array(ends) - origin).T)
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


def _weighted_points(
    table: Table, found: Columns, frame: Frame, choices: Choices
) -> tuple[FloatArray, IntArray, FloatArray, str, list[str]]:
    """The coordinates, their lines, their weights (0 for none), the weights' heading, and notes."""
    points, rows, skipped = row_reader.coordinates(table, found, frame, choices.decimal)
    lines = np.array([line for line, _ in rows])
    taken = {at for at, name in enumerate(table.header) if name in found.names}
    taken.update(*(headings.axis_columns(table.header, each) for each in ("lon", "lat", "x", "y")))
    taken.update(range(len(table.header))[-2:] if table.has_geometry else ())
    at = amounts.column(table, choices.value_column, taken)
    if at is None:
        doubt = "no column seems to hold the demand, so every row counts once. Give value_column"
        doubts = [doubt] if len(taken) < len(table.header) else []
        return points, lines, np.ones(len(points)), "", note_on_skipped(table, skipped) + doubts
    weights = amounts.numbers(table, [cells[at] for _, cells in rows], choices.decimal)
    for line, cells in (rows[row] for row in np.flatnonzero(np.isnan(weights)).tolist()):
        skipped.append((line, f"{brief(str(cells[at]))} is no amount, or stands for 'no data'"))
    doubts = note_on_skipped(table, sorted(skipped))
    weights /= np.bincount(lines)[lines]  # the points of one feature share its value
    return points, lines, np.nan_to_num(weights), table.header[at], doubts


def in_region(
    points: FloatArray, weights: FloatArray, steps: FloatArray | None, frame: Frame, sites: Sites
) -> tuple[FloatArray, float | None]:
    """Rows of x_km, y_km and weight and, for a grid with such `steps`, the side of its squares."""
    points, weights, side = points[weights > 0], weights[weights > 0], None
    if steps is not None and len(points):
        points, weights, side = _squares(points, weights, steps, frame, sites)
    positions = plane.positions_km(points, frame, sites)
    return np.column_stack([positions, weights])[plane.within(positions, sites)], side


def _at_masts(
    positions: FloatArray, weights: FloatArray, is_grid: bool, sites: Sites
) -> People | None:
    """Weights by site, if most sites have a point: a site's users are all over its area."""
    near = plane.within(positions, sites, _AT_MAST_KM)
    reach = min(_AT_MAST_KM, _AT_MAST_SPACINGS * math.sqrt(sites.area_km2 / max(1, near.sum())))
    distances, nearest = KDTree(sites.positions_km).query(positions[near])
    met, apart = len(np.unique(nearest[distances < reach])), int((distances >= reach).sum())
    if met <= len(sites) / 2 or (is_grid and apart):
        return None
    note = (
        f"its points are the sites, so each value is spread over its site's area. {apart:,} rows "
        f"are at no site and go to the nearest, and {len(sites) - met:,} sites have no row. If the "
        "sites were read with where, give it for the demand too"
    )
    spread = np.bincount(nearest, weights[near], len(sites)).astype(float)
    return People(spread, None, [note] * (apart > 0 or met < len(sites)))


def _of_points(
    points: FloatArray,
    weights: FloatArray,
    names: tuple[str, str],
    frame: Frame,
    sites: Sites,
    anchor: str | None,
) -> tuple[People, float]:
    """Also the file's total. `names` are the headings of x and of the weights."""
    steps, notes = _spacing(points), []
    if steps is None and anchor is not None:
        raise refuse("anchor", "left out for points that form no grid", anchor)
    if steps is not None:
        anchor = anchor or _anchor(points, steps, frame, names[0])
        if anchor is None:
            notes.append(
                "the coordinates are multiples of the grid's spacing, and were taken for each "
                "square's south-west corner. To settle it, give anchor, as corner or centre"
            )
        points = points + steps / 2 * (anchor != "centre")
        if amounts.is_density(names[1]):
            weights = weights * steps.prod() * plane.km2_per_unit(points, frame, sites)
    return People(*in_region(points, weights, steps, frame, sites), notes), weights.sum()


def read(table: Table, found: Columns, sites: Sites, choices: Choices) -> People:
    frame = _frame(table, found, sites, choices)
    points, lines, weights, heading, notes = _weighted_points(table, found, frame, choices)
    frame, total, people = frame.oriented(points), weights.sum(), None
    # Nothing but places and their people: such a file says where they are, even if at the masts.
    is_census = len(table.header) == 3 and amounts.has_word(heading, amounts.PEOPLE)
    if table.areas and found.names == ("geometry",):
        if choices.anchor is not None:
            raise refuse("anchor", "left out for areas", choices.anchor)
        pairs = zip(lines.tolist(), shapely.points(points), strict=True)  # type: ignore[arg-type]
        shapes = np.array([table.areas.get(line, point) for line, point in pairs])
        rows, side, total = areas.squares(
            shapes, weights, amounts.is_density(heading), frame, sites
        )
        people = People(rows, side, [])
    elif choices.anchor is None and not is_census:
        positions = plane.positions_km(points, frame, sites)
        people = _at_masts(positions, weights, _spacing(points) is not None, sites)
    if people is None:
        names = found.names[0], heading
        people, total = _of_points(points, weights, names, frame, sites, choices.anchor)
    inside = (people.spread if people.spread.ndim == 1 else people.spread[:, 2]).sum()
    if inside and (lost := 1 - inside / total) > _LEAST_NOTED_LOSS:
        people.notes.append(
            f"{100 * lost:.4g}% of the demand lies outside the sites' region, and is left out. "
            "active_users are all inside it"
        )
    return people._replace(notes=notes + people.notes)
