"""How a network is run hour by hour, and what was asked for."""

from types import MappingProxyType
from typing import Any

import numpy as np

from densecell import _core
from densecell._support import convert
from densecell._support.errors import InputError, located
from densecell._support.fields import convert_fields, declare
from densecell._support.record import Record, field_names, record
from densecell._support.tabular import Tabular
from densecell._support.types import FilePath, FloatArray, IntArray, Shape
from densecell._values.demand import HOURS_OF_USUAL_DAY, Demand
from densecell._values.design import PowerControl
from densecell._values.layouts import Sites
from densecell._values.results import Estimate
from densecell._values.scenario import Scenario
from densecell._values.service import Downlink, Service

_SCHEMA = 1  # of a stored plan. A new field with a default needs no new one
FIELDS_BY_CELL = ("cell_sites", "cell_azimuths_deg", "sleep_below_users")

# What the figures of a stored plan may be, by the endings of their names. Any may be NaN.
_RANGES = {
    ("coverage", "mean", "stderr", "10_db", "to_margin"): (0, 1 + 1e-6),
    ("_dbm", "_deg"): (-1e6, 1e6),
    ("sleep_below_users",): (0, np.inf),
    ("",): (0, 1e300),
}


@record
class PlanInputs(Record):
    """The arguments of `plan`, checked. The downlink is the one implied, and sites are indices.

    A declared field is also a flag and a study key. Plans that were stored or pickled before a
    field existed get its default.
    """

    scenario: Scenario
    sites: Sites
    demand: Demand
    service: Service
    power_control: PowerControl
    downlink: Downlink | None
    antennas: tuple[int, ...] = declare((8, 16, 32, 64), "What a cell that is awake can have on.")
    sleep: bool = declare(True, "Let cells sleep, or only switch antennas off.")
    keep_awake: tuple[int, ...] = declare((), "A site that never sleeps, by name.", kind=list[str])
    floor: float = declare(0.8, "The share of its users that each site's area keeps served.")

    def __post_init__(self) -> None:
        convert_fields(self, PlanInputs)
        if (steps := convert.wholes("antennas", self.antennas)).ndim > 1:
            raise convert.refuse("antennas", "a list of steps", self.antennas)
        self._set("antennas", tuple(steps.ravel().tolist()))
        shape = np.shape(self.demand.profile)  # type: ignore[arg-type]
        if len(shape) == 2 and shape[1] != len(self.sites):
            raise InputError(
                f"profile must have a column for each of the {len(self.sites):,} sites, "
                f"got shape {shape}"
            )


@record
class Operation(Tabular):
    """One way to run a network, with its figures on users that no search has seen.

    Attributes
    ----------
    antennas
        Shape (hours, cells). 0 is asleep.
    pilots, snr, per_user_dbm
        Shape (hours,): the whole network's pilot symbols, its uplink SNR, linear, and its downlink
        power per user, which is NaN without a downlink.
    active_users
        Shape (hours,): the demand.
    power_w, site_power_w
        Shape (hours,): with the handsets' amplifiers, and without. Neither counts the margin.
    coverage
        Of shape (hours,), with its standard error.
    area_coverage
        Shape (hours, sites): of the users in each site's area, whichever cell serves them. It is
        NaN where there are none. In a large network each rests on about 100 users.
    kwh_per_year
        The sites' own, if these hours repeat. It depends on the scenario's hardware figures.
    """

    antennas: IntArray
    pilots: IntArray
    snr: FloatArray
    per_user_dbm: FloatArray
    active_users: FloatArray
    power_w: FloatArray
    site_power_w: FloatArray
    coverage: Estimate
    area_coverage: FloatArray
    kwh_per_year: float

    _with_last_axes = MappingProxyType({"antennas": 1, "area_coverage": 1})
    _not_by_row = frozenset({"kwh_per_year"})

    def __getitem__(self, key: Any) -> "Operation":
        """Some hours, with the yearly energy if they alone repeat. They are no `Plan` to replay."""
        whole = Operation(**{name: getattr(self, name) for name in field_names(Operation)})
        part = Tabular.__getitem__(whole, key)
        if mean_w := float(np.mean(self.site_power_w)):
            part_w = float(np.mean(part.site_power_w)) if np.size(part.site_power_w) else np.nan
            part._set("kwh_per_year", self.kwh_per_year * (part_w / mean_w))
        return part

    def _columns_as(self, field: str) -> dict[str, Any]:
        return {f"{field}_{name}": values for name, values in self._columns().items()}


@record
class Impact(Tabular):
    """What a plan costs its customers, against every cell fully on at the plan's own settings.

    Attributes
    ----------
    all_on_coverage, all_on_area_coverage
        Shapes (hours,) and (hours, sites): what those cells would give the same users.
    share_losing_10_db
        Shape (hours,): of the users, whose strongest awake cell is over 10 dB weaker.
    share_moved_to_margin
        Shape (hours,): of the users outside the margin, who left a sleeping cell for one in it.
    """

    all_on_coverage: FloatArray
    all_on_area_coverage: FloatArray
    share_losing_10_db: FloatArray
    share_moved_to_margin: FloatArray

    _with_last_axes = MappingProxyType({"all_on_area_coverage": 1})


