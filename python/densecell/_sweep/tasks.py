"""The units of work, and doing one of them."""

import dataclasses
import functools
import pickle
from typing import Any, TypeAlias

from densecell import _core
from densecell._sweep import compute, pieces
from densecell._sweep.partition import Partition
from densecell._sweep.study import Study

Work: TypeAlias = tuple[Study, Partition]


@dataclasses.dataclass(frozen=True)
class Task:
    part: int
    drops: range | None  # of a piece; None for a whole part


def check_environment() -> None:
    """Raise now what the core would raise for every row, and what no row is to blame for."""
    _core.instruction_set()


def perform(work: Work, task: Task, threads: int | None) -> Any:
    check_environment()
    if task.drops is None:
        return compute.whole_part(*work, task.part, threads)
    return pieces.piece(*work, task.part, task.drops, threads)


@functools.lru_cache(maxsize=1)
def _unpacked(work: bytes) -> Any:
    return pickle.loads(work)


def perform_packed(work: bytes, task: bytes, threads: int) -> bytes:
    """`perform` in pickles, which pass through a scheduler that has no densecell."""
    return pickle.dumps(perform(_unpacked(work), pickle.loads(task), threads))
