"""Between a demand file's coordinates and the plane of the sites."""

import dataclasses

import numpy as np
import shapely

from densecell._support.errors import InputError
from densecell._support.types import BoolArray, FloatArray
from densecell._tables.frame import Frame
from densecell._values import regions
from densecell._values.layouts import Sites

_STEPS_ROUND_REGION = 400


def of_sites(frame: Frame, sites: Sites) -> Frame:
    """The file's frame, with the sites' plane. Both must have a place on Earth, or neither."""
    source = sites.source
    if frame.crs is None and (source is None or source.crs is None):
        return frame
    if frame.crs is None:
        raise InputError("the sites have a place on Earth, but these points have none. Give crs")
    if source is None or source._middle is None:
        raise InputError(
            f"the points are in {frame.crs.name}, but the sites have no place on Earth. Read "
            "them with read_sites, and with crs if they are not in degrees"
        )
    return dataclasses.replace(frame, middle=source._middle)


def small_step(frame: Frame) -> float:
    """A length in the file's unit, over which no projection bends."""
    return 1e-4 if frame.in_degrees else 0.01


def km2_per_unit(points: FloatArray, frame: Frame) -> FloatArray:
    """The area of a unit square of the file's coordinates, at each of these points."""
    step = small_step(frame)
    here, east, north = (frame.to_plane(points + shift) for shift in ([0, 0], [step, 0], [0, step]))
    with np.errstate(invalid="ignore"):  # for a point that is nowhere on Earth
        areas: FloatArray = np.linalg.det(np.stack([east - here, north - here], axis=1))
    return np.where(np.isfinite(areas), np.abs(areas) / step**2, 0)


def region(sites: Sites) -> shapely.Geometry:
    return regions.polygon_from(sites.region_km)[0]


def within(positions: FloatArray, sites: Sites, reach_km: float = 0) -> BoolArray:
    area = shapely.buffer(region(sites), reach_km + 1e-9)
    return np.asarray(shapely.intersects_xy(area, *positions.T))


def outline(frame: Frame, sites: Sites) -> FloatArray:
    """Points all round the region, in the file's coordinates."""
    hull = shapely.convex_hull(region(sites))
    ring = shapely.segmentize(hull, hull.length / _STEPS_ROUND_REGION)
    points = frame.from_plane(shapely.get_coordinates(ring))
    if not np.isfinite(points).all():
        raise InputError("the sites' region lies outside its coordinate system. Check crs")
    return points
