"""Computing a large simulation a range of drops at a time."""

import contextlib
import math
from collections.abc import Iterable

import numpy as np

from densecell import _core
from densecell._support.errors import InputError, holding_warnings
from densecell._sweep import arguments, table
from densecell._sweep.compute import rows_from, simulation_arguments, whole_part
from densecell._sweep.partition import Partition, blocks
from densecell._sweep.study import Study
from densecell._values.layouts import Hexagonal, Layout, Poisson, Sites

_PIECE_COST = 4e7  # users times designs, and a fixed cost for each cell: a second or two
_MOST_PIECES = 1024


def _split(study: Study, partition: Partition, part: int) -> _core.SplitSimulation:
    [(point, size)] = blocks(study, partition, part)
    designs = arguments.columns(study.job, point, size)
    return _core.SplitSimulation(
        arguments.scenario(point), designs, *simulation_arguments(study, point)
    )


def _sites_in(layout: Layout) -> float:
    if isinstance(layout, Hexagonal):
        return 1000 if layout.rings is None else 3 * layout.rings * (layout.rings + 1) + 1
    return len(layout) if isinstance(layout, Sites) else layout.cells


def drop_ranges(study: Study, partition: Partition, part: int) -> list[range]:
    """The pieces of a simulation that is large enough to split; otherwise none."""
    if study.job != "simulate":
        return []
    [(point, size)] = blocks(study, partition, part)
    layout, options = simulation_arguments(study, point)
    drops = options.drops
    cells = _sites_in(layout)
    per_user = size + (10 if isinstance(layout, Poisson) and layout.far_field else 60)
    if study.has_uneven_channel() or options.downlink or options.service:
        per_user += 500  # every link is drawn
    cost = drops * cells * (150 + float(np.max(point["users"])) * per_user)
    count = min(math.ceil(cost / _PIECE_COST), drops, _MOST_PIECES)
    if count <= 1:
        return []
    return [range(drops * at // count, drops * (at + 1) // count) for at in range(count)]


def piece(
    study: Study, partition: Partition, part: int, drops: range, threads: int | None
) -> _core.Batch | None:
    """None if some row fails. Only computing the part whole can then tell which."""
    try:
        with holding_warnings():  # whoever puts the part together meets them again
            return _split(study, partition, part).run(drops.start, len(drops), threads)
    except InputError:
        return None


def part_from_pieces(
    study: Study,
    partition: Partition,
    part: int,
    pieces: Iterable[_core.Batch | None],
    threads: int | None,
) -> table.Rows:
    """The very bits of `whole_part`."""
    with contextlib.suppress(InputError):
        with holding_warnings() as held:
            simulation = _split(study, partition, part)
        for batch in pieces:
            if batch is None:
                raise InputError("a row failed in this piece")
            simulation.add(batch)
        [(point, _)] = blocks(study, partition, part)
        rows = rows_from(study, point, simulation.results(), held)
        return table.labelled(study, partition, part, rows)
    return whole_part(study, partition, part, threads)  # which tells the rows that fail
