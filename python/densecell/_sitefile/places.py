"""Geometry on a list's positions: cropping, merging, and finding those far from the rest."""

from collections.abc import Callable

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from densecell import _region
from densecell._errors import InputError
from densecell._sitefile.frame import MOST_RADIUS_KM, Frame
from densecell._types import BoolArray, FloatArray, IntArray

_OUTLIER_FACTOR = 5  # times the distance from the middle within which nine sites in ten lie


def area_from(name: str, value: object, frame: Frame) -> BaseGeometry:
    """A box or a polygon in the file's coordinates."""
    if not _region.is_box(value):
        return _region.polygon_from(value)
    west, south, east, north = _region.box_from(name, value, wraps=frame.in_degrees)
    return shapely.box(west, south, east + 360 * (east < west), north)


def within(area: BaseGeometry, coordinates: FloatArray, frame: Frame) -> BoolArray:
    x, y = coordinates.T
    turns = (0, -360, 360) if frame.in_degrees else (0,)
    return np.asarray(np.any([shapely.intersects_xy(area, x + turn, y) for turn in turns], axis=0))


def box_text(coordinates: FloatArray, frame: Frame) -> str:
    """A box around some sites, as `crop` takes it."""
    points = coordinates.copy()
    if frame.in_degrees:
        points[:, 0] = (points[:, 0] - points[0, 0] + 180) % 360 + points[0, 0] - 180
    step = 10.0 ** np.floor(np.log10(max(np.ptp(points, axis=0).max(), 1e-3)) - 2)
    low, high = np.floor(points.min(axis=0) / step) - 1, np.ceil(points.max(axis=0) / step) + 1
    return ",".join(f"{edge * step:.10g}" for edge in (*low, *high))


def projected_area(
    area: BaseGeometry,
    project: Callable[[FloatArray], FloatArray],
    sites_km: FloatArray,
    frame: Frame,
) -> BaseGeometry:
    if frame.crs is None:
        return shapely.transform(area, project)
    # Straight edges of the file's system are curves in the plane.
    curved = shapely.transform(shapely.segmentize(area, area.length / 1000), project)
    if not (np.hypot(*shapely.get_coordinates(curved).T) <= MOST_RADIUS_KM).all():
        raise InputError(f"region must lie within {MOST_RADIUS_KM:,} km of the middle of the sites")
    whole = shapely.union_all(shapely.buffer(shapely.get_parts(curved), 0))
    # Their chords can leave a site that was on the edge just outside.
    strays = shapely.points(sites_km[~shapely.intersects_xy(whole, *sites_km.T)])
    gap = shapely.distance(whole, strays).max(initial=0)
    return shapely.buffer(whole, 2 * gap, join_style="mitre") if gap else whole


def first_of_each_site(positions_km: FloatArray, merge_km: float) -> IntArray:
    """The rows that come first in each chain of rows at most `merge_km` apart, in order."""
    # Rows in one square of this grid are surely merged, which bounds the pairs to look at.
    squares = np.floor(positions_km / (0.7 * merge_km)) if merge_km else positions_km + 0.0
    _, first, square = np.unique(squares, axis=0, return_index=True, return_inverse=True)
    if merge_km:
        order = np.argsort(square.ravel(), kind="stable")
        groups = np.asarray(shapely.multipoints(positions_km[order], indices=square.ravel()[order]))
        pairs = shapely.STRtree(groups).query(groups, predicate="dwithin", distance=merge_km)
        leaders = list(range(len(first)))

        def leader(at: int) -> int:
            while leaders[at] != at:
                leaders[at] = leaders[leaders[at]]
                at = leaders[at]
            return at

        for a, b in pairs[:, pairs[0] < pairs[1]].T.tolist():
            earlier, later = sorted((leader(a), leader(b)), key=first.__getitem__)
            leaders[later] = earlier
        first = first[np.array(leaders) == np.arange(len(first))]
    return np.sort(first).astype(np.int64)


def remoteness(positions_km: FloatArray) -> tuple[FloatArray, BoolArray]:
    """Each site's distance from the middle, and whether it is far from the rest."""
    distances = np.hypot(*(positions_km - np.median(positions_km, axis=0)).T)
    usual = np.quantile(distances, 0.9, method="lower")
    return distances, (distances > _OUTLIER_FACTOR * usual) & (len(distances) >= 5)
