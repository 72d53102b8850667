import hashlib
import pickle

import numpy as np
import pytest

import densecell as dc
from densecell._sweep.names import stored

NAN = np.nan


def three(region=(0, 0, 4, 4), **masts):
    return dc.Sites([[1, 1], [3, 1], [2, 3]], region, **masts)


@pytest.mark.parametrize(
    "given",
    [
        [[0, 120], [], [90]],
        ((-0.0, 120), None, np.array([90])),
        [[0, None, 120], NAN, [90]],
        np.array([[0, 120], [NAN, NAN], [90, NAN]]),
        np.array([[0, 120], [None, None], [90, None]]),
    ],
)
def test_forms_of_bearings(given):
    sites = three(azimuths_deg=given)
    assert sites.azimuths_deg == ((0, 120), (), (90,))
    assert sites.heights_m is None
    assert sites == three(azimuths_deg=[[0, 120], [], [90]])


def test_forms_of_heights():
    assert three(heights_m=30).heights_m.tolist() == [30] * 3
    given = np.array([10, -NAN, 30])
    sites = three(heights_m=given)
    given[0] = 11
    assert sites == three(heights_m=[10, None, 30])
    assert sites.azimuths_deg is None
    assert not sites.heights_m.flags.writeable


def test_dropped_sites_drop_their_masts():
    masts = {"azimuths_deg": [[1], [2], [3, 4]], "heights_m": [10, 20, 30]}
    sites = three((1.5, 0, 4, 4), **masts)
    assert (sites.azimuths_deg, sites.heights_m.tolist()) == (((2,), (3, 4)), [20, 30])
    box = (0, 0, 4, 2)
    assert three(box, azimuths_deg=[[], [], [3]], heights_m=[None, None, 9]) == three(box)


def test_masts_tell_layouts_apart():
    layouts = [
        three(),
        three(azimuths_deg=[[10], [20], []]),
        three(azimuths_deg=[[10, 20], [], []]),
        three(heights_m=[10, 20, None]),
        three(heights_m=[10, None, 20]),
    ]
    copies = pickle.loads(pickle.dumps(layouts))
    assert copies == layouts
    assert len({*layouts, *copies}) == len({stored(each) for each in layouts + copies}) == 5


def test_a_layout_without_masts_keeps_its_fingerprint():
    sites = three()
    arrays = (sites.positions_km, np.zeros(1), *sites.region_km)
    assert hashlib.sha256(b"".join(a.tobytes() for a in arrays)).hexdigest() in stored(sites)
    old = dc.Sites.__new__(dc.Sites)
    kept = ("positions_km", "rings_km", "margin_km", "names", "source")
    old.__setstate__({key: sites.__getstate__()[key] for key in kept})
    assert (old, old.azimuths_deg, old.heights_m) == (sites, None, None)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("azimuths_deg", v) for v in (0, "abc", [0, 120, 240], [[0]], [["0"], [], []])),
        *(("azimuths_deg", [v, [], []]) for v in ([np.inf], [999], [True], [[0]], range(99))),
        *(("heights_m", v) for v in (0.03, 501, np.inf, "30", True, [30], [[30] * 3])),
    ],
)
def test_bad_masts(name, value):
    with pytest.raises(dc.InputError, match=name):
        three(**{name: value})
