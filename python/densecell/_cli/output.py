"""Tables and JSON on standard output; progress and messages on standard error."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, TypeAlias

from rich import progress as bars
from rich.console import Console

from densecell._formats.export import strict_json
from densecell._support.types import Progress

Rows: TypeAlias = Iterable[tuple[str, str]]

_QUIET_SECONDS = 0.5  # shorter work shows no bar


def _printable(text: str) -> str:
    """Text from a file cannot steer the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def tell(message: str) -> None:
    with suppress(BrokenPipeError):  # nobody is listening, but the job's files are still wanted
        print(_printable(message), file=sys.stderr)


def print_tables(sections: Mapping[str, Rows]) -> None:
    tables = {title: list(rows) for title, rows in sections.items()}
    width = max(len(label) for rows in tables.values() for label, _ in rows)
    blocks = [
        [title, *(f"  {label:{width}}  {value}" for label, value in rows)]
        for title, rows in tables.items()
    ]
    print("\n\n".join("\n".join(map(_printable, block)) for block in blocks))


def print_json(value: Any) -> None:
    print(json.dumps(strict_json(value), indent=2, allow_nan=False))


@contextmanager
def after_writing(write: Callable[[], None]) -> Iterator[None]:
    """Write the files before printing, so that a closed pipe loses none.

    If they cannot be written, the result is still printed, and their error is then raised.
    """
    try:
        write()
    except Exception:
        with suppress(OSError):
            yield
        raise
    yield


@contextmanager
def progress_bar(label: str) -> Iterator[Progress | None]:
    console = Console(stderr=True)
    if not console.is_terminal:
        yield None
        return
    columns = (
        bars.TextColumn(label),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(),
    )
    bar = bars.Progress(*columns, console=console, transient=True)
    task, start = bar.add_task(label, total=1), time.monotonic()

    def report(share: float) -> None:
        bar.update(task, completed=share)
        if time.monotonic() - start > _QUIET_SECONDS:
            bar.start()

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()
