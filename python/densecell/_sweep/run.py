"""`sweep`: finding what a folder lacks, and filling it in."""

import collections
import itertools
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from densecell import _convert, _core, _files
from densecell._errors import DataWarning, InputError, warn
from densecell._record import Record, record
from densecell._sweep import compute, executors
from densecell._sweep.executors import Task
from densecell._sweep.partition import Partition, partition_of
from densecell._sweep.results import export_csv
from densecell._sweep.store import DamagedError, Store
from densecell._sweep.study import Study, study_from
from densecell._types import FilePath, Progress


@record
class SweepReport(Record):
    """What a call of `sweep` did. All but `parts` and `axes` count rows.

    Attributes
    ----------
    rows, parts, axes
        The study's size. `axes` has the number of values of each varied name.
    reused, computed, missing
        Found in the folder, written by this call, and still to do.
    infeasible, errors
        Among those computed.
    """

    rows: int
    parts: int
    axes: Mapping[str, int]
    reused: int
    computed: int
    missing: int
    infeasible: int
    errors: int


class _Run:
    """One process's share of a study. Others may be filling the same folder meanwhile."""

    def __init__(
        self, study: Study, store: Store, shard: tuple[int, int], threads: int | None
    ) -> None:
        self.study, self.store, self.shard, self.threads = study, store, shard, threads
        self.partition = store.partition
        self.statuses: collections.Counter[str] = collections.Counter()
        self.done = {part for part in store.present() if self._is_whole(part)}
        self.reused = self.rows_in(self.done)
        self.rows_handled = float(self.reused) / shard[1]

    def rows_in(self, parts: set[int]) -> int:
        return sum(len(self.partition.span(part)) for part in parts)

    def _ranges(self, part: int) -> list[range]:
        return compute.drop_ranges(self.study, self.partition, part)

    def _is_mine(self, part: int, piece: int = 0) -> bool:
        return (part + piece) % self.shard[1] == self.shard[0]

    def _is_whole(self, part: int) -> bool:
        """Each shard vouches for the parts that it has a share in."""
        if not any(self._is_mine(part, piece) for piece in range(len(self._ranges(part)) or 1)):
            return True
        try:
            self.store.read_part(part)
        except DamagedError as error:
            warn(f"{error} is damaged, and is computed again", DataWarning)
            return False
        return True

    def _has_piece(self, part: int, drops: range) -> bool:
        try:
            self.store.read_piece(part, drops)
        except (DamagedError, FileNotFoundError):
            return False
        return True

    def tasks(self) -> Iterator[Task]:
        for part in itertools.filterfalse(self.done.__contains__, range(self.partition.parts)):
            ranges = self._ranges(part)
            if not ranges and self._is_mine(part):
                yield Task(part, None)
            mine = [drops for piece, drops in enumerate(ranges) if self._is_mine(part, piece)]
            lacking = [drops for drops in mine if not self._has_piece(part, drops)]
            self.rows_handled += (len(mine) - len(lacking)) * self._weight(part, ranges)
            yield from (Task(part, drops) for drops in lacking)
            if mine and not lacking:
                self._assemble(part, ranges)

    def _weight(self, part: int, ranges: list[range]) -> float:
        return len(self.partition.span(part)) / max(1, len(ranges))

    def _keep(self, part: int, columns: compute.Columns) -> None:
        self.store.write_part(part, columns)
        self.statuses.update(columns["status"].tolist())
        self.done.add(part)

    def _assemble(self, part: int, ranges: list[range]) -> None:
        """Whoever stores a part's last piece puts it together."""
        if all(self.store.has_piece(part, drops) for drops in reversed(ranges)):
            # Pieces vanish if another shard got there first. Its owner redoes a damaged one.
            with suppress(DamagedError, FileNotFoundError):
                pieces = (self.store.read_piece(part, drops) for drops in ranges)
                self._keep(
                    part,
                    compute.part_from_pieces(
                        self.study, self.partition, part, pieces, self.threads
                    ),
                )

    def _store(self, task: Task, result: Any) -> None:
        if task.drops is None:
            self._keep(task.part, result)
        else:
            self.store.write_piece(task.part, task.drops, result)
            self._assemble(task.part, self._ranges(task.part))

    def accept(self, finished: Iterable[tuple[Task, Any]], progress: Progress | None) -> None:
        """Each result is stored while the next is computed, so no core waits for the disk."""
        with ThreadPoolExecutor(1) as writer:
            storing = writer.submit(lambda: None)
            for task, result in finished:
                storing.result()
                storing = writer.submit(self._store, task, result)
                self.rows_handled += self._weight(task.part, self._ranges(task.part))
                if progress is not None:
                    progress(min(1.0, self.rows_handled * self.shard[1] / self.study.rows))
            storing.result()


