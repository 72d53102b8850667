import dataclasses
import math
import warnings

import numpy as np
import pytest
from pytest import approx
from scipy import integrate

import densecell as dc
import far_field
from densecell import reference
from helpers import OPTIMUM, PAPER, SLOPES, assert_unbiased

SITES = dc.Sites(np.random.default_rng(0).normal(0, 1, (150, 2)))
MANY_SITES = dc.Sites(np.random.default_rng(1).normal(0, 1, (1700, 2)))
TORUS = dc.Poisson(300, far_field=False)
NOISY = dc.Design(antennas=64, users=4, pilot_reuse=3, snr=5)


def at_density(design, layout, density=10):
    return (
        design if isinstance(layout, dc.Sites) else dataclasses.replace(design, bs_density=density)
    )


# From a separate simulation of 2,000 drops: SE to 0.0005, m1 and m2 to 0.2%, the rest to 0.5%.
@pytest.mark.parametrize(
    ("exponent", "infinite", "efficiency", "harmonic", "percentiles", "moments"),
    [
        (3.76, True, 1.7172, 3.100, (1.99, 3.33, 4.69), (1.084, 0.377, 1.455, 1.231, 0.718)),
        (3.76, False, 1.7188, 3.106, (1.99, 3.34, 4.71), (1.081, 0.377, 1.447, 1.224, 0.718)),
        (2.5, True, 1.5990, 3.225, (2.36, 3.33, 4.36), (3.488, 0.664, 12.58, 12.27, 0.783)),
        (2.5, False, 1.7338, 3.754, (2.65, 3.89, 5.31), (2.853, 0.664, 8.56, 8.24, 0.783)),
    ],
)
def test_poisson_table(exponent, infinite, efficiency, harmonic, percentiles, moments):
    scenario = dc.Scenario(pathloss_exponent=exponent)
    design = OPTIMUM if exponent > 3 else dc.Design(antennas=200, users=8, pilot_reuse=12, snr=10)
    run = dc.simulate(scenario, design, dc.Poisson(far_field=infinite), drops=200)
    estimate, found = run.spectral_efficiency, run.moments
    assert estimate.mean == approx(efficiency, abs=4 * estimate.stderr + 0.0005)
    # An SINR is about twice as uncertain as the rate that it gives, and a moment thrice.
    noise = 4 * estimate.stderr / estimate.mean
    assert run.harmonic_sinr == approx(harmonic, rel=2 * noise + 0.001)
    assert run.sinr_percentile([5, 50, 95]) == approx(percentiles, rel=2 * noise + 0.003)
    assert (found.m1, found.m2) == approx(moments[:2], rel=3 * noise + 0.002)
    loss = found.mean_pathloss / reference.moments(scenario, 1).mean_pathloss
    assert (found.same, found.other, loss) == approx(moments[2:], rel=6 * noise + 0.005)


@pytest.mark.parametrize(
    "scenario",
    [
        PAPER,
        dc.Scenario(pathloss_exponent=2.5),
        SLOPES,
        *(dc.Scenario(pathloss_exponent=4, near_slopes=[(0.15, inner)]) for inner in (0, 1, 2)),
    ],
    ids=repr,
)
def test_weighting_users_by_area_gives_the_closed_form_moments(scenario):
    density, samples = 20, []
    for number in range(120):
        drop = dc.sample(dc.Poisson(200), 2, bs_density=density, drop=number)
        side, area = drop.wrap_km, drop.cell_areas_km2[:, None]
        x, y = (drop.users_km[..., axis] - drop.sites_km[:, axis, None, None] for axis in (0, 1))
        distances = np.sqrt(sum((d - side * np.round(d / side)) ** 2 for d in (x, y)))
        losses = reference.pathloss(scenario, distances)
        own = np.einsum("nnk->nk", losses)
        r = own / losses * (distances < side / 2) * (1 - np.eye(len(own)))[..., None]
        sample = []
        for power in (1, 2):
            tail, _ = integrate.quad(
                lambda x, p=power: x * x ** (-p * scenario.pathloss_exponent), side / 2, np.inf
            )
            far = 2 * math.pi * density * tail * (area * (own / 1e13) ** power).sum()
            sample.append(((area * r**power).sum() / 200 * density + far / side**2) / 2)
        samples.append([*sample, (area * own).sum() / 2 / side**2])
    right = dc.theory.moments(scenario, density)
    for found, moment in zip(
        np.transpose(samples), (right.m1, right.m2, right.mean_pathloss), strict=True
    ):
        assert_unbiased(found, moment)


