"""A file's coordinate system, and the way from it to a plane in kilometres."""

import dataclasses
import functools
import warnings
from collections.abc import Callable

import numpy as np
import pyproj

from densecell._convert import refuse
from densecell._errors import InputError, brief, listing
from densecell._sitefile.columns import Columns
from densecell._sitefile.headings import KM_PER_UNIT
from densecell._types import FloatArray

MOST_RADIUS_KM = 2500  # there the plane stretches distances by 2.6%

_WGS84 = pyproj.CRS.from_epsg(4326)
NEEDS_SYSTEM = "Give crs, such as EPSG:2154 (or EPSG:4326 for degrees), or unit (m, km, ft or mi)"


def crs_from(value: object) -> pyproj.CRS:
    try:
        with warnings.catch_warnings(action="ignore"):  # about old spellings
            crs = pyproj.CRS.from_user_input(value).to_2d()
        if crs.is_projected or (crs.is_geographic and crs.axis_info[0].unit_name == "degree"):
            pyproj.Transformer.from_crs(crs, _WGS84)
            return crs
    except (pyproj.exceptions.ProjError, ValueError, TypeError):
        pass
    raise refuse("crs", "a projected system or one in degrees, such as 'EPSG:2154'", value)


@dataclasses.dataclass(frozen=True)
class Frame:
    crs: pyproj.CRS | None
    unit: str | None  # with a system too, if the file does not use the system's own

    @functools.cached_property
    def in_degrees(self) -> bool:
        return self.crs is not None and self.crs.is_geographic

    @property
    def axes(self) -> tuple[str, str]:
        """Headings under which the coordinates read back."""
        if self.in_degrees:
            return "longitude", "latitude"
        return (f"x_{self.unit}", f"y_{self.unit}") if self.unit else ("x", "y")

    def _degrees(self, coordinates: FloatArray) -> FloatArray:
        assert self.crs is not None
        if self.unit:
            metres = self.crs.axis_info[0].unit_conversion_factor
            coordinates = coordinates * (1000 * KM_PER_UNIT[self.unit] / metres)
        transformer = pyproj.Transformer.from_crs(self.crs, _WGS84, always_xy=True)
        return np.column_stack(transformer.transform(*coordinates.T.tolist()))

    def _check_area_of_use(self, longitude: float, latitude: float) -> None:
        area = self.crs and self.crs.area_of_use
        if not area:
            return
        # Systems are often used some way beyond their stated area.
        width = (area.east - area.west) % 360 or 360
        if (longitude - area.west + 12) % 360 > width + 24 or not (
            area.south - 5 <= latitude <= area.north + 5
        ):
            raise InputError(
                f"in that system the sites lie near longitude {longitude:.0f}, latitude "
                f"{latitude:.0f}, far from its area ({area.name[:60]}). Check crs and columns"
            )

    def projection(self, coordinates: FloatArray) -> Callable[[FloatArray], FloatArray]:
        """To km on a plane that keeps distances and bearings from the middle of these sites."""
        if self.crs is None:
            return lambda points: points * KM_PER_UNIT[self.unit or "km"]
        degrees = self._degrees(coordinates)
        lon, lat = np.radians(degrees[np.isfinite(degrees).all(axis=1)]).T
        if len(lon) < len(degrees) / 2:
            raise InputError(f"the coordinates are not valid in {self.crs.name}. Check crs")
        # Directions in space have no seam at the 180th meridian.
        x, y, z = np.median(
            [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1
        )
        middle = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).tolist()
        self._check_area_of_use(*middle)
        plane = pyproj.Proj(proj="aeqd", lon_0=middle[0], lat_0=middle[1], ellps="WGS84")
        return lambda points: np.column_stack(plane(*self._degrees(points).T.tolist())) / 1000


def frame_for(columns: Columns, crs: pyproj.CRS | None, unit: str | None) -> Frame:
    names = listing(columns.names)
    declared = None if columns.crs is None else crs_from(columns.crs)
    if crs and declared and not crs.equals(declared, ignore_axis_order=True):
        raise refuse("crs", f"the file's own, {brief(columns.crs)}, or left out", crs.to_string())
    if unit and columns.unit and unit != columns.unit:
        raise refuse("unit", f"{columns.unit}, as the columns {names} say, or left out", unit)
    crs, unit = crs or declared, unit or columns.unit

    if columns.degrees and (unit or (crs and crs.is_projected)):
        raise InputError(
            f"the coordinates in {names} are degrees. Leave out crs and unit, or give columns"
        )
    if crs and crs.is_geographic and unit:
        raise InputError(f"{crs.name} is in degrees, but the coordinates are said to be in {unit}")
    if not crs and not unit:
        if not (columns.degrees or columns.degrees_by_default):
            raise InputError(f"{names} need a coordinate system or a unit. {NEEDS_SYSTEM}")
        crs = _WGS84
    if crs and crs.is_projected and columns.bare_xy:
        northing = [axis for axis in crs.axis_info if axis.direction in ("north", "south")]
        if len(northing) == 1 and northing[0].abbrev.lower() == "x":
            raise InputError(
                f"in {crs.name} surveyors write the northing as x, and mapping programs as y. "
                f"Give columns, east first, to say which of {names} it is"
            )
    return Frame(crs, unit)
