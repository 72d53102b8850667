"""What a real network can switch off, hour by hour."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from densecell import _core
from densecell._jobs.columns import read_only
from densecell._jobs.concerns import plan_concerns
from densecell._support import convert
from densecell._support.errors import DataWarning, InputError, brief, unknown, warn
from densecell._support.types import ArrayLike, Progress
from densecell._values.demand import Demand
from densecell._values.design import PowerControl
from densecell._values.layouts import Sites
from densecell._values.plans import FIELDS_BY_CELL, Impact, Operation, Plan, PlanInputs
from densecell._values.results import Estimate
from densecell._values.scenario import Scenario
from densecell._values.service import Downlink, Service
from densecell._values.simulation import searched_downlink

_HANDSET = PowerControl()
REPLAY_SEED = 1


def plan(
    scenario: Scenario,
    sites: Sites,
    demand: Demand,
    service: Service,
    antennas: ArrayLike = PlanInputs.antennas,
    *,
    power_control: PowerControl = _HANDSET,
    downlink: Downlink | None = None,
    sleep: bool = PlanInputs.sleep,
    keep_awake: Iterable[str | int] | None = None,
    floor: float = PlanInputs.floor,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Find which cells can sleep in each hour, and how many antennas the others need.

    It minimises each hour's power, also over the network's pilots, SNR and downlink power per user.
    A cell that is awake in one hour is awake in every hour with more demand. The cells of a site
    with no bearings of its own act as one, and those in the margin keep all their antennas. It is a
    local search, so a better plan may exist.

    Parameters
    ----------
    scenario : Scenario
    sites : Sites
    demand : Demand
    service : Service
    antennas : int or sequence of int
        What a cell that is awake can have on.
    power_control : PowerControl
        By default a cap of 23 dBm.
    downlink : Downlink, optional
        Its share of the time and its cap. A service with a downlink rate implies the default one.
        That of a result, such as `dimension`'s, will do too.
    sleep : bool
        If false, only antennas are switched off.
    keep_awake : sequence, optional
        Sites that never sleep: names, indices, or a flag for each site.
    floor : float
        The least coverage of each site's area. An area that has less even with every cell fully
        on, at the plan's pilots and powers, only has to keep that.
    seed : int
    threads, progress : optional
        As in `optimize`.

    Returns
    -------
    Plan
        Its figures are measured on a fresh sample of users. Each hour's coverage has a standard
        error under 0.2 points, and is at most two standard errors below the service's.

    Raises
    ------
    InfeasibleError
        If an hour's demand cannot be served. The message says which, and what can be met.
    InputError
        If an argument is of the wrong type or out of range.

    Examples
    --------
    >>> sites = dc.Sites([[0, 0], [0.3, 0], [0, 0.3], [0.3, 0.3]])
    >>> demand = dc.Demand(active_users=40, profile=[1, 0.2])
    >>> scenario = dc.Scenario(receiver="zf", spread_pilots=True)
    >>> found = dc.plan(scenario, sites, demand, dc.Service(uplink_bps=5e6))
    >>> found.antennas.shape, found.kwh_per_year < found.always_on.kwh_per_year
    ((2, 4), True)
    """
    convert.instance("service", service, Service)
    if downlink is None and service.downlink_bps is not None:
        downlink = Downlink()
    inputs = PlanInputs(
        scenario=scenario,
        sites=convert.instance("sites", sites, Sites),
        demand=demand,
        service=service,
        antennas=antennas,  # type: ignore[arg-type]
        power_control=power_control,
        downlink=searched_downlink(downlink),
        sleep=sleep,
        keep_awake=_site_indices(keep_awake, sites),
        floor=floor,
    )
    seed = convert.seed(seed)
    found = _core.plan(inputs, seed, convert.execution(threads, progress))
    made = _plan_from(found, inputs, seed)
    for concern in plan_concerns(made):
        warn(concern, DataWarning)
    return made


