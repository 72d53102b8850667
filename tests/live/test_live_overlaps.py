"""Overlaps against a plain computation with every link, closed cases, and real handovers."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
import shapely

import densecell as dc
from densecell import live
from densecell.live._overlaps import UNCHECKED
from densecell.reference._channel import draw_links, draw_users, link_gains
from helpers import ROOT

SHARED = ROOT.parent / "shared" / "live"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="no data of live networks here")
TRIANGLE = [(0, 0), (0.6, 0), (0.2, 0.5)]


def cells_at(places, carriers=(800, 1800), bearings=(0, 120, 240)):
    rows = [
        (f"{site}/{mhz}/{bearing}", f"s{site}", x, y, mhz, float(bearing))
        for site, (x, y) in enumerate(places)
        for mhz in carriers
        for bearing in bearings
    ]
    return pd.DataFrame(
        rows, columns=["cell", "site", "x_km", "y_km", "frequency_mhz", "azimuth_deg"]
    )


def varied(sites, seed):
    rng = np.random.default_rng(seed)
    cells = cells_at(rng.uniform(0, 0.45 * sites**0.5, (sites, 2)), (800, 1800, 2600))
    count = len(cells)
    cells["azimuth_deg"] += rng.uniform(0, 60, count)
    weaker_db = np.where(cells["frequency_mhz"] == 800, 10, 0)
    return cells.assign(
        height_m=rng.choice([15, 40], count),
        tilt_deg=rng.choice([0, 20], count),
        power_dbm=rng.uniform(33, 49, count) - weaker_db,
        bandwidth_mhz=rng.choice([5, 20], count),
    )


def shares(table):
    return table.set_index(["cell", "neighbour"])["share"]


def plain(cells, scenario, least_dbm, points, rng):
    """For each pair of cells the points shared, and for each cell its points and those lost."""
    sites, site = np.unique(cells[["x_km", "y_km"]], axis=0, return_inverse=True)
    border = sites[:, None] + 0.5 * np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
    hull = shapely.MultiPoint(border.reshape(-1, 2)).convex_hull
    users = rng.uniform(hull.bounds[:2], hull.bounds[2:], (8 * points * len(sites), 2))
    users = users[shapely.contains_xy(hull, *users.T)]
    nearest = np.linalg.norm(users - sites[:, None], axis=2).argmin(axis=0)
    users = np.concatenate([users[nearest == at][:points] for at in range(len(sites))])
    assert len(users) == points * len(sites)
    handsets, links = draw_users(scenario, len(users), rng), draw_links(len(sites), len(users), rng)
    rsrp = np.empty((len(cells), len(users)))
    for cell, at in zip(cells.itertuples(), site.ravel(), strict=True):
        own = dataclasses.replace(
            scenario, carrier_ghz=cell.frequency_mhz / 1000, downtilt_deg=cell.tilt_deg
        )
        draws = links._make(each[[at]] for each in links)
        mast = np.array([cell.height_m]), [0], np.array([cell.azimuth_deg])
        gain = link_gains(own, (users - sites[at])[None], *mast, handsets, draws)[0]
        rsrp[cell.Index] = cell.power_dbm + 10 * np.log10(gain / (60 * cell.bandwidth_mhz))
    mhz = cells["frequency_mhz"].to_numpy()
    best = np.array([row == rsrp[mhz == f].max(axis=0) for row, f in zip(rsrp, mhz, strict=True)])
    footprints, shared, lost = best & (rsrp >= least_dbm), [], []
    for cell, inside in enumerate(footprints):
        good = best & (rsrp >= np.minimum(rsrp[cell] - 3, least_dbm + 6)) & inside
        shared.append((good & (mhz != mhz[cell])[:, None]).sum(axis=1))
        lost.append((inside & ~good[mhz == mhz.min()].any(axis=0)).sum())
    return np.array(shared), footprints.sum(axis=1), np.array(lost)


@pytest.mark.parametrize(("preset", "least_dbm"), [("urban-macro", -95), ("rural-macro", -80)])
def test_every_share_agrees_with_plain_numpy(preset, least_dbm):
    cells, scenario = varied(4, 1), dc.Scenario.preset(preset)
    # One cell with no footprint makes the core draw all 2,000 points of each site.
    cells.loc[len(cells) - 1, "power_dbm"] = 0
    shared, points, lost = plain(cells, scenario, least_dbm, 4000, np.random.default_rng(2))
    network, ids = live.Network(cells), cells["cell"]
    found = shares(live.overlaps(network, scenario, least_dbm, 1)).unstack()
    found = found.reindex(index=ids, columns=ids).fillna(0).to_numpy()
    judged = (points > 200) & (cells["frequency_mhz"] > 800).to_numpy()
    expected, counts = shared[judged] / points[judged, None], points[judged, None]
    stderr = np.sqrt(3 * (expected * (1 - expected) + 3 / counts) / counts)
    dropped = (found[judged] == 0) * np.minimum(expected, 0.02)
    assert judged.sum() >= 15
    assert (np.abs(found[judged] + dropped - expected) < 4.5 * stderr).all()
    assert found[found > 0].min() >= 0.02

    loss = lost[judged] / points[judged]
    limit = loss.max() / 2
    reasons = live.overlaps(network, scenario, least_dbm, limit).attrs["reasons"]
    excess = (loss - limit) / np.sqrt(3 * limit * (1 - limit) / points[judged])
    refused = ids[judged].isin(reasons).to_numpy()
    assert set(refused[excess > 4]) == {True}
    assert set(refused[excess < -4]) == {False}


@pytest.mark.parametrize(
    "places", [[(3, 4)], [(0, 0), (0.5, 0.5), (1, 1)], TRIANGLE], ids=["one", "line", "triangle"]
)
def test_twin_carriers_share_everything(places):
    table = live.overlaps(live.Network(cells_at(places, (1800, 1800.001))))
    assert table.attrs["reasons"] == {}
    assert len(table) == 3 * len(places)
    assert (table["neighbour"] == table["cell"].str.replace(".001", "")).all()
    assert (table["share"] == 1).all()


def test_two_sites_at_one_place_are_one():
    cells = cells_at(TRIANGLE).assign(
        role=lambda c: np.where(c.frequency_mhz > 800, "capacity", "coverage")
    )
    expected = live.overlaps(live.Network(cells))
    for site in (cells["cell"], None):
        pd.testing.assert_frame_equal(
            live.overlaps(live.Network(cells.assign(site=site))), expected
        )


def test_each_obstacle_gives_its_reason():
    cells = cells_at([*TRIANGLE, (30, 0), (30.3, 0)]).set_index("cell")
    cells["role"] = np.where(cells["frequency_mhz"] > 800, "capacity", "coverage")
    cells.loc[cells.index.str.match("[34]/800"), "role"] = "ignore"
    cells.loc["0/1800/0", "azimuth_deg"] = np.nan
    cells.loc["1/1800/0", "power_dbm"] = 0
    cells.loc["2/1800/0", ["x_km", "y_km"]] = np.nan
    table = live.overlaps(live.Network(cells.reset_index()))
    reasons = table.attrs["reasons"]
    assert "no bearing" in reasons["0/1800/0"]
    assert "too small" in reasons["1/1800/0"]
    assert "no position" in reasons["2/1800/0"]
    assert "lacks a coverage cell" in reasons["4/1800/120"]
    assert {*reasons} ^ {*table["cell"]} == {*cells.index[cells["role"] == "capacity"]}
    assert "0/1800/240" in {*table["cell"]}


def test_only_the_seed_changes_a_bit():
    network = live.Network(varied(17, 3))
    one = live.overlaps(network, threads=1)
    pd.testing.assert_frame_equal(live.overlaps(network, threads=3), one, check_exact=True)
    assert not live.overlaps(network, seed=1).equals(one)


def test_an_interrupt_stops_it():
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        live.overlaps(live.Network(varied(500, 4)), progress=interrupt)


def test_given_shares_are_trusted_as_they_are():
    cells = cells_at(TRIANGLE)
    rows = [
        ("0/1800/0", "1/800/0", 0.01),
        ("1/1800/0", "0/1800/0", 1),
        ("2/1800/0", "2/800/0", 0),
        ("0/800/0", "1/800/0", 1),
    ]
    given = pd.DataFrame(rows, columns=["cell", "neighbour", "share"])
    for known in (cells, cells.drop(columns=["x_km", "y_km"])):
        found = live.overlaps(live.Network(known, relations=given))
        assert found.to_numpy().tolist() == [list(rows[0])]
        assert found.attrs["reasons"].pop("0/1800/0") == UNCHECKED
        assert [*found.attrs["reasons"].values()] == ["it has no relation to a coverage cell"] * 8


def test_handovers_become_shares_and_coverage_is_still_tested():
    cells, cell = cells_at(TRIANGLE, (800, 1800, 2600)), "0/1800/0"
    counts = {"0/800/0": 40, "1/800/0": 10, "0/2600/0": 49, "1/1800/0": 500}
    given = pd.DataFrame({"cell": cell, "neighbour": [*counts], "handovers": [*counts.values()]})
    for known, reason in ((cells, None), (cells.drop(columns=["x_km", "y_km"]), UNCHECKED)):
        found = live.overlaps(live.Network(known, relations=given))
        assert shares(found)[cell].to_dict() == {"0/800/0": 0.8, "1/800/0": 0.2}
        assert found.attrs["reasons"].get(cell) == reason
    mixed, estimated = (
        shares(live.overlaps(live.Network(cells, relations=each))) for each in (given, None)
    )
    assert mixed.drop(cell).equals(estimated.drop(cell))
    weak = live.Network(
        cells.assign(power_dbm=np.where(cells.frequency_mhz > 800, 46, 10)), relations=given
    )
    assert "lacks a coverage cell" in live.overlaps(weak).attrs["reasons"][cell]
    assert cell not in live.overlaps(weak, max_coverage_loss=1).attrs["reasons"]


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"frequency_mhz": [np.nan, *[800] * 17]}, {}, "no carrier: '0/800/0'"),
        ({"site": None}, {}, "no role or site"),
        ({"x_km": np.nan, "y_km": np.nan}, {}, "need the cells' positions"),
        ({"height_m": 800}, {}, "height_m must be"),
        ({}, {"scenario": dc.Scenario()}, "propagation must be"),
        ({}, {"scenario": dc.Scenario(propagation="uma")}, "sectors must be"),
        ({}, {"min_rsrp_dbm": 110}, "min_rsrp_dbm must be"),
        ({}, {"max_coverage_loss": np.nan}, "max_coverage_loss must be"),
    ],
)
def test_bad_input_is_named(columns, options, message):
    with pytest.raises(dc.InputError, match=message):
        live.overlaps(live.Network(cells_at(TRIANGLE).assign(**columns)), **options)


@needs_shared
def test_brighton_needs_no_relations():
    table = live.overlaps(live.Network(SHARED / "brighton_cells.csv.gz"))
    theirs = shares(pd.read_csv(SHARED / "brighton_relations.csv.gz", dtype=str)).astype(float)
    assert table["cell"].nunique() + len(table.attrs["reasons"]) == 378
    assert shares(table).corr(theirs) > 0.9


@needs_shared
def test_sanmenxia_has_half_in_common_with_real_handovers():
    names = {
        "SECTOR_ID": "cell",
        "ENODEBID": "site",
        "EARFCN": "earfcn",
        "LONGITUDE": "lon",
        "LATITUDE": "lat",
        "AZIMUTH": "azimuth_deg",
        "HEIGHT": "height_m",
        "TOTLETILT": "tilt_deg",
    }
    cells = pd.read_csv(SHARED / "cn_sanmenxia_cells.csv.gz").query("STYLE != '室分'")
    cells = cells.rename(columns=names)[[*names.values()]].query("earfcn in (37900, 38400)")
    cells["role"] = np.where(cells["earfcn"] == 37900, "capacity", "coverage")
    upper, lower = (cells["cell"][cells["earfcn"] == earfcn] for earfcn in (37900, 38400))
    real = pd.read_csv(SHARED / "cn_sanmenxia_handovers.csv.gz")
    real = real[real["SCELL"].isin(upper) & real["NCELL"].isin(lower) & (real["HOATT"] > 0)]
    real = real.groupby(["SCELL", "NCELL"])["HOATT"].sum().rename_axis(["cell", "neighbour"])
    places = cells[["lon", "lat"]].to_numpy()
    gaps = np.abs(places[:, None] - places[cells["cell"].isin(real.index.unique("cell"))])
    cells = cells[gaps.max(axis=2).min(axis=1) < 0.05]  # about 5 km, to be quick
    ours = shares(live.overlaps(live.Network(cells), max_coverage_loss=1))
    both = pd.concat([real, ours], axis=1).fillna(0).loc[real.index.unique("cell")]
    common = (
        (both / both.groupby("cell").transform("sum")).fillna(0).min(axis=1).groupby("cell").sum()
    )
    assert len(common) == 15
    assert common.mean() >= 0.48
