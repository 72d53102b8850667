"""Groups of flags that several commands share."""

import contextlib
import functools
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

import densecell as dc
from densecell._support import convert
from densecell._support.fields import Field
from densecell._values import flat_names
from densecell._values.layouts import Layout
from densecell._values.scenario import SCENARIO_FIELDS, Scenario, keys_in_file, with_preset

Group: TypeAlias = list[inspect.Parameter]

Json = Annotated[bool, typer.Option("--json", help="Print strict JSON.")]
Threads = Annotated[int | None, typer.Option(help="By default, all that the job was given.")]


def _group(panel: str, **flags: tuple[Any, str]) -> Group:
    return [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[
                kind | None, typer.Option(help=text, rich_help_panel=panel, show_default=False)
            ],
        )
        for name, (kind, text) in flags.items()
    ]


def _flag_of(field: Field) -> tuple[type, str]:
    if field.name == "near_slopes":
        return str, "Pairs of limit_km:exponent, such as 0.01:0,0.2:2."
    choices = f" One of: {', '.join(field.choices)}." if field.choices else ""
    default = f"{field.default:g}" if type(field.default) is float else str(field.default).lower()
    return field.kind, f"{field.text}{choices} Default {default}."


SCENARIO = _group(
    "Scenario",
    scenario=(Path, "A TOML file of the fields below. Flags override it."),
    preset=(str, "urban-macro, urban-micro or rural-macro. A file and flags override it."),
    **{name: _flag_of(field) for name, field in SCENARIO_FIELDS.items()},
)
LIMITS = _group(
    "Search",
    user_density=(float, "Per km², in place of --bs-density."),
    antennas=(int, "Fix M."),
    users=(int, "Fix K."),
    max_antennas=(int, "Cap M."),
    max_users=(int, "Cap K."),
)
TARGET = _group(
    "Search",
    sinr=(float, "The target, linear. Without one, the best SINR is found too."),
    sinr_db=(float, "The same in dB."),
    bs_density=(str, "Per km², or best. By default the layout's own, or inf."),
)
DIMENSIONING = _group(
    "Search",
    coverage=(float, "The share of the users who must get every rate. Default 0.95."),
    max_dbm=(float, "The handsets' cap. Default 23."),
    compensation=(float, "The share of the path loss that handsets make up. Default 1."),
    bs_density=(float, "Per km². By default the layout's own."),
)
DESIGN = _group(
    "Design",
    snr=(float, "Received per antenna, linear. Default inf."),
    snr_db=(float, "The same in dB."),
    bs_density=(float, "Per km². By default the layout's own, or inf."),
)
LAYOUT = _group(
    "Layout",
    layout=(str, "paper (the closed form), poisson, hexagonal or sites."),
    cells=(float, "Sites expected in a Poisson drop. Default 1000."),
    far_field=(bool, "Estimate the infinite plane (the default), or use the bare torus."),
    rings=(int, "Of hexagons, wrapped around: 2 gives 19 sites. By default the grid is infinite."),
    sites=(Path, "A site list: CSV, a workbook, a GIS file, Parquet or .mat."),
)
READING = _group(
    "Reading a site list",
    where=(list[str], "COLUMN=VALUE keeps matching rows. It may be repeated."),
    crs=(str, "The coordinate system, such as EPSG:2154."),
    unit=(str, "m, km, ft or mi, for plane coordinates with no system."),
    crop=(str, "WEST,SOUTH,EAST,NORTH in the file's coordinates: drops the sites outside."),
    region=(str, "The area served: hull (the default), box, four edges, or a GIS file."),
    margin_km=(float, "Leave sites this near the edge out of the statistics."),
    merge_m=(float, "Rows this near each other are one site. Default 1."),
    columns=(str, "EAST,NORTH, or one column with both. Headings, or numbers from 1."),
    axis_order=(str, "lonlat or latlon, where the file does not say."),
    name_column=(str, "The column with the sites' names."),
    azimuth_column=(str, "The column with the sectors' bearings, from true north."),
    height_column=(str, "The column with the antennas' heights above the ground."),
    decimal=(str, "The decimal mark, where 1,234 could be read two ways."),
    encoding=(str, "Of the text, such as cp1250."),
    sheet=(str, "The sheet, layer, MATLAB variable or JSON key to read."),
)
DROPS = _group("Simulation", drops=(int, "How many networks to draw. Default 100."))
CONTROL = _group(
    "Simulation",
    max_dbm=(float, "Use power control with this cap."),
    compensation=(float, "Use power control that makes up this share of the path loss."),
)
SERVICE = _group(
    "Service and downlink",
    uplink_bps=(float, "The bit/s that a user needs in the uplink to count as covered."),
    downlink_bps=(float, "The same in the downlink, which it turns on."),
    downlink=(bool, "Add the default downlink. Each of its settings does so too."),
    downlink_share=(float, "The downlink's share of the data symbols. Default 0.75."),
    downlink_max_dbm=(float, "The most that a cell sends. Default 46."),
)
PER_USER = _group(
    "Service and downlink", per_user_dbm=(float, "What a cell sends to each user. Default 20.")
)
PER_SITE = _group(
    "Results by site",
    out=(Path, "Write them to a .csv, .geojson, .gpkg or .mat file."),
    map=(Path, "Draw them in a .png, .pdf or .svg file."),
    color=(
        str,
        "Of the map: area_km2, spectral_efficiency, transmit_power_w, energy_efficiency, "
        "downlink_spectral_efficiency, coverage or coverage_stderr.",
    ),
)
SITES = [flag for flag in LAYOUT if flag.name == "sites"]
DEMAND = _group(
    "Demand",
    active_users=(float, "The mean number sending at once in the peak hour. Required."),
    spread=(str, "sites (the default), land, or a weight for each site, with commas."),
    profile=(str, "Each hour's share of the peak, with commas. By default a usual day."),
    demand=(Path, "A population grid, or traffic by site and hour, in place of --spread."),
    grid_km=(float, "The side of the square around each of its points. By default their spacing."),
)
DEMAND_READING = _group(
    "Reading the demand",
    demand_value_column=(str, "The column with the people or the traffic."),
    demand_name_column=(str, "The column with the sites' names."),
    demand_time_column=(str, "The column with timestamps or hours' numbers."),
    demand_in_order=(bool, "Match the file's sites with the list's by their order, not by name."),
    demand_crs=(str, "The coordinate system of the points."),
    demand_unit=(str, "m, km, ft or mi, for plane coordinates with no system."),
    demand_columns=(str, "EAST,NORTH, or one column with both."),
    demand_anchor=(str, "centre or corner: what a grid's points are."),
    demand_where=(list[str], "COLUMN=VALUE keeps matching rows. It may be repeated."),
    demand_decimal=(str, "The decimal mark, where 1,234 could be read two ways."),
    demand_encoding=(str, "Of the text, such as cp1250."),
    demand_sheet=(str, "The sheet, layer, MATLAB variable or JSON key to read."),
)
PLANNING = [flag for flag in DIMENSIONING if flag.name != "bs_density"] + _group(
    "Search",
    antennas=(str, "What a cell that is awake can have on. Default 8,16,32,64."),
    sleep=(bool, "Let cells sleep (the default), or only switch antennas off."),
    keep_awake=(list[str], "The name of a site that never sleeps. It may be repeated."),
    floor=(float, "The share of its users that each site's area keeps served. Default 0.8."),
    seed=(int, "Fixes every random result. Default 0."),
)
REPLAY = _group(
    "Replay",
    replay=(Path, "A table from --out with edited antennas, to score in place of the plan's own."),
)
PLAN_FILES = _group(
    "Results",
    out=(Path, "Write each cell's antennas and sleep threshold: .csv, .geojson, .gpkg or .mat."),
    report=(Path, "Write a report that works offline to an .html file."),
)
SWEEP = _group(
    "Sweep",
    out=(Path, "The folder for the results. A rerun does only what it lacks."),
    workers=(int, "Start a local Dask cluster with this many."),
    scheduler=(str, "The address of your own Dask scheduler."),
    shard=(str, "I/N: do the I-th of N shares, with I from 0."),
    csv=(Path, "Also export the folder's results to this file."),
    threads=(int, "For each task."),
)
SEED = _group("Simulation", seed=(int, "Fixes every random result. Default 0."))
SIMULATION = DROPS + CONTROL + SERVICE + PER_USER


