"""Groups of options as flags, and their text as values."""

import contextlib
import functools
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

import densecell as dc
from densecell._options import flat_names, groups
from densecell._options.groups import Group
from densecell._support import convert
from densecell._support.fields import Field
from densecell._values.layouts import Layout
from densecell._values.scenario import SCENARIO_FIELDS, Scenario, keys_in_file, with_preset

Json = Annotated[bool, typer.Option("--json", help="Print strict JSON.")]
Threads = Annotated[int | None, typer.Option(help="By default, all that the job was given.")]


PER_SITE: Group = {
    "out": Field(Path, "Write them to a .csv, .geojson, .gpkg or .mat file."),
    "map": Field(Path, "Draw them in a .png, .pdf or .svg file."),
    "color": Field(
        str,
        "Of the map: area_km2, spectral_efficiency, transmit_power_w, energy_efficiency, "
        "downlink_spectral_efficiency, coverage or coverage_stderr.",
    ),
}
NETWORK = {
    "Layout": groups.LAYOUT,
    "Reading a site list": groups.READING,
    "Scenario": groups.SCENARIO,
}

_REPEATED = (dict, list[str])


def _shown(value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_shown, value))
    return f"{value:g}" if isinstance(value, float) else str(value).lower()


def _flag(name: str, field: Field, panel: str) -> inspect.Parameter:
    """It is None unless it is given, so that the default stays that of the Python call."""
    kind, text = field.kind, field.text
    if name == "near_slopes":
        text = "Pairs of limit_km:exponent, such as 0.01:0,0.2:2."
    if field.choices:
        text += f" One of: {', '.join(field.choices)}."
    if kind in _REPEATED:
        kind, text = list[str], f"{text} It may be repeated."
    elif kind not in (float, int, bool, Path):
        kind = str
    if field.default not in (None, (), {}):
        text += f" Default {_shown(field.default)}."
    option = typer.Option(help=text, rich_help_panel=panel, show_default=False)
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind | None, option],
    )


def _numbers(text: str, separator: str) -> list[float] | None:
    try:
        return [float(part) for part in text.strip("()[] ").split(separator)]
    except ValueError:
        return None


def _conditions(name: str, conditions: list[str]) -> dict[str, list[str]]:
    where: dict[str, list[str]] = {}
    for condition in conditions:
        column, equals, value = condition.partition("=")
        if not equals:
            raise convert.refuse(name, "COLUMN=VALUE", condition)
        where.setdefault(column, []).append(value)
    return where


def _value(name: str, kind: object, given: Any) -> Any:
    """What a flag's text stands for."""
    if name == "near_slopes":
        pairs = [_numbers(pair, ":") for pair in given.split(",")] if given else []
        if not all(pair and len(pair) == 2 for pair in pairs):
            raise convert.refuse(name, "pairs such as 0.01:0,0.2:2", given)
        return pairs
    if kind is dict:
        return _conditions(name, given)
    if kind == tuple[str, ...]:
        return given.split(",")
    if kind == float | str:
        with contextlib.suppress(ValueError):
            return float(given)
    if kind in (tuple[float, ...], tuple[int, ...], groups.NumbersOrWord):
        numbers = _numbers(given, ",")
        if numbers is None and kind != groups.NumbersOrWord:
            raise convert.refuse(name, "numbers with commas between them", given)
        return numbers or given
    return given


def with_flags(panels: Mapping[str, Group]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Show Typer the flags under each heading, and pass their values as a command's `**options`."""
    fields = {name: (field, panel) for panel in panels for name, field in panels[panel].items()}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        *own, _ = inspect.signature(command).parameters.values()
        parameters = own + [_flag(name, *fields[name]) for name in fields]

        @functools.wraps(command)
        def flagged(**options: Any) -> None:
            for name, given in flat_names.among(options, fields).items():
                options[name] = None if given == [] else _value(name, fields[name][0].kind, given)
            command(**options)

        flagged.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        flagged.__annotations__ = {each.name: each.annotation for each in parameters}
        return flagged

    return decorate


def files_read(options: Mapping[str, Any]) -> list[str | Path]:
    """Those that no output may replace. A region may be four numbers instead."""
    given = flat_names.among(options, ("sites", "region", "scenario", "demand", "replay"))
    return [file for file in given.values() if not isinstance(file, list)]


def scenario_from(options: Mapping[str, Any]) -> Scenario:
    fields = flat_names.among(options, (*SCENARIO_FIELDS, "preset"))
    if options["scenario"] is not None:
        fields = keys_in_file(options["scenario"], options["preset"]) | fields
    return Scenario(**with_preset(fields))


def layout_from(options: Mapping[str, Any], *, simulated: bool) -> Layout | None:
    kind = flat_names.layout_kind(options, simulated)
    flat_names.check_all_apply(options, {kind})
    if kind == "sites":
        return dc.read_sites(options["sites"], **flat_names.among(options, groups.READING))
    return flat_names.layout_from(options, kind)
