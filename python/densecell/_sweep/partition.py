"""How a study's rows are divided into parts. It depends on the study alone.

Work runs in an order of its own, in which the names that the core takes as arrays change fastest.
The rows that differ only in those are a *block*, and go through the core in one call.
"""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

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


def _array_names(study: Study) -> list[str]:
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
    inner = _array_names(study)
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


class Part(NamedTuple):
    study: Study
    partition: Partition
    number: int

    def _positions(self) -> dict[str, IntArray]:
        """Where each row stands on each axis."""
        span, found = self.partition.span(self.number), {}
        rest = np.arange(span.start, span.stop, dtype=np.int64)
        for name in reversed(self.partition.work_order):
            rest, found[name] = np.divmod(rest, len(self.study.axes[name]))
        return found

    def grid(self) -> dict[str, Any]:
        """Each row's number in grid order, and its value of each varied name."""
        where, point, columns = self._positions(), np.zeros(1, dtype=np.int64), {}
        for name, axis in self.study.axes.items():
            point = point * len(axis) + where[name]
            columns[name] = axis.column(where[name])
        return {"point": point, **columns}

    def blocks(self) -> Iterator[tuple[dict[str, Any], int]]:
        """For each: every name's value, or its array of them, and the number of rows."""
        study, span, where = self.study, self.partition.span(self.number), self._positions()
        inner = _array_names(study)
        size = math.prod(len(study.axes[name]) for name in inner)
        for first in range(-(span.start % size), len(span), size):  # a part may begin inside one
            start, stop = max(first, 0), min(first + size, len(span))
            point = study.fixed | {
                name: axis.column(where[name][start:stop])
                if name in inner
                else axis.value(int(where[name][start]))
                for name, axis in study.axes.items()
            }
            yield study.old_presets.get(point.get("preset", ""), {}) | point, stop - start
