"""A plan's table of cells, read back after someone has edited its antennas."""

import collections
import dataclasses
import re
from decimal import Decimal

import numpy as np

from densecell._sitefile.cells import cell_figures
from densecell._support.errors import DataWarning, InputError, brief, located, warn
from densecell._support.types import FilePath, IntArray
from densecell._tables import headings, load
from densecell._tables.rows import GUARDED_NAME
from densecell._values.plans import Plan

_WHOLE = re.compile(r"([0-9]{1,9})(?:[.,]0*)?")
_NUMBER = re.compile(r"[-+]?[0-9]+(?:[.,][0-9]*)?(?:[eE][-+]?[0-9]{1,3})?")


@dataclasses.dataclass
class EditedCells:
    file: str
    hours: int
    # By the site's name and the sector: each such row's antennas. Sites may share a name.
    rows: dict[tuple[str, int], list[list[int]]]


def _whole(heading: str, cell: str) -> int:
    if found := _WHOLE.fullmatch(cell):
        return int(found[1])
    raise InputError(f"{heading} must be a whole number from 0, got {brief(cell)}")


def _key(name: str, sector: int) -> tuple[str, int]:
    """Without what writing and reading a table may do to a name."""
    return " ".join((name.lstrip("'") if GUARDED_NAME.match(name) else name).split()), sector


def id_value(name: str) -> Decimal | str:
    """What is left of a name once a spreadsheet has saved it."""
    return Decimal(name.replace(",", ".")) if _NUMBER.fullmatch(name) else name


def _renamed(edited: EditedCells, names: set[str]) -> EditedCells:
    """A spreadsheet saves 007 as 7. Such a row gets back the one name that has its value."""
    present = {name for name, _ in edited.rows}
    counts = collections.Counter(map(id_value, names))
    lost = {id_value(name): name for name in names - present if counts[id_value(name)] == 1}
    rows: dict[tuple[str, int], list[list[int]]] = collections.defaultdict(list)
    for (name, sector), antennas in edited.rows.items():
        rows[lost.get(id_value(name), name), sector] += antennas
    return dataclasses.replace(edited, rows=rows)


def read_cells(path: FilePath) -> EditedCells:
    """The rows may be in any order. Only the name, the sector and the antennas are read."""
    source, file = load.source_of(path)
    with located(file):
        table = load.table_of(source, ["name", "sector"])
        hours = sum(heading.lower().startswith("antennas_") for heading in table.header)
        wanted = ["name", "sector", *(f"antennas_{hour:02}" for hour in range(max(hours, 1)))]
        name, *numeric = (headings.column_named(table.header, each) for each in wanted)
        if table.broken:
            line, cause = table.broken[0]
            raise InputError(f"{table.line_word} {line}: {cause}")
        rows = collections.defaultdict(list)
        for line, cells in table.rows:
            with located(f"{table.line_word} {line}"):
                sector, *antennas = (_whole(table.header[at], cells[at]) for at in numeric)
            rows[_key(cells[name], sector)].append(antennas)
    return EditedCells(file, hours, rows)


def antennas_for(plan: Plan, edited: EditedCells) -> IntArray:
    """Shape (hours, cells), in the plan's order. Each cell must have exactly one row."""
    names = [plan.sites.names[site] for site in plan.cell_sites]
    keys = list(map(_key, names, cell_figures(plan)["sector"]))
    cells = collections.Counter(keys)
    edited = _renamed(edited, {name for name, _ in keys})
    with located(edited.file):
        if edited.hours != len(plan.antennas):
            raise InputError(f"it has {edited.hours:,} hours, and the plan {len(plan.antennas):,}")
        for key in (*cells, *edited.rows):
            if (count := len(edited.rows.get(key, ()))) != cells[key]:
                raise InputError(
                    f"it has {count:,} rows for sector {key[1]} of {brief(key[0])}, and the plan "
                    f"{cells[key]:,}. Keep every row and name as it was written: in a spreadsheet, "
                    "import the names as text"
                )
    rows = {key: iter(each) for key, each in edited.rows.items()}
    antennas: IntArray = np.array([next(rows[key]) for key in keys]).T
    if np.array_equal(antennas, plan.antennas):
        warn(
            f"{edited.file}: its antennas are the plan's own. Edits count only in the columns "
            "antennas_00, antennas_01 and so on",
            DataWarning,
        )
    return antennas