def with_flags(*groups: Group) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Show Typer the groups' flags in place of a command's `**options`."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        *own, _ = inspect.signature(command).parameters.values()
        parameters = own + [parameter for group in groups for parameter in group]

        @functools.wraps(command)
        def flagged(**options: Any) -> None:
            command(**options)

        flagged.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        flagged.__annotations__ = {each.name: each.annotation for each in parameters}
        return flagged

    return decorate


def _numbers(text: str, separator: str) -> list[float] | None:
    try:
        return [float(part) for part in text.strip("()[] ").split(separator)]
    except ValueError:
        return None


def number_or_word(text: str | None) -> Any:
    with contextlib.suppress(ValueError):
        return None if text is None else float(text)
    return text


def scenario_from(options: Mapping[str, Any]) -> Scenario:
    fields = flat_names.among(options, (*SCENARIO_FIELDS, "preset"))
    if text := fields.get("near_slopes"):
        pairs = [_numbers(pair, ":") for pair in text.split(",")]
        if not all(pair and len(pair) == 2 for pair in pairs):
            raise convert.refuse("near_slopes", "pairs such as 0.01:0,0.2:2", text)
        fields["near_slopes"] = pairs
    elif text == "":
        fields["near_slopes"] = ()
    if options["scenario"] is not None:
        fields = keys_in_file(options["scenario"], options["preset"]) | fields
    return Scenario(**with_preset(fields))


