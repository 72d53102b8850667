"""`read_demand`: from a file of people or of traffic to a `Demand`."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from densecell._demandfile import amounts, entries, population, raster, traffic
from densecell._demandfile.request import Request, note
from densecell._formats.paths import files_among
from densecell._support import convert
from densecell._support.errors import InputError, holding_warnings, located
from densecell._support.types import FilePath
from densecell._tables import columns as column_finder
from densecell._tables import features, headings, load
from densecell._tables.columns import Columns
from densecell._tables.frame import crs_from
from densecell._tables.table import Table, mostly, without_collection
from densecell._tables.where import matching
from densecell._values.demand import Demand
from densecell._values.layouts import Sites

_INSPIRE_ID = re.compile(r"CRS\d+RES\d+mN\d+E\d+|\d+k?mN\d+E\d+")


def _places(table: Table, wanted: Sequence[str], request: Request) -> Columns | None:
    """The coordinates, unless the table is one of traffic."""
    if not wanted and entries.has_times(table):
        return None
    try:
        return column_finder.find(table, wanted, None, request.crs, request.unit)
    except InputError:
        if wanted or headings.names_coordinates(table.header, ()):
            raise
    if any(
        mostly([*map(_INSPIRE_ID.fullmatch, table.sample(at))]) for at in range(len(table.header))
    ):
        raise InputError(
            "its places are INSPIRE grid codes, which are not read. Use the grid's GeoPackage or "
            "GeoTIFF, or put the metres after E and N in columns x_llc and y_llc, and give crs"
        )
    return None


def _check_left_out(kind: str, **options: object) -> None:
    for option, given in options.items():
        if given is not None:
            raise convert.refuse(option, f"left out for {kind}", given)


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
    """Read people in a raster, a grid, areas or points, or traffic by site and hour.

    The formats are those of `read_sites`, and GeoTIFF with the `raster` extra. Gaps, names that
    match no site and demand outside the region raise a `DataWarning`.

    Parameters
    ----------
    path : str, path, DataFrame or GeoDataFrame
    sites : Sites
        Points go to their plane, and traffic is matched by their names.
    active_users : float
        The mean number sending at once in the busiest hour, in the whole region.
    value_column : str, optional
        The column with the people or the traffic, in any unit. By default the only likely one.
        For a raster, its band.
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
        From people, with a `spread` of shape (points, 3) and the default day. From traffic, with
        one of shape (sites,) and, if it has hours, their `profile` and `clock` in order of time.

    Raises
    ------
    InputError
        If the file cannot be read, is ambiguous or has no demand for these sites, or an argument is
        not allowed.
    """
    (source, file), wanted = load.source_of(path), load.wanted_columns(columns)
    value, name, time = (
        None if each is None else str(each) for each in (value_column, name_column, time_column)
    )
    request = Request(
        sites=convert.instance("sites", sites, Sites),
        active_users=convert.real("active_users", active_users),
        value_column=value,
        name_column=name,
        time_column=time,
        crs=None if crs is None else crs_from(crs),
        unit=load.optional_choice("unit", unit, list(headings.KM_PER_UNIT)),
        anchor=load.optional_choice("anchor", anchor, ("centre", "corner")),
        decimal=load.optional_choice("decimal", decimal, (".", ",")),
    )
    in_order = convert.flag("in_order", in_order)
    with located(file), without_collection(), holding_warnings() as doubts:
        if isinstance(source, Path) and raster.is_raster(source):
            _check_left_out(
                "a raster", name_column=name, time_column=time, in_order=in_order or None
            )
            _check_left_out("a raster", columns=columns, anchor=anchor, where=where or None)
            _check_left_out("a raster", decimal=decimal, encoding=encoding, sheet=sheet)
            demand = raster.read(source, request)
        else:
            known = sites.indices_by_name
            table = load.table_of(
                source, wanted, sheet, encoding, request.crs, areas=True, names=known
            )
            table = matching(table if wanted else entries.with_header(table, known), where)[0]
            amounts.check_one_quantity(table)
            wanted = [] if features.add_written_areas(table, wanted) else wanted
            by_site = in_order or name is not None or time is not None
            if not by_site and (places := _places(table, wanted, request)):
                demand = population.read(table, places, request)
            else:
                _check_left_out(
                    "traffic by site", crs=crs, unit=unit, columns=columns, anchor=anchor
                )
                if in_order:
                    demand = traffic.read_in_order(table, request)
                else:
                    demand = traffic.read(table, request, known)
            note(*table.notes)
    note(*(f"{file}: {doubt.message}" for doubt in doubts))
    demand._set("_files_read", files_among(path))
    demand._set("_clock_read", demand.clock)
    return demand
