"""What speed is measured against: what a capable user would write for the paper's scenario."""

import math

import numba
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import Delaunay

Array = NDArray[np.float64]

SYMBOLS, EXPONENT, IMPAIRMENT = 400.0, 3.76, 0.05
CLEAN = 1 - IMPAIRMENT**2
M1, M2 = 2 / (EXPONENT - 2), 1 / (EXPONENT - 1)


@numba.njit(fastmath=True, inline="always")
def _merit(log_noise: float, m: float, k: float, sinr: float, watts_per_snr: float) -> float:
    """Bit/J, or for an infeasible point a negative number that rises towards the feasible ones."""
    noise = math.exp(log_noise)
    shared = k * (M1 * M1 + M2) + (k + noise) * M1 + m * CLEAN * M2
    spare = m * CLEAN * (CLEAN / sinr - IMPAIRMENT**2) - (k + noise + k * M1) * (1 + noise)
    if spare > shared:
        return log_noise - 100
    if spare * SYMBOLS < shared * k:
        return -100 - log_noise
    pilots = k * shared / spare
    rate = 20e6 * k * (1 - pilots / SYMBOLS) * math.log2(1 + sinr)
    sent = k * (1 - (pilots - 1) / SYMBOLS) * watts_per_snr / noise
    return rate / (sent + 10 + 0.1 * k + 0.2 * m + 3.12e-3 * m * k + 1.15e-9 * rate)


@numba.njit(fastmath=True, parallel=True)
def search_numba(sinr: float, density: float) -> float:
    """The best bit/J in a 250 × 40 box, with 28 golden-section steps in log SNR at each point."""
    watts_per_snr = 2 / 0.39 * math.gamma(EXPONENT / 2 + 1) * (math.pi * density) ** (-EXPONENT / 2)
    best = np.zeros(250)
    for row in numba.prange(250):
        for k in range(1, 41):
            near, far = -16.0, 5.0
            inner = near + 0.381966 * (far - near)
            top = _merit(inner, row + 1.0, k, sinr, watts_per_snr)
            for _ in range(29):
                trial = far - 0.381966 * (far - near)
                merit = _merit(trial, row + 1.0, k, sinr, watts_per_snr)
                if merit > top:
                    near, inner, top = inner, trial, merit
                else:
                    near, far = trial, near
            best[row] = max(best[row], top)
    return float(best.max())


def _drop(cells: int, users: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Sites on a torus, as complex numbers, and users' offsets from them: (users, sites)."""
    side = math.sqrt(cells)
    sites = side * rng.random((rng.poisson(cells), 2)).view(complex)[:, 0]
    shifts = side * np.array([x + 1j * y for x in (0, -1, 1) for y in (0, -1, 1)])
    copies = (shifts[:, None] + sites).ravel()
    middle = copies - side * (0.5 + 0.5j)
    copies = copies[np.maximum(abs(middle.real), abs(middle.imag)) < side / 2 + 5]

    # A cell is a fan of triangles between its site and the circumcentres of adjacent triangles.
    mesh = Delaunay(np.column_stack([copies.real, copies.imag]))
    a, b, c = copies[mesh.simplices].T
    b, c = b - a, c - a
    centres = a + 0.5j * (abs(c) ** 2 * b - abs(b) ** 2 * c) / (b.conj() * c).imag
    owners = mesh.simplices.ravel()
    corners = np.argsort(owners, kind="stable")[: np.count_nonzero(owners < len(sites))]
    owners, (triangle, corner) = owners[corners], np.divmod(corners, 3)
    first = centres[triangle] - sites[owners]
    second = centres[mesh.neighbors[triangle, (corner + 1) % 3]] - sites[owners]

    areas = abs((first.conj() * second).imag)
    totals = np.bincount(owners, areas)
    wanted = totals.cumsum() - totals * rng.random((users, len(sites)))
    chosen = np.minimum(areas.cumsum().searchsorted(wanted), len(areas) - 1)
    s, t = rng.random((2, users, len(sites)))
    return sites, np.minimum(s, t) * first[chosen] + abs(s - t) * second[chosen]


def simulate_numpy(cells: int, users: int, antennas: int, reuse: float, drops: int) -> float:
    """Mean spectral efficiency on a bare torus, with all pairs in blocks of single precision."""
    rng, side, bits = np.random.default_rng(0), np.float32(math.sqrt(cells)), []
    for _ in range(drops):
        sites, offsets = _drop(cells, users, rng)
        site_x, site_y = (np.float32(part)[:, None] for part in (sites.real, sites.imag))
        i, j = np.empty((2, users, len(sites)), np.float32)
        for k, offset in enumerate(offsets):
            x, y, own = map(
                np.float32, ((sites + offset).real, (sites + offset).imag, abs(offset) ** 2)
            )
            for start in range(0, len(sites), 64):
                block = slice(start, start + 64)
                across, up = abs(site_x[block] - x), abs(site_y[block] - y)
                squared = np.minimum(across, side - across) ** 2 + np.minimum(up, side - up) ** 2
                r = np.power(own / squared, np.float32(EXPONENT / 2), out=squared)
                i[k, block], j[k, block] = r.sum(axis=1) - 1, np.einsum("su,su->s", r, r) - 1
        coherent = antennas * CLEAN * (j / reuse + IMPAIRMENT**2)
        sinr = antennas * CLEAN**2 / ((users + i.sum(axis=0)) * (1 + i / reuse) + coherent)
        bits.append(np.log2(1 + sinr).mean())
    return float((1 - reuse * users / SYMBOLS) * np.mean(bits))


def sinr_numpy(
    snr: Array, serving: NDArray[np.int64], pilots: NDArray[np.int64], antennas: int
) -> Array:
    """`sinr_from_gains` for MRC, with the sums over each pilot as matrix products."""
    users = np.arange(len(serving))
    on_pilot = np.zeros((len(users), pilots.max() + 1))
    on_pilot[users, pilots] = 1
    heard, squares = snr @ on_pilot, (snr * snr) @ on_pilot
    own = snr[serving, users] ** 2
    spread = (1 + heard[serving, pilots]) * (1 + heard.sum(axis=1))[serving]
    coherent = squares[serving, pilots] - CLEAN * own
    return antennas * CLEAN**2 * own / (spread + antennas * CLEAN * coherent)
