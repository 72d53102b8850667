"""Measuring a layout's moments."""

from typing import Any

from densecell import _core
from densecell._jobs.columns import from_columns
from densecell._jobs.concerns import site_notices, warn_of, window_concerns
from densecell._support import convert
from densecell._support.errors import InputError, pass_on
from densecell._support.record import field_names
from densecell._support.types import Progress
from densecell._values.ensemble import AnyLayout, checked_any_layout
from densecell._values.layouts import Hexagonal, Poisson
from densecell._values.results import Measured, Moments
from densecell._values.scenario import SCENARIO_FIELDS, Scenario, checked_scenario


def measure(
    scenario: Scenario,
    layout: AnyLayout,
    *,
    drops: int | None = None,
    seed: int = 0,
    bs_density: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Measured:
    """Measure a layout's moments once, for any number of calls to `evaluate` and `optimize`.

    Parameters
    ----------
    scenario : Scenario
        Only its propagation and antennas matter.
    layout : Poisson, Hexagonal, Sites or Ensemble
    drops : int, optional
        By default, enough to fix any design's SINR to 0.3% (two standard errors), in whole passes
        through an `Ensemble`.
    seed : int
    bs_density : float, optional
        Needed only for a Poisson or hexagonal layout under several slopes, a site height or a
        3GPP model.
    threads, progress : optional
        As in `optimize`.

    Returns
    -------
    Measured
        The five moments, each a single linear number, and the path loss that they hold for.

    Raises
    ------
    InputError
        If an argument is of the wrong type or out of range, or `bs_density` is needed and missing.

    Examples
    --------
    >>> grid = dc.measure(dc.Scenario(), dc.Hexagonal())
    >>> round(grid.moments.m1, 1)
    0.5
    >>> dc.optimize(dc.Scenario(), sinr=3, layout=grid).energy_efficiency > 13e6
    True
    """
    columns = _core.measure(
        checked_scenario(scenario),
        checked_any_layout(layout),
        convert.optional_whole("drops", drops),
        convert.seed(seed),
        convert.optional_real("bs_density", bs_density),
        convert.execution(threads, progress),
    )
    warn_of(window_concerns(layout))
    pass_on(site_notices(scenario, layout))
    channel = {
        name: getattr(scenario, name)
        for name, field in SCENARIO_FIELDS.items()
        if field.propagation and name not in field_names(Measured)
    }
    return Measured(
        moments=from_columns(Moments, columns, ()),
        drops=columns["drops"],
        bs_density=columns["bs_density"],
        density_fixed=columns["density_fixed"],
        pathloss_exponent=scenario.pathloss_exponent,
        pathloss_db_at_1km=scenario.pathloss_db_at_1km,
        near_slopes=scenario.near_slopes,
        cells_per_site=columns["cells_per_site"],
        _pathloss=columns["pathloss"],
        _channel=Scenario(**channel),
        _own_heights=columns["own_heights"],
    )


def moments_follow_density(scenario: Scenario, layout: object) -> bool:
    """Whether a layout has to be measured anew at each density."""
    return isinstance(layout, Poisson | Hexagonal) and _core.fixes_scale(scenario) is not None


def measured_for(
    scenario: Scenario, layout: AnyLayout, bs_density: Any, **options: Any
) -> Measured:
    """A layout's moments for work at one density, which is None or "best" if it is not known."""
    if not moments_follow_density(scenario, layout):
        return measure(scenario, layout, **options)
    if bs_density is None or isinstance(bs_density, str):
        raise InputError(
            f"bs_density must be a number to measure a layout under {_core.fixes_scale(scenario)}, "
            "whose moments depend on it. Give a density or an array of them"
        )
    return measure(scenario, layout, bs_density=bs_density, **options)
