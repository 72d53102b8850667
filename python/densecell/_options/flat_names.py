"""The flat names that command lines and study files share, as the objects they stand for."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from densecell import _core
from densecell._options import groups
from densecell._support import convert
from densecell._support.errors import InputError
from densecell._values.demand import Demand
from densecell._values.design import PowerControl
from densecell._values.job_options import Search
from densecell._values.layouts import Hexagonal, Layout, Poisson
from densecell._values.scenario import SCENARIO_FIELDS, Scenario, with_preset
from densecell._values.service import Downlink, Service

LAYOUTS = ("paper", "poisson", "hexagonal", "sites")
POISSON_NAMES = ("cells", "far_field")
_DEMAND_FIELDS = [name for name in groups.DEMAND if name != "demand"]


def among(options: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """Those of the names that were given."""
    return {name: options[name] for name in names if options.get(name) is not None}


def linear(options: Mapping[str, Any], name: str) -> Any:
    """A value that may be given in dB instead, or None."""
    decibels = options.get(f"{name}_db")
    if decibels is None:
        return options.get(name)
    if options.get(name) is not None:
        raise InputError(f"give {name} or {name}_db, not both")
    with np.errstate(over="ignore"):
        return 10 ** (convert.reals(f"{name}_db", decibels) / 10)


def scenario_from(options: Mapping[str, Any]) -> Scenario:
    """From a preset and fields. Those of a scenario file must be among them already."""
    return Scenario(**with_preset(among(options, (*SCENARIO_FIELDS, "preset"))))


def layout_kind(options: Mapping[str, Any], simulated: bool) -> str:
    """The layout that is named or, failing that, implied."""
    if options.get("layout") is not None:
        allowed = tuple(name for name in LAYOUTS if not (simulated and name == "paper"))
        return convert.choice("layout", options["layout"], allowed)
    if options.get("sites") is not None:
        return "sites"
    if options.get("rings") is not None:
        return "hexagonal"
    return "poisson" if simulated or among(options, POISSON_NAMES) else "paper"


def check_all_apply(options: Mapping[str, Any], kinds: set[str]) -> None:
    """Refuse a name that none of these layouts would use."""
    if "sites" in kinds and options.get("sites") is None:
        raise InputError("the layout 'sites' needs sites, a file")
    own = {"poisson": POISSON_NAMES, "hexagonal": ("rings",), "sites": ("sites", *groups.READING)}
    for kind, names in own.items():
        if kind not in kinds and (unused := among(options, names)):
            raise InputError(f"{next(iter(unused))} applies only to the layout '{kind}'")


def layout_from(options: Mapping[str, Any], kind: str) -> Layout | None:
    """Any layout but "sites", which is read from a file. The paper's is None."""
    if kind == "poisson":
        return Poisson(**among(options, POISSON_NAMES))
    return Hexagonal(rings=options.get("rings")) if kind == "hexagonal" else None


def power_control_from(options: Mapping[str, Any]) -> PowerControl | None:
    given = among(options, groups.CONTROL)
    return PowerControl(**given) if given else None


def downlink_from(options: Mapping[str, Any]) -> Downlink | None:
    """Any of its settings implies it, and so does a downlink rate."""
    implying = among(options, (*groups.DOWNLINK_FIELDS, "downlink_bps"))
    if implying and options.get("downlink") is False:
        raise InputError(f"{next(iter(implying))} needs the downlink, which is turned off")
    if not implying and not options.get("downlink"):
        return None
    given = among(options, groups.DOWNLINK_FIELDS)
    return Downlink(**{groups.DOWNLINK_FIELDS[name]: value for name, value in given.items()})


def service_from(options: Mapping[str, Any]) -> Service | None:
    given = among(options, (*groups.RATES, "coverage"))
    return Service(**given) if given else None


def search_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """What holds for every search of one call, as the core takes it."""
    best_density = isinstance(options.get("bs_density"), str)
    return vars(Search(**among(options, groups.SEARCH), best_density=best_density))


def searches_by_simulation(scenario: Scenario, options: Mapping[str, Any]) -> bool:
    """Whether `optimize` must simulate. If so, it cannot be asked for the closed form."""
    simulates = _core.needs_simulation(scenario, search_options(options))
    if simulates and options.get("layout") == "paper":
        raise InputError(
            "the layout 'paper' is a closed form for MRC and ZF with averaged pilots. Use 'poisson'"
        )
    return simulates


def simulation_keywords(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those that were given, under the names that `simulate` has for them."""
    objects = {
        "power_control": power_control_from(options),
        "downlink": downlink_from(options),
        "service": service_from(options),
    }
    return among(objects, objects) | among(options, groups.MONTE_CARLO | groups.SEED)


def dimension_keywords(options: Mapping[str, Any]) -> dict[str, Any]:
    """The same for `dimension`, but for its scenario and layout."""
    if not among(options, groups.RATES):
        raise InputError("dimension needs a service: give uplink_bps, downlink_bps or both")
    return simulation_keywords(options) | among(options, groups.DIMENSIONING)


def check_demand(options: Mapping[str, Any]) -> None:
    if options.get("demand") is None:
        if unused := among(options, groups.DEMAND_READING):
            raise InputError(f"{next(iter(unused))} needs demand, a file")
    elif options.get("spread") is not None:
        raise InputError("give spread or demand, not both")
    elif options.get("active_users") is None:
        raise InputError("demand needs active_users: how many send at once in its peak hour")


def plan_keywords(options: Mapping[str, Any]) -> dict[str, Any]:
    """The same for `plan`, but for its scenario, sites and demand."""
    if not among(options, groups.RATES):
        raise InputError("plan needs a service: give uplink_bps, downlink_bps or both")
    if options.get("active_users") is None:
        raise InputError("plan needs active_users: how many send at once in the peak hour")
    check_demand(options)
    return simulation_keywords(options) | among(options, groups.PLANNING)


def demand_reading(options: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of `read_demand`. `demand_from` then sets the number of users."""
    given = among(options, groups.DEMAND_READING)
    return {"active_users": 1} | {name.removeprefix("demand_"): given[name] for name in given}


def demand_from(options: Mapping[str, Any], read: Demand | None) -> Demand:
    """`read` is what the file under `demand` holds, if one is given."""
    given = among(options, _DEMAND_FIELDS)
    if read is None:
        return Demand(**given)
    if "profile" in given and read.profile is not None:
        raise InputError("profile must be left out, since the demand file has hours of its own")
    return dataclasses.replace(read, **given)


def changed_demand(own: Demand, options: Mapping[str, Any], read: Demand | None) -> Demand:
    """A plan's demand, with what the options or a file give in place of its own."""
    if read is not None and read.profile is not None:
        return demand_from(options, read)
    given = among(options, _DEMAND_FIELDS)
    if read is not None:
        given = {"spread": read.spread, "grid_km": read.grid_km} | given
        given["_files_read"] = read._files_read
    if "profile" in given:
        given["clock"] = None
    elif "spread" in given and np.ndim(own.profile) == 2:  # type: ignore[arg-type]
        raise InputError("the plan's hours are by site, so another spread needs a profile too")
    if "spread" in given:
        given.setdefault("grid_km", None)
    return dataclasses.replace(own, **given)
