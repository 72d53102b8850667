"""Geometry on a list's positions: cropping, merging, and finding those far from the rest."""

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from densecell._support.errors import InputError, located
from densecell._support.types import BoolArray, FloatArray, IntArray
from densecell._tables.frame import MOST_RADIUS_KM, WGS84, Frame, declared_crs_from, unwrapped
from densecell._values import regions

_OUTLIER_FACTOR = 5  # times the distance from the middle within which nine sites in ten lie
_GAP_FACTOR = 3  # times the width of the main group of sites
_MAST_WIDTHS_M = (5, 10, 20, 30, 50)  # which a warning may advise as merge_m


def _without_seam(area: BaseGeometry) -> BaseGeometry:
    """An area in degrees, with any parts that were cut at the 180th meridian joined again."""
    parts = shapely.get_parts(area)
    wests = shapely.bounds(parts)[:, 0]
    turns = np.round((wests.max() - wests) / 360)
    if not turns.any():
        return area
    moved = [translate(part, 360 * turn) for part, turn in zip(parts, turns, strict=True)]
    return shapely.union_all(moved, grid_size=1e-9)


def _converted(area: BaseGeometry, own: Frame, frame: Frame) -> BaseGeometry:
    """An area in its own system, in the file's."""

    def convert(points: FloatArray) -> FloatArray:
        points = frame.from_degrees(own.oriented(points).degrees(points))
        if not np.isfinite(points).all():
            raise InputError("region lies outside its own coordinate system, or the sites'")
        if frame.in_degrees:
            points[:, 0] = unwrapped(points[:, 0], points[0, 0])
        return points

    area = _without_seam(area) if own.in_degrees else area
    return shapely.buffer(shapely.transform(area.segmentize(area.length / 1000), convert), 0)


def _polygon_from(value: object, frame: Frame, coordinates: FloatArray) -> BaseGeometry:
    area, declared = regions.polygon_from(value)
    with located("region"):
        crs = None if declared is None else declared_crs_from(declared)
    if frame.crs is None:
        if crs and crs.is_geographic:
            raise InputError("region is in degrees, but the sites have no place on Earth. Give crs")
        return area
    fits_degrees = (np.abs(area.bounds) <= [360, 90, 360, 90]).all()
    if crs is None and frame.in_degrees and not fits_degrees:
        raise InputError(
            "region is not in degrees, as the sites are. Name its system in the GeoJSON, as in "
            '"crs": {"type": "name", "properties": {"name": "EPSG:2154"}}'
        )
    if crs is None and fits_degrees and not frame.in_degrees:
        crs = None if within(area, coordinates, frame).any() else WGS84  # as RFC 7946 has it
    if crs and (frame.unit or not crs.equals(frame.crs, ignore_axis_order=True)):
        return _converted(area, Frame(crs, None), frame)
    return _without_seam(area) if frame.in_degrees else area


def area_from(name: str, value: object, frame: Frame, coordinates: FloatArray) -> BaseGeometry:
    """A box or a polygon, in the file's coordinates."""
    if name == "region" and not regions.is_box(value):
        return _polygon_from(value, frame, coordinates)
    west, south, east, north = regions.box_from(name, value, wraps=frame.in_degrees)
    return shapely.box(west, south, east + 360 * (east < west), north)


def within(area: BaseGeometry, coordinates: FloatArray, frame: Frame) -> BoolArray:
    x, y = coordinates.T
    turns = (0, -360, 360) if frame.in_degrees else (0,)
    return np.asarray(np.any([shapely.intersects_xy(area, x + turn, y) for turn in turns], axis=0))


def box_text(coordinates: FloatArray, frame: Frame) -> str:
    """A box around some sites, as `crop` takes it."""
    points = coordinates.copy()
    if frame.in_degrees:
        points[:, 0] = unwrapped(points[:, 0], points[0, 0])
    step = 10.0 ** np.floor(np.log10(max(np.ptp(points, axis=0).max(), 1e-3)) - 2)
    low, high = np.floor(points.min(axis=0) / step) - 1, np.ceil(points.max(axis=0) / step) + 1
    return ",".join(f"{edge * step:.10g}" for edge in (*low, *high))


