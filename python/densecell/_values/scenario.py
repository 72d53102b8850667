"""What the designer cannot choose: propagation and hardware."""

import dataclasses
from collections.abc import Sequence
from typing import Literal, Self

from densecell import _core
from densecell._support import convert
from densecell._support.errors import DataWarning, InputError, located, warn
from densecell._support.record import Record, record
from densecell._support.types import ArrayLike, FilePath, Reals

_HOURS_PER_YEAR = 365.25 * 24


@record
class Scenario(Record):
    """Propagation and hardware. The defaults are the paper's Table I.

    Parameters
    ----------
    coherence_symbols : int
        S, symbols per coherence block.
    pathloss_exponent : float
        α, above 2. The path loss at d km is ω d^α.
    pathloss_db_at_1km : float
        ω. With near slopes, it anchors the outermost slope's line.
    bandwidth_hz : float
        W, symbols per second.
    noise_dbm_per_hz : float
        σ², the noise per symbol.
    impairment : float
        ε, the handsets' level of hardware impairments, from 0 to below 1.
    amplifier_efficiency : float
        η, of the handsets' amplifiers.
    static_power_w : float
        C0, per base station.
    circuit_power_per_user_w : float
        C1, per user.
    circuit_power_per_antenna_w : float
        D0, per antenna.
    processing_j_per_symbol : float
        D1, per antenna, user and symbol.
    coding_j_per_bit : float
        A, for coding and backhaul.
    zf_j_per_operation : float
        Per each of the M K² + K³/3 operations that zero-forcing adds to a coherence block.
    receiver : {"mrc", "zf"}
        Maximum-ratio combining or zero-forcing.
    distortion : {"paper", "exact"}
        Hardware distortion as in the paper's eq. 8, or as its eqs. 3 to 5 imply.
    near_slopes : sequence of (limit_km, exponent)
        Exponents that replace α below each limit. Both rise outward.

    Examples
    --------
    >>> dc.Scenario(impairment=0.1, receiver="zf")
    Scenario(impairment=0.1, receiver='zf')
    """

    coherence_symbols: int = 400
    pathloss_exponent: float = 3.76
    pathloss_db_at_1km: float = 130.0
    bandwidth_hz: float = 20e6
    noise_dbm_per_hz: float = -170.0
    impairment: float = 0.05
    amplifier_efficiency: float = 0.39
    static_power_w: float = 10.0
    circuit_power_per_user_w: float = 0.1
    circuit_power_per_antenna_w: float = 0.2
    processing_j_per_symbol: float = 1.56e-10
    coding_j_per_bit: float = 1.15e-9
    zf_j_per_operation: float = 0.0
    receiver: Literal["mrc", "zf"] = "mrc"
    distortion: Literal["paper", "exact"] = "paper"
    near_slopes: Sequence[tuple[float, float]] = ()

    _computed_by_core = ("pathloss", "noise_power_w")

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            if field.type is float:
                self._set(field.name, convert.real(field.name, getattr(self, field.name)))
        self._set("coherence_symbols", convert.whole("coherence_symbols", self.coherence_symbols))
        self._set("receiver", convert.choice("receiver", self.receiver, ("mrc", "zf")))
        self._set("distortion", convert.choice("distortion", self.distortion, ("paper", "exact")))
        slopes = convert.reals("near_slopes", self.near_slopes)
        if slopes.size and (slopes.ndim != 2 or slopes.shape[1] != 2):
            raise convert.refuse("near_slopes", "pairs of (limit_km, exponent)", self.near_slopes)
        self._set("near_slopes", tuple(map(tuple, slopes.reshape(-1, 2).tolist())))
        _core.validate_scenario(self)
        for doubt in _core.doubts_about_units(self):
            warn(doubt, DataWarning)

    def __repr__(self) -> str:
        changed = (f for f in dataclasses.fields(self) if getattr(self, f.name) != f.default)
        return f"Scenario({', '.join(f'{f.name}={getattr(self, f.name)!r}' for f in changed)})"

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """Read a TOML file whose top-level keys are the fields. The rest keep their defaults."""
        from densecell._formats.paths import as_path
        from densecell._formats.toml import read_toml, unquoted

        file = as_path("path", path)
        with located(file):
            return cls(**{key: unquoted(value) for key, value in read_toml(file).items()})

    def with_costs(
        self,
        *,
        price_per_kwh: float,
        per_site: float = 0,
        per_antenna: float = 0,
        per_user: float = 0,
    ) -> Self:
        """Add yearly costs as the power that the same money would buy (the paper's conclusion).

        Energy efficiency in the new scenario is then in proportion to bits per unit of money.

        Parameters
        ----------
        price_per_kwh : float
            Of electricity, in the currency of the costs.
        per_site, per_antenna, per_user : float
            Costs per year, such as rent and depreciation.

        Examples
        --------
        >>> rented = dc.Scenario().with_costs(price_per_kwh=0.25, per_site=2000)
        >>> round(rented.static_power_w)
        923
        """
        price = convert.real("price_per_kwh", price_per_kwh)
        if not 0 < price < float("inf"):
            raise InputError(f"price_per_kwh must be positive and finite, got {price}")

        def watts(name: str, value: object) -> float:
            cost = convert.real(name, value)
            if not 0 <= cost < float("inf"):
                raise InputError(f"{name} must be at least 0 and finite, got {cost}")
            return 1000 * cost / price / _HOURS_PER_YEAR

        return dataclasses.replace(
            self,
            static_power_w=self.static_power_w + watts("per_site", per_site),
            circuit_power_per_antenna_w=self.circuit_power_per_antenna_w
            + watts("per_antenna", per_antenna),
            circuit_power_per_user_w=self.circuit_power_per_user_w + watts("per_user", per_user),
        )

    @property
    def noise_power_w(self) -> float:
        """σ² W, the noise power in the whole band."""
        return _core.noise_power_w(self)

    def pathloss(self, distance_km: ArrayLike) -> Reals:
        """The path loss at each distance, linear.

        Examples
        --------
        >>> f"{dc.Scenario().pathloss(1):.3g}"
        '1e+13'
        """
        distances = convert.reals("distance_km", distance_km)
        losses = _core.pathloss(self, distances).reshape(distances.shape)
        return losses if losses.ndim else float(losses)


def checked_scenario(scenario: Scenario) -> Scenario:
    return convert.instance("scenario", scenario, Scenario)
