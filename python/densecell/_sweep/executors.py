"""Where tasks run: in this process, or on Dask."""

import logging
import os
import socket
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from densecell import _core
from densecell._support import convert
from densecell._support.errors import InputError, extra
from densecell._sweep.cluster import on_cluster
from densecell._sweep.tasks import Task, Work, perform

MOST_WORKERS = 1024


def check(workers: int | None, scheduler: str | None, client: Any) -> None:
    if sum(given is not None for given in (workers, scheduler, client)) > 1:
        raise InputError("give at most one of workers, scheduler and client")
    if workers is not None and not 1 <= convert.whole("workers", workers) <= MOST_WORKERS:
        raise convert.refuse("workers", f"from 1 to {MOST_WORKERS}", workers)
    if client is None:
        return
    if not hasattr(client, "nthreads"):
        raise convert.refuse("client", "a Dask distributed Client", client)
    if client.status in ("closing", "closed"):
        raise InputError("client is closed. Call sweep while it is connected")
    if client.asynchronous:
        raise InputError(
            "client is asynchronous, and sweep would block its event loop. Give a Client made "
            "without asynchronous=True, or call sweep through asyncio.to_thread"
        )


def check_available(workers: int | None, scheduler: str | None) -> None:
    if workers is None and scheduler is None:
        return
    with extra("sweep"):
        from distributed.comm import get_address_host_port

    if scheduler is None:
        return
    # Dask itself would retry a mistyped address for a minute.
    try:
        socket.create_connection(get_address_host_port(scheduler), timeout=10).close()
    except (OSError, ValueError, TypeError, OverflowError) as error:
        allowed = f"the address of a running Dask scheduler, as tcp://HOST:PORT ({error})"
        raise convert.refuse("scheduler", allowed, scheduler) from None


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
def _environment_kept() -> Iterator[None]:
    """Dask sets its workers' variables, OMP_NUM_THREADS among them, in the process it runs in."""
    from dask import config

    names = ("PYTHONHASHSEED", *config.get("distributed.nanny.pre-spawn-environ", {}))
    before = {name: os.environ.get(name) for name in names}
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def execute(
    work: Work,
    tasks: Iterable[Task],
    threads: int | None,
    workers: int | None,
    scheduler: str | None,
    client: Any,
) -> Generator[tuple[Task, Any], None, None]:
    """Each task with its result, as they finish. Closing this stops any cluster that it started."""
    if workers is None and scheduler is None and client is None:
        yield from ((task, perform(work, task, threads)) for task in tasks)
        return
    from distributed import Client

    with ExitStack() as stack:
        if workers is not None:
            threads = threads or max(1, _core.default_threads() // int(workers))
            stack.enter_context(_environment_kept())  # for workers that are restarted later
            with _environment_kept():
                cluster = stack.enter_context(local_cluster(int(workers)))
            client = stack.enter_context(Client(cluster, set_as_default=False))
        elif scheduler is not None:
            client = stack.enter_context(Client(scheduler, set_as_default=False))
        # Dask already runs a task on each of a worker's threads.
        yield from on_cluster(client, work, threads or 1, tasks)