@pytest.mark.parametrize("exponent", [2.1, 2.5, 3, 3.76, 6])
@pytest.mark.parametrize("receiver", ["mrc", "zf"])
def test_the_far_field_is_nearly_unbiased(exponent, receiver):
    """`pytest bench` measures this more finely."""
    bias, stderr = far_field.relative_bias(exponent, receiver, drops=12)
    assert (np.abs(bias) < 2e-4 + 2 * stderr).all()


def test_hexagonal_moments():
    """By quadrature."""
    runs = [dc.measure(PAPER, dc.Hexagonal(), drops=4, seed=seed).moments for seed in range(16)]
    assert_unbiased([m.m1 for m in runs], 0.49596)
    assert_unbiased([m.m2 for m in runs], 0.16811)
    assert_unbiased([m.mean_pathloss / 1e13 for m in runs], 0.041214)
    drops = [dc.sample(dc.Hexagonal(), 100, drop=number) for number in range(50)]
    assert drops[0].cell_areas_km2 == approx(1)
    offsets = [drop.users_km - drop.sites_km[:, None] for drop in drops]
    assert_unbiased(np.linalg.norm(offsets, axis=-1).ravel(), 0.37720)


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("layout", [TORUS, SITES, MANY_SITES], ids=["torus", "sites", "tree"])
@pytest.mark.parametrize(
    "scenario",
    [PAPER, SLOPES, dc.Scenario(receiver="zf", distortion="exact", impairment=0.1)],
    ids=repr,
)
def test_a_drop_matches_the_reference(scenario, layout):
    design = at_density(NOISY, layout)
    run = dc.simulate(scenario, design, layout, drops=1, seed=3)
    drop = dc.sample(layout, 4, bs_density=design.bs_density, seed=3)
    sums = dc.interference(scenario, drop.sites_km, drop.users_km, drop.wrap_km, tolerance=0)
    sinr = reference.sinr_from_sums(scenario, *sums, 64, 3, 5)
    efficiency = (1 - 12 / 400) * np.log2(1 + sinr)
    sent = (
        5
        * 2e-13
        * reference.pathloss(
            scenario, np.linalg.norm(drop.users_km - drop.sites_km[:, None], axis=2)
        )
    )
    rate = 20e6 * efficiency.sum(axis=1)
    power = reference.power_w(scenario, 64, 4, (1 - 11 / 400) * sent.sum(axis=1), rate)

    assert run.spectral_efficiency.mean == approx(efficiency.mean(), rel=1e-4)
    assert run.energy_efficiency.mean == approx(rate.sum() / power.sum(), rel=1e-4)
    assert run.harmonic_sinr == approx(1 / np.mean(1 / sinr), rel=1e-4)
    assert run.sinr_percentile([20, 50, 80]) == approx(np.percentile(sinr, [20, 50, 80]), rel=0.008)
    assert run.share_above_23_dbm == approx(np.mean(sent > 10**-0.7), abs=0.003)
    if layout is not TORUS:
        assert run.per_site.spectral_efficiency == approx(efficiency.mean(axis=1), rel=3e-4)
        assert run.per_site.transmit_power_w == approx(sent.mean(axis=1), rel=1e-9)
        assert run.per_site.energy_efficiency == approx(rate / power, rel=3e-4)


@pytest.mark.parametrize(
    "layout", [dc.Poisson(), dc.Poisson(20_000), TORUS, dc.Hexagonal(), SITES, MANY_SITES], ids=repr
)
def test_threads_change_no_bit(layout):
    runs = [
        dc.simulate(PAPER, at_density(NOISY, layout), layout, drops=3, seed=9, threads=t)
        for t in (1, 2, 7)
    ]
    assert runs[0] == runs[1] == runs[2]
    assert runs[0] != dc.simulate(PAPER, at_density(NOISY, layout), layout, drops=3, seed=10)
    drops = [dc.sample(layout, 3, threads=t) for t in (1, 2, 7)]
    assert drops[0] == drops[1] == drops[2]
    sums = [dc.interference(PAPER, drops[0].sites_km, drops[0].users_km, threads=t) for t in (1, 7)]
    assert np.array_equal(*sums)


