"""Where the base stations stand."""

import dataclasses
import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias, TypedDict

import numpy as np

from densecell import _core
from densecell._support import convert
from densecell._support.errors import DataWarning, InputError, listing, warn
from densecell._support.fields import convert_fields
from densecell._support.record import Record, record
from densecell._support.types import ArrayLike, BoolArray, FloatArray
from densecell._values import masts
from densecell._values.site_source import SiteSource

if TYPE_CHECKING:
    from densecell._values.regions import RegionLike


@record
class Poisson(Record):
    """Sites scattered uniformly and independently, anew in each drop, on a square torus.

    Parameters
    ----------
    cells : float
        The expected number of sites in a drop.
    far_field : bool
        Estimate the infinite plane. If false, nothing outside the torus interferes, as in the
        paper's own simulation.
    """

    cells: float = dataclasses.field(default=1000.0, kw_only=False)
    far_field: bool = True

    def __post_init__(self) -> None:
        convert_fields(self, Poisson)
        _core.validate_poisson(self.cells)


@record
class Hexagonal(Record):
    """The hexagonal grid. At λ sites per km², neighbours stand 1.075/√λ km apart.

    They lie at bearings of 30°, 90° and so on, and a site's first sector faces the one at 30°.
    A design's `pilot_reuse` of 3 means that two cells share a pilot one time in three, at random.
    It is not the classic reuse pattern, which keeps neighbours apart and does better.

    Parameters
    ----------
    rings : int, optional
        So many rings of sites around one, wrapped around: 2 gives 3GPP's 19 sites. By default the
        grid is infinite.
    """

    rings: int | None = None

    def __post_init__(self) -> None:
        convert_fields(self, Hexagonal)
        _core.validate_hexagonal(self.rings)

    def __repr__(self) -> str:
        return "Hexagonal()" if self.rings is None else f"Hexagonal(rings={self.rings})"


class _State(TypedDict):
    """All that a pickle or a stored plan holds of some sites."""

    positions_km: FloatArray
    rings_km: list[FloatArray]  # none for the hull
    margin_km: float
    names: tuple[str, ...]
    azimuths_deg: masts.Bearings | None
    heights_m: FloatArray | None
    source: SiteSource | None
    files_read: tuple[str, ...]  # the list and the region


