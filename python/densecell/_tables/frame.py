"""A file's coordinate system, and the way from it to a plane in kilometres."""

import dataclasses
import functools
import warnings

import numpy as np
import pyproj

from densecell._formats.systems import check_names_no_file, offline
from densecell._support.convert import refuse
from densecell._support.errors import InputError, brief, listing
from densecell._support.types import FloatArray
from densecell._tables.columns import Columns
from densecell._tables.headings import KM_PER_UNIT

MOST_RADIUS_KM = 2500  # there the plane stretches distances by 2.6%

WGS84 = pyproj.CRS.from_epsg(4326)
NEEDS_SYSTEM = "Give crs, such as EPSG:2154 (or EPSG:4326 for degrees), or unit (m, km, ft or mi)"


@offline()
def crs_from(value: object, *, from_file: bool = False) -> pyproj.CRS:
    try:
        with warnings.catch_warnings(action="ignore"):  # about old spellings
            crs = pyproj.CRS.from_user_input(value).to_2d()
        if from_file:  # WKT spells out a grid, in whatever notation it came
            check_names_no_file(crs.to_wkt())
        if crs.is_projected or (crs.is_geographic and crs.axis_info[0].unit_name == "degree"):
            pyproj.Transformer.from_crs(crs, WGS84)
            return crs
    except InputError:
        raise
    except (pyproj.exceptions.ProjError, ValueError, TypeError):
        pass
    raise refuse("crs", "a projected system or one in degrees, such as 'EPSG:2154'", value)


def declared_crs_from(value: object) -> pyproj.CRS:
    """A system that a file states, which must not send PROJ to another file."""
    if isinstance(value, str):
        check_names_no_file(value)
    return crs_from(value, from_file=True)


@dataclasses.dataclass(frozen=True)
class Frame:
    crs: pyproj.CRS | None
    unit: str | None  # with a system too, if the file does not use the system's own
    swapped: bool = False  # the system takes the file's two coordinates in the other order
    middle: tuple[float, float] | None = None  # the plane's origin, as longitude and latitude

    @functools.cached_property
    def in_degrees(self) -> bool:
        return self.crs is not None and self.crs.is_geographic

    @property
    def axes(self) -> tuple[str, str]:
        """Headings under which the coordinates read back."""
        if self.in_degrees:
            return "longitude", "latitude"
        return (f"x_{self.unit}", f"y_{self.unit}") if self.unit else ("x", "y")

    def _system_units(self) -> float:
        """How many of the system's units make one of the file's."""
        if not (self.crs and self.unit):
            return 1
        return 1000 * KM_PER_UNIT[self.unit] / self.crs.axis_info[0].unit_conversion_factor

    @offline()
    def degrees(self, coordinates: FloatArray) -> FloatArray:
        """Longitudes and latitudes in WGS84."""
        points = coordinates[:, :: -1 if self.swapped else 1] * self._system_units()
        transformer = pyproj.Transformer.from_crs(self.crs, WGS84, always_xy=True)
        return np.column_stack(transformer.transform(*points.T.tolist()))

    @offline()
    def from_degrees(self, degrees: FloatArray) -> FloatArray:
        transformer = pyproj.Transformer.from_crs(WGS84, self.crs, always_xy=True)
        x, y = transformer.transform(*degrees.T.tolist())[:2]
        points: FloatArray = np.column_stack((y, x) if self.swapped else (x, y))
        return points / self._system_units()

    def _beyond_area(self, longitude: float, latitude: float) -> tuple[float, float]:
        """By how many degrees of longitude and of latitude a place misses the system's area."""
        area = self.crs and self.crs.area_of_use
        if not area:
            return 0, 0
        width, along = (area.east - area.west) % 360 or 360, (longitude - area.west) % 360
        return (
            max(0, min(along - width, 360 - along)),
            max(0, area.south - latitude, latitude - area.north),
        )

    def fits_only_swapped(self, coordinates: FloatArray) -> bool:
        """Whether the sites lie in the system's area of use only with their coordinates swapped."""
        if self.crs is None or self.in_degrees:
            return False
        middle = np.median(coordinates, axis=0)
        places = np.nan_to_num(self.degrees(np.array([middle, middle[::-1]])), posinf=1e3)
        given, swapped = (max(self._beyond_area(*place)) for place in places.tolist())
        return swapped < 0.1 and given > 0.5

    def oriented(self, coordinates: FloatArray) -> "Frame":
        """A westing and a southing have no "east first", so the area of use gives their order."""
        if _faces_backward(self.crs) and self.fits_only_swapped(coordinates):
            return dataclasses.replace(self, swapped=not self.swapped)
        return self

    @functools.cached_property
    def _plane(self) -> pyproj.Proj:
        """It keeps distances and bearings from the middle."""
        assert self.middle is not None
        return pyproj.Proj(proj="aeqd", lon_0=self.middle[0], lat_0=self.middle[1], ellps="WGS84")

    def to_plane(self, points: FloatArray) -> FloatArray:
        """From the file's coordinates to km."""
        if self.crs is None:
            return points * KM_PER_UNIT[self.unit or "km"]
        metres: FloatArray = np.column_stack(self._plane(*self.degrees(points).T.tolist()))
        return metres / 1000

    def from_plane(self, positions_km: FloatArray) -> FloatArray:
        if self.crs is None:
            return positions_km / KM_PER_UNIT[self.unit or "km"]
        x_m, y_m = 1000 * positions_km.T
        return self.from_degrees(np.column_stack(self._plane(x_m, y_m, inverse=True)))

    def north_deg(self, points: FloatArray) -> FloatArray:
        """True north at some points, clockwise from the plane's y axis."""
        if self.crs is None:
            return np.zeros(len(points))
        lon, lat = self.degrees(points).T.tolist()
        count, earth = len(points), pyproj.Geod(ellps="WGS84")
        ahead, behind = (
            np.array(self._plane(*earth.fwd(lon, lat, [0] * count, [metres] * count)[:2]))
            for metres in (100, -100)
        )
        north: FloatArray = np.degrees(np.arctan2(*(ahead - behind)))
        return north

    def centred(self, coordinates: FloatArray) -> "Frame":
        """With the plane's origin in the middle of these sites."""
        if self.crs is None:
            return self
        degrees = self.degrees(coordinates)
        lon, lat = np.radians(degrees[np.isfinite(degrees).all(axis=1)]).T
        if len(lon) < len(degrees) / 2:
            raise InputError(f"the coordinates are not valid in {self.crs.name}. Check crs")
        # Directions in space have no seam at the 180th meridian.
        x, y, z = np.median(
            [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1
        )
        middle = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).tolist()
        # Systems are often used some way beyond their stated area.
        beyond = self._beyond_area(*middle)
        if self.crs.area_of_use and (beyond[0] > 12 or beyond[1] > 5):
            raise InputError(
                f"in that system the sites lie near longitude {middle[0]:.0f}, latitude "
                f"{middle[1]:.0f}, far from its area ({self.crs.area_of_use.name[:60]}). "
                "Check crs and columns"
            )
        return dataclasses.replace(self, middle=(middle[0], middle[1]))


