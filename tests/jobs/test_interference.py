import functools

import numpy as np
import pytest
from pytest import approx

import densecell as dc
from densecell import reference
from helpers import PAPER, SHARED_SITES, SLOPES, columns, ignore_data_warnings, needs_real_sites

pytestmark = pytest.mark.usefixtures("each_instruction_set")


def worst_error(found, right):
    return (np.abs(np.subtract(found, right)) / (1 + np.asarray(right))).max()


def cities(seed, sites):
    """Three cities, each a thousand times denser than the land between them."""
    rng = np.random.default_rng(seed)
    land = rng.random((sites // 4, 2)) * 100
    towns = [
        centre + rng.random((sites // 4, 2)) * 100 / 1000**0.5 for centre in rng.random((3, 2)) * 90
    ]
    return dc.Sites(np.vstack([land, *towns]))


def test_known_torus():
    right = columns("torus")
    sites = np.column_stack([right["site_x"], right["site_y"]])[::4]
    users = np.column_stack([right["user_x"], right["user_y"]]).reshape(63, 4, 2)
    for sum_r, sum_r2 in (
        dc.interference(PAPER, sites, users, 1000, tolerance=0),
        reference.interference(PAPER, sites, users, 1000),
    ):
        assert sum_r.ravel() == approx(right["sum_r"], rel=1e-12, abs=0)
        assert sum_r2.ravel() == approx(right["sum_r2"], rel=1e-12, abs=0)


@functools.cache
def arguments_and_sums(scenario, layout, **options):
    """Every instruction set draws the same drop, so the reference sums it once."""
    drop = dc.sample(layout, 2, **options)
    arguments = scenario, drop.sites_km, drop.users_km, drop.wrap_km
    return arguments, reference.interference(*arguments)


@pytest.mark.parametrize("exponent", [2.1, 2.5, 3.76, 6, 8])
@pytest.mark.parametrize(
    "layout", [dc.Poisson(100), dc.Poisson(1500), cities(0, 1500)], ids=["small", "torus", "cities"]
)
def test_tolerance_is_kept(exponent, layout):
    arguments, right = arguments_and_sums(dc.Scenario(pathloss_exponent=exponent), layout)
    assert worst_error(dc.interference(*arguments, tolerance=0), right) < 1e-12
    for tolerance in (1e-2, 1e-4, 1e-7):
        assert worst_error(dc.interference(*arguments, tolerance=tolerance), right) <= tolerance


@pytest.mark.parametrize("density", [1, 100, 1e4])
def test_tolerance_is_kept_across_the_knees_of_the_path_loss(density):
    arguments, right = arguments_and_sums(SLOPES, dc.Poisson(1200), bs_density=density)
    assert worst_error(dc.interference(*arguments), right) <= 1e-4


@needs_real_sites
@ignore_data_warnings
@pytest.mark.parametrize(
    ("name", "crs"), [("ch_bakom_5g_lv95.json", 2056), ("cn_shanghai_telecom.csv", None)]
)
def test_tolerance_is_kept_on_real_sites(name, crs):
    drop = dc.sample(dc.read_sites(SHARED_SITES / name, crs=crs), 2)
    for exponent in (2.1, 3.76):
        arguments = dc.Scenario(pathloss_exponent=exponent), drop.sites_km, drop.users_km
        assert (
            worst_error(dc.interference(*arguments), dc.interference(*arguments, tolerance=0))
            <= 1e-4
        )


def test_tolerance_is_kept_for_users_far_outside_their_cells():
    rng = np.random.default_rng(1)
    sites, users = rng.random((700, 2)), rng.random((700, 2, 2))
    assert (
        worst_error(
            dc.interference(PAPER, sites, users), reference.interference(PAPER, sites, users)
        )
        <= 1e-4
    )


def test_any_array_layout_gives_the_same_bits():
    rng = np.random.default_rng(2)
    sites = 8.0 * rng.permutation(np.indices((6, 6)).reshape(2, -1).T)
    users = sites[:, None] + rng.integers(-3, 4, (36, 3, 2))
    right = dc.interference(PAPER, sites, users)
    for convert in (
        np.asfortranarray,
        np.ndarray.tolist,
        np.float32,
        np.int16,
        lambda a: np.repeat(a, 2, axis=0)[::2],
        lambda a: a.astype(">f8"),
    ):
        assert np.array_equal(dc.interference(PAPER, convert(sites), convert(users)), right)


def test_a_distant_origin_changes_nothing():
    drop = dc.sample(dc.Poisson(900), 2, bs_density=1e5)
    sites, users = (np.round(each * 2**30) / 2**30 for each in (drop.sites_km, drop.users_km))
    right = reference.interference(PAPER, sites, users)
    assert worst_error(dc.interference(PAPER, sites + 5e6, users + 5e6), right) <= 1e-4


def test_a_user_on_its_own_site_is_silent_and_on_another_an_error():
    sum_r, _ = dc.interference(PAPER, [[0, 0], [1, 0]], [[[0, 0]], [[2, 0]]])
    assert sum_r.ravel() == approx([2**-3.76, 0], abs=1e-4)
    with pytest.raises(dc.InputError, match="another cell's site"):
        dc.interference(PAPER, [[0, 0], [1, 0]], [[[1, 0]], [[2, 0]]])


def test_one_site_hears_nothing_and_none_gives_empty_sums():
    assert np.array_equal(dc.interference(PAPER, [[0, 0]], [[[1, 0]]]), [[[0]], [[0]]])
    assert dc.interference(PAPER, np.zeros((0, 2)), np.zeros((0, 3, 2)))[0].shape == (0, 3)
