"""The strongest baseline for `simulate`: one Poisson drop in hand-tuned Numba.

It does the same job, from nothing to each user's SINR: exact cells, the users within 5 site
spacings, and the mean of the rest. Its exponent is fixed, and it keeps no histogram or moments.
"""

# Numba seeds only the legacy generator from inside a compiled function.
# ruff: noqa: NPY002

import math
from collections.abc import Callable

import numpy as np
from numba import njit
from numpy.polynomial import Chebyshev, Polynomial

F, I = np.float32, np.int32  # noqa: E741
jit = njit(fastmath=True, error_model="numpy")
inline = njit(fastmath=True, error_model="numpy", inline="always")


def fit(function: Callable[[np.ndarray], np.ndarray], degree: int) -> np.ndarray:
    return Chebyshev.interpolate(function, degree, [0, 1]).convert(kind=Polynomial).coef.astype(F)


L0, L1, L2, L3, L4, L5, L6 = fit(lambda x: np.log2(1 + x), 6)
E0, E1, E2, E3, E4 = fit(np.exp2, 4)
ALPHA, RADIUS, EPS2 = 3.76, 5.0, 0.05**2
HALF = F(ALPHA / 2)


@inline
def log2(x: float) -> float:
    b = F(x).view(I)
    m = I((b & I(0x7FFFFF)) | I(0x3F800000)).view(F) - F(1)
    return F(I((b >> I(23)) - I(127))) + (
        L0 + m * (L1 + m * (L2 + m * (L3 + m * (L4 + m * (L5 + m * L6)))))
    )


@inline
def exp2(x: float) -> float:
    n = np.floor(x)
    f = x - n
    return I((I(n) + I(127)) << I(23)).view(F) * (E0 + f * (E1 + f * (E2 + f * (E3 + f * E4))))


@jit
def users_in_cells(
    sx: np.ndarray, sy: np.ndarray, start: np.ndarray, rows: int, cols: int, side: float, K: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    n = len(sx)
    X = np.empty(n * K, F)
    Y = np.empty(n * K, F)
    own = np.empty(n * K, F)
    px, py, qx, qy, cum = np.empty(64), np.empty(64), np.empty(64), np.empty(64), np.empty(64)
    cx, cy, cd = np.empty(4096), np.empty(4096), np.empty(4096)
    state = np.uint64(np.random.randint(0, 2**62))
    for s in range(n):
        px[0] = px[3] = py[0] = py[1] = -4.0
        px[1] = px[2] = py[2] = py[3] = 4.0
        m, far, done, reach = 4, 32.0, 1e-18, 1.8
        while True:  # clip against neighbours, in growing rings, until none can cut the cell
            c = 0
            for r in range(
                math.floor((sy[s] - reach) * rows / side),
                math.floor((sy[s] + reach) * rows / side) + 1,
            ):
                wy = -1 if r < 0 else (1 if r >= rows else 0)
                base = (r - wy * rows) * cols
                a = math.floor((sx[s] - reach) * cols / side)
                b = math.floor((sx[s] + reach) * cols / side) + 1
                for wx in range(-1 if a < 0 else 0, 2 if b > cols else 1):
                    for t in range(
                        start[base + max(a - wx * cols, 0)], start[base + min(b - wx * cols, cols)]
                    ):
                        cx[c] = sx[t] + wx * side - sx[s]
                        cy[c] = sy[t] + wy * side - sy[s]
                        cd[c] = cx[c] * cx[c] + cy[c] * cy[c]
                        c += (cd[c] > done) & (cd[c] <= reach * reach)
            for t in range(c):
                if cd[t] >= 4 * far:
                    continue
                dx, dy, h = cx[t], cy[t], cd[t] / 2
                top = -1.0
                for v in range(m):
                    top = max(top, px[v] * dx + py[v] * dy - h)
                if top <= 0:
                    continue
                k = 0
                ax, ay = px[m - 1], py[m - 1]
                fa = ax * dx + ay * dy - h
                for v in range(m):
                    bx, by = px[v], py[v]
                    fb = bx * dx + by * dy - h
                    if (fa > 0) != (fb > 0):
                        w = fa / (fa - fb)
                        qx[k] = ax + w * (bx - ax)
                        qy[k] = ay + w * (by - ay)
                        k += 1
                    if fb <= 0:
                        qx[k] = bx
                        qy[k] = by
                        k += 1
                    ax, ay, fa = bx, by, fb
                m, far = k, 0.0
                for v in range(m):
                    px[v] = qx[v]
                    py[v] = qy[v]
                    far = max(far, qx[v] * qx[v] + qy[v] * qy[v])
            if reach * reach >= 4 * far:
                break
            done = reach * reach
            reach = min(2.000001 * math.sqrt(far), reach + 1.0)
        px[m] = px[0]
        py[m] = py[0]
        area = 0.0
        for v in range(m):
            area += px[v] * py[v + 1] - px[v + 1] * py[v]
            cum[v] = area
        for u in range(s * K, s * K + K):
            state += np.uint64(0x9E3779B97F4A7C15)
            z = state  # SplitMix64, cut in three
            z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
            z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
            j = np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(1))
            pick = ((j >> 42) + 0.5) / 2097152 * area
            g = (((j >> 21) & 2097151) + 0.5) / 2097152
            e = ((j & 2097151) + 0.25) / 2097152
            v = 0
            for i in range(m - 1):
                v += cum[i] < pick
            lo, df = min(g, e), abs(g - e)
            x = lo * px[v] + df * px[v + 1]
            y = lo * py[v] + df * py[v + 1]
            X[u] = sx[s] + x
            Y[u] = sy[s] + y
            own[u] = x * x + y * y
    return X, Y, own