def unwrapped(longitudes: FloatArray, about: float) -> FloatArray:
    """The same meridians, each within 180° of this one."""
    return (longitudes - about + 180) % 360 + about - 180


def _faces_backward(crs: pyproj.CRS | None) -> bool:
    return crs is not None and {axis.direction for axis in crs.axis_info} == {"south", "west"}


def frame_for(columns: Columns, crs: pyproj.CRS | None, unit: str | None) -> Frame:
    names = listing(columns.names)
    declared = None if columns.crs is None else declared_crs_from(columns.crs)
    if crs and declared and not crs.equals(declared, ignore_axis_order=True):
        raise refuse("crs", f"the file's own, {brief(columns.crs)}, or left out", crs.to_string())
    if unit and columns.unit and unit != columns.unit:
        raise refuse("unit", f"{columns.unit}, as the columns {names} say, or left out", unit)
    crs, unit = crs or declared, unit or columns.unit

    if columns.degrees and (unit or (crs and crs.is_projected and not columns.misnamed)):
        raise InputError(
            f"the coordinates in {names} are degrees. Leave out crs and unit, or give columns"
        )
    if crs and crs.is_geographic and unit:
        raise InputError(f"{crs.name} is in degrees, but the coordinates are said to be in {unit}")
    if not crs and not unit:
        if not (columns.degrees or columns.degrees_by_default):
            raise InputError(
                f"the coordinates in {names} need a coordinate system or a unit. {NEEDS_SYSTEM}"
            )
        crs = WGS84
    if crs and crs.is_projected and columns.bare_xy and not _faces_backward(crs):
        northing = [axis for axis in crs.axis_info if axis.direction in ("north", "south")]
        if len(northing) == 1 and northing[0].abbrev.lower() == "x":
            raise InputError(
                f"in {crs.name} surveyors write the northing as x, and mapping programs as y. "
                f"Give columns, east first, to say which of {names} it is"
            )
    return Frame(crs, unit)
