"""`pytest bench` times each piece of work beside its baseline, and prints the ratios."""

import math
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from densecell import _core

_ROWS: list[tuple[str, ...]] = []


class Race:
    """Times pieces of work in turn, so that a machine's slow spells fall on all of them alike."""

    def __init__(self, benchmark: Any) -> None:
        self._benchmark = benchmark

    def __call__(self, *works: Callable[[], object], rounds: int = 5) -> list[float]:
        """Seconds for each: the first's median, and that times the median ratio within a round.

        The shortest times would favour the briefer work, which fits into a machine's fast spells.
        pytest-benchmark records the first.
        """
        times: list[list[float]] = [[] for _ in works]

        def run(at: int) -> None:
            start = time.perf_counter()
            works[at]()
            times[at].append(time.perf_counter() - start)

        def run_the_others() -> None:
            for at in range(1, len(works)):
                run(at)

        self._benchmark.pedantic(lambda: run(0), setup=run_the_others, rounds=rounds)
        table = np.array(times)
        return list(np.median(table[0]) * np.median(table / table[0], axis=1))

    def report(
        self,
        work: str,
        value: float,
        detail: str,
        *,
        least: float = 0,
        most: float = math.inf,
        unit: str = "×",
    ) -> None:
        target = f"≥ {least:g}" if least else f"≤ {most:g}" if most < math.inf else ""
        verdict = "" if not target else "met" if least <= value <= most else "MISSED"
        figure = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
        _ROWS.append((work, figure + unit, target and target + unit, verdict, detail))
        self._benchmark.extra_info[work] = value


@pytest.fixture
def race(benchmark: Any, monkeypatch: pytest.MonkeyPatch) -> Iterator[Race]:
    """BLAS gets one thread. Its spare ones slow NumPy's small products, and spin on our cores."""
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # for child processes
    with threadpool_limits(1, "blas"):
        yield Race(benchmark)


def pytest_terminal_summary(terminalreporter: Any) -> None:
    rows = [("Work", "Measured", "Target", "", "From"), *_ROWS]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    terminalreporter.section(f"densecell {_core.version()} on {_core.instruction_set()}")
    for row in rows:
        terminalreporter.line("  ".join(map(str.ljust, row, widths)).rstrip())
