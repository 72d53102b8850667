"""The flags that write files: checked before the work, and written after it."""

import importlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import densecell as dc
from densecell._cli import flags
from densecell._formats.paths import as_path, check_apart
from densecell._formats.writing import output_path
from densecell._options import flat_names
from densecell._support.errors import InputError, check_known, extra
from densecell._support.record import field_names


def _suffixes(name: str, tables: Sequence[str]) -> Sequence[str]:
    """Importing a writer also shows whether its extra is installed."""
    if name == "out" and not tables:
        from densecell._sitefile import write

        return write.SUFFIXES
    if name in ("map", "plot"):
        from densecell.plot import _canvas

        return _canvas.SUFFIXES
    if name == "report":
        with extra("plot"):
            for module in ("densecell.plot", "jinja2", "plotly"):
                importlib.import_module(module)
        return ".html", ".htm"
    return tables


def paths_from(options: Mapping[str, Any], tables: Sequence[str] = ()) -> dict[str, Path]:
    """Those to write, by flag. `tables` are the suffixes of --out, if not those of a site list."""
    given = flat_names.among(options, ("out", "save", "report", "map", "plot"))
    return {name: output_path(name, given[name], *_suffixes(name, tables)) for name in given}


def check_per_site(options: Mapping[str, Any]) -> None:
    outputs = flat_names.among(options, ("out", "map"))
    check_apart(outputs, flags.files_read(options))
    if outputs and options["sites"] is None:
        name = next(iter(outputs))
        raise InputError(f"{name} needs sites: only fixed sites have results of their own")
    paths_from(options)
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


def write_per_site(result: dc.Sites | dc.Simulation, options: Mapping[str, Any]) -> None:
    if options["out"] is not None:
        dc.write_sites(options["out"], result)
    if options["map"] is not None:
        from densecell.plot._canvas import save
        from densecell.plot._maps import site_maps

        ax = site_maps(result, _colors(result, options["color"]))
        save(ax, [as_path("map", options["map"])])
