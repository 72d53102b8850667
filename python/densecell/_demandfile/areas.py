"""People in districts or other polygons, spread evenly over each and gathered into squares."""

import math
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from densecell._demandfile import plane
from densecell._support.types import FloatArray
from densecell._tables.frame import Frame
from densecell._values.layouts import Sites

_LEAST_SQUARES = 2500  # in the region
_MOST_SQUARES = 400_000  # in the box around it
_SQUARES_PER_AREA = 16  # at least, in the area that the median person lives in
_LONGEST_EDGE_DEG = 0.02  # that stays straight on the plane
_WHOLLY_INSIDE = 0.999  # a border that an area shares with the region bends differently


def _in_region(shapes: NDArray[Any], frame: Frame, sites: Sites) -> NDArray[Any]:
    """The part of each shape that lies in the region, on the plane. Many may be empty."""
    around = plane.outline(frame, sites)
    box = shapely.box(*around.min(axis=0), *around.max(axis=0))
    shapes = shapely.intersection(shapes, box)
    if frame.in_degrees:
        shapes = shapely.segmentize(shapes, _LONGEST_EDGE_DEG)
    shapes = shapely.transform(shapes, frame.to_plane)
    shapes, region = shapely.make_valid(shapes), plane.region(sites)
    shapely.prepare(region)
    cut = ~shapely.contains(region, shapes)
    shapes[cut] = shapely.intersection(shapes[cut], region)
    return shapes


def _side_km(parts: NDArray[Any], people: FloatArray, sites: Sites) -> float:
    """A power of two, so that squares fit a grid of whole kilometres."""
    sizes = shapely.area(parts)
    order = sizes.argsort()
    median = sizes[order][np.searchsorted(people[order].cumsum(), people.sum() / 2)]
    wanted = min(median / _SQUARES_PER_AREA, sites.area_km2 / _LEAST_SQUARES)
    least = shapely.box(*shapely.total_bounds(parts).tolist()).area
    power = max(math.floor(math.log(wanted, 4)), math.ceil(math.log(least / _MOST_SQUARES, 4)))
    return 2.0**power


def squares(
    shapes: NDArray[Any], weights: FloatArray, per_km2: bool, frame: Frame, sites: Sites
) -> tuple[FloatArray, float | None, float]:
    """Rows of x_km, y_km and people in the region, the squares' side, and the file's total."""
    shapes = shapely.make_valid(shapes)
    flat = shapely.area(shapes) == 0  # points among the areas
    shapes[flat] = shapely.buffer(shapes[flat], plane.small_step(frame))
    middles = shapely.get_coordinates(shapely.centroid(shapes))
    sizes = shapely.area(shapes) * plane.km2_per_unit(middles, frame)
    people = weights * sizes if per_km2 else weights
    parts = _in_region(shapes, frame, sites)
    kept = (shapely.area(parts) > 0) & (people > 0) & (sizes > 0)
    if not kept.any():
        return np.empty((0, 3)), None, people.sum()
    parts, shares = parts[kept], shapely.area(parts[kept]) / sizes[kept]
    inside = people[kept] * np.where(shares > _WHOLLY_INSIDE, 1, shares)

    side = _side_km(parts, inside, sites)
    west, south, east, north = shapely.total_bounds(parts) / side
    columns, rows = np.arange(np.floor(west), east), np.arange(np.floor(south), north)
    x, y = (side * each.ravel() for each in np.meshgrid(columns, rows))
    boxes = shapely.box(x, y, x + side, y + side)
    shapely.prepare(parts)
    part, box = shapely.STRtree(boxes).query(parts, "intersects")
    cut, overlaps = ~shapely.contains(parts[part], boxes[box]), np.full(len(part), side**2)
    overlaps[cut] = shapely.area(shapely.intersection(parts[part[cut]], boxes[box[cut]]))
    gathered = np.bincount(box, (inside / shapely.area(parts))[part] * overlaps, len(boxes))
    return np.column_stack([x + side / 2, y + side / 2, gathered])[gathered > 0], side, people.sum()