def replay(
    plan: Plan,
    antennas: ArrayLike | None = None,
    demand: Demand | None = None,
    seed: int = REPLAY_SEED,
    *,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Score a plan again on fresh users, after an edit or under other demand. Nothing is searched.

    Parameters
    ----------
    plan : Plan
        Its pilots, SNR and downlink power stay, and so do its baselines.
    antennas : array of shape (hours, cells), optional
        In place of the plan's own. Any whole numbers will do, and 0 is asleep.
    demand : Demand, optional
        If it has as many hours as the plan, they are matched hour by hour. Otherwise each hour is
        run as the plan's quietest hour with at least as many users, or else as its busiest.
    seed : int
    threads, progress : optional
        As in `optimize`.

    Returns
    -------
    Plan
        Its coverage may now be below the service's.

    Raises
    ------
    InputError
        If an argument is of the wrong type or shape, or out of range.
    """
    inputs = convert.instance("plan", plan, Plan)._inputs
    if demand is not None:
        inputs = dataclasses.replace(inputs, demand=demand)
    edited = convert.wholes("antennas", plan.antennas if antennas is None else antennas)
    if edited.shape != plan.always_on.antennas.shape:
        raise InputError(
            f"antennas must have the plan's shape of hours and cells, "
            f"{plan.always_on.antennas.shape}, got {edited.shape}"
        )
    seed = convert.seed(seed)
    found = _core.replay(
        inputs,
        _settings_of(plan) | {"antennas": edited},
        _settings_of(plan.no_sleep),
        _settings_of(plan.always_on),
        seed,
        convert.execution(threads, progress),
    )
    return _plan_from(found, inputs, seed)


def _settings_of(operation: Operation) -> dict[str, Any]:
    names = ("antennas", "pilots", "snr", "per_user_dbm", "active_users")
    return {name: getattr(operation, name) for name in names}


def _site_indices(given: object, sites: Sites) -> tuple[int, ...]:
    if given is None:
        return ()
    if isinstance(given, range):
        given = given[: len(sites) + 1]  # if it is longer, one of these is no site
    entries = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if entries and all(isinstance(entry, bool | np.bool_) for entry in entries):
        if len(entries) != len(sites):
            raise convert.refuse(
                "keep_awake", f"a flag for each of the {len(sites):,} sites", given
            )
        return tuple(index for index, kept in enumerate(entries) if kept)

    by_name = sites.indices_by_name
    indices: list[int] = []
    for entry in entries:
        if not isinstance(entry, str):
            indices.append(convert.whole("each of keep_awake", entry))
        elif entry in by_name:
            indices += by_name[entry]
        else:
            raise unknown("site in keep_awake", entry, by_name, most=3)
    could_be_flags = len(entries) == len(sites) and not any(isinstance(e, str) for e in entries)
    if could_be_flags and set(indices) <= {0, 1} and len(set(indices)) < len(indices):
        raise InputError(
            f"keep_awake is ambiguous: {brief(given)} could be a flag for each site, or indices. "
            "Give True and False, each index once, or names"
        )
    return tuple(sorted(set(indices)))


def _fields_of(hours: dict[str, Any]) -> dict[str, Any]:
    hours = read_only(hours)
    coverage = Estimate(mean=hours.pop("coverage"), stderr=hours.pop("coverage_stderr"))
    return {**hours, "coverage": coverage}


def _plan_from(found: Mapping[str, Any], inputs: PlanInputs, seed: int) -> Plan:
    """Its arrays are read-only, since an edit in place would leave the figures those of another."""
    found = read_only(found)
    return Plan(
        **_fields_of(found["operation"]),
        no_sleep=Operation(**_fields_of(found["no_sleep"])),
        always_on=Operation(**_fields_of(found["always_on"])),
        **{name: found[name] for name in FIELDS_BY_CELL},
        impact=Impact(**read_only(found["impact"])),
        _inputs=inputs,
        _seed=seed,
    )
