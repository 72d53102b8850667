"""Each site's area, the part of the region that is nearest to it, and uniform users in it."""

from collections.abc import Sequence

import numpy as np

from densecell._support.types import BoolArray, FloatArray, IntArray
from densecell.reference._model import Values
from densecell.reference._network import Network, shifts_km


def cross(a: Values, b: Values) -> Values:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def convex_hull(points: FloatArray) -> FloatArray:
    """Its corners, anticlockwise: the lower chain and then the upper."""
    ordered, corners = np.unique(points, axis=0), []
    for sweep in (ordered, ordered[::-1]):
        chain: list[FloatArray] = []
        for point in sweep:
            while len(chain) > 1 and cross(chain[-1] - chain[-2], point - chain[-2]) <= 0:
                chain.pop()
            chain.append(point)
        corners += chain[:-1]
    return np.array(corners)


def edges_of(rings: Sequence[FloatArray]) -> tuple[FloatArray, FloatArray]:
    return np.concatenate(rings), np.concatenate([np.roll(ring, -1, axis=0) for ring in rings])


def inside(rings: Sequence[FloatArray], points: FloatArray) -> BoolArray:
    """Whether a ray to the east crosses the rings an odd number of times."""
    (a, b), p = edges_of(rings), points[:, None]
    upward = (a[:, 1] <= p[..., 1]) & (p[..., 1] < b[:, 1])
    downward = (b[:, 1] <= p[..., 1]) & (p[..., 1] < a[:, 1])
    left = cross(b - a, p - a) > 0
    return np.asarray(((upward & left) | (downward & ~left)).sum(axis=1) % 2 == 1)


def distance_to_edge(rings: Sequence[FloatArray], points: FloatArray) -> FloatArray:
    (a, b), p = edges_of(rings), points[:, None]
    along = ((p - a) * (b - a)).sum(axis=-1) / np.maximum(((b - a) ** 2).sum(axis=-1), 1e-300)
    nearest = a + np.clip(along, 0, 1)[..., None] * (b - a)
    return np.asarray(np.linalg.norm(p - nearest, axis=-1).min(axis=1))


def voronoi_cell(outline: FloatArray, others: FloatArray) -> FloatArray:
    """The part of a convex outline that is nearer to the origin than to any of the others."""
    for other in others[np.argsort((others**2).sum(axis=1))]:
        if other @ other > 4 * (outline**2).sum(axis=1).max():
            break
        excess, corners = outline @ other - other @ other / 2, []
        for a in range(len(outline)):
            b = (a + 1) % len(outline)
            if excess[a] <= 0:
                corners.append(outline[a])
            if (excess[a] <= 0) != (excess[b] <= 0):
                part = excess[a] / (excess[a] - excess[b])
                corners.append(outline[a] + part * (outline[b] - outline[a]))
        outline = np.array(corners)
    return outline


class Areas:
    """Voronoi cells within the rings of a region, or with no rings on a network that repeats."""

    def __init__(self, network: Network, rings: Sequence[FloatArray]) -> None:
        self.sites, self.rings, shifts = network.sites_km, rings, shifts_km(network)
        images = (self.sites + shifts[:, None]).reshape(-1, 2)
        outline = convex_hull(np.concatenate(rings) if rings else shifts)
        cells = [
            voronoi_cell(outline - site if rings else outline, np.delete(images, i, axis=0) - site)
            for i, site in enumerate(self.sites)
        ]
        # Each cell is a fan of triangles. Its last corner is repeated, to make the fans alike.
        most = max(map(len, cells))
        self.corners = np.array([c[np.minimum(np.arange(most), len(c) - 1)] for c in cells])
        spokes = self.corners - self.corners[:, :1]
        self.running_area = np.abs(cross(spokes[:, 1:-1], spokes[:, 2:])).cumsum(axis=1)

    def draw(self, rng: np.random.Generator, areas: IntArray | None = None) -> FloatArray:
        """One uniform user in each of these areas, or in every area, of shape (areas, 2)."""
        areas = np.arange(len(self.sites)) if areas is None else areas
        users, todo = np.empty((len(areas), 2)), np.arange(len(areas))
        while len(todo):
            own = areas[todo]
            running, (pick, s, t) = self.running_area[own], rng.random((3, len(todo), 1))
            triangle = (running < pick * running[:, -1:]).sum(axis=1)
            a, b, c = (self.corners[own, at] for at in (0, triangle + 1, triangle + 2))
            users[todo] = self.sites[own] + a + np.sqrt(s) * (b - a + t * (c - b))
            todo = todo[~inside(self.rings, users[todo])] if self.rings else todo[:0]
        return users