@record
class Plan(Operation):
    """What `plan` found: an `Operation`, with its cells and two baselines.

    Savings depend on the hardware figures, and those of the presets are illustrative.

    Attributes
    ----------
    no_sleep, always_on
        Baselines that meet the same service. One may switch antennas off, and one keeps all on.
    cell_sites, cell_azimuths_deg
        Shape (cells,): each cell's site, and its bearing from the y axis (NaN if isotropic).
    sleep_below_users
        Shape (cells,): a cell is awake from this many active users in the network on. It is 0 if
        the cell never sleeps, infinite if it always does, and NaN if an edit left no threshold.
    impact
        What customers lose. It is None in a plan that release 0.2.0 pickled, until it is replayed.
    """

    no_sleep: Operation
    always_on: Operation
    cell_sites: IntArray
    cell_azimuths_deg: FloatArray
    sleep_below_users: FloatArray
    impact: Impact | None = None
    _inputs: PlanInputs
    _seed: int

    _not_by_row = Operation._not_by_row | set(FIELDS_BY_CELL)

    @property
    def scenario(self) -> Scenario:
        """The propagation and hardware that it was planned for."""
        return self._inputs.scenario

    @property
    def sites(self) -> Sites:
        """Those that `cell_sites` counts."""
        return self._inputs.sites

    @property
    def demand(self) -> Demand:
        """The one that its figures are for: that of `plan`, or another given to `replay`."""
        return self._inputs.demand

    @property
    def service(self) -> Service:
        """The promise."""
        return self._inputs.service

    @property
    def clock(self) -> tuple[str, ...] | None:
        """Each hour's label on the local clock, or None. It is a column of `to_pandas` too."""
        if self.demand.clock is None and self.demand.profile is None:  # a usual day, from midnight
            return tuple(f"{hour:02}:00" for hour in range(len(self.antennas)))
        return self.demand.clock

    def _columns(self) -> dict[str, Any]:
        return super()._columns() | ({} if self.clock is None else {"clock": self.clock})

    def save(self, path: FilePath) -> None:
        """Store the plan with its inputs, as JSON that every later release opens.

        Returns
        -------
        None
            The file is written whole or not at all.

        Raises
        ------
        InputError
            If the path cannot be written, or is a file that the sites or the demand came from, or
            if the file would be over 250 MB.
        OSError
            If writing fails later, as on a full disk.
        """
        from densecell._formats import paths, records, writing

        file = writing.output_path("path", path)
        paths.check_apart({"path": file}, self.sites._state["files_read"] + self.demand._files_read)
        records.write_record(file, "plan", _SCHEMA, self)

    @classmethod
    def load(cls, path: FilePath) -> "Plan":
        """Open a file that `save` wrote. It needs none of the files that the plan was made from.

        Returns
        -------
        Plan
            Equal to the one that was saved.

        Raises
        ------
        InputError
            If the file cannot be read, is no stored plan, is damaged, or needs a later release.
        """
        from densecell._formats import paths, records

        file = paths.as_path("path", path)
        plan = records.read_record(file, "plan", _SCHEMA, Plan)
        with located(f"{file}: it is damaged"):
            _check_parts_agree(plan)
        plan.sites._plan_file = paths.files_among(file)
        return plan

    def __getstate__(self) -> dict[str, Any]:
        """A pickle names no private class, so that those are free to move."""
        return vars(self) | {"_inputs": vars(self._inputs)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _inputs=PlanInputs(**state["_inputs"]))


def _check_figures(plan: Plan, cells: int) -> None:
    """Each figure of a loaded plan must have the shape that its inputs imply, and be in range."""
    profile = plan.demand.profile
    hours = HOURS_OF_USUAL_DAY if profile is None else np.shape(profile)[0]
    shapes: dict[str, Shape] = {"antennas": (hours, cells), "kwh_per_year": ()}
    shapes |= dict.fromkeys(("area_coverage", "all_on_area_coverage"), (hours, len(plan.sites)))
    shapes |= dict.fromkeys(FIELDS_BY_CELL, (cells,))
    operations = plan, plan.no_sleep, plan.always_on
    for part in filter(None, (*operations, *(each.coverage for each in operations), plan.impact)):
        for name, value in vars(part).items():
            if not isinstance(value, np.ndarray | float):
                continue
            if np.shape(value) != shapes.get(name, (hours,)):
                raise InputError(f"{name} has the wrong shape, {np.shape(value)}")
            low, high = next(ends for endings, ends in _RANGES.items() if name.endswith(endings))
            if np.any((value < low) | (value > high)):
                raise convert.refuse(name, f"from {low:g} to {high:g}", value)


def _check_parts_agree(plan: Plan) -> None:
    sites, source = plan.sites, plan.sites.source
    cell_sites = _core.cells(plan.scenario, sites._cells)["cell_sites"]
    _check_figures(plan, len(cell_sites))
    places = [sites.positions_km, *([source.coordinates] if source else [])]
    indices = [*plan._inputs.keep_awake, *(at for _, at in (source._row_names if source else ()))]
    sectors = [len(own) for own in sites.azimuths_deg or [()] * len(sites)]
    true_bearings = source and source._true_azimuths_deg
    if not (
        np.array_equal(plan.cell_sites, cell_sites)
        and all(each.shape == (len(sites.names), 2) and np.isfinite(each).all() for each in places)
        and (not source or "".join(source._axes).isascii())
        and all(0 <= index < len(sites) for index in indices)
        and (not true_bearings or list(map(len, true_bearings)) == sectors)
    ):
        raise InputError("its cells, names and sites do not agree")
    if source and source.unit not in (None, "m", "km", "ft", "mi"):
        raise convert.refuse("the sites' unit", "m, km, ft or mi", source.unit)
    if source and source._middle and not (np.abs(source._middle) <= (360, 90)).all():
        raise convert.refuse("the sites' middle", "a longitude and a latitude", source._middle)
