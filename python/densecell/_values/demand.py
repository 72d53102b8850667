"""How many users there are, where and when."""

import dataclasses
from collections.abc import Iterable, Mapping, Set

from densecell._support import convert
from densecell._support.errors import InputError
from densecell._support.record import Record, record
from densecell._support.types import ArrayLike, FloatArray

HOURS_OF_USUAL_DAY = 24


def _frozen_copy(name: str, value: object) -> FloatArray:
    array = convert.reals(name, value)
    convert.check_count(f"values in {name}", array.size)
    array = array.copy()
    array.flags.writeable = False
    return array


def _labels(clock: object) -> tuple[str, ...]:
    if isinstance(clock, Iterable) and not isinstance(clock, str | Set | Mapping):
        labels = tuple(clock)
        if all(isinstance(label, str) and label and label.isprintable() for label in labels):
            return tuple(map(str, labels))
    raise convert.refuse("clock", "a label for each hour, such as ['19:00', '20:00']", clock)


@record
class Demand(Record):
    """The users of a network, by place and by hour.

    Parameters
    ----------
    active_users : float
        The mean number sending at once in the peak hour: about that hour's bit/s over the promised
        rate.
    spread : "sites", "land", or array of shape (sites,) or (points, 3)
        "sites" gives every site's area as many users, and "land" every km² of the region. An array
        has a weight for each site, or rows of x and y in km on the sites' plane, and a weight.
    profile : array of shape (hours,) or (hours, sites), optional
        Each hour's share of the peak. By default, a usual day. With a column for each site, site s
        has `active_users` × its share of the spread × `profile[h, s]` users in hour h.
    grid_km : float, optional
        The side of the square around each point of `spread`. Its users are uniform in the part
        inside the region. By default the points' spacing if they form a grid; else they are points.
    clock : sequence of str, optional
        Each hour's label on the local clock, such as "19:00" or "2026-03-02 19:00". It changes no
        result. `read_demand` sets it where the file has times.

    Examples
    --------
    >>> dc.Demand(active_users=1500, spread="land", profile=[0.2, 1]).profile
    array([0.2, 1. ])
    """

    active_users: float
    spread: str | ArrayLike = "sites"
    profile: ArrayLike | None = None
    grid_km: float | None = None
    # What `read_demand` found. They are fields so that `dataclasses.replace` keeps them.
    _files_read: tuple[str, ...] = dataclasses.field(default=(), compare=False)
    _clock_read: tuple[str, ...] | None = dataclasses.field(default=None, compare=False)
    clock: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        self._set("active_users", convert.real("active_users", self.active_users))
        self._set("grid_km", convert.optional_real("grid_km", self.grid_km))
        shape: tuple[int, ...] = ()
        if isinstance(self.spread, str):
            self._set("spread", convert.choice("spread", self.spread, ("sites", "land")))
        else:
            self._set("spread", spread := _frozen_copy("spread", self.spread))
            shape = spread.shape
            if not (spread.ndim and spread.size and shape[1:] in ((), (3,))):
                raise InputError(f"spread must have shape (sites,) or (points, 3), got {shape}")
        if self.grid_km is not None and len(shape) != 2:
            raise convert.refuse("grid_km", "left out unless spread is points", self.grid_km)
        hours = HOURS_OF_USUAL_DAY if self.profile is None else self._check_profile(shape)
        if self.clock is not None:
            self._check_clock(hours)

    def _check_profile(self, shape: tuple[int, ...]) -> int:
        """Returns the number of hours. `shape` is that of the spread."""
        self._set("profile", profile := _frozen_copy("profile", self.profile))
        if profile.ndim not in (1, 2) or not profile.size:
            raise InputError(
                f"profile must have shape (hours,) or (hours, sites), got {profile.shape}"
            )
        if profile.ndim == 2 and len(shape) == 1 and profile.shape[1:] != shape:
            raise InputError(
                f"profile must have a column for each of the {shape[0]:,} weights in spread, "
                f"got shape {profile.shape}"
            )
        return len(profile)

    def _check_clock(self, hours: int) -> None:
        self._set("clock", clock := _labels(self.clock))
        if len(clock) == hours:
            return
        if clock != self._clock_read:
            raise InputError(
                f"clock must have a label for each of the {hours:,} hours, got {len(clock):,}"
            )
        self._set("clock", None)  # the file's profile was replaced by one of other hours
