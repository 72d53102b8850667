"""From the meters' evidence to every cell's watts: first its type's, then its own departure."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import spsolve

from densecell.live._readings import SPREAD_W, Array, Evidence

IDLE_W, LOAD_W, SLEEP_W = 109.0, 205.0, 55.0  # the commonest radio's in the ITU's energy data
SLEEP_OVER_IDLE = 0.51  # in the same data
_SOURCES = np.array(["assumed", "type", "metered"], dtype=object)  # from the weakest
_ASSUMED, _TYPE, _METERED = range(3)
_LEVELS = (["radio"], ["radio", "antennas"], ["radio", "antennas", "power_dbm"])
_SUPPORT = 0.5  # the gain from which a figure rests on readings more than on its prior
_PARENT_WEIGHT = 0.02  # of the wider type in a narrower one's slopes; a metered cell's is 1
_HUBER_ROUNDS = 4


def _of_type(evidence: Evidence, kind: Array, parent: Array, meter: Array) -> tuple[Array, Array]:
    """Each cell's type's slopes, by generalised least squares, and whether readings support them.

    Huber weights keep a meter whose cells depart far from their types from moving those types.
    """
    column = (2 * kind[:, None] + [0, 1]).ravel()
    member = sparse.csr_array((np.ones(len(column)), (np.arange(len(column)), column)))
    ridge = _PARENT_WEIGHT * sparse.identity(member.shape[1])
    group = np.repeat(meter + 1, 2)
    used = group > 0
    wanted, gain = evidence.pull - evidence.gain @ parent, evidence.gain @ member
    step = np.zeros(member.shape[1])
    for _ in range(_HUBER_ROUNDS):
        distance = np.sqrt(np.bincount(group, (wanted - gain @ step) ** 2))
        weighted = member.T @ sparse.diags(used / np.maximum(distance, 1)[group])
        step = spsolve(sparse.csc_array(weighted @ gain + ridge), weighted @ wanted)
    support = np.bincount(column, used * evidence.gain.diagonal())
    return parent + step[column], support[column] > _SUPPORT


def _slopes(evidence: Evidence, types: list[Array], meter: Array) -> tuple[Array, Array]:
    """Every cell's load_w and saving_w, and their sources."""
    default_w = [LOAD_W, IDLE_W - SLEEP_W]
    slopes = np.tile(default_w / SPREAD_W, len(meter))
    source = np.full(len(slopes), _ASSUMED)
    for kind in types:
        of_type, supported = _of_type(evidence, kind, slopes, meter)
        slopes[supported], source[supported] = of_type[supported], _TYPE
    used = np.repeat(meter >= 0, 2)
    slopes += used * (source != _ASSUMED) * (evidence.pull - evidence.gain @ slopes)
    source[used & (evidence.gain.diagonal() > _SUPPORT)] = _METERED
    return np.maximum(slopes.reshape(-1, 2) * SPREAD_W, 0).T, source.reshape(-1, 2).T


def pooled(evidence: Evidence, trusted: Array) -> tuple[pd.DataFrame, Array]:
    """Every cell's watts and each meter's site_w, from those meters that are marked as trusted."""
    readings = evidence.readings
    types = [readings.cells.groupby(keys, dropna=False).ngroup().to_numpy() for keys in _LEVELS]
    used = (readings.meter >= 0) & trusted[readings.meter]
    meter = np.where(used, readings.meter, -1)

    def by_meter(watts: Array) -> Array:
        return np.bincount(meter[used], watts[used], len(trusted))

    (load, saving), (load_source, source) = _slopes(evidence, types, meter)
    mean_load, mean_asleep = np.abs(evidence.mean_terms.reshape(-1, 2).T)
    constant = np.maximum(evidence.mean_w - by_meter(load * mean_load - saving * mean_asleep), 0)

    # Only a meter of one cell shows idle power, and only if that cell is awake or its saving known.
    shown = used & readings.alone[meter] & ((mean_asleep < _SUPPORT) | (source == _METERED))
    own = pd.Series(np.where(shown, constant[meter], np.nan))
    idle = own
    for kind in reversed(types):
        idle = idle.fillna(own.groupby(kind).transform("median"))
    idle_source = np.select([shown, idle.notna()], [_METERED, _TYPE], _ASSUMED)
    guess = np.where(source == _ASSUMED, IDLE_W, saving / (1 - SLEEP_OVER_IDLE))
    idle_w = np.where(idle.notna(), idle, guess)
    saving = np.where(idle.notna() & (source == _ASSUMED), (1 - SLEEP_OVER_IDLE) * idle_w, saving)
    sleep_w = np.maximum(idle_w - saving, 0)

    # Cells cannot idle at more than their meter's constant. What sleeps have not shown gives way.
    seen = (idle_w - sleep_w) * (source != _ASSUMED)
    room = (constant - by_meter(seen)) / np.maximum(by_meter(idle_w - seen), np.finfo(float).eps)
    factor = np.where(used, np.clip(room[meter], 0, 1), 1)
    idle_w, sleep_w = seen + factor * (idle_w - seen), factor * sleep_w
    site_w = np.maximum(constant - by_meter(idle_w), 0)
    site_w[~trusted] = pd.Series(site_w[trusted & ~readings.alone]).median()

    table = {
        "cell": readings.cells["cell"].to_numpy(),
        "idle_w": idle_w,
        "load_w": load,
        "sleep_w": sleep_w,
        "source": _SOURCES[source],
        "idle_source": _SOURCES[idle_source],
        "load_source": _SOURCES[load_source],
        "sleep_source": _SOURCES[np.minimum(source, idle_source)],
    }
    return pd.DataFrame(table), np.where(readings.alone, 0, site_w)
