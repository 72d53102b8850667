"""Finding what a folder lacks, and storing it as it arrives."""

import collections
import functools
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from densecell._support.errors import DataWarning, warn
from densecell._support.types import Progress
from densecell._sweep.partition import Part
from densecell._sweep.store import DamagedError, Store, warnings_in
from densecell._sweep.study import Study
from densecell._sweep.table import Rows, Tally
from densecell._sweep.tasks import Task, drop_ranges, part_from_pieces


class Share:
    """One process's share of a study. Others may be filling the same folder meanwhile."""

    def __init__(
        self,
        study: Study,
        store: Store,
        shard: tuple[int, int],
        threads: int | None,
        *,
        dry_run: bool = False,
    ) -> None:
        self.study, self.store, self.shard, self.threads = study, store, shard, threads
        self.partition, self.dry_run = store.partition, dry_run
        self._part = functools.partial(Part, study, store.partition)
        self._ranges = functools.lru_cache(lambda part: drop_ranges(self._part(part)))
        self.statuses: collections.Counter[str] = collections.Counter()
        self.warnings: Tally = collections.Counter()  # of the rows found and computed
        self.done = {part for part in store.present() if self._is_whole(part)}
        self.reused = self._rows_in(self.done)
        self.rows_handled = float(self.reused) / shard[1]

    def _rows_in(self, parts: set[int]) -> int:
        return sum(len(self.partition.span(part)) for part in parts)

    def rows_stored(self) -> int:
        """Other shards may have added parts since this one began."""
        return self._rows_in(self.done.union(self.store.present() if self.shard[1] > 1 else ()))

    def _is_mine(self, part: int, piece: int = 0) -> bool:
        return (part + piece) % self.shard[1] == self.shard[0]

    def _is_whole(self, part: int) -> bool:
        """Each shard vouches for the parts that it has a share in."""
        if not any(self._is_mine(part, piece) for piece in range(len(self._ranges(part)) or 1)):
            return True
        try:
            table = self.store.read_part(part, migrate=not self.dry_run)
        except FileNotFoundError:
            return False
        except DamagedError as error:
            warn(f"{error} is damaged, and is computed again", DataWarning)
            return False
        self.warnings.update(warnings_in(table))
        return True

    def _has_piece(self, part: int, drops: range) -> bool:
        try:
            self.store.read_piece(part, drops)
        except (DamagedError, FileNotFoundError):
            return False
        return True

    def tasks(self) -> Iterator[Task]:
        for part in range(self.partition.parts):
            if part in self.done:
                continue
            ranges = self._ranges(part)
            if not ranges and self._is_mine(part):
                yield Task(part, None)
            mine = [drops for piece, drops in enumerate(ranges) if self._is_mine(part, piece)]
            lacking = [drops for drops in mine if not self._has_piece(part, drops)]
            self.rows_handled += (len(mine) - len(lacking)) * self._rows_per_task(part)
            yield from (Task(part, drops) for drops in lacking)
            if mine and not lacking:
                self._assemble(part)

    def _rows_per_task(self, part: int) -> float:
        return len(self.partition.span(part)) / max(1, len(self._ranges(part)))

    def _keep(self, part: int, rows: Rows) -> None:
        self.store.write_part(part, rows)
        self.statuses.update(rows.columns["status"].tolist())
        self.warnings.update(rows.warnings)
        self.done.add(part)

    def _assemble(self, part: int) -> None:
        """Whoever stores a part's last piece puts it together."""
        ranges = self._ranges(part)
        if all(self.store.has_piece(part, drops) for drops in reversed(ranges)):
            # Pieces vanish if another shard got there first. Its owner redoes a damaged one.
            with suppress(DamagedError, FileNotFoundError):
                batches = (self.store.read_piece(part, drops) for drops in ranges)
                self._keep(part, part_from_pieces(self._part(part), batches, self.threads))

    def _store(self, task: Task, result: Any) -> None:
        if task.drops is None:
            self._keep(task.part, result)
        else:
            self.store.write_piece(task.part, task.drops, result)
            self._assemble(task.part)

    def accept(self, finished: Iterable[tuple[Task, Any]], progress: Progress | None) -> None:
        """Each result is stored while the next is computed, so no core waits for the disk."""
        with ThreadPoolExecutor(1) as writer:
            storing = writer.submit(lambda: None)
            for task, result in finished:
                storing.result()
                storing = writer.submit(self._store, task, result)
                self.rows_handled += self._rows_per_task(task.part)
                if progress is not None:
                    progress(min(1.0, self.rows_handled * self.shard[1] / self.study.rows))
            storing.result()
