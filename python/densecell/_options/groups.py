"""Every option that is both a flag and a study key: its kind, its help and its default.

Besides float, int, bool, str and Path, these kinds say how a flag's text is read:

    tuple[X, ...]     values with commas between them
    list[str]         a flag that may be repeated
    dict              the same, with COLUMN=VALUE in each
    float | str       a number, or else a word
    NumbersOrWord     numbers with commas, or else a word or a path
"""

from pathlib import Path
from typing import TypeAlias

from densecell._support.fields import Field, declared_fields
from densecell._values.demand import Demand
from densecell._values.design import Design, PowerControl
from densecell._values.job_options import MonteCarlo, Search
from densecell._values.layouts import Poisson
from densecell._values.plans import PlanInputs
from densecell._values.scenario import SCENARIO_FIELDS
from densecell._values.service import Downlink, Service

Group: TypeAlias = dict[str, Field]
NumbersOrWord = tuple[float, ...] | str


def only(group: Group, *names: str) -> Group:
    return {name: group[name] for name in names}


SCENARIO: Group = {
    "scenario": Field(Path, "A TOML file of the fields below. Flags override it."),
    "preset": Field(str, "urban-macro, urban-micro or rural-macro. A file and flags override it."),
    **SCENARIO_FIELDS,
}
SEED: Group = {"seed": Field(int, "Fixes every random result.", MonteCarlo.seed)}

DESIGN: Group = {
    "antennas": Field(int, "M, per cell. Required."),
    "users": Field(int, "K, per cell. Required."),
    "pilot_reuse": Field(float, "From 1 to S/K. Required."),
    "snr": Field(float, "Received per antenna, linear.", Design.snr),
    "snr_db": Field(float, "The same in dB."),
    "bs_density": Field(float, "Per km². By default the layout's own, or inf."),
}
REQUIRED_IN_DESIGN = ("antennas", "users", "pilot_reuse")
TARGET: Group = {
    "sinr": Field(float, "The target, linear. Without one, the best SINR is found too."),
    "sinr_db": Field(float, "The same in dB."),
    "bs_density": Field(float | str, "Per km², or best. By default the layout's own, or inf."),
}
LIMITS: Group = {
    "user_density": Field(float, "Per km², in place of --bs-density."),
    "antennas": Field(int, "Fix M."),
    "users": Field(int, "Fix K."),
    "max_antennas": Field(int, "Cap M."),
    "max_users": Field(int, "Cap K."),
}
SEARCH = declared_fields(Search)
MONTE_CARLO = declared_fields(MonteCarlo)
PLANNING = declared_fields(PlanInputs)

CONTROL = declared_fields(PowerControl)
RATES = only(declared_fields(Service), "uplink_bps", "downlink_bps")
# The fields of `Downlink`, by flat names that differ from those of `PowerControl`.
DOWNLINK_FIELDS = {
    "downlink_share": "share",
    "per_user_dbm": "per_user_dbm",
    "downlink_max_dbm": "max_dbm",
}
DOWNLINK: Group = {
    "downlink": Field(bool, "Add the downlink. Each of its settings, and its rate, does so too."),
    **{name: declared_fields(Downlink)[own] for name, own in DOWNLINK_FIELDS.items()},
}
SIMULATION = MONTE_CARLO | CONTROL | RATES | DOWNLINK
# What `dimension` and `plan` promise. They find the downlink's power for each user themselves.
PROMISE = (
    declared_fields(Service)
    | only(DOWNLINK, "downlink", "downlink_share", "downlink_max_dbm")
    | CONTROL
)
DIMENSIONING = only(DESIGN, "bs_density") | LIMITS

LAYOUT: Group = {
    "layout": Field(str, "paper (the closed form), poisson, hexagonal or sites."),
    "cells": Field(float, "Sites expected in a Poisson drop.", Poisson.cells),
    "far_field": Field(
        bool, "Estimate the infinite plane, or use the bare torus.", Poisson.far_field
    ),
    "rings": Field(int, "Of wrapped hexagons: 2 gives 19 sites. Else infinite.", optional=True),
    "sites": Field(Path, "A site list: CSV, a workbook, a GIS file, Parquet or .mat."),
}
READING: Group = {
    "where": Field(dict, "COLUMN=VALUE keeps matching rows.", {}),
    "crs": Field(str, "The coordinate system, such as EPSG:2154."),
    "unit": Field(str, "m, km, ft or mi, for plane coordinates with no system."),
    "crop": Field(tuple[float, ...], "WEST,SOUTH,EAST,NORTH, as in the file: keep what is inside."),
    "region": Field(NumbersOrWord, "The area served: hull, box, four edges or a file.", "hull"),
    "margin_km": Field(float, "Leave sites this near the edge out of the statistics.", 0.0),
    "merge_m": Field(float, "Rows this near each other are one site.", 1.0),
    "columns": Field(tuple[str, ...], "EAST,NORTH, or one with both. Headings, or numbers from 1."),
    "axis_order": Field(str, "lonlat or latlon, where the file does not say."),
    "name_column": Field(str, "The column with the sites' names."),
    "azimuth_column": Field(str, "The column with the sectors' bearings, from true north."),
    "height_column": Field(str, "The column with the antennas' heights above the ground."),
    "decimal": Field(str, "The decimal mark, where 1,234 could be read two ways."),
    "encoding": Field(str, "Of the text, such as cp1250."),
    "sheet": Field(str, "The sheet, layer, MATLAB variable or JSON key to read."),
}

DEMAND: Group = {
    "active_users": Field(float, "The mean number sending at once in the peak hour."),
    "spread": Field(NumbersOrWord, "sites, land, or a weight for each site.", Demand.spread),
    "profile": Field(
        tuple[float, ...], "Each hour's share of the peak. A new plan assumes a usual day."
    ),
    "demand": Field(Path, "A population grid, or traffic by site and hour, in place of --spread."),
    "grid_km": Field(float, "The side of the square around each point. By default their spacing."),
}
# The options of `read_demand`. Each is its flat name without the "demand_".
_DEMAND_READING: Group = {
    "value_column": Field(str, "The column with the people or the traffic."),
    "name_column": READING["name_column"],
    "time_column": Field(str, "The column with timestamps or hours' numbers."),
    "in_order": Field(bool, "Match the file's sites with the list's by order, not by name.", False),
    "anchor": Field(str, "centre or corner: what a grid's points are."),
    **only(READING, "crs", "unit", "columns", "where", "decimal", "encoding", "sheet"),
}
DEMAND_READING = {f"demand_{name}": field for name, field in _DEMAND_READING.items()}
