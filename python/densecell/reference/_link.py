"""The link level, dense. Axes: n block, l site, k and i user, b beam, and m and p antenna."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from densecell._support.types import ArrayLike, FloatArray

Array = NDArray[Any]
TINY = 1e-200  # turns 0/0 into 0
ROUNDING = 1e-13  # of C, over the trace of K


def white(rng: np.random.Generator, *shape: int) -> Array:
    return np.asarray((rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2))


def local_scattering(angles_deg: ArrayLike, spread_deg: float, antennas: int) -> Array:
    phi = np.radians(np.asarray(angles_deg))[..., None, None]
    x = np.pi * np.subtract.outer(np.arange(antennas), np.arange(antennas))
    width = np.radians(spread_deg) * x * np.cos(phi)
    return np.asarray(np.exp(1j * x * np.sin(phi) - width**2 / 2))


def _combiner(receiver: str, user: int, known: Array, h: Array, K: Array, C: Array) -> Array:
    """v = (Σ ĥ ĥᴴ + D)⁻¹ ĥ, given the cluster's sites alone. `known` marks the users they serve."""
    known = (known | (receiver == "m-mmse")) & (receiver != "mrc")
    D = np.eye(h.shape[3]) + receiver.endswith("mmse") * C[:, known].sum(axis=1)
    D = D + (receiver == "s-mmse") * K[:, ~known].sum(axis=1)
    stacked = h.swapaxes(2, 3).reshape(len(h), -1, len(known))
    H = stacked[..., known]
    if receiver == "zf":
        return np.linalg.pinv(H)[:, known[:user].sum(), None].conj()
    D = np.einsum("lmp,lj->lmjp", D, np.eye(len(D))).reshape(H.shape[1], -1)
    v = np.linalg.solve(H @ H.conj().swapaxes(1, 2) + D, stacked[..., user, None])
    return v.reshape(h[:, :, user].shape)


def link_rates(
    received_snr: ArrayLike,
    serving: ArrayLike,
    pilots: ArrayLike,
    antennas: int,
    *,
    receiver: str = "m-mmse",
    pilot_gain: float = 1,
    angles_deg: ArrayLike | None = None,
    spread_deg: float = 10,
    correlation: ArrayLike | None = None,
    combining: str = "central",
    bound: str | None = None,
    gain_over_noise: ArrayLike | None = None,
    power_w: ArrayLike | None = None,
    precoder_norm: str = "mean",
    data_symbols: int | None = None,
    blocks: int = 1000,
    seed: int = 0,
) -> tuple[FloatArray, FloatArray | None]:
    """The rates of `densecell.link.rates`, with all blocks held at once.

    Returns
    -------
    tuple
        Each user's bits per data symbol in the uplink, and in the downlink or None.
    """
    q, serves, rng = np.asarray(received_snr), np.asarray(serving), np.random.default_rng(seed)
    serves = serves != 0 if serves.ndim == 2 else serves == np.arange(len(q))[:, None]
    pilot, eye = np.unique(np.asarray(pilots), return_inverse=True)[1], np.eye(antennas)
    shares, local = pilot == pilot[:, None], combining == "local"
    if angles_deg is not None:
        correlation = local_scattering(angles_deg, spread_deg, antennas)
    K = q[..., None, None] * np.asarray(eye if correlation is None else correlation)
    L = np.linalg.cholesky(eye / pilot_gain + np.einsum("ki,limp->lkmp", shares, K))
    A = np.linalg.solve(L, K).conj().swapaxes(2, 3)
    C = K - A @ A.conj().swapaxes(2, 3)
    u = white(rng, blocks, len(q), pilot.max() + 1, antennas)
    h = np.einsum("lkmp,nlkp->nlkm", A, u[:, :, pilot])

    # A user has one beam, or when local one at each of its sites.
    owner, site = np.nonzero(serves.T if local else serves.any(axis=0)[:, None])
    v = np.zeros((blocks, len(owner), len(q), antennas), complex)
    for b, k in enumerate(owner.tolist()):
        at = site[b, None] if local else serves[:, k]
        v[:, b, at] = _combiner(receiver, k, serves[at].any(axis=0), h[:, at], K[at], C[at])
    g = np.einsum("nblm,nlkm->nbk", v.conj(), h)
    t = (abs(g) ** 2).sum(axis=2)
    t += np.einsum("nblm,lmp,nblp->nb", v.conj(), eye + C.sum(axis=1), v).real
    up = np.zeros(len(pilot))
    for k in np.unique(owner):
        if bound == "hardening" or local:
            m = g[:, owner == k].mean(axis=0) * shares[k]
            delta = t[:, owner == k].mean(axis=0) - (abs(m) ** 2).sum(axis=1) + TINY
            others = np.delete(m, k, axis=1)
            weights = np.linalg.solve(np.diag(delta) + others @ others.conj().T, m[:, k])
            up[k] = np.log2(1 + np.vdot(m[:, k], weights).real)
        else:
            signal = abs(g[:, owner == k, k]) ** 2
            up[k] = np.log2(1 + signal / (t[:, owner == k] - signal + TINY)).mean()
    if gain_over_noise is None or power_w is None:
        return up, None

    power = np.broadcast_to(power_w, q.shape)[site, owner]
    norm = (abs(v) ** 2).sum(axis=(2, 3)) + TINY
    w = v * np.sqrt(power / (norm if precoder_norm == "block" else norm.mean(0)))[..., None, None]
    scale = np.asarray(gain_over_noise) / (q + TINY)
    a = np.einsum("nblm,lk,nlkm->nbk", w.conj(), np.sqrt(scale), h)
    beams = np.einsum("nblm,nblp->blmp", w.conj(), w) / blocks
    received = (abs(a) ** 2).mean(axis=0) + np.einsum("blmp,lk,lkmp->bk", beams, scale, C).real
    mu = a.mean(axis=0) * shares[owner]
    S = abs((np.arange(len(pilot))[:, None] == owner) @ mu) ** 2
    variance = (received - abs(mu) ** 2).sum(axis=0)
    down = np.log2(1 + S.diagonal() / (1 + S.sum(axis=0) - S.diagonal() + variance))
    if data_symbols is not None:  # handsets may learn their own cell's gains, errors included
        root = np.linalg.cholesky(C + (ROUNDING * antennas * q + TINY)[..., None, None] * eye)
        errors = np.einsum("lkmp,nlkp->nlkm", root, white(rng, *h.shape))
        a += np.einsum("nblm,lk,nlkm->nbk", w.conj(), np.sqrt(scale), errors)
        for b, k in enumerate(owner.tolist()):
            own, powers = (serves[:, k] @ serves)[owner], abs(a[:, :, k]) ** 2
            rest = 1 + powers[:, own & (owner != k)].sum(axis=1) + received[~own, k].sum()
            cost = np.log2(1 + data_symbols * a[:, own, k].var(axis=0)).sum() / data_symbols
            down[k] = max(down[k], np.log2(1 + powers[:, b] / rest).mean() - cost)
    return up, down