class Sites:
    """Fixed sites, each serving the part of a region that is nearest to it.

    Parameters
    ----------
    positions_km : array of shape (sites, 2)
        No two may coincide. A density that suggests degrees or metres raises a `DataWarning`.
    region : optional
        The area served, in km. None or "hull" is the sites' convex hull, and "box" their bounding
        box. It may also be a box (west, south, east, north), a Shapely polygon or multipolygon,
        GeoJSON as a mapping or a file, or another layout's `region_km`. Sites outside are dropped.
    margin_km : float
        Sites nearer than this to the region's edge interfere, but are left out of the statistics.
    names : sequence of str, optional
        One for each position. By default, their numbers from 0.
    azimuths_deg : sequence of sequences, or array of shape (sites, n), optional
        For each position, the bearing of each of its sectors, clockwise from the y axis. None and
        NaN are passed over, and a site with no bearing has the scenario's sectors.
    heights_m : float, or array of shape (sites,), optional
        Of the antennas above the ground. None and NaN stand for the scenario's height.

    Examples
    --------
    >>> sites = dc.Sites([[1, 1], [3, 1], [9, 9]], region=(0, 0, 4, 2))
    >>> sites
    <Sites: 2 in 8 km²>
    >>> sites.cell_areas_km2
    array([4., 4.])
    """

    _state: _State
    _plan_file: tuple[str, ...] = ()  # the stored plan that they were loaded from, if any
    _computed_by_core = (
        "positions_km",
        "region_km",
        "margin_km",
        "counted",
        "area_km2",
        "cell_areas_km2",
        "bs_density",
        "azimuths_deg",
        "heights_m",
    )

    def __init__(
        self,
        positions_km: ArrayLike,
        region: "RegionLike | None" = None,
        *,
        margin_km: float = 0.0,
        names: Sequence[str] | None = None,
        azimuths_deg: masts.BearingsLike | None = None,
        heights_m: masts.HeightsLike | None = None,
    ) -> None:
        made = Sites._in_known_unit(positions_km, region, margin_km, names, azimuths_deg, heights_m)
        vars(self).update(vars(made))
        warn_of_unit(self.positions_km, self.bs_density, self.area_km2)

    @classmethod
    def _in_known_unit(
        cls,
        positions_km: ArrayLike,
        region: "RegionLike | None",
        margin_km: float = 0.0,
        names: Sequence[str] | None = None,
        azimuths_deg: object = None,
        heights_m: object = None,
    ) -> "Sites":
        """From positions that are surely in km, whatever their density."""
        from densecell._formats.paths import files_among
        from densecell._values.regions import apply_region

        positions = convert.points("positions_km", positions_km, "sites")
        labels = range(len(positions)) if names is None else names
        is_list = hasattr(labels, "__len__") and not isinstance(labels, str)
        if not is_list or len(labels) != len(positions):
            raise convert.refuse("names", f"one for each of the {len(positions)} positions", names)
        rings, inside = apply_region(region, positions)
        if len(positions) and not inside.any():
            raise InputError(f"region must hold a site, but all {len(positions):,} lie outside it")
        bearings = masts.bearings_from(azimuths_deg, len(positions))
        bearings = tuple(itertools.compress(bearings, inside))
        heights = masts.heights_from(heights_m, len(positions))[inside]
        sites = cls.__new__(cls)
        sites.__setstate__(
            {
                "positions_km": positions[inside],
                "rings_km": rings,
                "margin_km": convert.real("margin_km", margin_km),
                "names": tuple(map(str, itertools.compress(labels, inside))),
                "azimuths_deg": bearings if any(bearings) else None,
                "heights_m": None if np.isnan(heights).all() else heights,
                "source": None,
                "files_read": files_among(region),
            }
        )
        return sites

    def __getstate__(self) -> _State:
        return self._state

    def __setstate__(self, state: _State) -> None:
        # Older pickles lack these three.
        state.setdefault("azimuths_deg", None)
        state.setdefault("heights_m", None)
        state.setdefault("files_read", (state["source"].path,) if state["source"] else ())
        state["names"] = tuple(state["names"])
        self._state = state
        self.positions_km.flags.writeable = False
        self._cells = _core.Cells(state["positions_km"], state["rings_km"], state["margin_km"])
        if self.heights_m is not None:
            self.heights_m.flags.writeable = False
        if own := self._masts():
            self._cells = self._cells.with_masts(*own)

    def _masts(self) -> tuple[list[list[float]], list[float]] | None:
        """Every site's bearings and height, unless no site has either."""
        if self.azimuths_deg is None and self.heights_m is None:
            return None
        bearings = [list(each) for each in self.azimuths_deg or [()] * len(self)]
        return bearings, masts.heights_from(self.heights_m, len(self)).tolist()

    def __len__(self) -> int:
        return len(self.positions_km)

    def __repr__(self) -> str:
        margin = f", {self.counted.sum():,} inside the margin" if self.margin_km else ""
        return f"<Sites: {len(self):,} in {self.area_km2:.5g} km²{margin}>"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sites):
            return NotImplemented
        return self.names == other.names and self._geometry() == other._geometry()

    def __hash__(self) -> int:
        return hash(self._geometry())

    def _geometry(self) -> tuple[bytes, ...]:
        arrays = (self.positions_km, np.array(self.margin_km), *self.region_km)
        plan = tuple(array.tobytes() for array in arrays)
        # As text, every NaN is the same, and each bearing stays with its site.
        return (*plan, repr(own).encode()) if (own := self._masts()) else plan

    @property
    def positions_km(self) -> FloatArray:
        """Shape (sites, 2)."""
        return self._state["positions_km"]

    @property
    def names(self) -> tuple[str, ...]:
        """One for each site."""
        return self._state["names"]

    @property
    def indices_by_name(self) -> dict[str, tuple[int, ...]]:
        """The sites that each name stands for, as indices. Usually there is one.

        Besides `names`, it has the name of every row that `read_sites` merged into a site.
        """
        found: dict[str, set[int]] = {}
        rows = self.source._row_names if self.source else ()
        for name, index in (*zip(self.names, itertools.count()), *rows):
            found.setdefault(name, set()).add(index)
        return {name: tuple(sorted(indices)) for name, indices in found.items()}

    @property
    def azimuths_deg(self) -> tuple[tuple[float, ...], ...] | None:
        """Each site's bearings, clockwise from the y axis, or None if no site has any.

        A site with an empty tuple has the scenario's sectors.
        """
        return self._state["azimuths_deg"]

    @property
    def heights_m(self) -> FloatArray | None:
        """Shape (sites,), with NaN for the scenario's height, or None if no site has its own."""
        return self._state["heights_m"]

    @property
    def margin_km(self) -> float:
        """As given."""
        return float(self._state["margin_km"])

    @property
    def source(self) -> SiteSource | None:
        """What `read_sites` found in the file; otherwise None."""
        return self._state["source"]

    @property
    def _files_read(self) -> tuple[str, ...]:
        """Those that no output may replace."""
        return (*self._state["files_read"], *self._plan_file)

    @property
    def area_km2(self) -> float:
        """Of the region."""
        return self._cells.area_km2()

    @property
    def bs_density(self) -> float:
        """Sites per km² of the region."""
        return self._cells.bs_density()

    @property
    def cell_areas_km2(self) -> FloatArray:
        """Shape (sites,). They sum to `area_km2`."""
        return self._cells.cell_areas_km2()

    @property
    def counted(self) -> BoolArray:
        """Which sites are in the statistics, that is, not in the margin."""
        return self._cells.counted()

    @property
    def region_km(self) -> list[FloatArray]:
        """The region's outlines and holes, each of shape (points, 2)."""
        return self._cells.region_km()