def projected_area(area: BaseGeometry, sites_km: FloatArray, frame: Frame) -> BaseGeometry:
    if frame.crs is None:
        return shapely.transform(area, frame.to_plane)
    # Straight edges of the file's system are curves in the plane.
    curved = shapely.transform(shapely.segmentize(area, area.length / 1000), frame.to_plane)
    if not (np.hypot(*shapely.get_coordinates(curved).T) <= MOST_RADIUS_KM).all():
        raise InputError(f"region must lie within {MOST_RADIUS_KM:,} km of the middle of the sites")
    whole = shapely.union_all(shapely.buffer(shapely.get_parts(curved), 0))
    # Their chords can leave a site that was on the edge just outside.
    strays = shapely.points(sites_km[~shapely.intersects_xy(whole, *sites_km.T)])
    gap = shapely.distance(whole, strays).max(initial=0)
    return shapely.buffer(whole, 2 * gap, join_style="mitre") if gap else whole


def merged(positions_km: FloatArray, merge_km: float) -> tuple[IntArray, IntArray]:
    """Each site's first row, and each row's site. A site is a chain of rows this near or nearer."""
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
        first = first[[leader(at) for at in range(len(first))]]
    return np.unique(first[square.ravel()], return_inverse=True)


def split_masts(positions_km: FloatArray) -> tuple[int, int] | None:
    """If many sites stand in tight groups, the metres that merge them and the sites then left."""
    masts = positions_km[merged(positions_km, _MAST_WIDTHS_M[-1] / 1000)[0]]
    if not 3 <= len(masts) <= 0.75 * len(positions_km):
        return None
    # The least distance that does nearly all the merging that the greatest would.
    counts = {metres: len(merged(positions_km, metres / 1000)[0]) for metres in _MAST_WIDTHS_M}
    metres = next(metres for metres, count in counts.items() if count <= 1.02 * len(masts))
    points = np.asarray(shapely.points(masts))
    _, gaps = shapely.STRtree(points).query_nearest(points, exclusive=True, return_distance=True)
    return (metres, counts[metres]) if np.median(gaps) > 5 * metres / 1000 else None


def main_group(positions_km: FloatArray) -> BoolArray:
    """The largest group of sites that a wide gap parts from all others, or else all the sites."""
    positions = np.nan_to_num(positions_km, nan=1e9, posinf=1e9, neginf=-1e9)
    main = group = np.ones(len(positions), dtype=bool)
    for _ in range(8):  # cut at the widest gap along either axis, and keep the larger side
        if group.sum() < 5:
            break
        ordered = np.sort(positions[group], axis=0)
        gaps = np.diff(ordered, axis=0)
        at, axis = np.unravel_index(gaps.argmax(), gaps.shape)
        low = positions[:, axis] <= ordered[at, axis]
        group = max(group & low, group & ~low, key=np.count_nonzero)
        if group.sum() < max(4, len(positions) / 4) or group.all():
            break
        least, most = positions[group].min(axis=0), positions[group].max(axis=0)
        others = positions[~group]
        gap = np.hypot(*(others - np.clip(others, least, most)).T).min()
        if gap > max(_GAP_FACTOR * (most - least).max(), 1) and (most - least).max() > 0.1:
            main = group
    return main


def remoteness(positions_km: FloatArray) -> tuple[FloatArray, BoolArray]:
    """Each site's distance from the middle, and whether it is far from the rest."""
    main = main_group(positions_km)
    distances = np.hypot(*(positions_km - np.median(positions_km[main], axis=0)).T)
    usual = np.quantile(distances, 0.9, method="lower")
    return distances, ~main | ((distances > _OUTLIER_FACTOR * usual) & (len(distances) >= 5))
