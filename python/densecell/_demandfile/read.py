"""`read_demand`: from a file of people or of traffic to a `Demand`."""

from collections.abc import Mapping, Sequence

import numpy as np

from densecell._demandfile import entries, population, traffic
from densecell._formats.paths import files_among
from densecell._support import convert
from densecell._support.errors import DataWarning, InputError, located, warn
from densecell._support.types import FilePath, FloatArray
from densecell._tables import columns as column_finder
from densecell._tables import headings, load
from densecell._tables.columns import Columns
from densecell._tables.frame import crs_from
from densecell._tables.table import Table
from densecell._tables.where import matching
from densecell._values.demand import Demand
from densecell._values.layouts import Sites


def _places(table: Table, wanted: Sequence[str], projected: bool) -> Columns | None:
    """The coordinates, unless the table is one of traffic."""
    if not wanted and entries.has_times(table):
        return None
    try:
        return column_finder.find(table, wanted, None, projected)
    except InputError:
        if wanted or headings.names_coordinates(table.header, ()):
            raise
        return None


def _from_traffic(amounts: FloatArray, active_users: float) -> Demand:
    weights = amounts.mean(axis=0)
    shares = np.where(weights > 0, weights / weights.sum(), 1)
    profile = amounts / amounts.sum(axis=1).max() / shares
    return Demand(active_users=active_users, spread=weights, profile=profile)


def _text(value: object) -> str | None:
    return None if value is None else str(value)


def read_demand(
    path: FilePath | load.DataFrame,
    sites: Sites,
    *,
    active_users: float,
    value_column: str | None = None,
    name_column: str | None = None,
    time_column: str | None = None,
    in_order: bool = False,
    crs: object = None,
    unit: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    anchor: str | None = None,
    where: Mapping[str, object] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Demand:
    """Read a population grid, other weighted points, or traffic by site and hour.

    The formats are those of `read_sites`. Gaps, names that match no site and demand outside the
    region raise a `DataWarning`.

    Parameters
    ----------
    path : str, path, DataFrame or GeoDataFrame
    sites : Sites
        Points go to their plane, and traffic is matched by their names.
    active_users : float
        The mean number sending at once in the busiest hour, in the whole region.
    value_column : str, optional
        The column with the people or the traffic, in any unit. By default the only likely one.
    name_column, time_column : str, optional
        For traffic: the columns with the sites' names, and with timestamps or hours' numbers.
    in_order : bool
        For traffic under other names: its first site is the first of `sites`, and so on. A
        `DataWarning` shows the first pairs.
    crs, unit, columns : optional
        For points, as in `read_sites`.
    anchor : {"centre", "corner"}, optional
        For a grid: whether its points are the squares' centres or their south-west corners.
    where, decimal, encoding, sheet : optional
        As in `read_sites`.

    Returns
    -------
    Demand
        From points, with a `spread` of shape (points, 3) and the default day. From traffic, with
        one of shape (sites,) and a `profile` of shape (hours, sites), in order of time.

    Raises
    ------
    InputError
        If the file cannot be read, is ambiguous or has no demand for these sites, or an argument is
        not allowed.
    """
    (source, file), wanted = load.source_of(path), load.wanted_columns(columns)
    convert.instance("sites", sites, Sites)
    active_users = convert.real("active_users", active_users)
    system = None if crs is None else crs_from(crs)
    unit = load.optional_choice("unit", unit, list(headings.KM_PER_UNIT))
    anchor = load.optional_choice("anchor", anchor, ("centre", "corner"))
    decimal = load.optional_choice("decimal", decimal, (".", ","))
    in_order = convert.flag("in_order", in_order)
    value, name, time = map(_text, (value_column, name_column, time_column))
    with located(file):
        table = load.table_of(source, wanted, _text(sheet), encoding, system, centres=True)
        table = matching(table if wanted else entries.with_header(table, sites.names), where)[0]
        projected = bool(unit or (system and system.is_projected))
        by_site = in_order or name is not None or time is not None
        if not by_site and (found := _places(table, wanted, projected)):
            choices = population.Choices(system, unit, anchor, value, decimal)
            points, side, doubts = population.read(table, found, sites, choices)
            demand = Demand(active_users=active_users, spread=points, grid_km=side)
        else:
            unused = {"crs": crs, "unit": unit, "columns": columns, "anchor": anchor}
            for option, given in unused.items():
                if given is not None:
                    raise convert.refuse(option, "left out for traffic by site", given)
            read = traffic.read_in_order if in_order else traffic.read
            amounts, doubts = read(table, sites.names, entries.Choices(name, time, value, decimal))
            demand = _from_traffic(amounts, active_users)
            if not entries.has_times(table) and time is None and len(amounts) == 1:
                demand = Demand(active_users=active_users, spread=amounts[0])
    for note in table.notes + doubts:
        warn(f"{file}: {note}", DataWarning)
    demand._set("_files_read", files_among(path))
    return demand
