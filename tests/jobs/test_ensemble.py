import dataclasses
import pickle

import numpy as np
import pytest
from pytest import approx

import densecell as dc

PAPER, MACRO = dc.Scenario(), dc.Scenario.preset("urban-macro")
DESIGN = dc.Design(antennas=64, users=4, pilot_reuse=3, snr=2)
each_channel = pytest.mark.parametrize("scenario", [PAPER, MACRO], ids=["paper", "macro"])


def scattered(drops, cells, side, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.uniform(0, side, (rng.poisson(cells), 2)) for _ in range(drops)]


def assert_agree(ours, theirs):
    for name in ("spectral_efficiency", "energy_efficiency"):
        a, b = getattr(ours, name), getattr(theirs, name)
        assert abs(a.mean - b.mean) < 4 * np.hypot(a.stderr, b.stderr)


@each_channel
def test_poisson_drops_agree_with_poisson(scenario):
    own = dc.Ensemble(scattered(150, 60, 3.3), wrap_km=3.3)
    run = dc.simulate(scenario, DESIGN, own)
    assert (run.drops, run.per_site) == (150, None)
    assert run.design.bs_density == approx(np.mean(list(map(len, own.positions_km))) / 3.3**2)
    design = dataclasses.replace(DESIGN, bs_density=own.bs_density)
    torus = dc.Poisson(own.bs_density * 3.3**2, far_field=False)
    assert_agree(run, dc.simulate(scenario, design, torus, drops=150))


@pytest.mark.parametrize("cells", [40, 2000])
def test_the_very_drops_of_poisson_give_its_very_result(cells):
    torus = dc.Poisson(cells, far_field=False)
    drops = [dc.sample(torus, bs_density=7, drop=number) for number in range(3)]
    own = dc.Ensemble([drop.sites_km for drop in drops], drops[0].wrap_km)
    expected = dc.simulate(PAPER, DESIGN, torus, drops=3).harmonic_sinr
    assert dc.simulate(PAPER, DESIGN, own).harmonic_sinr == approx(expected, rel=1e-4)


@pytest.mark.filterwarnings("ignore:.*bearings")
@each_channel
@pytest.mark.parametrize("region", [None, "box", (1, 1, 7, 6)])
def test_one_layout_is_sites(scenario, region):
    [points] = scattered(1, 300, 8)
    own, sites = dc.Ensemble([points], region=region), dc.Sites(points, region)
    alone = dc.simulate(scenario, DESIGN, sites, drops=1)
    assert dc.simulate(scenario, DESIGN, own).to_pandas().equals(alone.to_pandas())
    assert dc.sample(own) == dc.sample(sites)
    users = points[:5] + 0.1
    assert (
        dc.channel_gains(scenario, own, users) == dc.channel_gains(scenario, sites, users)
    ).all()
    if scenario is PAPER:
        assert dc.optimize(PAPER, 3, layout=own) == dc.optimize(PAPER, 3, layout=sites)
        assert dc.evaluate(PAPER, DESIGN, own) == dc.evaluate(PAPER, DESIGN, sites)


@pytest.mark.parametrize("where", [{"wrap_km": (2, 3)}, {"region": (0, 0, 2, 3)}])
def test_drop_n_is_entry_n(where):
    rng = np.random.default_rng(0)
    entries = [rng.uniform(0, (2, 3), (count, 2)) for count in (17, 1, 2, 3, 300, 16)]
    own, users = dc.Ensemble(entries, **where), rng.uniform(0, 2, (5, 2))
    for number, sites in enumerate(entries):
        drop = dc.sample(own, drop=number)
        assert (drop.sites_km == sites).all()
        assert drop.cell_areas_km2.sum() == approx(6)
        gains = dc.reference.channel_gains(PAPER, drop, users)
        assert dc.channel_gains(PAPER, own, users, drop=number) == approx(gains, rel=1e-4, abs=0)
    kept = dc.simulate(PAPER, DESIGN, own, keep_users=True).per_user
    assert (np.bincount(kept.drop) == [4 * len(sites) for sites in entries]).all()
    assert dc.simulate(PAPER, DESIGN, own, threads=1) == dc.simulate(PAPER, DESIGN, own, threads=3)


@pytest.mark.parametrize("where", [{"wrap_km": 1.5}, {}])
def test_against_the_reference(where):
    own = dc.Ensemble(scattered(25, 10, 1.5), **where)
    assert_agree(
        dc.simulate(MACRO, DESIGN, own), dc.reference.simulate(MACRO, DESIGN, own, drops=25)
    )


