"""Published site lists, which are not in the project. The values came from GEOS and NumPy."""

import dataclasses
import math

import pytest
from pytest import approx

import densecell as dc
from helpers import OPTIMUM, PAPER, SHARED_SITES, ignore_data_warnings, needs_real_sites

pytestmark = [needs_real_sites, ignore_data_warnings]

MELBOURNE = "au_melbourne_optus.csv"
CAMBRIDGE = "uk_cambridge_sitefinder.csv"
NORMANDY = "fr_normandie_arcep_decimal_comma.csv"
PARIS = "fr_paris_region_arcep_lambert93.csv"
SWITZERLAND = "ch_bakom_5g_lv95.json"
SHANGHAI = "cn_shanghai_telecom.csv"
BELL = {"where": {"licensee_name*": "Bell Mobility Inc."}}
O2 = {"where": {"Operator": "O2"}}


@pytest.mark.parametrize(
    ("name", "options", "rows", "count", "area", "note"),
    [
        (MELBOURNE, {}, 125, 125, 1.633, None),
        (CAMBRIDGE, {}, 1368, 537, 3357, "several operators"),
        (CAMBRIDGE, O2, 196, 126, 2770, None),
        (NORMANDY, {}, 1456, 1456, 39561, None),
        (NORMANDY, {"crs": "EPSG:2154"}, 1456, 1456, 39561, None),
        (PARIS, {"crs": "EPSG:2154", "where": {"Operateur": 20801}}, 3814, 3767, 6123, None),
        (SWITZERLAND, {"crs": "EPSG:2056"}, 7004, 7004, 53120, None),
        (SHANGHAI, {"crop": (120.85, 30.67, 122.2, 31.88)}, 3042, 3009, 6051, None),
        ("cz_prague_opencellid_noheader.csv", {}, 9885, 9738, 1042, "several operators"),
        ("cz_brno_dms.csv", {}, 701, 181, 174.8, None),
        ("uk_brighton_sectors.csv", {"merge_m": 50}, 531, 56, 118.8, None),
        ("ca_pei_sectors.csv.gz", BELL, 5386, 102, 8855, None),
    ],
)
def test_reading(name, options, rows, count, area, note):
    sites = dc.read_sites(SHARED_SITES / name, **options)
    assert (sites.source.rows, len(sites)) == (rows, count)
    assert sites.area_km2 == approx(area, rel=0.005)
    assert note in sites.source.notes[0] if note else not sites.source.notes
    assert sites.source.encoding == ("cp1250" if "brno" in name else "utf-8")


def test_refusals_and_warnings():
    with pytest.raises(dc.InputError, match="coordinate system or a unit"):
        dc.read_sites(SHARED_SITES / PARIS)
    with pytest.raises(dc.InputError, match="not degrees"):
        dc.read_sites(SHARED_SITES / SWITZERLAND)
    with pytest.warns(dc.DataWarning, match="line 10705: '#N/A'"):
        dc.read_sites(SHARED_SITES / PARIS, crs=2154, where={"Operateur": 20815})
    with pytest.warns(dc.DataWarning, match="1,971 km.*crop"):
        assert len(dc.read_sites(SHARED_SITES / SHANGHAI)) == 3042


@pytest.mark.parametrize(
    ("name", "options", "efficiency", "m1", "m2", "loss_db", "antennas", "megabits"),
    [
        (MELBOURNE, {}, 1.622, 1.133, 0.448, 87.9, 93, 9.83),
        (CAMBRIDGE, O2, 1.645, 1.123, 0.418, 150.1, 1400, 0.44),
        (NORMANDY, {}, 1.558, 1.406, 0.455, 164.0, None, None),
    ],
)
def test_simulating(name, options, efficiency, m1, m2, loss_db, antennas, megabits):
    sites = dc.read_sites(SHARED_SITES / name, **options)
    run = dc.simulate(
        PAPER, dataclasses.replace(OPTIMUM, snr=10), sites, drops=100_000 // len(sites)
    )
    assert run.spectral_efficiency.mean == approx(
        efficiency, abs=4 * math.hypot(run.spectral_efficiency.stderr, 0.001)
    )
    assert (run.moments.m1, run.moments.m2) == approx((m1, m2), rel=0.01)
    assert 10 * math.log10(run.moments.mean_pathloss) == approx(loss_db, abs=0.2)
    best = dc.optimize(PAPER, 3, layout=dc.measure(PAPER, sites, drops=None if antennas else 100))
    if antennas is None:
        assert best.design.antennas > 3000
    else:
        assert (best.design.antennas, best.design.users) == approx((antennas, 10), rel=0.03)
        # The expected values are from some 40 drops, which scatter by 0.16%, and are rounded.
        assert abs(best.energy_efficiency / 1e6 - megabits) < 4 * 0.0016 * megabits + 0.005
    assert dc.simulate(PAPER, best.design, sites, seed=1).harmonic_sinr == approx(3, rel=0.01)
