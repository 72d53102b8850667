"""Scattered users: how many there are in an hour, where they stand and in whose area."""

import numpy as np

from densecell._support.types import FloatArray, IntArray
from densecell._values.demand import Demand
from densecell.reference._areas import Areas, inside

USUAL_DAY = (
    *(0.80, 0.61, 0.42, 0.29, 0.21, 0.18, 0.18, 0.27, 0.50, 0.65, 0.68, 0.73),
    *(0.78, 0.88, 0.94, 0.88, 0.91, 0.96, 0.98, 1.00, 0.93, 0.88, 0.90, 0.90),
)
TRIES = 200  # to place a user in its square, which otherwise counts as outside the region


def grid_side_km(demand: Demand) -> float:
    """Points form a grid if there are over three, and nearly all are as far from the next."""
    if demand.grid_km is not None:
        return demand.grid_km
    points = np.unique(np.asarray(demand.spread)[:, :2], axis=0)
    if len(points) <= 3:
        return 0
    some = points[:: 1 + len(points) // 500]
    gaps = [np.partition(np.hypot(*(points - point).T), 1)[1] for point in some]
    low, middle = np.percentile(gaps, [2, 50])
    return float(middle) if middle < 1.02 * low else 0


def on_land(areas: Areas, count: int, rng: np.random.Generator) -> FloatArray:
    corners, users = np.concatenate(areas.rings), np.empty((0, 2))
    while len(users) < count:
        tried = rng.uniform(corners.min(axis=0), corners.max(axis=0), (count, 2))
        users = np.concatenate([users, tried[inside(areas.rings, tried)]])
    return users[:count]


def around_points(demand: Demand, areas: Areas, count: int, rng: np.random.Generator) -> FloatArray:
    """A point's whole weight goes to the part of its square that is inside the region."""
    rows, side, users = np.asarray(demand.spread), grid_side_km(demand), np.empty((0, 2))
    while len(users) < count:
        centres = rng.choice(rows[:, :2], count, p=rows[:, 2] / rows[:, 2].sum())
        placed, todo = centres.copy(), np.arange(count)
        for _ in range(TRIES if side else 1):
            placed[todo] = centres[todo] + side * rng.uniform(-0.5, 0.5, (len(todo), 2))
            todo = todo[~inside(areas.rings, placed[todo])]
        users = np.concatenate([users, np.delete(placed, todo, axis=0)])
    return users[:count]


def spread_users(demand: Demand, areas: Areas, count: int, rng: np.random.Generator) -> FloatArray:
    if np.ndim(demand.spread) == 2:
        return around_points(demand, areas, count, rng)
    if not isinstance(demand.spread, str):
        weights = np.asarray(demand.spread)
        return areas.draw(rng, rng.choice(len(weights), count, p=weights / weights.sum()))
    if demand.spread == "land":
        return on_land(areas, count, rng)
    return areas.draw(rng, rng.integers(len(areas.sites), size=count))


def draw_hour(
    demand: Demand, hour: int, areas: Areas, drops: int, rng: np.random.Generator
) -> list[tuple[FloatArray, IntArray]]:
    """For each drop, its users in order of arrival, and the area of each.

    Users come at the rate of the hour's busiest site, and each area keeps its part of them. Its
    count is thus Poisson too.
    """
    profile = np.asarray(USUAL_DAY if demand.profile is None else demand.profile)
    shares = np.broadcast_to(profile[hour], len(areas.sites))
    counts = rng.poisson(demand.active_users * shares.max(), drops)
    each_drop = []
    for users in np.split(spread_users(demand, areas, counts.sum(), rng), counts.cumsum()[:-1]):
        area = ((users[:, None] - areas.sites) ** 2).sum(axis=-1).argmin(axis=1)
        kept = rng.random(len(users)) * shares.max() < shares[area]
        each_drop.append((users[kept], area[kept]))
    return each_drop