def test_measuring_weighs_the_entries_alike():
    own = dc.Ensemble(scattered(7, 200, 5), wrap_km=5)
    measured = dc.measure(PAPER, own)
    assert (measured.drops % 7, measured.bs_density) == (0, own.bs_density)
    bound = dc.evaluate(PAPER, DESIGN, measured).sinr
    runs = [dc.simulate(PAPER, DESIGN, own, seed=seed).harmonic_sinr for seed in range(20)]
    assert abs(np.mean(runs) - bound) < 4 * np.hypot(np.std(runs) / 20**0.5, 0.0015 * bound)


@pytest.mark.parametrize("side", [1, 2, 3, 7, 40])
def test_a_square_lattice(side):
    lattice = np.mgrid[1 : side + 1, :side].reshape(2, -1).T * 0.3  # one row is on the far edge
    own = dc.Ensemble([lattice], wrap_km=side * 0.3)
    assert dc.sample(own).cell_areas_km2 == approx(0.09)
    assert np.isfinite(dc.simulate(PAPER, DESIGN, own).harmonic_sinr)


@each_channel
def test_sites_on_a_line_in_a_corner_or_nearly_together(scenario):
    line = np.column_stack([np.arange(20) / 10, np.ones(20)])
    entries = [line, scattered(1, 50, 0.01)[0], [[1, 1], [1, 1 + 1e-12]], [[0, 1], [2 - 1e-12, 1]]]
    own = dc.Ensemble(entries, wrap_km=2)
    assert [dc.sample(own, drop=n).cell_areas_km2.sum() for n in range(4)] == approx([4] * 4)
    assert np.isfinite(dc.simulate(scenario, DESIGN, own).energy_efficiency.mean)


ONE = [[0.5, 0.5]]


@pytest.mark.parametrize(
    ("entries", "where", "message"),
    [
        ([], {"wrap_km": 1}, "number of entries"),
        ([], {"region": "box"}, "number of entries"),
        (3, {"wrap_km": 1}, "a list of arrays"),
        (ONE, {"wrap_km": 1}, r"entry 0: .*shape \(sites, 2\)"),
        ([ONE, np.zeros((0, 2))], {"wrap_km": 1}, "entry 1: the number of sites"),
        ([ONE, ONE * 2], {"wrap_km": 1}, "entry 1: .*distinct"),
        ([ONE, ONE * 2], {"region": (0, 0, 1, 1)}, "entry 1: .*distinct"),
        ([[[0, 0.5], [1, 0.5]]], {"wrap_km": 1}, "distinct"),
        ([[[-0.1, 0.5]]], {"wrap_km": 1}, r"from \(0, 0\) to wrap_km"),
        ([ONE], {"wrap_km": (1, 0.4)}, r"from \(0, 0\) to wrap_km"),
        ([[[np.nan, 0]]], {"wrap_km": 1}, "finite"),
        ([ONE], {"wrap_km": np.inf}, "wrap_km"),
        ([ONE], {"wrap_km": (1, 2, 3)}, "wrap_km"),
        ([ONE], {"wrap_km": 1, "region": "box"}, "not both"),
        ([ONE, [[5, 5]]], {"region": (0, 0, 1, 1)}, "entry 1 lie outside"),
        ([ONE], {}, "region"),
    ],
)
def test_bad_ensembles(entries, where, message):
    with pytest.raises(dc.InputError, match=message):
        dc.Ensemble(entries, **where)


def test_what_is_refused(tmp_path):
    own, service = dc.Ensemble([ONE, ONE], wrap_km=1), dc.Service(uplink_bps=1e6)
    for message, call in [
        ("length, 2", lambda: dc.simulate(PAPER, DESIGN, own, drops=100)),
        ("length, 2", lambda: dc.measure(PAPER, own, drops=3)),
        ("drop must", lambda: dc.sample(own, drop=2)),
        ("drop must", lambda: dc.channel_gains(PAPER, own, ONE, drop=2)),
        ("layout's own", lambda: dc.optimize(PAPER, 3, layout=own, bs_density=5)),
        ("got <Ensemble", lambda: dc.dimension(PAPER, service, own)),
        ("got <Ensemble", lambda: dc.plan(PAPER, own, dc.Demand(active_users=9), service)),
        (
            "got <Ensemble",
            lambda: dc.sweep({"job": "optimize", "fixed": {"layout": own}}, tmp_path),
        ),
    ]:
        with pytest.raises(dc.InputError, match=message):
            call()


def test_it_is_a_value():
    entries = scattered(2, 9, 1)
    own = dc.Ensemble(entries, wrap_km=1)
    copy = pickle.loads(pickle.dumps(own))
    entries[0][0] = 0
    assert copy == own != dc.Ensemble(entries, wrap_km=1)
    assert (hash(copy), dc.sample(copy)) == (hash(own), dc.sample(own))
