"""Where tasks run: in this process, or on Dask, whose workers may come, go and differ."""

import itertools
import logging
import os
import pickle
import socket
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any

from densecell import _core
from densecell._support import convert
from densecell._support.errors import InputError, extra, warn
from densecell._sweep.tasks import Task, Work, perform

MOST_WORKERS = 1024
_PATIENCE_S = 10.0  # for how long a cluster may lack workers before the user is told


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


def _worker_function(version: str) -> Callable[..., bytes | str]:
    """What workers run. It answers in text if the worker is unfit, and else does the task given.

    Being local, it is sent as code, so it also runs where densecell is missing or different. It
    can therefore use none of this module's names.
    """

    def densecell_task(*packed: Any) -> bytes | str:
        import socket

        worker = f"a Dask worker on {socket.gethostname()}"
        try:
            import densecell

            if (own := densecell._core.version()) != version:
                return f"{worker} has densecell {own}, and the client {version}. Install the same"
            from densecell._sweep import tasks

            tasks.check_environment()
        except ImportError as error:
            return f"{worker} needs the client's densecell {version}, with its sweep extra: {error}"
        except ValueError as error:
            return f"on {worker}, {error}"
        return tasks.perform_packed(*packed) if packed else b""

    return densecell_task


def _accepted(answer: bytes | str) -> bytes:
    if isinstance(answer, str):
        raise RuntimeError(answer)
    return answer


def _failure(error: BaseException) -> RuntimeError:
    return RuntimeError(f"the cluster failed, and finished parts are kept: {error}")


class _Watch:
    """Waits for a cluster, and says so each time that it is left without workers."""

    def __init__(self, client: Any) -> None:
        self.client, self.threads, self.told = client, 0, False
        self.asked = self.last_seen = time.monotonic()
        self._count_threads()

    def _count_threads(self) -> None:
        try:
            self.threads = sum(self.client.nthreads().values())
        except (OSError, AttributeError) as error:  # a closed client has no scheduler to ask
            raise _failure(error) from None

    def look(self) -> None:
        if (now := time.monotonic()) - self.asked < _PATIENCE_S / 10:
            return
        self.asked = now
        self._count_threads()
        if self.threads:
            self.last_seen, self.told = now, False
        elif now - self.last_seen > _PATIENCE_S and not self.told:
            self.told = True
            warn(
                f"at {time.strftime('%H:%M:%S')} the Dask cluster has no workers, and the sweep "
                "waits for one. Finished parts are kept. Jobs that reach their walltime are "
                "replaced under cluster.adapt(), but not under cluster.scale()",
                UserWarning,
            )

    def finished(self, futures: Any) -> Any:
        self.look()
        while not futures.has_ready():
            time.sleep(0.01)
            self.look()
        return futures.next_batch()

    def result(self, future: Any) -> Any:
        """A finished task must wait again if its worker has died since."""
        from distributed import KilledWorker

        seconds = _PATIENCE_S / 2
        while True:
            try:
                return future.result(timeout=seconds)
            except (KilledWorker, CancelledError) as error:
                raise _failure(error) from None
            except TimeoutError:
                if future.status == "error":
                    raise
            self.look()
            if future.status == "finished":  # the transfer itself is slow
                seconds *= 2


def on_cluster(
    client: Any, work: Work, threads: int, tasks: Iterable[Task]
) -> Iterator[tuple[Task, Any]]:
    from distributed import as_completed

    watch, function = _Watch(client), _worker_function(_core.version())
    for answer in client.run(function, on_error="ignore").values():
        _accepted(answer)
    # Unlike scattered data, a task's result is made again when the workers that held it die.
    shared = client.submit(bytes, pickle.dumps(work), pure=False)
    waiting, finishing = iter(tasks), as_completed(loop=client.loop)
    running: dict[Any, Task] = {}
    try:
        while True:
            room = 64 + 4 * watch.threads - len(running)
            for task in itertools.islice(waiting, max(0, room)):
                future = client.submit(
                    function, shared, pickle.dumps(task), threads, pure=False, priority=-task.part
                )
                running[future] = task
                finishing.add(future)
            if not running:
                return
            for future in watch.finished(finishing):
                result = pickle.loads(_accepted(watch.result(future)))
                yield running.pop(future), result
    finally:
        for future in (*running, shared):
            future.release()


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
