"""`link.rates` against outside values, and user by user against the reference."""

import itertools

import numpy as np
import pytest
from scipy import stats

import core_draws
import densecell as dc
from densecell import link, reference
from densecell.reference import _link
from helpers import columns

FADING = 5  # the core's stream of random numbers
BATCHES = 8
FIXED = {"cellular": (16, 10, 4), "cell_free": (2, 15, 3)}  # antennas, spread and pilot gain
RECEIVERS = ["m-mmse", "p-mmse", "s-mmse", "rzf", "mrc"]


def tabled_cases(name):
    """The arguments, direction, bound, values and errors of each case of a fixed network."""
    links, table = columns(f"link_{name}"), columns(f"link_{name}_se")
    links = {key: each.reshape(int(links["site"][-1]) + 1, -1) for key, each in links.items()}
    snr = 10 ** (links["snr_db"] / 10)
    network = dict(zip(("antennas", "spread_deg", "pilot_gain"), FIXED[name], strict=True))
    network |= {"received_snr": snr, "pilots": links["pilot"][0].astype(int)}
    keys = np.transpose([table[key] for key in ("combining", "clusters", "receiver", "bound")])
    for key in np.unique(keys, axis=0):
        combining, clusters, receiver, bound = key.tolist()
        serves = (links["serves"] > 0) | (clusters == "all")
        job = network | {"serving": serves, "combining": combining, "receiver": receiver}
        job["angles_deg"] = links["angle_deg"]
        direction, kind = bound.split("_")
        rows = (keys == key).all(axis=1)
        se, stderr = table["se"][rows], table["stderr"][rows]
        if direction == "uplink":
            job["bound"] = kind
        else:
            job["power_w"] = 0.1 * serves / serves.sum(axis=0) if combining == "local" else 0.1
            job["gain_over_noise"] = 10 * snr
            job["precoder_norm"] = "mean" if kind == "mean" else "block"
        if kind == "estimation":  # the table has the second bound alone, and we return the greater
            job["data_symbols"] = 196
            first = (keys == [*key[:3], "downlink_block"]).all(axis=1)
            stderr = np.where(table["se"][first] > se, table["stderr"][first], stderr)
            se = np.maximum(table["se"][first], se)
        yield job, direction, se, stderr


def assert_within_errors(found, right, right_stderr=0):
    """Our errors have seven degrees of freedom, so one score in 200 would pass 4 by chance."""
    assert (found.stderr > 0).all()
    scores = abs(found.mean - right) / np.hypot(found.stderr, right_stderr)
    assert scores.max() < stats.t.isf(1e-4 / scores.size, BATCHES - 1)
    assert np.median(scores) < 2.5


@pytest.mark.parametrize("name", FIXED)
def test_the_tables_match_within_four_errors_and_the_errors_match_the_spread(name, first_seed=0):
    """The errors of many short runs are pooled, which makes the scores nearly normal."""
    seeds, scores, ratios = range(first_seed, first_seed + 12), [], []
    for job, direction, se, stderr in tabled_cases(name):
        runs = [getattr(link.rates(**job, blocks=800, seed=seed), direction) for seed in seeds]
        means = np.array([run.mean for run in runs])
        variance = np.mean([run.stderr**2 for run in runs], axis=0)
        scores.extend((means.mean(axis=0) - se) / np.sqrt(variance / len(seeds) + stderr**2))
        ratios.append(np.mean(means.var(axis=0, ddof=1) / variance) ** 0.5)
    assert len(scores) == len(columns(f"link_{name}_se")["se"])
    # Of some hundred scores, one passes 4 on about one seed in 30.
    assert np.mean(np.abs(scores) > 4) < 0.02
    assert np.abs(scores).max() < 5
    assert 0.8 < np.mean(ratios) < 1.2
    assert 0.5 < min(ratios) < max(ratios) < 1.6


def test_the_reference_matches_the_tables():
    for job, direction, se, _ in itertools.islice(tabled_cases("cellular"), 0, None, 7):
        found = reference.link_rates(**job, blocks=400)[direction == "downlink"]
        stderr = getattr(link.rates(**job, blocks=4000), direction).stderr * np.sqrt(10)
        assert_within_errors(dc.Estimate(mean=found, stderr=stderr), se)


