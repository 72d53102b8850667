"""Each cell's watts: fitted to the meters, and tried on days and meters that were held out."""

import dataclasses

import numpy as np
import pandas as pd
from scipy import sparse

from densecell._support import convert
from densecell._support.errors import DataWarning, InputError, listing, warn
from densecell.live._network import Network
from densecell.live._pooling import IDLE_W, LOAD_W, SLEEP_W, pooled
from densecell.live._readings import Array, Evidence, Readings

WATTS = ["idle_w", "load_w", "sleep_w"]
_FOLDS = 5
_TRAINING_SHARE = 2 / 3  # of the period
_PLOTTED = 20_000  # readings, at most


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class HardwareFit:
    """Watts fitted to meters. A cell draws (1 - asleep) idle_w + load load_w + asleep sleep_w.

    An error is the mean of |fitted - metered| / metered, with each reading's capped at 1. It is
    NaN if there is nothing to hold out.

    Attributes:
        cells: `cell`, `idle_w`, `load_w` and `sleep_w`; `source`, which is that of a sleep's
            saving, idle_w - sleep_w; and `idle_source`, `load_source` and `sleep_source`. A source
            is "metered", "type" or "assumed".
        meters: Of those that were used: `meter`; `shift_h`, by which its clock is ahead of the
            counters'; and `site_w`, which it reads beyond its cells.
        held_out_days_error: On the last third of the period, after fitting the rest.
        held_out_meters_error: On each fifth of the meters, after fitting the rest. Those of several
            cells are given the median `site_w` of the rest.
    """

    cells: pd.DataFrame = dataclasses.field(repr=False)
    meters: pd.DataFrame = dataclasses.field(repr=False)
    held_out_days_error: float
    held_out_meters_error: float
    _sample_w: Array = dataclasses.field(repr=False)  # some metered readings, and the fitted ones


def _compared(evidence: Evidence, watts: pd.DataFrame, site_w: Array) -> Array:
    """The metered power and the fitted, as (2, meter, time)."""
    readings = evidence.readings
    cells = np.flatnonzero(readings.meter >= 0)
    idle, load, sleep = watts[WATTS].to_numpy(np.float32)[cells].T
    places, shape = (readings.meter[cells], cells), (len(site_w), len(watts))
    fitted = sparse.csr_array((load, places), shape) @ readings.load
    fitted -= sparse.csr_array((idle - sleep, places), shape) @ readings.asleep
    fitted += (site_w + np.bincount(places[0], idle, len(site_w)))[:, None]
    return np.stack([readings.aligned(np.arange(len(site_w)), evidence.shift), fitted])


def _error(compared: Array) -> float:
    return float(pd.Series(np.abs(compared[1] / compared[0] - 1).ravel()).clip(upper=1).mean())


def _evidence(network: Network) -> Evidence:
    evidence = Evidence(Readings(convert.instance("network", network, Network)))
    unused = listing(evidence.readings.ids[~evidence.usable], 5)
    needs = (
        "A meter needs a cell, and enough readings that are above 0, vary, and fall where all its "
        "cells have counters"
    )
    if not evidence.usable.any():
        raise InputError(f"no watts can be fitted to the meters {unused}. {needs}")
    if unused:
        warn(f"the fit leaves out the meters {unused}. {needs}", DataWarning)
    return evidence


def fit_hardware(network: Network) -> HardwareFit:
    """Fit every cell's idle, load and sleep watts to the network's meters and counters.

    The regression is robust to wild readings, and finds the shifts of the meters' clocks. It does
    not use the cells' own `idle_w`, `load_w` and `sleep_w`.

    Parameters
    ----------
    network
        With counters and meters.

    Returns
    -------
    HardwareFit

    Raises
    ------
    InputError
        If no meter has enough usable readings.
    """
    evidence = _evidence(network)
    readings, used = evidence.readings, evidence.usable
    cells, site_w = pooled(evidence, used)
    shift_h = evidence.shift * (readings.step / pd.Timedelta(hours=1))
    meters = pd.DataFrame({"meter": readings.ids, "shift_h": shift_h, "site_w": site_w})
    compared = _compared(evidence, cells, site_w)[:, used]
    known = ~np.isnan(compared).any(axis=0)

    end = int(np.quantile(np.flatnonzero(known.any(axis=0)), _TRAINING_SHARE))
    early = Evidence(readings, end)
    later = _compared(early, *pooled(early, early.usable))[:, used, end:]
    folds = [used & (np.cumsum(used) % _FOLDS == fold) for fold in range(_FOLDS)]
    others = [_compared(evidence, *pooled(evidence, used & ~held))[:, held] for held in folds]
    return HardwareFit(
        cells=cells,
        meters=meters[used].reset_index(drop=True),
        held_out_days_error=_error(later) if early.usable.any() else np.nan,
        held_out_meters_error=_error(np.hstack(others)) if used.sum() > 1 else np.nan,
        _sample_w=compared[:, known][:, :: known.sum() // _PLOTTED + 1].copy(),
    )


def cell_watts(network: Network) -> pd.DataFrame:
    """The columns of `HardwareFit.cells`, from the cells' own figures, else the fit or the default.

    Own figures have the source "given". An own idle_w with no sleep_w keeps the ratio of the two.
    """
    own = network.cells[WATTS]
    given = own.notna()
    if network._meters is None or given[network.cells["role"] != "ignore"].to_numpy().all():
        watts = network.cells[["cell"]].assign(idle_w=IDLE_W, load_w=LOAD_W, sleep_w=SLEEP_W)
        watts[["source", "idle_source", "load_source", "sleep_source"]] = "assumed"
    else:
        evidence = _evidence(network)
        watts, _ = pooled(evidence, evidence.usable)
    own = own.fillna({"sleep_w": own["idle_w"] * watts["sleep_w"] / watts["idle_w"]})
    watts[WATTS] = own.fillna(watts[WATTS])
    watts["idle_w"] = np.maximum(watts["idle_w"], watts["sleep_w"])
    for name in ("idle", "load", "sleep"):
        watts.loc[given[f"{name}_w"], f"{name}_source"] = "given"
    # With one of the two given, the saving is as well founded as the other.
    watts.loc[given["idle_w"], "source"] = watts["sleep_source"]
    watts.loc[given["sleep_w"], "source"] = watts["idle_source"]
    return watts
