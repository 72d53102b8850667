"""The flags that write results by site: --out, --map and --color."""

import functools
from collections.abc import Mapping
from typing import Any

import densecell as dc
from densecell._formats.paths import as_path, check_apart
from densecell._formats.writing import output_path
from densecell._support.errors import InputError, check_known
from densecell._support.record import field_names
from densecell._values import flat_names


def _suffixes(name: str) -> tuple[str, ...]:
    """Importing a writer also shows whether its extra is installed."""
    if name == "out":
        from densecell._sitefile.write import SUFFIXES

        return SUFFIXES
    from densecell.plot._canvas import FORMATS

    return tuple(f".{kind}" for kind in FORMATS)


def check(options: Mapping[str, Any]) -> None:
    """Before the work that will fill the files."""
    outputs = flat_names.among(options, ("out", "map"))
    check_apart(outputs, flat_names.among(options, ("sites", "region", "scenario")).values())
    for name, given in outputs.items():
        if options["sites"] is None:
            raise InputError(f"{name} needs sites: only fixed sites have results of their own")
        output_path(name, given, *_suffixes(name))
    if options["color"] is not None:
        if options["map"] is None:
            raise InputError("color needs map")
        check_known("color", [options["color"]], field_names(dc.SiteResults))


def write(result: dc.Sites | dc.Simulation, options: Mapping[str, Any]) -> None:
    if options["out"] is not None:
        dc.write_sites(options["out"], result)
    if options["map"] is not None:
        from densecell.plot._canvas import save

        draw = functools.partial(dc.plot.site_map, result, options["color"])
        save(draw, [as_path("map", options["map"])])