def warn_of_unit(positions: FloatArray, density: float, area_km2: float) -> None:
    if len(positions) < 3:
        return
    # A network in degrees is a small patch far from the origin, and some 10,000 times too dense.
    offset = np.hypot(*positions.mean(axis=0))
    far_patch = offset > 5 * max(1, np.ptp(positions, axis=0).max())
    dense = (far_patch and density > 100) or (density > 3000 and area_km2 < 0.25)
    if dense and np.abs(positions).max() <= 360:
        unit, advice = "degrees", "read_sites converts a file of longitudes and latitudes"
    elif density < 5e-4:
        unit, advice = "metres", "divide them by 1000, or use read_sites with crs or unit"
    else:
        return
    warn(
        f"{len(positions):,} sites in {area_km2:.3g} km² is an implausible density, "
        f"{density:.3g} per km². positions_km must be in km. If they are {unit}, {advice}",
        DataWarning,
    )


def assumed_sectors_warning(sites: Sites) -> str | None:
    """What to say where a sectored scenario meets these sites. None if all have bearings."""
    assumed = sites.azimuths_deg.count(()) if sites.azimuths_deg else len(sites)
    if not assumed:
        return None
    text = (
        f"{assumed:,} of the {len(sites):,} sites have no bearings of their own, so their sectors "
        "are assumed: evenly spaced, with the first facing north"
    )
    if sites.source is None:
        return f"{text}. Give azimuths_deg to set them"
    if columns := sites.source.likely_azimuth_columns:
        return f"{text}. To read them, give azimuth_column, such as {listing(columns, 5)}"
    return text


Layout: TypeAlias = Poisson | Hexagonal | Sites