@pytest.mark.parametrize("layout", [dc.Poisson(), TORUS, MANY_SITES], ids=repr)
def test_company_changes_no_bit(layout):
    together = dc.simulate(
        PAPER,
        dc.Design(antennas=[40, 64, 99], users=[2, 4, 9], pilot_reuse=3, snr=5),
        layout,
        drops=2,
    )
    alone = dc.simulate(PAPER, NOISY, layout, drops=2)
    assert together.spectral_efficiency.mean[1] == alone.spectral_efficiency.mean
    assert together.sinr_percentile(5)[1] == alone.sinr_percentile(5)


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("scenario", [PAPER, SLOPES], ids=repr)
@pytest.mark.parametrize("layout", [dc.Poisson(), dc.Hexagonal()], ids=repr)
def test_a_design_with_more_users_changes_no_bit_of_another(scenario, layout):
    """Users are the lanes of the near field, and these fill several vectors."""
    alone, together = (
        dc.simulate(
            scenario,
            dc.Design(antennas=64, users=users, pilot_reuse=1, bs_density=50),
            layout,
            drops=2,
        )
        for users in ([2], [2, 31])
    )
    assert (alone.harmonic_sinr[0], alone.moments.m2[0]) == (
        together.harmonic_sinr[0],
        together.moments.m2[0],
    )


def test_standard_errors_match_the_scatter_between_seeds():
    runs = [
        dc.simulate(PAPER, at_density(NOISY, None, 1), dc.Poisson(100), drops=20, seed=s)
        for s in range(200)
    ]
    for name in ("spectral_efficiency", "energy_efficiency"):
        means, errors = np.array([dataclasses.astuple(getattr(run, name)) for run in runs]).T
        assert means.std(ddof=1) == approx(np.sqrt(np.mean(errors**2)), rel=4 / math.sqrt(2 * 199))


def test_the_simulation_lies_above_the_bound():
    best = dc.optimize(PAPER, [[1], [3], [7]], bs_density=[1, 10, np.inf])
    run = dc.simulate(PAPER, best.design, drops=20)
    assert (
        run.spectral_efficiency.mean - 4 * run.spectral_efficiency.stderr > best.spectral_efficiency
    ).all()


@pytest.mark.parametrize(
    "layout",
    [dc.Poisson(), dc.Hexagonal(), SITES, dc.Sites(SITES.positions_km, margin_km=0.8)],
    ids=repr,
)
@pytest.mark.parametrize("receiver", ["mrc", "zf"])
def test_a_design_for_a_layout_meets_its_target_there(layout, receiver):
    scenario = dc.Scenario(receiver=receiver)
    measured = dc.measure(scenario, layout, drops=150, seed=1)
    design = dc.optimize(scenario, 3, layout=measured).design
    assert dc.simulate(scenario, design, layout, drops=150).harmonic_sinr == approx(3, rel=0.01)


def test_measuring_is_implied_and_follows_the_density_under_several_slopes():
    assert dc.optimize(PAPER, 3, layout=SITES) == dc.optimize(
        PAPER, 3, layout=dc.measure(PAPER, SITES)
    )
    best = dc.optimize(SLOPES, 3, bs_density=[100, 3], layout=dc.Hexagonal())
    assert dc.simulate(
        SLOPES, best.design, dc.Hexagonal(), drops=10, seed=1
    ).harmonic_sinr == approx(3, rel=0.01)


def test_moments_and_densities_that_do_not_belong_are_refused():
    measured = dc.measure(PAPER, SITES, drops=2)
    with pytest.raises(dc.InputError, match="pathloss_exponent"):
        dc.optimize(dc.Scenario(pathloss_exponent=3), 3, layout=measured)
    with pytest.raises(dc.InputError, match="bs_density"):
        dc.optimize(PAPER, 3, bs_density=1, layout=measured)
    with pytest.raises(dc.InputError, match="bs_density"):
        dc.simulate(PAPER, dataclasses.replace(NOISY, bs_density=1), SITES)
    with pytest.raises(dc.InputError, match="bs_density must be a number"):
        dc.optimize(SLOPES, 3, bs_density="best", layout=dc.Hexagonal())


