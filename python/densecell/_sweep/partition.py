"""How a study's rows are divided into parts. It depends on the study alone.

Work runs in an order of its own, in which the names that the core takes as arrays change fastest.
The rows that differ only in those are a *block*, and go through the core in one call.
"""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from densecell._support.types import IntArray
from densecell._sweep import names
from densecell._sweep.study import Study

_PARTS_WANTED = 64  # so that shards and workers have something to share
_LEAST_ROWS = 32
_MOST_ROWS = 20_000
_MOST_BLOCKS = 1000
_MOST_SIMULATED_ROWS = 512


@dataclasses.dataclass(frozen=True)
class Partition:
    """Parts are runs of `part_rows` in work order, starting afresh every `segment_rows`."""

    work_order: list[str]
    rows: int
    segment_rows: int
    part_rows: int

    @property
    def _per_segment(self) -> int:
        return math.ceil(self.segment_rows / self.part_rows)

    @property
    def parts(self) -> int:
        return self.rows // self.segment_rows * self._per_segment

    def span(self, part: int) -> range:
        segment, within = divmod(part, self._per_segment)
        start = segment * self.segment_rows + within * self.part_rows
        return range(start, min(start + self.part_rows, (segment + 1) * self.segment_rows))


def array_names(study: Study) -> list[str]:
    """The varied names that differ within a block."""
    measured = not names.JOBS[study.job].simulated and study.layout_kinds() != {"paper"}
    has_scale = (
        any(study.extremes("near_slopes"))
        or any(study.extremes("preset"))
        or any(study.extremes("site_height_m"))
        or any(model not in (None, "slopes") for model in study.extremes("propagation"))
    )
    inner = set(names.JOBS[study.job].arrays)
    if "best" in study.extremes("bs_density") or (measured and has_scale):
        inner.discard("bs_density")  # each density then needs a call of its own
    return [name for name in study.axes if name in inner]


def partition_of(study: Study) -> Partition:
    inner = array_names(study)
    order = [name for name in study.axes if name not in inner] + inner
    block = math.prod(len(study.axes[name]) for name in inner)
    if names.JOBS[study.job].simulated:
        parts = math.ceil(block / _MOST_SIMULATED_ROWS)
        return Partition(order, study.rows, block, math.ceil(block / parts))
    least = 1 if study.searches_by_simulation() else _LEAST_ROWS
    wanted = max(math.ceil(study.rows / _PARTS_WANTED), least)
    part_rows = min(wanted, _MOST_ROWS, _MOST_BLOCKS * block)
    # Measuring a layout takes far longer than the rows that use it.
    segment_rows = study.rows if study.layout_kinds() == {"paper"} else block
    return Partition(order, study.rows, segment_rows, part_rows)


def positions(study: Study, partition: Partition, span: range) -> dict[str, IntArray]:
    """Where each row of a span stands on each axis."""
    rest, found = np.arange(span.start, span.stop, dtype=np.int64), {}
    for name in reversed(partition.work_order):
        rest, found[name] = np.divmod(rest, len(study.axes[name]))
    return found


def grid_index(study: Study, where: dict[str, IntArray]) -> IntArray:
    index = np.zeros(1, dtype=np.int64)
    for name, axis in study.axes.items():
        index = index * len(axis) + where[name]
    return index


def blocks(study: Study, partition: Partition, part: int) -> Iterator[tuple[dict[str, Any], int]]:
    """A part's blocks: every name's value, or its array of them, and the number of rows."""
    span, inner = partition.span(part), array_names(study)
    where = positions(study, partition, span)
    size = math.prod(len(study.axes[name]) for name in inner)
    start = 0
    while start < len(span):
        stop = min(len(span), start + size - (span.start + start) % size)
        varied = {
            name: axis.column(where[name][start:stop])
            if name in inner
            else axis.value(int(where[name][start]))
            for name, axis in study.axes.items()
        }
        point = study.fixed | varied
        yield study.old_presets.get(point.get("preset", ""), {}) | point, stop - start
        start = stop
