"""The downlink, and the rates that users are promised."""

from densecell import _core
from densecell._support.fields import convert_fields, declare, documented
from densecell._support.record import Record, record


@documented
@record
class Downlink(Record):
    """The time that the sites send in, and their power. The uplink has the rest of the time.

    A cell gives each of its users `per_user_dbm`, or an equal part of `max_dbm` if that is less.

    Parameters
    ----------
    {fields}
    """

    share: float = declare(0.75, "The downlink's share of the data symbols, between 0 and 1.")
    per_user_dbm: float = declare(
        20.0, "What a cell sends to each user. dimension and plan choose it themselves."
    )
    max_dbm: float = declare(46.0, "The most that a whole cell sends. It may be infinite.")

    def __post_init__(self) -> None:
        convert_fields(self, Downlink)
        _core.validate_downlink(self)


@documented
@record
class Service(Record):
    """The rates that a user must get, all at once, to count as covered. At least one is needed.

    Parameters
    ----------
    {fields}
    """

    uplink_bps: float | None = declare(None, "The bit/s that a user needs in the uplink.")
    downlink_bps: float | None = declare(None, "The same in the downlink.")
    coverage: float = declare(0.95, "The share of the users that dimension and plan must cover.")

    def __post_init__(self) -> None:
        convert_fields(self, Service)
        _core.validate_service(self)
