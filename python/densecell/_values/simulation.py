"""What a simulation returns: for the whole network, by site and by user."""

from collections.abc import Callable, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np

from densecell import _core
from densecell._support import convert
from densecell._support.errors import InputError
from densecell._support.record import record
from densecell._support.tabular import Tabular
from densecell._support.types import ArrayLike, Flags, FloatArray, IntArray, Reals, Shape
from densecell._values.design import Design
from densecell._values.layouts import Sites
from densecell._values.results import PERCENTS, Estimate, Moments, Power, Result, xy_columns
from densecell._values.service import Downlink


@record
class SiteResults(Tabular):
    """Means site by site, along the last axis. Sites in the margin are included.

    Attributes
    ----------
    area_km2
        Of the site's cell.
    spectral_efficiency
        Bit/symbol/user.
    transmit_power_w
        Of one of its users, while sending.
    energy_efficiency
        Bit/J: the site's mean rate over its mean power.
    downlink_spectral_efficiency
        Bit/symbol/user. None without a downlink.
    coverage, coverage_stderr
        Of the users that the site's cells serve. None without a service.
    """

    area_km2: FloatArray
    spectral_efficiency: FloatArray
    transmit_power_w: FloatArray
    energy_efficiency: FloatArray
    downlink_spectral_efficiency: FloatArray | None = None
    coverage: FloatArray | None = None
    coverage_stderr: FloatArray | None = None


@record
class UserResults(Tabular):
    """Every served user, drop by drop and cell by cell. Those of the margin's cells are included.

    Attributes
    ----------
    drop, site, cell
        Indices of shape (users,). A cell is a row of `channel_gains`.
    position_km
        Shape (users, 2).
    gain
        To the user's own cell, linear.
    transmit_power_w
        While sending.
    sinr, downlink_sinr
        Linear. The second is None without a downlink.
    """

    drop: IntArray
    site: IntArray
    cell: IntArray
    position_km: FloatArray
    gain: FloatArray
    transmit_power_w: FloatArray
    sinr: FloatArray
    downlink_sinr: FloatArray | None

    _with_last_axes = MappingProxyType({"position_km": 1})

    def _columns(self) -> dict[str, Any]:
        return super()._columns() | xy_columns(self.position_km)


def _percentile_columns(*methods: Callable[[int], Reals]) -> dict[str, Any]:
    return {f"{each.__name__}_{percent}": each(percent) for each in methods for percent in PERCENTS}


def _percentile(
    histograms: Sequence[_core.Distribution], percent: ArrayLike, shape: Shape
) -> Reals:
    percents = convert.reals("percent", percent)
    values = np.array([each.percentile(percents.ravel()) for each in histograms])
    result: Reals = convert.shaped(values.T.ravel(), percents.shape + shape)
    return result


@record
class DownlinkResults(Downlink, Tabular):
    """A simulation's downlink: its settings, so that it can be passed on as one, and its figures.

    Attributes
    ----------
    share, per_user_dbm, max_dbm
        As in `Downlink`.
    spectral_efficiency
        Bit/symbol/user: a user's rate over the bandwidth, with the downlink's share of the time.
    """

    spectral_efficiency: Estimate
    _sinr: tuple[_core.Distribution, ...]

    def sinr_percentile(self, percent: ArrayLike) -> Reals:
        """The downlink's SINR, linear, below which `percent` of the users lie.

        Returns
        -------
        float or array
            Of shape `percent.shape + design.shape`.

        Raises
        ------
        InputError
            If a percent is not from 0 to 100.
        """
        return _percentile(self._sinr, percent, np.shape(self.spectral_efficiency.mean))

    def _columns(self) -> dict[str, Any]:
        return super()._columns() | _percentile_columns(self.sinr_percentile)

    def _columns_as(self, field: str) -> dict[str, Any]:
        return {
            name if name == "per_user_dbm" else f"{field}_{name}": values
            for name, values in self._columns().items()
        }


