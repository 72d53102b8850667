"""The gain of every link."""

from densecell import _core
from densecell._support import convert
from densecell._support.types import ArrayLike, FloatArray, Progress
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
    fast fading.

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
