"""`sweep`: its arguments, its steps and its report."""

import collections
import itertools
import re
from collections.abc import Collection, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from densecell import _core
from densecell._formats.export import write_csv
from densecell._formats.paths import as_path, check_apart
from densecell._formats.writing import check_writable_folder, output_folder, output_path
from densecell._support import convert
from densecell._support.errors import DataWarning, InputError, Notice, warn
from densecell._support.record import Record, record
from densecell._support.types import FilePath, Progress
from densecell._sweep import executors, older
from densecell._sweep.document import study_from
from densecell._sweep.partition import Partition, partition_of
from densecell._sweep.results import in_grid_order
from densecell._sweep.share import Share
from densecell._sweep.store import Store
from densecell._sweep.study import Study
from densecell._sweep.table import Tally
from densecell._sweep.tasks import check_environment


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


def _checked_shard(shard: tuple[int, int] | None) -> tuple[int, int]:
    pair = convert.wholes("shard", (0, 1) if shard is None else shard)
    if pair.shape != (2,) or not 0 <= pair[0] < pair[1]:
        raise convert.refuse("shard", "(I, N), with I from 0 to N - 1", shard)
    return int(pair[0]), int(pair[1])


def _report(study: Study, partition: Partition, share: Share | None) -> SweepReport:
    statuses = share.statuses if share else collections.Counter()
    return SweepReport(
        rows=study.rows,
        parts=partition.parts,
        axes={name: len(axis) for name, axis in study.axes.items()},
        reused=share.reused if share else 0,
        computed=statuses.total(),
        missing=study.rows - (share.rows_stored() if share else 0),
        infeasible=statuses["infeasible"],
        errors=statuses["error"],
    )


def _study_and_outputs(
    study: FilePath | Mapping[str, Any], out: FilePath | None, csv: FilePath | None
) -> tuple[Study, Path | None, Path | None]:
    folder = None if out is None else output_folder("out", out)
    export = None if csv is None else as_path("csv", csv)
    if export is not None:
        in_new_folder = export.parent == folder and not export.parent.exists()
        if not (in_new_folder and export.suffix.lower() == ".csv"):
            output_path("csv", export, ".csv")
    checked = study_from(study)
    manifest = None if folder is None else folder / "manifest.json"
    outputs = {"out": folder, "the manifest": manifest, "csv": export}
    check_apart({name: path for name, path in outputs.items() if path}, checked.files)
    return checked, folder, export


def _as_in(store: Store, study: Study) -> Study:
    """The study as its folder was begun. A folder that holds another is refused."""
    begun = older.as_begun(study, store.study, store.format_version)
    store.check_holds(begun.description())
    if begun is not study and study.job == "plan":  # no other job has cells that sleep
        warn(older.notice_of_presets(store.folder), DataWarning)
    return begun


def _tell(tally: Tally, told: Collection[Notice]) -> None:
    """One warning for all the messages that differ only in their numbers."""
    kinds: dict[str, list[Notice]] = {}
    for notice in sorted(tally.keys() - told, key=lambda notice: notice.message):
        kinds.setdefault(re.sub(r"-?\d[\d.,e+-]*", "", notice.message), []).append(notice)
    for first, *others in kinds.values():
        rows, alike = tally[first], sum(tally[notice] for notice in others)
        more = f". The message column has {alike:,} more of this kind" if alike else ""
        warn(f"in {rows:,} of the sweep's rows, {first.message}{more}", first.category)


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

    The results are the same, bit for bit, wherever the work runs on one kind of machine. By default
    it runs in this process. An infeasible or failing point becomes a row that says so. What the
    plain call would warn of is in the row's `message`, and is warned of once, at the end.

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

    Returns
    -------
    SweepReport
        How many rows were reused, computed, infeasible and failed. The rows are in the folder.

    Raises
    ------
    InputError
        If the study or an argument is not allowed, or the folder holds another study.
    OSError
        If writing fails later, as on a full disk.

    Examples
    --------
    >>> study = {"job": "optimize", "vary": {"sinr": [1, 3, 1000]}}
    >>> dc.sweep(study, "results").infeasible
    1
    >>> dc.load_results("results")[["sinr", "antennas", "status"]].values.tolist()
    [[1.0, 65, 'ok'], [3.0, 91, 'ok'], [1000.0, 0, 'infeasible']]
    """
    mine, (threads, progress) = _checked_shard(shard), convert.execution(threads, progress)
    _core.validate_threads(threads)
    executors.check(workers, scheduler, client)
    if not convert.flag("dry_run", dry_run) and out is None:
        raise InputError("out must be given: the folder for the results")
    check_environment()
    if not dry_run:
        executors.check_available(workers, scheduler)
    checked, folder, export = _study_and_outputs(study, out, csv)

    store = Store.existing(folder) if folder else None
    if store is not None:
        checked = _as_in(store, checked)
    partition = store.partition if store else partition_of(checked)
    if dry_run or folder is None:
        found = Share(checked, store, (0, 1), threads, dry_run=True) if store else None
        return _report(checked, partition, found)
    if store is None:
        check_writable_folder("out", folder)
        store = Store.created(folder, checked.description(), partition)
    checked.adopt_axes(store.study, rounded=store.format_version > 1)
    share = Share(checked, store, mine, threads)

    tasks = share.tasks()
    if (first := next(tasks, None)) is not None:
        check_writable_folder("out", store.path(0).parent)
        if store.package_version != _core.version():
            warn(f"{folder} was begun by densecell {store.package_version}", DataWarning)
        work, tasks = (checked, store.partition), itertools.chain([first], tasks)
        with closing(executors.execute(work, tasks, threads, workers, scheduler, client)) as done:
            share.accept(done, progress)
    report = _report(checked, store.partition, share)
    if shard is None and not report.missing:
        store.tidy()
    if export is not None:
        write_csv(export, in_grid_order(store))
    _tell(share.warnings, checked.told)
    return report
