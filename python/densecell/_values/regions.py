"""The many ways to give a region, as the rings that the core takes."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np

from densecell._support import convert
from densecell._support.errors import InputError, extra, located
from densecell._support.types import BoolArray, FilePath, FloatArray

if TYPE_CHECKING:
    from shapely import MultiPolygon, Polygon


class HasGeometry(Protocol):
    @property
    def __geo_interface__(self) -> Mapping[str, Any]: ...


RegionLike: TypeAlias = (
    FilePath | Sequence[float] | Sequence[FloatArray] | Mapping[str, Any] | HasGeometry
)
Box: TypeAlias = tuple[float, float, float, float]


def follows_sites(region: object) -> bool:
    """Whether the region is one that the sites themselves set."""
    return region is None or (isinstance(region, str) and region in ("hull", "box"))


def _is_rings(region: Any) -> bool:
    """Whether the region is a list of outlines and holes, as `Sites.region_km` gives them."""
    for _ in range(3):
        is_array = isinstance(region, np.ndarray) and region.ndim > 0
        if not (is_array or isinstance(region, list | tuple)) or not len(region):
            return False
        region = region[0]
    return True


def is_box(region: object) -> bool:
    is_geometry = isinstance(region, Mapping) or hasattr(region, "__geo_interface__")
    return not (is_geometry or isinstance(region, str | os.PathLike) or _is_rings(region))


def box_from(name: str, value: object, *, wraps: bool = False) -> Box:
    """(west, south, east, north). If longitudes wrap, west may exceed east."""
    edges = convert.reals(name, value)
    if edges.shape == (4,) and np.isfinite(edges).all():
        west, south, east, north = edges.tolist()
        if south < north and (west < east or (wraps and west != east)):
            return west, south, east, north
    raise convert.refuse(
        name, "(west, south, east, north), with west < east and south < north", value
    )


def polygon_from(region: Any) -> "tuple[Polygon | MultiPolygon, object]":
    """A valid Shapely area from rings, a geometry or GeoJSON, and the system it names, if any."""
    with extra("sites"):
        import shapely

        from densecell._formats import geojson

    if isinstance(region, str | os.PathLike):
        with located(f"region {region}"):
            return polygon_from(geojson.read_document(region))
    document = getattr(region, "__geo_interface__", region)
    if rings := _is_rings(document):
        document = [{"type": "Polygon", "coordinates": [ring]} for ring in document]
    parts = geojson.polygons(document)
    for part in parts:
        if not part.is_valid:
            raise InputError(
                f"region must be a valid polygon, but has: {shapely.is_valid_reason(part)}"
            )
    if rings and parts:  # a ring inside another is a hole
        area: shapely.Geometry = parts[0]
        for part in parts[1:]:
            area = shapely.symmetric_difference(area, part)
    else:
        area = parts[0] if len(parts) == 1 else shapely.union_all(parts)
    if not isinstance(area, shapely.Polygon | shapely.MultiPolygon) or not area.area > 0:
        raise InputError("region must hold a polygon with an area, and holds none")
    return area, getattr(region, "crs", None) or geojson.declared_crs(document)


def apply_region(region: object, positions: FloatArray) -> tuple[list[FloatArray], BoolArray]:
    """The region's rings, none for the hull, and which positions to keep."""
    # Positions that are no numbers are kept, for the core to refuse.
    unusable = ~np.asarray(np.isfinite(positions).all(axis=1))
    if follows_sites(region):
        if region != "box" or unusable.any() or not len(positions):
            return [], np.ones(len(positions), dtype=bool)
        region = [*positions.min(axis=0).tolist(), *positions.max(axis=0).tolist()]
    x, y = positions.T
    if is_box(region):
        west, south, east, north = box_from("region", region)
        ring = np.array([[west, south], [east, south], [east, north], [west, north]])
        return [ring], unusable | ((west <= x) & (x <= east) & (south <= y) & (y <= north))

    polygon, _ = polygon_from(region)
    import shapely

    shapely.prepare(polygon)
    rings = [
        shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(shapely.get_parts(polygon))
    ]
    # A site on the edge stays, though rounding may have put it a micrometre outside.
    inside = unusable.copy()
    inside[~unusable] = shapely.dwithin(polygon, shapely.points(positions[~unusable]), 1e-9)
    return rings, inside
