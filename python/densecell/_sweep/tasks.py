"""The units of work: a whole part or, of a large simulation, a piece with a range of its drops."""

import contextlib
import functools
import math
import pickle
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from densecell import _core
from densecell._options import flat_names
from densecell._support.errors import InputError, holding_warnings
from densecell._sweep import names, table
from densecell._sweep.compute import rows_from, whole_part
from densecell._sweep.partition import Part, Partition
from densecell._sweep.study import Study
from densecell._values.job_options import MonteCarlo
from densecell._values.layouts import Hexagonal, Layout, Poisson, Sites

_PIECE_COST = 4e7  # a second or two, in the unit below
_MOST_PIECES = 1024
# Rough costs in a drop, where that of one design for one user is 1.
_CELL_COST = 150
_FAR_FIELD_USER_COST = 10  # only the neighbours are summed
_USER_COST = 60
_LINKS_COST = 500  # more for each user, where every link is drawn
_SITES_OF_INFINITE_GRID = 1000

Work: TypeAlias = tuple[Study, Partition]


class Task(NamedTuple):
    part: int
    drops: range | None  # of a piece; None for a whole part


def _sites_in(layout: Layout) -> float:
    if isinstance(layout, Hexagonal):
        rings = layout.rings
        return _SITES_OF_INFINITE_GRID if rings is None else 3 * rings * (rings + 1) + 1
    return len(layout) if isinstance(layout, Sites) else layout.cells


def drop_ranges(part: Part) -> list[range]:
    """The pieces of a simulation that is large enough to split; otherwise none."""
    if part.study.job != "simulate":
        return []
    [(point, size)] = part.blocks()
    layout, options = part.study.layout(point), MonteCarlo(**flat_names.simulation_keywords(point))
    far_field, drops = isinstance(layout, Poisson) and layout.far_field, options.drops
    per_user = size + (_FAR_FIELD_USER_COST if far_field else _USER_COST)
    if part.study.has_uneven_channel() or options.downlink or options.service:
        per_user += _LINKS_COST
    cost = drops * _sites_in(layout) * (_CELL_COST + float(np.max(point["users"])) * per_user)
    count = min(math.ceil(cost / _PIECE_COST), drops, _MOST_PIECES)
    if count <= 1:
        return []
    return [range(drops * at // count, drops * (at + 1) // count) for at in range(count)]


def _split(part: Part) -> _core.SplitSimulation:
    [(point, size)] = part.blocks()
    scenario, designs = flat_names.scenario_from(point), names.columns("simulate", point, size)
    options = MonteCarlo(**flat_names.simulation_keywords(point))
    return _core.SplitSimulation(scenario, designs, part.study.layout(point), options)


def part_from_pieces(
    part: Part, pieces: Iterable[_core.Batch | None], threads: int | None
) -> table.Rows:
    """The very bits of `whole_part`."""
    with contextlib.suppress(InputError):
        with holding_warnings() as held:
            simulation = _split(part)
        for batch in pieces:
            if batch is None:
                raise InputError("a row failed in this piece")
            simulation.add(batch)
        [(point, _)] = part.blocks()
        rows = rows_from(part.study, point, simulation.results(), held)
        return table.beside(part.study, part.grid(), rows)
    return whole_part(part, threads)  # which tells the rows that fail


def check_environment() -> None:
    """Raise now what the core would raise for every row, and what no row is to blame for."""
    _core.instruction_set()


def perform(work: Work, task: Task, threads: int | None) -> table.Rows | _core.Batch | None:
    """None if a row fails in a piece. Only computing the part whole can then tell which."""
    check_environment()
    part = Part(*work, task.part)
    if task.drops is None:
        return whole_part(part, threads)
    try:
        with holding_warnings():  # whoever puts the part together meets them again
            return _split(part).run(task.drops.start, len(task.drops), threads)
    except InputError:
        return None


@functools.lru_cache(maxsize=1)
def _unpacked(work: bytes) -> Any:
    return pickle.loads(work)


def perform_packed(work: bytes, task: bytes, threads: int) -> bytes:
    """`perform` in pickles, which pass through a scheduler that has no densecell."""
    return pickle.dumps(perform(_unpacked(work), pickle.loads(task), threads))
