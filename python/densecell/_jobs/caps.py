"""The core's search, and whether `max_antennas` or `max_users` held each answer back."""

import contextlib

import numpy as np

from densecell import _core
from densecell._jobs.columns import Columns, rows_of
from densecell._support.errors import InputError
from densecell._support.types import Progress
from densecell._values.results import Measured
from densecell._values.scenario import Scenario

_LARGEST_CAPS = {"antennas": 10**9, "users": 10**6}


def optimize(
    scenario: Scenario,
    searches: Columns,
    at_least: bool,
    best_density: bool,
    prune: bool,
    measured: Measured | None,
    scalar: bool,
    threads: int | None,
    progress: Progress | None,
) -> Columns:
    """`_core.optimize`, with a column `max_antennas_binds` or `max_users_binds` for each cap.

    A cap can bind without being reached, since users come whole: under 64 antennas the paper's
    best design has 61, and 91 without. So an answer just under a cap is sought again with more
    room.
    """
    size = next((len(column) for column in searches.values() if column is not None), 1)
    found = _core.optimize(
        scenario, searches, size, at_least, best_density, prune, measured, scalar, threads, progress
    )
    caps = {
        name: searches[f"max_{name}"]
        for name in _LARGEST_CAPS
        if searches.get(f"max_{name}") is not None and searches.get(name) is None
    }
    if not caps:
        return found

    # Antennas grow about in proportion to users. This leaves room for two more, and then some.
    room = 1.25 * (1 + 2 / np.maximum(found["users"], 1))
    just_under = np.zeros(size, dtype=bool)
    for name, cap in caps.items():
        found[f"max_{name}_binds"] = found[name] == cap
        just_under |= (found[name] < cap) & (found[name] * room >= cap)
    if not just_under.any():
        return found

    wider = rows_of(searches, just_under)
    for name, cap in caps.items():
        wider[f"max_{name}"] = np.minimum(4 * cap[just_under], _LARGEST_CAPS[name])
    count = int(just_under.sum())
    with contextlib.suppress(InputError):  # the answer stands, even if a wider search is refused
        freer = _core.optimize(
            scenario, wider, count, at_least, best_density, True, measured, False, threads, None
        )
        for name, cap in caps.items():
            found[f"max_{name}_binds"][just_under] |= freer[name] > cap[just_under]
    return found