def _where(conditions: list[str], name: str = "where") -> dict[str, list[str]]:
    where: dict[str, list[str]] = {}
    for condition in conditions:
        column, equals, value = condition.partition("=")
        if not equals:
            raise convert.refuse(name, "COLUMN=VALUE", condition)
        where.setdefault(column, []).append(value)
    return where


def with_plan_lists(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options of `plan`, with lists and tables in place of their text."""
    parsed = dict(options, keep_awake=options["keep_awake"] or None)
    parsed["demand_where"] = _where(options["demand_where"] or [], "demand_where") or None
    if options["demand_columns"] is not None:
        parsed["demand_columns"] = options["demand_columns"].split(",")
    for name, text in flat_names.among(options, ("antennas", "profile", "spread")).items():
        parsed[name] = _numbers(text, ",") or text
        if isinstance(parsed[name], str) and name != "spread":
            raise convert.refuse(name, "numbers with commas between them", text)
    return parsed


def layout_from(options: Mapping[str, Any], *, simulated: bool) -> Layout | None:
    parsed: dict[str, Any] = dict(options, where=_where(options["where"] or []) or None)
    for name in flat_names.among(options, ("crop", "region")):
        parsed[name] = _numbers(options[name], ",") or options[name]
    if isinstance(parsed["crop"], str):
        raise convert.refuse("crop", "four numbers: west,south,east,north", options["crop"])
    if options["columns"] is not None:
        parsed["columns"] = options["columns"].split(",")
    kind = flat_names.layout_kind(parsed, simulated)
    flat_names.check_all_apply(parsed, {kind})
    if kind == "sites":
        return dc.read_sites(parsed["sites"], **flat_names.among(parsed, flat_names.READING_NAMES))
    return flat_names.layout_from(parsed, kind)
