"""Where tasks run: in this process, or on Dask."""

import dataclasses
import itertools
import logging
import pickle
import socket
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any, TypeAlias

from densecell import _convert, _core
from densecell._errors import InputError, extra
from densecell._sweep import compute, pieces
from densecell._sweep.partition import Partition
from densecell._sweep.study import Study

MOST_WORKERS = 1024


@dataclasses.dataclass(frozen=True)
class Task:
    part: int
    drops: range | None  # of a piece; None for a whole part


Executor: TypeAlias = Callable[[Iterable[Task]], Iterator[tuple[Task, Any]]]


def _perform(work: tuple[Study, Partition], task: Task, threads: int | None) -> Any:
    if task.drops is None:
        return compute.whole_part(*work, task.part, threads)
    return pieces.piece(*work, task.part, task.drops, threads)


def _unpack(version: str, packed: list[bytes]) -> Any:
    if version != _core.version():
        raise RuntimeError(f"a worker has densecell {_core.version()}, and the client {version}")
    return pickle.loads(packed[0])


def _on_dask(
    client: Any, work: tuple[Study, Partition], threads: int, tasks: Iterable[Task]
) -> Iterator[tuple[Task, Any]]:
    from distributed import KilledWorker, as_completed

    # Unlike scattered data, a task's result is made again when the workers that held it die.
    shared = client.submit(_unpack, _core.version(), [pickle.dumps(work)], pure=False)
    waiting, finishing = iter(tasks), as_completed(loop=client.loop)
    running: dict[Any, Task] = {}
    try:
        while True:
            room = 64 + 4 * sum(client.nthreads().values()) - len(running)
            for task in itertools.islice(waiting, max(0, room)):
                future = client.submit(
                    _perform, shared, task, threads, pure=False, priority=-task.part
                )
                running[future] = task
                finishing.add(future)
            if not running:
                return
            for future in finishing.next_batch():
                task = running.pop(future)
                try:
                    result = future.result()
                except (KilledWorker, CancelledError) as error:
                    raise RuntimeError(
                        f"the cluster failed, and finished parts are kept: {error}"
                    ) from None
                yield task, result
    finally:
        for future in (*running, shared):
            future.release()


def check(workers: int | None, scheduler: str | None, client: Any) -> None:
    if sum(given is not None for given in (workers, scheduler, client)) > 1:
        raise InputError("give at most one of workers, scheduler and client")
    if workers is not None and not 1 <= _convert.whole("workers", workers) <= MOST_WORKERS:
        raise _convert.refuse("workers", f"from 1 to {MOST_WORKERS}", workers)
    if client is not None and not hasattr(client, "nthreads"):
        raise _convert.refuse("client", "a Dask distributed Client", client)


def check_reachable(scheduler: str) -> None:
    """Dask itself would retry a mistyped address for a minute."""
    with extra("sweep"):
        from distributed.comm import get_address_host_port

    try:
        socket.create_connection(get_address_host_port(scheduler), timeout=10).close()
    except (OSError, ValueError, TypeError, OverflowError) as error:
        allowed = f"the address of a running Dask scheduler, as tcp://HOST:PORT ({error})"
        raise _convert.refuse("scheduler", allowed, scheduler) from None


def local_cluster(workers: int) -> Any:
    """Single-threaded workers, with every port on the loopback interface."""
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,
        silence_logs=logging.CRITICAL,
    )


@contextmanager
def executor(
    work: tuple[Study, Partition],
    threads: int | None,
    workers: int | None,
    scheduler: str | None,
    client: Any,
) -> Iterator[Executor]:
    if workers is None and scheduler is None and client is None:
        yield lambda tasks: ((task, _perform(work, task, threads)) for task in tasks)
        return
    with extra("sweep"):
        from distributed import Client
    with ExitStack() as stack:
        if workers is not None:
            cluster = stack.enter_context(local_cluster(int(workers)))
            client = stack.enter_context(Client(cluster, set_as_default=False))
            threads = threads or max(1, _core.default_threads() // int(workers))
        elif scheduler is not None:
            client = stack.enter_context(Client(scheduler, set_as_default=False))
        # Dask already runs a task on each of a worker's threads.
        yield lambda tasks: _on_dask(client, work, threads or 1, tasks)
