"""What the designer cannot choose: propagation and hardware."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

from densecell import _core
from densecell._support import convert
from densecell._support.errors import (
    DataWarning,
    InputError,
    check_known,
    holding_warnings,
    located,
    warn,
)
from densecell._support.fields import convert_fields, declare, declared_fields, documented
from densecell._support.record import Record, record
from densecell._support.types import ArrayLike, FilePath, Reals

_HOURS_PER_YEAR = 365.25 * 24


@documented
@record
class Scenario(Record):
    """Propagation and hardware. The defaults are the paper's Table I.

    Parameters
    ----------
    {fields}

    Examples
    --------
    >>> dc.Scenario(impairment=0.1, receiver="zf")
    Scenario(impairment=0.1, receiver='zf')
    """

    coherence_symbols: int = declare(400, "S, symbols per coherence block.")
    pathloss_exponent: float = declare(3.76, "α, above 2, in the loss ω d^α.", propagation=True)
    pathloss_db_at_1km: float = declare(130.0, "ω, on the outermost slope.", propagation=True)
    bandwidth_hz: float = declare(20e6, "W, symbols per second.")
    noise_dbm_per_hz: float = declare(-170.0, "σ², the noise per symbol.")
    impairment: float = declare(0.05, "ε, of the handsets' hardware, from 0 to below 1.")
    amplifier_efficiency: float = declare(0.39, "η, of the handsets' amplifiers.")
    static_power_w: float = declare(10.0, "C0, per cell.")
    circuit_power_per_user_w: float = declare(0.1, "C1, per user.")
    circuit_power_per_antenna_w: float = declare(0.2, "D0, per antenna.")
    processing_j_per_symbol: float = declare(1.56e-10, "D1, per antenna, user and symbol.")
    coding_j_per_bit: float = declare(1.15e-9, "A, for coding and backhaul.")
    zf_j_per_operation: float = declare(0.0, "All but MRC add M K² + K³/3 operations a block.")
    receiver: Literal["mrc", "zf", "rzf", "s-mmse", "m-mmse"] = declare(
        "mrc", "Maximum ratio, zero-forcing, regularised ZF, single-cell or multicell MMSE."
    )
    distortion: Literal["paper", "exact"] = declare(
        "paper",
        "As in eq. 8, or as eqs. 3-5 imply. Use exact with unequal gains: paper is then 13% to 23% "
        "off in a user's SINR, for zero-forcing too.",
    )
    near_slopes: Sequence[tuple[float, float]] = declare(
        (),
        "(limit_km, exponent) pairs that replace α below each limit. Both rise.",
        propagation=True,
    )
    propagation: Literal["slopes", "uma", "umi", "rma"] = declare(
        "slopes", "The power law above, or a model of 3GPP TR 38.901.", propagation=True
    )
    shadowing_db: float = declare(0.0, "Its standard deviation, for slopes.", propagation=True)
    carrier_ghz: float = declare(3.5, "For the 3GPP models.", propagation=True)
    indoor_share: float = declare(0.0, "Of the users, for the 3GPP models.", propagation=True)
    site_height_m: float | None = declare(
        None, "By default the 3GPP model's own, or a flat plane.", propagation=True
    )
    sectors: int = declare(1, "Cells per site. 1 is isotropic.", propagation=True)
    elements_per_antenna: int = declare(1, "In the column of a sector.", propagation=True)
    downtilt_deg: float = declare(0.0, "Of that column, below the horizon.", propagation=True)
    spread_pilots: bool = declare(False, "A pilot fills all pilot symbols, not the paper's one.")
    site_amplifier_efficiency: float = declare(0.3, "For the downlink.")
    handset_noise_dbm_per_hz: float = declare(-165.0, "For the downlink.")
    sleep_power_w: float = declare(0.0, "Of a sleeping cell.")
    high_loss_share: float = declare(
        0.5, "Of the indoor users in UMa and UMi, behind high-loss walls.", propagation=True
    )

    _computed_by_core = ("pathloss", "noise_power_w")

    def __post_init__(self) -> None:
        convert_fields(self, Scenario)
        slopes = convert.reals("near_slopes", self.near_slopes)
        if slopes.size and (slopes.ndim != 2 or slopes.shape[1] != 2):
            raise convert.refuse("near_slopes", "pairs of (limit_km, exponent)", self.near_slopes)
        self._set("near_slopes", tuple(map(tuple, slopes.reshape(-1, 2).tolist())))
        _core.validate_scenario(self)
        for doubt in _core.doubts_about(self):
            warn(doubt, DataWarning)

    def __repr__(self) -> str:
        changed = (f for f in dataclasses.fields(self) if getattr(self, f.name) != f.default)
        return f"Scenario({', '.join(f'{f.name}={getattr(self, f.name)!r}' for f in changed)})"

    @classmethod
    def preset(cls, name: str, /, **fields: Any) -> Self:
        """A 3GPP channel with three sectors, zero-forcing and illustrative hardware.

        Parameters
        ----------
        name : {"urban-macro", "urban-micro", "rural-macro"}
        **fields
            Override the preset's own.

        Returns
        -------
        Scenario

        Raises
        ------
        InputError
            If the name or a field is not allowed.

        Examples
        --------
        >>> dc.Scenario.preset("urban-macro", carrier_ghz=2.6).static_power_w
        550.0
        """
        return cls(**_core.preset(convert.instance("preset", name, str)) | fields)

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """Read a TOML file whose top-level keys are the fields.

        The rest keep their defaults or, if the file names a `preset`, that preset's values.

        Returns
        -------
        Scenario
            With the file's values, in the units of the fields' names.

        Raises
        ------
        InputError
            If the file cannot be read, is not TOML, or has an unknown key or a value out of range.
        """
        return cls(**with_preset(keys_in_file(path)))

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
            Costs per year, such as rent and depreciation. A site's are split among its `sectors`.
            They are for designing a network: `plan` would count them as saved by sleep.

        Returns
        -------
        Scenario
            A copy with C0, D0 and C1 raised by the costs, in watts.

        Raises
        ------
        InputError
            If the price is not positive, a cost is negative, or either is not finite.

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
            static_power_w=self.static_power_w + watts("per_site", per_site) / self.sectors,
            circuit_power_per_antenna_w=self.circuit_power_per_antenna_w
            + watts("per_antenna", per_antenna),
            circuit_power_per_user_w=self.circuit_power_per_user_w + watts("per_user", per_user),
        )

    @property
    def noise_power_w(self) -> float:
        """σ² W, the noise power in the whole band."""
        return _core.noise_power_w(self)

    def pathloss(self, distance_km: ArrayLike) -> Reals:
        """The path loss at each distance along the ground, linear.

        A site's height counts. Shadowing and the antenna's gain come on top.

        Returns
        -------
        float or array
            Power sent over power received, in the shape of `distance_km`.

        Raises
        ------
        InputError
            If a distance is negative or not a number, and for a 3GPP model, whose loss depends on
            each link's line of sight.

        Examples
        --------
        >>> f"{dc.Scenario().pathloss(1):.3g}"
        '1e+13'
        """
        distances = convert.reals("distance_km", distance_km)
        losses = _core.pathloss(self, distances).reshape(distances.shape)
        return losses if losses.ndim else float(losses)


SCENARIO_FIELDS = declared_fields(Scenario)


def with_preset(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The same keys, with the fields that `preset` stands for in its place. The others win."""
    others = {key: value for key, value in keys.items() if key != "preset"}
    if keys.get("preset") is None:
        return others
    return _core.preset(convert.instance("preset", keys["preset"], str)) | others


def keys_in_file(path: FilePath, preset: str | None = None) -> dict[str, Any]:
    """What a scenario file sets, checked. `preset` takes the place of the file's own."""
    from densecell._formats.paths import as_path
    from densecell._formats.toml import read_toml, unquoted

    file = as_path("path", path)
    with_preset({"preset": preset})  # a wrong name is not the file's fault
    with located(file), holding_warnings():  # whoever builds the scenario meets them again
        keys = {key: unquoted(value) for key, value in read_toml(file).items()}
        check_known("field", keys, (*SCENARIO_FIELDS, "preset"))
        if preset is not None:
            keys["preset"] = preset
        Scenario(**with_preset(keys))
    return keys


def checked_scenario(scenario: Scenario) -> Scenario:
    return convert.instance("scenario", scenario, Scenario)
