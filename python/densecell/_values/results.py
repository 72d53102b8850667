"""What the bound, `measure` and `sample` return, and the parts that all results share."""

from collections.abc import Sequence
from types import MappingProxyType
from typing import Any

from densecell import _core
from densecell._support.record import Record, record
from densecell._support.tabular import Tabular
from densecell._support.types import Flags, FloatArray, Reals
from densecell._values.design import Design
from densecell._values.scenario import Scenario

PERCENTS = (5, 50, 95)  # the percentiles that tables and files report
POWER_TERMS = {
    "transmit_w": "Transmission",
    "static_w": "Static",
    "users_w": "User circuits",
    "antennas_w": "Antenna circuits",
    "processing_w": "Processing",
    "coding_w": "Coding and backhaul",
    "downlink_w": "Site amplifiers",
}
_PLAIN_CHANNEL = Scenario()


@record
class Power(Tabular):
    """Watts per cell, its users' handsets included (eq. 13).

    Attributes
    ----------
    transmit_w
        Drawn by the handsets' amplifiers. 0 at infinite density.
    static_w, users_w, antennas_w
        C0, C1 K and D0 M.
    processing_w
        D1 W M K, and zero-forcing's extra arithmetic.
    coding_w
        A times the rate.
    downlink_w
        Drawn by the site's own amplifiers. 0 without a downlink.
    total_w
        Their sum.
    """

    transmit_w: Reals
    static_w: Reals
    users_w: Reals
    antennas_w: Reals
    processing_w: Reals
    coding_w: Reals
    downlink_w: Reals = 0.0
    total_w: Reals


@record
class Estimate(Tabular):
    """A simulated mean, with its standard error across drops (NaN for a single drop)."""

    mean: Reals
    stderr: Reals

    def _columns_as(self, field: str) -> dict[str, Any]:
        return {field: self.mean, f"{field}_stderr": self.stderr}


@record
class Result(Tabular):
    """A design and its figures at one SINR. Figures are NaN where it is infeasible.

    Attributes
    ----------
    design
        With `bs_density` filled in.
    feasible
        False only in an array: a scalar call raises instead.
    sinr
        Linear. On a measured layout, the harmonic mean over its users, or up to 3% less under
        zero-forcing. After a search by simulation, an exact target or else the simulated mean.
    spectral_efficiency
        Bit/symbol/user, after pilot overhead. A lower bound on the mean.
    rate_bps
        Bit/s per cell, which is a sector where sites have several.
    energy_efficiency
        Bit/J.
    power
        Watts per cell, term by term.
    share_above_23_dbm
        The share of users who need more power than a handset has.
    simulated_sinr
        After a search by simulation, the harmonic mean on fresh drops. None for the bound.
    """

    design: Design
    feasible: Flags
    sinr: Reals
    spectral_efficiency: Reals
    rate_bps: Reals
    energy_efficiency: Reals
    power: Power
    share_above_23_dbm: Reals
    simulated_sinr: Estimate | None = None
    _cells_per_site: float = 1.0


@record
class Moments(Tabular):
    """All that the SINR bound needs to know of a layout. I and J are as in `interference`.

    Attributes
    ----------
    m1, m2
        The means of I and of J.
    same, other
        The mean of I², and of the product of two users' I in one cell (NaN with one user).
    mean_pathloss
        To a user's own site, linear.
    """

    m1: Reals
    m2: Reals
    same: Reals
    other: Reals
    mean_pathloss: Reals


@record
class Measured(Record):
    """A layout's moments, from `measure`. Pass it as `layout` to `evaluate` and `optimize`.

    Attributes
    ----------
    moments
        At `bs_density`.
    drops
        How many they were measured over.
    bs_density, density_fixed
        Where they were measured, and whether that is the layout's own density.
    pathloss_exponent, pathloss_db_at_1km, near_slopes
        The scenario's. The moments serve any other with the same propagation and antennas,
        whatever its `pathloss_db_at_1km`. They serve other densities only under a single slope
        without heights.
    cells_per_site
        The mean over the sites. A cell is a sector.
    """

    moments: Moments
    drops: int
    bs_density: float
    density_fixed: bool
    pathloss_exponent: float
    pathloss_db_at_1km: float
    near_slopes: Sequence[tuple[float, float]]
    cells_per_site: float = 1.0
    _pathloss: _core.Distribution
    _channel: Scenario = _PLAIN_CHANNEL  # the propagation and antennas, but for the fields above
    _own_heights: bool = False


def xy_columns(points_km: FloatArray) -> dict[str, Any]:
    return {"x_km": points_km.take(0, axis=-1), "y_km": points_km.take(1, axis=-1)}


@record
class Drop(Tabular):
    """One realisation of a layout.

    Attributes
    ----------
    sites_km
        Shape (sites, 2).
    users_km
        Shape (sites, users, 2). On a torus a user may lie outside the window, next to its site.
    cell_areas_km2
        Shape (sites,).
    wrap_km
        The side of the Poisson torus, the width and height of the hexagonal one, or None.
        It is None for rings of hexagons too, which wrap around in three directions.
    """

    sites_km: FloatArray
    users_km: FloatArray
    cell_areas_km2: FloatArray
    wrap_km: float | tuple[float, float] | None

    _with_last_axes = MappingProxyType({"sites_km": 1, "users_km": 2})

    def _columns(self) -> dict[str, Any]:
        return xy_columns(self.sites_km) | {"area_km2": self.cell_areas_km2}