def _checked_shard(shard: tuple[int, int] | None) -> tuple[int, int]:
    pair = _convert.wholes("shard", (0, 1) if shard is None else shard)
    if pair.shape != (2,) or not 0 <= pair[0] < pair[1]:
        raise _convert.refuse("shard", "(I, N), with I from 0 to N - 1", shard)
    return int(pair[0]), int(pair[1])


def _report(study: Study, partition: Partition, run: _Run | None) -> SweepReport:
    statuses = run.statuses if run else collections.Counter()
    # Other shards may have added parts since this one began.
    done = run.done | (set(run.store.present()) if run.shard[1] > 1 else set()) if run else set()
    return SweepReport(
        rows=study.rows,
        parts=partition.parts,
        axes={name: len(axis) for name, axis in study.axes.items()},
        reused=run.reused if run else 0,
        computed=statuses.total(),
        missing=study.rows - (run.rows_in(done) if run else 0),
        infeasible=statuses["infeasible"],
        errors=statuses["error"],
    )


def sweep(
    study: FilePath | Mapping[str, Any],
    out: FilePath | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    shard: tuple[int, int] | None = None,
    csv: FilePath | None = None,
    dry_run: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> SweepReport:
    """Run every point of a study that a folder does not hold yet. `load_results` reads the folder.

    The results are the same, bit for bit, wherever the work runs on one instruction set. By default
    it runs in this process. An infeasible or failing point becomes a row that says so.

    Parameters
    ----------
    study : str, path or mapping
        A TOML file with `job`, `[fixed]` and `[vary]`, or a mapping with those keys.
    out : str or path
        A folder that is new, empty, or from the same study. Only a dry run may leave it out.
    workers : int, optional
        Start a local Dask cluster of this many processes.
    scheduler, client : optional
        Use your own Dask cluster, by its address or through a `Client`.
    shard : (I, N), optional
        Do only the I-th of N shares, with I from 0. Shards may run at the same time.
    csv : str or path, optional
        Afterwards, export what the folder holds.
    dry_run : bool
        Validate and count, but compute and write nothing.
    threads : int, optional
        For each task. By default the cores are shared out, with one for a task on your own cluster.
    progress : function, optional
        Called with the share that is done, after each task.

    Examples
    --------
    >>> study = {"job": "optimize", "vary": {"sinr": [1, 3, 1000]}}
    >>> dc.sweep(study, "results").infeasible
    1
    >>> dc.load_results("results")[["sinr", "antennas", "status"]].values.tolist()
    [[1.0, 65, 'ok'], [3.0, 91, 'ok'], [1000.0, 0, 'infeasible']]
    """
    share, threads = _checked_shard(shard), _convert.optional_whole("threads", threads)
    _core.validate_threads(threads)
    _convert.callback("progress", progress)
    executors.check(workers, scheduler, client)
    if not _convert.flag("dry_run", dry_run) and out is None:
        raise InputError("out must be given: the folder for the results")
    folder = None if out is None else _files.output_folder("out", out)
    export = None if csv is None else _files.as_path("csv", csv)
    if export is not None and not (export.suffix.lower() == ".csv" and export.parent == folder):
        _files.output_path("csv", export, ".csv")
    checked = study_from(study)
    if export is not None and export.resolve() in checked.files:
        raise _convert.refuse("csv", "a file that the study does not read", str(export))

    store = Store.existing(folder, checked.description()) if folder else None
    partition = store.partition if store else partition_of(checked)
    if dry_run or folder is None:
        return _report(checked, partition, _Run(checked, store, (0, 1), threads) if store else None)
    store = store or Store.created(folder, checked.description(), partition)
    run = _Run(checked, store, share, threads)

    tasks = run.tasks()
    if (first := next(tasks, None)) is not None:
        if store.package_version != _core.version():
            warn(f"{folder} was begun by densecell {store.package_version}", DataWarning)
        with executors.executor(
            (checked, store.partition), threads, workers, scheduler, client
        ) as execute:
            run.accept(execute(itertools.chain([first], tasks)), progress)
    report = _report(checked, store.partition, run)
    if shard is None and not report.missing:
        store.tidy()
    if export is not None:
        export_csv(store, export)
    return report