@record
class Simulation(Tabular):
    """A design's figures by simulation. They are NaN where it is infeasible.

    Attributes
    ----------
    design, feasible, power, share_above_23_dbm
        As in `Result`.
    drops
        How many were simulated.
    spectral_efficiency
        Bit/symbol/user in the uplink, with its share of the time.
    energy_efficiency
        Bit/J: the network's total rate, both ways, over its total power.
    harmonic_sinr
        One over the mean of 1/SINR. The bound on a measured layout predicts it: see `Result`.
    moments
        At infinite density, `mean_pathloss` is that of one site per km². The others are NaN if
        every user is at the power cap.
    share_at_cap
        The share of users whom power control holds at its cap.
    per_site
        For `Sites`; otherwise None.
    share_short
        The share of cells that found fewer users than the design's.
    downlink, coverage, per_user
        None unless a downlink, a service or `keep_users` was given. The coverage is the share of
        users who get every rate of the service.
    """

    design: Design
    feasible: Flags
    drops: int
    spectral_efficiency: Estimate
    energy_efficiency: Estimate
    harmonic_sinr: Reals
    power: Power
    moments: Moments
    share_above_23_dbm: Reals
    share_at_cap: Reals
    per_site: SiteResults | None
    share_short: Reals = 0.0
    downlink: DownlinkResults | None = None
    coverage: Estimate | None = None
    per_user: UserResults | None = None
    _sinr: tuple[_core.Distribution, ...]
    _transmit_power_w: tuple[_core.Distribution, ...]
    _sites: Sites | None
    _sectors: int = 1  # the scenario's, for maps

    _with_last_axes = MappingProxyType({"per_site": 1})
    _not_by_row = frozenset({"per_user"})

    def _columns(self) -> dict[str, Any]:
        percentiles = _percentile_columns(self.sinr_percentile, self.transmit_power_percentile_w)
        return super()._columns() | percentiles

    def sinr_percentile(self, percent: ArrayLike) -> Reals:
        """The SINR, linear, below which `percent` of the users lie.

        It is read from a histogram with bins under 0.8% wide. As in NumPy, the axes of `percent`
        come first in the result.

        Returns
        -------
        float or array
            Of shape `percent.shape + design.shape`.

        Raises
        ------
        InputError
            If a percent is not from 0 to 100.
        """
        return _percentile(self._sinr, percent, self.design.shape)

    def transmit_power_percentile_w(self, percent: ArrayLike) -> Reals:
        """The power that a user sends, below which `percent` of the users lie.

        Returns
        -------
        float or array
            Watts, shaped as in `sinr_percentile`.

        Raises
        ------
        InputError
            If a percent is not from 0 to 100.
        """
        return _percentile(self._transmit_power_w, percent, self.design.shape)


def cell_word(result: Result | Simulation) -> str:
    """What a result's rates and powers are per. Its density always counts sites."""
    cells = result._sectors if isinstance(result, Simulation) else result._cells_per_site
    return "base station" if cells == 1 else "sector"


def site_figures(result: Sites | Simulation) -> tuple[Sites, dict[str, FloatArray]]:
    """Some fixed sites, and all that is known of each."""
    convert.instance("result", result, Sites, Simulation)
    if isinstance(result, Sites):
        return result, {"area_km2": result.cell_areas_km2}
    if result._sites is None or result.design.shape:
        raise InputError("result must be a simulation of a single design on Sites")
    return result._sites, {k: v for k, v in vars(result.per_site).items() if v is not None}


def searched_downlink(downlink: Downlink | None) -> Downlink | None:
    """The settings for a search, which chooses the power for each user. A result's is dropped."""
    if isinstance(downlink, DownlinkResults):
        return Downlink(share=downlink.share, max_dbm=downlink.max_dbm)
    return None if downlink is None else convert.instance("downlink", downlink, Downlink)