def test_clusters():
    job = next(job for job, *_ in tabled_cases("cell_free") if not job["serving"].all())
    assert (link.clusters(job["received_snr"], job["pilots"]) == job["serving"]).all()
    ties = link.clusters(np.ones((2, 3)), [7, 7, 0])
    assert ties.tolist() == [[True, True, True], [True, False, True]]


def random_network(seed, sites, users, antennas, span_db=(-10, 20), pilots=3):
    """With a downlink. Each user's site is its strongest."""
    rng = np.random.default_rng(seed)
    snr = 10 ** (rng.uniform(*span_db, (sites, users)) / 10)
    return {
        "received_snr": snr,
        "serving": snr.argmax(axis=0),
        "pilots": np.arange(users) % pilots,
        "antennas": antennas,
        "pilot_gain": pilots,
        "angles_deg": rng.uniform(-180, 180, snr.shape),
        "gain_over_noise": snr * rng.uniform(1, 10, snr.shape),
        "power_w": rng.uniform(0.1, 1, users),
    }


def without(job, *names):
    return {name: value for name, value in job.items() if name not in names}


def uplink_of(job):
    return without(job, "gain_over_noise", "power_w", "precoder_norm", "data_symbols")


def with_fading(job, fading):
    if fading == "complex":
        shape = (*job["received_snr"].shape, job["antennas"], job["antennas"] // 2 + 1)
        root = _link.white(np.random.default_rng(1), *shape)
        root *= np.sqrt(job["antennas"]) / np.linalg.norm(root, axis=(2, 3), keepdims=True)
        job = job | {"correlation": root @ root.conj().swapaxes(2, 3)}
    return job if fading == "angles" else without(job, "angles_deg")


def cores_white(blocks, sites, stream, index):
    """What the core draws for an entry of a site's stream, with the blocks on the first axis."""
    block, site = np.arange(blocks)[:, None, None, None], np.arange(sites)[:, None, None]
    words = core_draws.words(FADING, 0, 0, block, site, index - index % 2, stream)
    radius, angle = np.where(index % 2, words[2:], words[:2])
    turn = np.pi * (angle % 2**24 / 2**24 - 0.5)
    phase = np.where(angle >> 31, -1, 1) * np.cos(turn) + 1j * np.sin(turn)
    return np.sqrt(-np.log(core_draws.high(radius, 31))) * phase


def reference_on_the_cores_draws(job):
    """The pilots must first appear in rising order, as the core numbers them so."""
    antennas = job["antennas"]
    at = np.arange(antennas)
    if "angles_deg" in job:  # the core works in the basis in which local scattering is real
        matrices = _link.local_scattering(job["angles_deg"], job.get("spread_deg", 10), antennas)
        real = matrices.real - matrices[..., ::-1].imag
        job = without(job, "angles_deg", "spread_deg") | {"correlation": real}
    streams = [lambda rows: (rows + 1, at), lambda rows: (0, rows * antennas + at)]

    def white(_, blocks, sites, rows, antennas):
        return cores_white(blocks, sites, *streams.pop()(np.arange(rows)[:, None]))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_link, "white", white)
        return reference.link_rates(**job)


def assert_each_user_is_right(job, bits=0.004):
    """On each instruction set, and for the uplink alone too, which takes shortcuts."""
    up, down = reference_on_the_cores_draws(job)
    for kernels in dc._core.instruction_sets():
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("DENSECELL_SIMD", kernels)
            both, alone = link.rates(**job), link.rates(**uplink_of(job))
        found = [both.uplink.mean, alone.uplink.mean, both.downlink.mean]
        np.testing.assert_allclose(found, [up, up, down], rtol=0, atol=bits, err_msg=kernels)
        assert np.isfinite([both.uplink.stderr, both.downlink.stderr]).all()
    return both


def each_method(job, serves):
    """Every receiver, with each way of combining, of bounding and of scaling beams."""
    cellular = serves.sum(axis=0).max() <= 1
    learning = {"precoder_norm": "block", "data_symbols": 200 if cellular else None}
    local = {"combining": "local", "power_w": serves * job["power_w"]}
    for receiver, more in itertools.product(RECEIVERS, (learning, {"bound": "hardening"}, local)):
        yield job | {"serving": serves, "receiver": receiver} | more


def cells_of(job):
    return job["serving"] == np.arange(len(job["received_snr"]))[:, None]


