"""What the designer chooses."""

import math
from typing import TYPE_CHECKING, Any

from densecell import _core
from densecell._support import convert
from densecell._support.fields import convert_fields, declare, documented
from densecell._support.record import Record, field_names, record
from densecell._support.tabular import Tabular
from densecell._support.types import ArrayLike, Reals, Shape, Wholes


@record
class Design(Tabular):
    """One network design, or an array of them: the fields broadcast as in NumPy.

    Where an array search found no design, `antennas` and `users` are 0 and the rest are NaN. Such
    entries can be passed on, and give NaN.

    Parameters
    ----------
    antennas : int or array
        M, per cell. SINRs are the hardening bound, which with one antenna never exceeds 1.
    users : int or array
        K, per cell.
    pilot_reuse : float or array
        β, a real number from 1 to S/K. Pilots take βK of a block's S symbols. Users of two
        cells share one with probability 1/β, on every layout.
    snr : float or array
        ρ/σ², the SNR at which each user's signal reaches each antenna of its site, linear.
    bs_density : float, array or None
        λ, sites per km². None is the layout's own where it has one, otherwise infinite.

    Examples
    --------
    >>> dc.Design(antennas=[64, 128], users=10, pilot_reuse=7).shape
    (2,)
    """

    antennas: Wholes
    users: Wholes
    pilot_reuse: Reals
    snr: Reals = math.inf
    bs_density: Reals | None = None

    _exact_repr = True

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            antennas: ArrayLike,
            users: ArrayLike,
            pilot_reuse: ArrayLike,
            snr: ArrayLike = math.inf,
            bs_density: ArrayLike | None = None,
        ) -> None: ...

    def __post_init__(self) -> None:
        for name in field_names(Design):
            value = getattr(self, name)
            if name != "bs_density" or value is not None:
                to_array = convert.wholes if name in ("antennas", "users") else convert.reals
                array = to_array(name, value)
                self._set(name, convert.shaped(array.copy(), array.shape))
        _core.validate_designs(columns_of(self)[1])

    @property
    def shape(self) -> Shape:
        """The shape that the fields broadcast to."""
        return convert.common_shape(vars(self))


def columns_of(design: Design) -> tuple[Shape, dict[str, Any]]:
    return convert.flatten(vars(convert.instance("design", design, Design)))


@documented
@record
class PowerControl(Record):
    """The 3GPP open-loop rule: a user sends min(cap, snr · σ²W · L^compensation).

    L is the path loss to the user's own site, and `snr` the design's. With partial compensation
    `snr` is therefore the SNR that a user with no path loss would get. It is 3GPP's P0 over the
    noise in one resource block of 180 kHz, not in the whole band.

    Parameters
    ----------
    {fields}
    """

    max_dbm: float = declare(23.0, "The handsets' cap. It may be infinite.")
    compensation: float = declare(1.0, "The share of the path loss, in dB, that is made up for.")

    def __post_init__(self) -> None:
        convert_fields(self, PowerControl)
        _core.validate_power_control(self)
