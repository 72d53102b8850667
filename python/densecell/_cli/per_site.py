"""The flags that write results by site: --out, --map and --color."""

import functools
from collections.abc import Mapping
from typing import Any

import densecell as dc
from densecell._cli import flags
from densecell._formats.paths import as_path, check_apart
from densecell._formats.writing import output_path
from densecell._options import flat_names
from densecell._support.errors import InputError, check_known
from densecell._support.record import field_names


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
    check_apart(outputs, flags.files_read(options))
    for name, given in outputs.items():
        if options["sites"] is None:
            raise InputError(f"{name} needs sites: only fixed sites have results of their own")
        output_path(name, given, *_suffixes(name))
    if options["color"] is not None:
        if options["map"] is None:
            raise InputError("color needs map")
        simulates = "uplink_bps" in options
        known = field_names(dc.SiteResults) if simulates else ("area_km2",)
        check_known("color", [options["color"]], known)
        if options["color"].startswith("coverage") and not flat_names.service_from(options):
            raise InputError(f"color {options['color']} needs uplink_bps or downlink_bps")
        if options["color"].startswith("downlink") and not flat_names.downlink_from(options):
            raise InputError(f"color {options['color']} needs downlink")


def _colors(result: dc.Sites | dc.Simulation, given: str | None) -> list[str | None]:
    """One for each panel of the map."""
    if given is not None or isinstance(result, dc.Sites) or result.coverage is None:
        return [given]
    return ["coverage", "downlink_spectral_efficiency"] if result.downlink else ["coverage"]


def write(result: dc.Sites | dc.Simulation, options: Mapping[str, Any]) -> None:
    if options["out"] is not None:
        dc.write_sites(options["out"], result)
    if options["map"] is not None:
        from densecell.plot._canvas import save
        from densecell.plot._maps import site_maps

        draw = functools.partial(site_maps, result, _colors(result, options["color"]))
        save(draw, [as_path("map", options["map"])])