def test_mistakes_are_found_before_a_layout_is_measured():
    for mistake in ({"sinr": -1}, {"bs_density": 1}, {"user_density": 1}):
        with pytest.raises(dc.InputError, match=next(iter(mistake))):
            dc.optimize(PAPER, layout=MANY_SITES, progress=pytest.fail, **mistake)


def test_sites_in_the_margin_interfere_but_are_not_counted():
    inner = dc.Sites(SITES.positions_km, margin_km=0.8)
    whole, part = (dc.simulate(PAPER, NOISY, layout, drops=4) for layout in (SITES, inner))
    assert 0 < inner.counted.sum() < len(inner)
    assert part.per_site == whole.per_site
    assert part.spectral_efficiency.mean == approx(
        whole.per_site.spectral_efficiency[inner.counted].mean()
    )


@pytest.mark.parametrize("layout", [dc.Poisson(), dc.Hexagonal(), MANY_SITES], ids=repr)
def test_full_compensation_without_a_cap_is_channel_inversion(layout):
    plain, ruled = (
        dc.simulate(SLOPES, at_density(NOISY, layout), layout, drops=2, power_control=control)
        for control in (None, dc.PowerControl(max_dbm=math.inf))
    )
    assert ruled.spectral_efficiency.mean == approx(plain.spectral_efficiency.mean, rel=1e-4)
    assert ruled.energy_efficiency.mean == approx(plain.energy_efficiency.mean, rel=1e-4)
    assert ruled.share_at_cap == 0


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("receiver", ["mrc", "zf"])
@pytest.mark.parametrize(("compensation", "snr"), [(1, 5), (0.8, 3000)])
def test_power_control_matches_sinr_from_gains(receiver, compensation, snr):
    scenario, drop = dataclasses.replace(SLOPES, receiver=receiver), dc.sample(SITES, 4)
    control = dc.PowerControl(max_dbm=10, compensation=compensation)
    run = dc.simulate(
        scenario,
        dc.Design(antennas=64, users=4, pilot_reuse=1, snr=snr),
        SITES,
        drops=1,
        power_control=control,
    )

    serving, pilots = np.divmod(np.arange(600), 4)
    loss = reference.pathloss(
        scenario, np.linalg.norm(drop.users_km.reshape(-1, 2) - drop.sites_km[:, None], axis=2)
    )
    sent = np.minimum(0.01, snr * 2e-13 * loss[serving, np.arange(600)] ** compensation)
    sinr = dc.sinr_from_gains(scenario, sent / loss / 2e-13, serving, pilots, 64)
    assert 0.05 < run.share_at_cap == np.mean(sent == 0.01) < 0.95
    assert run.per_site.spectral_efficiency == approx(
        0.99 * np.log2(1 + sinr).reshape(-1, 4).mean(axis=1), rel=3e-4
    )
    assert run.per_site.transmit_power_w == approx(sent.reshape(-1, 4).mean(axis=1))
    assert run.transmit_power_percentile_w([40, 100]) == approx(
        np.percentile(sent, [40, 100]), rel=0.02
    )


def test_results_warn_when_handsets_cannot_send_enough():
    with pytest.warns(dc.PowerLimitWarning, match=r"\d+% of the users.*23 dBm"):
        sparse = dc.optimize(PAPER, 3, bs_density=0.1)
    reach = (10**-0.7 / (sparse.design.snr * 2e-13 * 1e13)) ** (1 / 3.76)
    assert sparse.share_above_23_dbm == approx(math.exp(-math.pi * 0.1 * reach**2))
    with pytest.warns(dc.PowerLimitWarning):
        dc.simulate(PAPER, sparse.design, drops=1)
    with warnings.catch_warnings(action="error"):
        dc.optimize(PAPER, 3, bs_density=100)
        assert (
            dc.simulate(PAPER, sparse.design, drops=1, power_control=dc.PowerControl()).share_at_cap
            > 0.5
        )