@pytest.mark.parametrize("fading", ["none", "angles", "complex"])
@pytest.mark.parametrize("service", ["cells", "clusters", "all"])
@pytest.mark.parametrize(("users", "antennas"), [(5, 9), (11, 2)])
def test_every_method(fading, service, users, antennas):
    job = with_fading(random_network(0, 4, users, antennas), fading) | {"blocks": 19}
    clusters = link.clusters(job["received_snr"], job["pilots"]) | (service == "all")
    for each in each_method(job, cells_of(job) if service == "cells" else clusters):
        assert_each_user_is_right(each)


@pytest.mark.parametrize("antennas", [*range(1, 10), 11, 12, 13, 15, 16, 17, 25, 39, 41, 79, 81])
def test_antennas_around_each_tile(antennas):
    users = min(antennas - 1, 4) or 1
    job = random_network(antennas, 2, 2 * users, antennas, pilots=users)
    job |= {"serving": np.arange(2 * users) // users, "blocks": 9}
    job |= {"precoder_norm": "block", "data_symbols": 1000}
    assert_each_user_is_right(job)
    assert_each_user_is_right(with_fading(job, "complex") | {"receiver": "s-mmse"})
    if antennas > 1:
        assert_each_user_is_right(with_fading(job, "none") | {"receiver": "zf"})


@pytest.mark.parametrize("users", [1, 2, 3, 4, 6, 7, 39, 41, 79, 81])
@pytest.mark.parametrize("sites", [1, 2, 21])
def test_users_around_each_tile(users, sites):
    job = random_network(users, sites, users, 2, pilots=5) | {"blocks": 5}
    assert_each_user_is_right(job)
    assert_each_user_is_right(job | {"serving": np.ones((sites, users), bool)})


@pytest.mark.parametrize("blocks", [2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 31, 33, 529])
@pytest.mark.parametrize("strongest_db", [20, 70])  # in single precision, and in double
def test_blocks_around_each_vector_width(blocks, strongest_db):
    assert_each_user_is_right(random_network(0, 2, 5, 3, (0, strongest_db)) | {"blocks": blocks})


@pytest.mark.parametrize("fading", ["none", "angles", "complex"])
@pytest.mark.parametrize("span_db", [(-41, 59), (0, 100)])
@pytest.mark.parametrize("antennas", [2, 12])
def test_gains_that_span_100_db(fading, span_db, antennas, seed=3):
    """At 100 dB, singular matrices are at the edge of double precision."""
    bits = 0.1 if fading == "complex" and span_db[1] == 100 else 0.01
    job = with_fading(random_network(seed, 3, 6, antennas, span_db), fading) | {"blocks": 17}
    job["received_snr"][0, :2] = 10 ** (np.array(span_db) / 10)
    job["gain_over_noise"] = job["received_snr"]
    job["serving"] = np.arange(6) // 3  # so some of the strongest links are interference
    for serves in cells_of(job), link.clusters(job["received_snr"], job["pilots"]):
        for each in each_method(job, serves):
            assert_each_user_is_right(each, bits)


@pytest.mark.parametrize("watts", [1e2, 1e5, 1e8])
def test_a_downlink_far_stronger_than_the_uplink(watts):
    job = random_network(0, 1, 5, 6, (45, 55), pilots=5) | {"power_w": watts, "blocks": 17}
    for receiver in "m-mmse", "zf":
        assert_each_user_is_right(job | {"receiver": receiver, "pilot_gain": 1e5})


@pytest.mark.parametrize("serving", [[0, 0, -1], [0, 0, 0]])
@pytest.mark.parametrize("order", [[0, 1, 2], [2, 1, 0]])
@pytest.mark.parametrize("strong_db", [25, 40, 55])
def test_the_beam_of_a_weak_user_on_a_strong_users_pilot(serving, order, strong_db):
    """Suppressing the strong one cancels most of the estimate, which single precision garbles."""
    snr = 10 ** (np.array([[-40, 59, strong_db]])[:, order] / 10)
    job = {"received_snr": snr, "serving": np.array(serving)[order], "pilots": [0, 1, 0]}
    job |= {"antennas": 12, "gain_over_noise": snr, "power_w": 1, "blocks": 17}
    for receiver in "m-mmse", "rzf":
        assert_each_user_is_right(job | {"receiver": receiver})


@pytest.mark.parametrize("spread_deg", [0, 10, 180])
@pytest.mark.parametrize("antennas", [3, 10])
def test_silent_links_unserved_users_and_a_pilot_shared_in_a_cell(spread_deg, antennas):
    job = random_network(2, 3, 7, antennas) | {"spread_deg": spread_deg, "blocks": 17}
    job["serving"] = np.array([0, 0, 1, 0, -1, 1, 1])  # users 0 and 3 share; site 2 is idle
    for gains in job["received_snr"], job["gain_over_noise"]:
        gains[:, 5] = gains[1, 0] = 0
    job["power_w"][6] = 0
    for serves in cells_of(job), cells_of(job) | cells_of(job)[[1, 0, 2]]:
        for each in each_method(job, serves):
            found = assert_each_user_is_right(each)
            assert found.uplink.mean[4:6].tolist() + found.downlink.mean[4:].tolist() == [0] * 5


def test_nobody_is_served():
    found = link.rates(**random_network(0, 2, 3, 4) | {"serving": [-1] * 3})
    assert not np.any([found.uplink.mean, found.uplink.stderr, found.downlink.mean])


@pytest.mark.parametrize("combining", ["central", "local"])
@pytest.mark.parametrize("receiver", RECEIVERS)
def test_leaving_out_negligible_estimates_moves_no_sinr_by_over_a_few_thousandths(
    receiver, combining
):
    """A call with a downlink draws every estimate, from the same random numbers."""
    job = random_network(3, 30, 60, 4, pilots=6) | {"power_w": 1, "blocks": 64}
    places = np.random.default_rng(3).uniform(0, 30, 90)
    snr = job["received_snr"] = 300 / (0.2 + abs(places[:30, None] - places[30:])) ** 4
    job |= {"serving": link.clusters(snr, job["pilots"]), "receiver": receiver}
    job["combining"] = combining
    sinr = [2 ** link.rates(**each).uplink.mean - 1 for each in (uplink_of(job), job)]
    assert 1e-5 < abs(sinr[0] / sinr[1] - 1).max() < 3e-3


@pytest.mark.parametrize("receiver", ["mrc", "zf", "rzf", "s-mmse", "m-mmse"])
def test_without_correlation_the_hardening_bounds_are_those_of_the_other_calls(receiver):
    job = without(random_network(4, 2, 6, 16, (-5, 10)), "angles_deg")
    job["serving"] = np.arange(6) // 3
    scenario = dc.Scenario(receiver=receiver, impairment=0)
    found = link.rates(**job, receiver=receiver, bound="hardening", blocks=8000)
    drawn = link.simulate(scenario, **job, blocks=2000)
    formulas = (
        dc.sinr_from_gains(scenario, **uplink_of(job)),
        dc.downlink_sinr_from_gains(scenario, **job),
    )
    approximation = 0 if receiver in ("mrc", "zf") else 0.005  # of the formulas, in bits
    for ours, sinr, formula in zip(
        (found.uplink, found.downlink), (drawn.sinr, drawn.downlink_sinr), formulas, strict=True
    ):
        assert_within_errors(
            ours, np.log2(1 + sinr.mean), sinr.stderr / (1 + sinr.mean) / np.log(2)
        )
        assert_within_errors(ours, np.log2(1 + formula), approximation)


def test_complex_matrices_give_what_their_angles_give():
    job = random_network(5, 3, 12, 6) | {"blocks": 8000}
    matrices = _link.local_scattering(job["angles_deg"], 10, 6).astype(np.complex64)
    by_angles = link.rates(**job)
    found = link.rates(**without(job, "angles_deg"), correlation=matrices, seed=1)
    assert_within_errors(found.uplink, by_angles.uplink.mean, by_angles.uplink.stderr)
    assert_within_errors(found.downlink, by_angles.downlink.mean, by_angles.downlink.stderr)


@pytest.mark.parametrize("strongest_db", [20, 55])  # some blocks then need double precision
def test_threads_change_no_bit(each_instruction_set, strongest_db):
    job = random_network(6, 5, 9, 3, (-10, strongest_db)) | {"blocks": 150}
    for serves in cells_of(job), link.clusters(job["received_snr"], job["pilots"]):
        for each in each_method(job, serves):
            assert link.rates(**each, threads=1) == link.rates(**each, threads=3)
