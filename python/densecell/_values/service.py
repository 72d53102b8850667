"""The downlink, and the rates that users are promised."""

from densecell import _core
from densecell._support import convert
from densecell._support.record import Record, field_names, record


@record
class Downlink(Record):
    """The time that the sites send in, and their power.

    A cell gives each of its users `per_user_dbm`, or an equal part of `max_dbm` if that is less.

    Parameters
    ----------
    share : float
        Of the data symbols, between 0 and 1. The uplink has the rest.
    per_user_dbm : float
        `dimension` and `plan` choose it themselves.
    max_dbm : float
        For a whole cell. It may be infinite.
    """

    share: float = 0.75
    per_user_dbm: float = 20.0
    max_dbm: float = 46.0

    def __post_init__(self) -> None:
        for name in field_names(Downlink):
            self._set(name, convert.real(name, getattr(self, name)))
        _core.validate_downlink(self)


@record
class Service(Record):
    """The rates that a user must get, all at once, to count as covered.

    Parameters
    ----------
    uplink_bps, downlink_bps : float, optional
        In bit/s. At least one must be given.
    coverage : float
        The share of the users that `dimension` and `plan` must cover.
    """

    uplink_bps: float | None = None
    downlink_bps: float | None = None
    coverage: float = 0.95

    def __post_init__(self) -> None:
        for name in ("uplink_bps", "downlink_bps"):
            self._set(name, convert.optional_real(name, getattr(self, name)))
        self._set("coverage", convert.real("coverage", self.coverage))
        _core.validate_service(self)
