"""`rates` and `clusters`: the thin calls into the core's link level."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from densecell import _core
from densecell._jobs.columns import read_only
from densecell._jobs.sums import by_link, checked_snr, indices_by_user
from densecell._support import convert
from densecell._support.errors import InputError
from densecell._support.record import record
from densecell._support.tabular import Tabular
from densecell._support.types import ArrayLike, Progress
from densecell._values.results import Estimate

_RECEIVERS = ("m-mmse", "p-mmse", "s-mmse", "rzf", "zf", "mrc")
_BOUNDS = ("ergodic", "hardening")
_USUAL_SPREAD_DEG = 10


@record
class Rates(Tabular):
    """Bits per data symbol, by user. Multiply them by the share of a block that carries the data.

    Attributes
    ----------
    uplink, downlink
        0 for users who are not served. Standard errors are by the jackknife over eight batches of
        blocks. The downlink is None if none was asked for.
    """

    uplink: Estimate
    downlink: Estimate | None = None


def _shaped(name: str, values: NDArray[Any], shape: tuple[int, ...], axes: str) -> NDArray[Any]:
    if values.shape != shape:
        raise InputError(f"{name} must have the shape of {axes}, {shape}, got {values.shape}")
    return np.ascontiguousarray(values)


def _service(serving: ArrayLike, shape: tuple[int, ...]) -> dict[str, NDArray[Any]]:
    """Each user's site, or a mask."""
    try:
        given = np.asarray(serving)
        is_mask = given.dtype == bool or given.ndim == 2
    except ValueError:  # it is ragged, which `wholes` explains
        is_mask = False
    if is_mask:
        mask = convert.flags("serving", serving).astype(np.uint8)
        return {"clusters": _shaped("serving", mask, shape, "sites and users")}
    sites = convert.wholes("serving", serving)
    return {"serving": _shaped("serving", sites, shape[1:], "the users")}


def _complex(name: str, value: ArrayLike) -> NDArray[np.complex128]:
    try:
        return np.asarray(value).astype(np.complex128, casting="same_kind", copy=False)
    except (TypeError, ValueError):
        raise convert.refuse(name, "an array of complex numbers", value) from None


def rates(
    received_snr: ArrayLike,
    serving: ArrayLike,
    pilots: ArrayLike,
    antennas: int,
    *,
    receiver: str = "m-mmse",
    pilot_gain: float = 1,
    angles_deg: ArrayLike | None = None,
    spread_deg: float = _USUAL_SPREAD_DEG,
    correlation: ArrayLike | None = None,
    combining: str = "central",
    bound: str | None = None,
    gain_over_noise: ArrayLike | None = None,
    power_w: ArrayLike | None = None,
    precoder_norm: str = "mean",
    data_symbols: int | None = None,
    blocks: int = 1000,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Rates:
    """Each user's rates with every antenna's channel drawn, in a cellular or a cell-free network.

    Channels are estimated by MMSE under pilot contamination, and hardware is ideal.

    Parameters
    ----------
    received_snr : array of shape (sites, users)
        Per antenna, linear, and at most 100 dB.
    serving : array of shape (users,) or (sites, users)
        Each user's site, or -1. Or a mask whose columns are the users' clusters.
    pilots : array of shape (users,)
    antennas : int
        At every site.
    receiver : "m-mmse", "p-mmse", "s-mmse", "rzf", "zf" or "mrc"
        It also shapes the downlink's beams.
    pilot_gain : float
        A pilot's processing gain, usually its number of symbols.
    angles_deg, spread_deg : array of shape (sites, users) and float, optional
        Local scattering around these angles from the broadside of half-wavelength line arrays.
    correlation : array of shape (sites, users, antennas, antennas), optional
        Or your own matrices: Hermitian, semidefinite, and with the antennas as their trace.
    combining : "central" or "local"
        One combiner for a cluster, or one at each site with large-scale fading decoding.
    bound : "ergodic" or "hardening", optional
        Of the uplink. By default ergodic when central, and hardening when local.
    gain_over_noise, power_w : arrays, optional
        For a downlink, as in `downlink_sinr_from_gains`. Local powers are by site and user.
    precoder_norm : "mean" or "block"
        Whether a beam has its power on average, or in every block.
    data_symbols : int, optional
        Those of a block's downlink. A handset may then also learn its own cell's gains from them,
        and gets the greater bound. It needs "block" and a cellular network.
    blocks, seed : int
    threads, progress : optional
        As in `optimize`.

    Returns
    -------
    Rates

    Raises
    ------
    InputError
        If an argument is of the wrong type or shape, out of range, or contradicts another.

    Examples
    --------
    >>> found = dc.link.rates([[10, 1], [1, 10]], [0, 1], [0, 0], 32, angles_deg=[[0, 40], [40, 0]])
    >>> found.uplink.mean.round().tolist()
    [7.0, 7.0]
    """
    snr = checked_snr(received_snr)
    numbers = indices_by_user("pilots", pilots, snr)
    antennas, spread = convert.whole("antennas", antennas), convert.real("spread_deg", spread_deg)
    method = {
        "receiver": convert.choice("receiver", receiver, _RECEIVERS),
        "combining": convert.choice("combining", combining, ("central", "local")),
        "bound": None if bound is None else convert.choice("bound", bound, _BOUNDS),
        "precoder_norm": convert.choice("precoder_norm", precoder_norm, ("mean", "block")),
        "data_symbols": convert.optional_whole("data_symbols", data_symbols),
        "blocks": convert.whole("blocks", blocks),
        "seed": convert.seed(seed),
    }
    arrays = {"received_snr": snr, "pilots": numbers, **_service(serving, snr.shape)}
    for name, matrix in (("angles_deg", angles_deg), ("gain_over_noise", gain_over_noise)):
        if matrix is not None:
            arrays[name] = by_link(name, matrix, snr)
    if correlation is not None:
        shape, axes = (*snr.shape, antennas, antennas), "sites, users, antennas and antennas"
        arrays["correlation"] = _shaped(
            "correlation", _complex("correlation", correlation), shape, axes
        )
    if (power_w is None) != (gain_over_noise is None):
        raise InputError("gain_over_noise and power_w must be given together")
    if power_w is not None:
        local, power = method["combining"] == "local", convert.reals("power_w", power_w)
        shape, axes = (snr.shape, "sites and users") if local else (snr.shape[1:], "the users")
        arrays["power_w"] = _shaped(
            "power_w", power if power.ndim else np.full(shape, power), shape, axes
        )
    up, down = _core.link_rates(
        arrays,
        antennas,
        convert.real("pilot_gain", pilot_gain),
        None if spread == _USUAL_SPREAD_DEG else spread,
        method,
        convert.execution(threads, progress),
    )
    downlink = None if power_w is None else Estimate(**read_only(down))
    return Rates(uplink=Estimate(**read_only(up)), downlink=downlink)


def clusters(received_snr: ArrayLike, pilots: ArrayLike) -> NDArray[np.bool_]:
    """A mask for `serving`, of shape (sites, users).

    Each user gets its strongest site, and each site also serves its strongest user on each pilot.

    Returns
    -------
    array of bool

    Raises
    ------
    InputError
        As `rates` does for these two arguments.

    Examples
    --------
    >>> dc.link.clusters([[9, 1, 2], [3, 4, 1]], pilots=[0, 0, 1]).tolist()
    [[True, False, True], [False, True, True]]
    """
    snr = checked_snr(received_snr)
    numbers = indices_by_user("pilots", pilots, snr)
    return np.asarray(_core.link_clusters(snr, numbers), dtype=bool).reshape(snr.shape)
