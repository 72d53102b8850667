"""A study, holding all that a worker needs."""

import dataclasses
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from densecell._options import flat_names, groups
from densecell._support.errors import Notice
from densecell._sweep import names
from densecell._sweep.axes import Axis, Listed, stored_axis
from densecell._values.layouts import Layout, Sites

SITE_NAMES = ("sites", *groups.READING)
DEMAND_FILE_NAMES = ("layout", *SITE_NAMES, "demand", *groups.DEMAND_READING)


class Contents(NamedTuple):
    """What a file holds, `Sites` or a `Demand`, and what reading it warned of."""

    value: Any
    notices: list[Notice]


@dataclasses.dataclass
class Study:
    job: str
    fixed: dict[str, Any]
    axes: dict[str, Axis]  # in grid order: the last changes fastest
    hashes: dict[str, str] = dataclasses.field(default_factory=dict)  # of the files it reads
    files: set[Path] = dataclasses.field(default_factory=set)
    contents: dict[str, Contents] = dataclasses.field(default_factory=dict)  # by `key_of`
    told: set[Notice] = dataclasses.field(default_factory=set)  # warnings given while reading it
    written: set[str] = dataclasses.field(default_factory=set)  # names that no preset stood for
    old_presets: dict[str, dict[str, Any]] = dataclasses.field(default_factory=dict)  # if varied

    @property
    def rows(self) -> int:
        return math.prod(map(len, self.axes.values()))

    def extremes(self, name: str) -> list[Any]:
        """Every value of a name, or the least and greatest number. [None] if it is not given."""
        return self.axes[name].extremes() if name in self.axes else [self.fixed.get(name)]

    def uses(self, *any_of: str) -> bool:
        """Whether some point gives one of these names a value, other than false."""
        values = (value for name in any_of for value in self.extremes(name))
        return any(value is not None and value is not False for value in values)

    def draws_pilots(self) -> bool:
        """Whether some point has a whole number of pilots."""
        rules, receivers = self._words("pilots"), self._words("receiver")
        return bool(rules & {"random", "pattern"}) or "m-mmse" in receivers

    def searches_by_simulation(self) -> bool:
        """Whether `optimize` must simulate at some point."""
        regularised = bool(self._words("receiver") & {"rzf", "s-mmse"})
        return self.job == "optimize" and (regularised or self.draws_pilots())

    def _words(self, name: str) -> set[str]:
        return {str(value).lower() for value in self.extremes(name)}

    def has_uneven_channel(self) -> bool:
        """Whether some user's strongest cell may be another than that of its nearest site."""
        plain = {"propagation": "slopes", "shadowing_db": 0, "sectors": 1}
        return self.uses("preset", "height_column") or any(
            value not in (None, plain[name]) for name in plain for value in self.extremes(name)
        )

    def description(self) -> dict[str, Any]:
        """As a manifest stores it."""
        vary = [{"name": name, **axis.description()} for name, axis in self.axes.items()]
        fixed = {name: names.stored(self.fixed[name]) for name in sorted(self.fixed)}
        return {"job": self.job, "fixed": fixed, "vary": vary, "sha256": self.hashes}

    def adopt_axes(self, stored: Mapping[str, Any], rounded: bool) -> None:
        """Take on the very numbers and labels of a folder that holds the same study."""
        for entry in stored["vary"]:
            own, theirs = self.axes[entry["name"]], stored_axis(entry, rounded)
            if isinstance(own, Listed) and isinstance(theirs, Listed):
                theirs = Listed(own.values, theirs.labels)
            self.axes[entry["name"]] = theirs

    def layout(self, point: Mapping[str, Any]) -> Any:
        """A `Layout`, or None for the paper's closed form."""
        if isinstance(given := point.get("layout"), Layout):
            return given
        kind = flat_names.layout_kind(point, names.JOBS[self.job].simulated)
        if kind == "sites":
            return self.contents[key_of(point, SITE_NAMES)].value
        return flat_names.layout_from(point, kind)

    def files_at(self, point: Mapping[str, Any]) -> dict[str, Contents]:
        """Those of the site list and the demand file that a point uses."""
        found = {}
        if "sites" in point and point.get("layout", "sites") == "sites":
            found["sites"] = self.contents[key_of(point, SITE_NAMES)]
        if "demand" in point:
            found["demand"] = self.contents[key_of(point, DEMAND_FILE_NAMES)]
        return found

    def layout_kinds(self) -> set[str]:
        first = {name: self.extremes(name)[0] for name in names.LAYOUT}
        simulated, given = names.JOBS[self.job].simulated, self.extremes("layout")
        named = [each for each in given if not isinstance(each, Layout)]
        kinds = {flat_names.layout_kind(first | {"layout": each}, simulated) for each in named}
        return kinds if len(named) == len(given) else kinds | {"given"}


def key_of(point: Mapping[str, Any], of: tuple[str, ...]) -> str:
    """The same for all points that read a file alike. `of` are the names that say how."""
    given = flat_names.among(point, of)
    if isinstance(sites := given.get("layout"), Sites):  # traffic is matched by their names
        given["layout"] = [names.stored(sites), list(sites.names)]
    return json.dumps(given, sort_keys=True)
