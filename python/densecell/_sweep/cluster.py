"""Running tasks on a Dask cluster, whose workers may come, go and differ."""

import itertools
import pickle
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from densecell import _core
from densecell._support.errors import warn
from densecell._sweep.tasks import Task, Work

_PATIENCE_S = 10.0  # for how long a cluster may lack workers before the user is told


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
