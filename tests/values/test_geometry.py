import math

import numpy as np
import pytest
import shapely
from pytest import approx
from scipy import spatial, stats

import densecell as dc
from helpers import OPTIMUM, PAPER, assert_unbiased, ignore_data_warnings


def geos_areas(points, region):
    cells = shapely.voronoi_polygons(
        shapely.multipoints(points), extend_to=region.buffer(100)
    ).geoms
    owner, cell = shapely.STRtree(cells).query(shapely.points(points), predicate="within")
    assert np.array_equal(owner, np.arange(len(points)))
    return shapely.area(shapely.intersection(np.array(cells)[cell], region))


def star_with_holes(rng):
    angles = np.linspace(0, 2 * math.pi, 30, endpoint=False)
    outline = (rng.uniform(1, 5, 30) * np.array([np.cos(angles), np.sin(angles)])).T
    holes = shapely.union_all(
        shapely.buffer(shapely.points(rng.uniform(-2, 2, (4, 2))), 0.5, quad_segs=3)
    )
    return shapely.Polygon(outline).difference(holes).union(shapely.box(6, 0, 7, 1))


@pytest.mark.parametrize("seed", range(10))
@ignore_data_warnings
def test_cell_areas_match_geos(seed):
    rng = np.random.default_rng(seed)
    points = rng.normal(0, 2, (rng.integers(10, 400), 2)) * rng.choice(
        [0.02, 1], (1, 2) if seed == 9 else 1, p=[0.1, 0.9]
    )
    concave = star_with_holes(rng)
    for given, region in (
        (None, shapely.multipoints(points).convex_hull),
        ("box", shapely.multipoints(points).envelope),
        (concave, concave),
    ):
        sites = dc.Sites(points, given)
        assert len(sites) == shapely.intersects_xy(region.buffer(1e-9), *points.T).sum()
        assert sites.cell_areas_km2 == approx(geos_areas(sites.positions_km, region), rel=1e-7)
        assert sites.cell_areas_km2.sum() == approx(region.area, rel=1e-11)
        assert sites.area_km2 == approx(region.area, rel=1e-11)


def test_users_are_uniform_in_a_concave_region_and_nearest_their_own_site():
    rng = np.random.default_rng(0)
    region = star_with_holes(rng)
    drop = dc.sample(dc.Sites(rng.normal(0, 2, (40, 2)), region), 4000)
    assert shapely.intersects_xy(
        region.buffer(1e-9), drop.users_km[..., 0], drop.users_km[..., 1]
    ).all()
    _, nearest = spatial.KDTree(drop.sites_km).query(drop.users_km)
    assert (nearest == np.arange(len(nearest))[:, None]).all()
    centres = np.einsum("n,nkd->dk", drop.cell_areas_km2 / region.area, drop.users_km)
    assert_unbiased(centres[0], region.centroid.x)
    assert_unbiased(centres[1], region.centroid.y)


def test_one_site_in_a_unit_square():
    users = dc.sample(dc.Sites([[0.5, 0.5]], (0, 0, 1, 1)), 50_000).users_km[0]
    assert_unbiased(((users - 0.5) ** 2).sum(axis=1), 1 / 6)
    counts, _, _ = np.histogram2d(*users.T, bins=10, range=[[0, 1], [0, 1]])
    assert stats.chisquare(counts.ravel()).pvalue > 1e-4


def test_poisson_voronoi_statistics():
    drops = [dc.sample(dc.Poisson(), 4, drop=number) for number in range(150)]
    areas = [drop.cell_areas_km2 for drop in drops]
    distances = [
        np.linalg.norm(d.users_km - d.sites_km[:, None], axis=2).mean(axis=1) for d in drops
    ]
    counts = np.array(list(map(len, areas)))
    assert_unbiased(counts, 1000)
    assert_unbiased((counts - 1000) ** 2, 1000)
    assert_unbiased([(a**2).sum() / 1000 - 1 for a in areas], 0.280176)
    assert_unbiased([d.sum() / 1000 for d in distances], 0.4474, slack=2e-4)
    assert_unbiased([a @ d / 1000 for a, d in zip(areas, distances, strict=True)], 0.5)


