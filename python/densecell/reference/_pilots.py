"""The rules by which the cells of a simulation share pilots."""

import math

import numpy as np

from densecell._support.errors import InputError
from densecell._support.types import IntArray
from densecell._values.ensemble import AnyLayout
from densecell._values.layouts import Hexagonal
from densecell._values.scenario import Scenario
from densecell.reference._network import Network, hexagonal_steps, with_sectors

PATTERN_SIDES = {1.0: 21, 3: 21, 4: 20, 7: 21}  # by reuse, the sites along the window's edge


def pilot_rule(scenario: Scenario, layout: AnyLayout, asked: str | None) -> str:
    """The rule that was asked for, or the receiver's default."""
    rule = asked or ("random" if scenario.receiver == "m-mmse" else "averaged")
    allowed = ["random"] if scenario.receiver == "m-mmse" else ["averaged", "random"]
    if isinstance(layout, Hexagonal) and layout.rings is None and scenario.sectors == 1:
        allowed.append("pattern")
    if rule not in allowed:
        raise InputError(f"pilots must be in {allowed} for this receiver and layout, got {rule!r}")
    return rule


def whole_pilots(reuse: float, users: int) -> int:
    """B, with halves rounded up, even those that floating point leaves just short."""
    return math.floor(round(reuse * users, 9) + 0.5)


def patterned(scenario: Scenario, reuse: float, bs_density: float) -> tuple[Network, IntArray]:
    """Hexagons on a wrapped rhombus that repeats the pattern, and each site's group of pilots."""
    if reuse not in PATTERN_SIDES:
        raise InputError(f"pilot_reuse must be 1, 3, 4 or 7 for a pattern, got {reuse}")
    side = PATTERN_SIDES[reuse]
    i, j = places = np.indices((side, side)).reshape(2, -1)
    groups = {1.0: 0 * i, 3: (i - j) % 3, 4: 2 * (i % 2) + j % 2, 7: (i + 3 * j) % 7}
    steps = hexagonal_steps(bs_density)
    return with_sectors(scenario, places.T @ steps, side * steps), groups[reuse]
