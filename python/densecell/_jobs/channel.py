"""The gain of every link."""

from typing import Any

import numpy as np

from densecell import _core
from densecell._support import convert
from densecell._support.errors import InputError
from densecell._support.types import ArrayLike, BoolArray, FloatArray, Progress
from densecell._values.ensemble import AnyLayout, checked_any_layout
from densecell._values.scenario import Scenario, checked_scenario


def channel_gains(
    scenario: Scenario,
    layout: AnyLayout,
    users_km: ArrayLike,
    bs_density: float | None = None,
    seed: int = 0,
    *,
    drop: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> FloatArray:
    """Draw the gain from every user to every cell: antenna, path loss, walls and shadowing.

    A link's draws follow from the seed, the drop and the indices of its user and site. So a user
    that moves keeps its shadowing, and more users leave the earlier ones as they were. There is no
    fast fading. For users who come, go and move, use `Channel`.

    Parameters
    ----------
    scenario : Scenario
    layout : Poisson, Hexagonal, Sites or Ensemble
        Its sites are those that `sample` gives for the same `bs_density`, `seed` and `drop`. Where
        it wraps around, each is seen at its nearest image.
    users_km : array of shape (users, 2)
    bs_density : float, optional
        Sites per km². By default the layout's own, or 1.
    seed, drop : int
    threads, progress : optional
        As in `optimize`.

    Returns
    -------
    array of shape (cells, users)
        Linear. A site's sectors are adjacent, in the order of its bearings.

    Raises
    ------
    InputError
        If an argument is of the wrong type or out of range.

    Examples
    --------
    >>> macro, grid = dc.Scenario.preset("urban-macro"), dc.Hexagonal(rings=2)
    >>> dc.channel_gains(macro, grid, [[0.1, 0.2], [0.3, 0]], bs_density=4.6).shape
    (57, 2)
    """
    return _core.channel_gains(
        checked_scenario(scenario),
        checked_any_layout(layout),
        convert.points("users_km", users_km, "users"),
        convert.optional_real("bs_density", bs_density),
        convert.seed(seed),
        convert.whole("drop", drop),
        convert.execution(threads, progress),
    )


class Channel:
    """A channel for time steps, in which users come, go and move.

    Whether a user is indoors, and its floor, depth and wall, follow from the seed and its id.
    Shadowing and line of sight belong to the place, and are correlated over distance. Each link
    alone has the distribution of `channel_gains`.

    Parameters
    ----------
    scenario, layout, bs_density, seed
        As in `channel_gains`.
    decorrelation_m : float, optional
        The distance over which the shadowing's correlation falls to 1/e. By default TR 38.901's,
        or 50 m under slopes.

    Raises
    ------
    InputError
        If an argument is of the wrong type or out of range.

    Examples
    --------
    >>> channel = dc.Channel(dc.Scenario.preset("urban-macro"), dc.Hexagonal(rings=2), 4.6)
    >>> both = channel.gains([[0.1, 0.2], [0.3, 0]], ids=[7, 12])
    >>> both.shape, bool((channel.gains([[0.3, 0]], ids=[12])[:, 0] == both[:, 1]).all())
    ((57, 2), True)
    """

    def __init__(
        self,
        scenario: Scenario,
        layout: AnyLayout,
        bs_density: float | None = None,
        seed: int = 0,
        decorrelation_m: float | None = None,
    ) -> None:
        self._arguments = (
            checked_scenario(scenario),
            checked_any_layout(layout),
            convert.optional_real("bs_density", bs_density),
            convert.seed(seed),
            convert.optional_real("decorrelation_m", decorrelation_m),
        )
        self._channel = _core.Channel(*self._arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return Channel, self._arguments

    def gains(
        self,
        users_km: ArrayLike,
        ids: ArrayLike,
        indoor: ArrayLike | None = None,
        out: FloatArray | None = None,
        threads: int | None = None,
    ) -> FloatArray:
        """The linear gains of some users. Any subset, in any order, gets the same bits.

        Parameters
        ----------
        users_km : array of shape (users, 2)
        ids : array of shape (users,)
            Whole numbers of 64 bits.
        indoor : bool or array of shape (users,), optional
            Who is indoors, in place of the draw by the scenario's `indoor_share`.
        out : array of shape (cells, users), optional
            A contiguous float64 array to write into.
        threads : int, optional

        Returns
        -------
        array of shape (cells, users)

        Raises
        ------
        InputError
            If an argument is of the wrong type or shape, or out of range.
        """
        places, numbers = convert.points("users_km", users_km, "users"), _ids(ids)
        if numbers.shape != (len(places),):
            raise InputError(
                f"ids must have shape ({len(places)},), one for each user, got {numbers.shape}"
            )
        inside = np.empty(0, bool) if indoor is None else _indoor(indoor, len(places))
        shape = (self._channel.cell_count(), len(places))
        if out is not None:
            fits = isinstance(out, np.ndarray) and out.shape == shape and out.dtype == np.float64
            if not (fits and out.flags.carray) or np.may_share_memory(out, places):
                raise convert.refuse(
                    "out",
                    f"a writable, contiguous float64 array of shape {shape}, apart from users_km",
                    out,
                )
        return self._channel.gains(places, numbers, inside, out, convert.execution(threads))


def _ids(ids: ArrayLike) -> np.ndarray[Any, np.dtype[np.uint64]]:
    """A negative id stands for the unsigned one with the same bits. None passes through a float."""
    if type(ids) is np.ndarray and ids.dtype.kind in "iu":
        return ids.astype(np.uint64, copy=False)
    entries = ids.tolist() if hasattr(ids, "tolist") else ids
    if isinstance(entries, list | tuple) and all(
        (type(each) is int and -(2**63) <= each < 2**64) or isinstance(each, np.integer)
        for each in entries
    ):
        return np.array([int(each) % 2**64 for each in entries], dtype=np.uint64)
    return convert.wholes("ids", ids).astype(np.uint64)


def _indoor(indoor: ArrayLike, users: int) -> BoolArray:
    flags = convert.flags("indoor", indoor)
    if flags.shape not in ((), (users,)):
        raise convert.refuse("indoor", f"one flag, or one for each of the {users} users", indoor)
    return np.broadcast_to(flags, users)