@jit
def add(
    X: np.ndarray, Y: np.ndarray, W: np.ndarray, x: float, y: float, A: np.ndarray, B: np.ndarray
) -> None:
    for u in range(len(X)):
        dx = X[u] - x
        dy = Y[u] - y
        d = dx * dx + dy * dy
        r = exp2(W[u] - HALF * log2(d))
        A[u] += r
        B[u] += r * r


@jit
def drop(cells: int, K: int, M: int, beta: float, seed: int) -> float:
    """The mean of log2(1 + SINR)."""
    np.random.seed(seed)
    side = math.sqrt(cells)
    n = np.random.poisson(cells)
    rows = int(side)
    cols = 4 * rows
    x0, y0 = np.random.random(n) * side, np.random.random(n) * side
    key = (y0 * rows / side).astype(np.int64) * cols + (x0 * cols / side).astype(np.int64)
    start = np.zeros(rows * cols + 1, np.int64)
    for s in range(n):
        start[key[s] + 1] += 1
    start = np.cumsum(start)
    fill = start.copy()
    sx, sy = np.empty(n), np.empty(n)
    for s in range(n):
        t = fill[key[s]]
        fill[key[s]] += 1
        sx[t] = x0[s]
        sy[t] = y0[s]
    X, Y, own = users_in_cells(sx, sy, start, rows, cols, side, K)
    W = np.empty(n * K + 16, F)
    W[n * K :] = 1
    mean = F(0)
    for u in range(n * K):
        log_loss = HALF * log2(own[u])
        mean += exp2(log_loss)
        W[u] = log_loss
    far = F(2 * math.pi * mean / (n * K) * RADIUS ** (2 - ALPHA) / (ALPHA - 2))
    A, B = np.zeros(64 * K, F), np.zeros(64 * K, F)
    Ik, Jk = np.empty(K, F), np.empty(K, F)
    sinr = np.empty(n * K, F)
    e = F(1 - EPS2)
    m = F(M)
    ib = F(1 / beta)
    for s in range(n):
        longest = 0
        for r in range(
            math.floor((sy[s] - RADIUS) * rows / side + 0.5),
            math.floor((sy[s] + RADIUS) * rows / side + 0.5),
        ):
            wy = -1 if r < 0 else (1 if r >= rows else 0)
            base = (r - wy * rows) * cols
            half = math.sqrt(max(RADIUS**2 - ((r + 0.5) * side / rows - sy[s]) ** 2, 0.0))
            a = math.floor((sx[s] - half) * cols / side + 0.5)
            b = math.floor((sx[s] + half) * cols / side + 0.5)
            for wx in range(-1 if a < 0 else 0, 2 if b > cols else 1):
                lo = start[base + max(a - wx * cols, 0)]
                hi = start[base + min(b - wx * cols, cols)]
                longest = max(longest, hi - lo)
                add(
                    X[lo * K : hi * K],
                    Y[lo * K : hi * K],
                    W[lo * K : hi * K],
                    F(sx[s] - wx * side),
                    F(sy[s] - wy * side),
                    A,
                    B,
                )
        Ik[:] = far - F(1)
        Jk[:] = F(-1)
        for c in range(longest):
            Ac, Bc = A[c * K : c * K + K], B[c * K : c * K + K]
            for k in range(K):
                Ik[k] += Ac[k]
                Jk[k] += Bc[k]
        A[: longest * K] = 0
        B[: longest * K] = 0
        total = F(K)
        for k in range(K):
            total += Ik[k]
        out = sinr[s * K : s * K + K]
        for k in range(K):
            out[k] = m * e * e / (total * (F(1) + Ik[k] * ib) + m * e * (Jk[k] * ib + F(EPS2)))
    bits = 0.0
    for u in range(n * K):
        bits += log2(F(1) + sinr[u])
    return bits / (n * K)