@ignore_data_warnings
@pytest.mark.parametrize("cells", [0.3, 2, 40])
def test_small_tori_have_a_cell_for_each_site(cells):
    drops = [dc.sample(dc.Poisson(cells), 5, drop=number) for number in range(400)]
    assert_unbiased([len(drop.sites_km) for drop in drops], cells)
    for drop in (drop for drop in drops if len(drop.sites_km)):
        assert drop.cell_areas_km2.sum() == approx(cells)
        _, nearest = spatial.KDTree(drop.sites_km, boxsize=drop.wrap_km).query(drop.users_km)
        assert (nearest == np.arange(len(nearest))[:, None]).all()


def test_a_tiny_window_warns():
    with pytest.warns(dc.DataWarning, match="too small.*no site"):
        run = dc.simulate(PAPER, OPTIMUM, dc.Poisson(0.5))
    assert run.spectral_efficiency.mean > 0


@pytest.mark.parametrize(
    "points",
    [
        [[x, 0.5] for x in np.linspace(0.1, 0.9, 40)],
        [[x, x] for x in np.linspace(0, 1, 40)],
        np.indices((20, 20)).reshape(2, -1).T / 19,
        [[0.5, 0.5], [0.5 + 1e-12, 0.5], [0.5, 0.5 + 1e-12], [0.9, 0.1]],
        np.random.default_rng(0).random((50, 2)) / 1000,
        [
            [0.5 + 0.4 * math.cos(t), 0.5 + 0.4 * math.sin(t)]
            for t in np.arange(300) * math.pi / 150
        ],
    ],
    ids=["line", "diagonal", "grid", "touching", "corner", "circle"],
)
def test_degenerate_positions(points):
    sites = dc.Sites(points, (0, 0, 1, 1))
    assert len(sites) == len(points)
    assert sites.cell_areas_km2.min() > 0
    assert sites.cell_areas_km2.sum() == approx(1)
    assert 0 < dc.simulate(PAPER, OPTIMUM, sites, drops=3).harmonic_sinr < math.inf


@pytest.mark.parametrize(
    "points", [[[0, 0]], [[0, 0], [1, 1]], [[0.1 * i, 0.3 * i] for i in range(9)]]
)
def test_a_hull_with_no_area_asks_for_a_region(points):
    with pytest.raises(dc.InputError, match="region"):
        dc.Sites(points)


@ignore_data_warnings
def test_a_distant_origin_changes_nothing():
    points = np.random.default_rng(0).integers(0, 2**16, (60, 2)) / 2**20
    near, far = dc.Sites(points), dc.Sites(points + 4e6)
    assert far.cell_areas_km2 == approx(near.cell_areas_km2, rel=1e-9)
    runs = [dc.simulate(PAPER, OPTIMUM, sites, drops=3) for sites in (near, far)]
    assert runs[1].harmonic_sinr == approx(runs[0].harmonic_sinr, rel=1e-6)


def test_more_users_keep_the_earlier_ones_and_density_only_scales():
    few, many = dc.sample(dc.Poisson(), 3, seed=5), dc.sample(dc.Poisson(), 8, seed=5, bs_density=4)
    assert np.array_equal(few.users_km, 2 * many.users_km[:, :3])


def test_sites_come_from_numpys_philox():
    """A site's y is the second word of a pair. NumPy advances its counter before each block."""
    words = np.random.Philox(key=7, counter=(3 << 128) - 1).random_raw(20)
    drop = dc.sample(dc.Poisson(100), 1, seed=7, drop=3)
    assert drop.sites_km[:10, 1] == approx(words[1::2] / 2**64 * 10, abs=1e-13)
