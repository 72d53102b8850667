"""All five receivers on a host's gains, with power control and pilot assignment."""

import csv
import decimal
import itertools
from decimal import Decimal

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

import densecell as dc
from densecell import reference
from helpers import PAPER, ROOT

REGULARISED = ["rzf", "s-mmse", "m-mmse"]
RECEIVERS = ["mrc", "zf", *REGULARISED]
each_receiver = pytest.mark.parametrize("receiver", RECEIVERS)
each_goal = pytest.mark.parametrize("goal", ["max-min", "max-product"])
each_direction = pytest.mark.parametrize("direction", ["uplink", "downlink"])

SMALL = np.array([[10, 8, 0.5, 3], [1, 2, 10, 6]]), [0, 0, 1, 1], [0, 1, 0, 2]
EDGES = (
    np.array([[10, 8, 0.5, 3, 1, 2], [1, 2, 10, 6, 0.3, 4], [0.5, 0.2, 1, 1, 9, 1]]),
    [0, 0, 1, 1, 2, -1],
    [0, 0, 0, 2, 1, 2],
)
CASES = {"small": SMALL, "edges": EDGES}


def stored(name, *keys):
    """Each value of the keys, with its rows."""
    with (ROOT / "tests" / "data" / f"{name}.csv").open() as file:
        groups = itertools.groupby(csv.DictReader(file), lambda row: [row[key] for key in keys])
        return [pytest.param(*key, list(rows), id="-".join(key)) for key, rows in groups]


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


def network(rng, receiver, sites, users, lowest_site=-1):
    """But for zero-forcing, a cell uses its pilots more than once."""
    serving = rng.integers(lowest_site, sites, users)
    pilots = np.array([np.sum(serving[:at] == site) for at, site in enumerate(serving)])
    snr = rng.lognormal(-1, 1.5, (sites, users))
    snr[serving, np.arange(users)] *= 10
    return snr, serving, pilots if receiver == "zf" else pilots % 5


def sinr_at(package, direction, given, antennas, powers):
    """With the stored cases' pilot gain and downlink gains."""
    options = {"antennas": antennas, "pilot_gain": 3}
    if direction == "uplink":
        return package.sinr_from_gains(*given, data_share=powers, **options)
    down = {"gain_over_noise": 2 * given[1], "power_w": powers}
    return package.downlink_sinr_from_gains(*given, **down, **options)


def allocated(direction, given, antennas, goal, budgets=1):
    down = {"gain_over_noise": 2 * given[1], "cell_power_w": budgets}
    options = down if direction == "downlink" else {}
    return dc.allocate_power(*given, antennas, goal=goal, pilot_gain=3, **options)


def score(goal, sinr):
    return sinr.min() if goal == "max-min" else np.exp(np.log(sinr).mean())


@pytest.mark.parametrize(
    ("case", "antennas", "impairment", "distortion", "receiver", "rows"),
    stored("receivers_small", "case", "antennas", "impairment", "distortion", "receiver"),
)
def test_stored_sinrs(case, antennas, impairment, distortion, receiver, rows):
    scenario = dc.Scenario(receiver=receiver, impairment=float(impairment), distortion=distortion)
    given, arrays = (scenario, *CASES[case]), [int(count) for count in antennas.split()]
    for direction, powers in ("uplink", None), ("downlink", [1, 2, 1, 0.5, 1, 1][: len(rows)]):
        found = sinr_at(dc, direction, given, arrays, powers)
        assert found == approx(column(rows, f"{direction}_sinr"), rel=1e-8, abs=0)


@pytest.mark.usefixtures("each_instruction_set")
@each_receiver
def test_every_entry_at_each_size(receiver):
    rng = np.random.default_rng(0)
    for sites, users in itertools.product([1, 2, 3, 5, 7, 8, 9, 17, 129], [1, 3, 7, 8, 9, 65]):
        distortion = str(rng.choice(["paper", "exact"]))
        scenario = dc.Scenario(receiver=receiver, impairment=0.1, distortion=distortion)
        given = scenario, *network(rng, receiver, sites, users)
        given[1][rng.random((sites, users)) < 0.05] = 0
        both = {"antennas": rng.choice([0, 1, 2, 3, 16, 70], sites), "pilot_gain": 3}
        powers = rng.uniform(-0.2, 1.2, users).clip(0, 1)
        down = {"gain_over_noise": rng.lognormal(0, 1, (sites, users)), "power_w": powers}
        for name, options in (
            ("sinr_from_gains", both),
            ("sinr_from_gains", both | {"data_share": powers}),
            ("downlink_sinr_from_gains", both | down),
        ):
            found = getattr(dc, name)(*given, **options)
            assert found == approx(getattr(reference, name)(*given, **options), rel=1e-8, abs=0)
            assert np.array_equal(found, getattr(dc, name)(*given, **options, threads=3))


def in_many_digits(scenario, snr, serving, pilots, antennas, shares, power_w):
    """Both directions as they are defined, with d = 2q, g = 3 and `distortion="paper"`."""
    q, x, p = (np.vectorize(Decimal)(each) for each in (snr, shares, power_w))
    c = 1 - Decimal(scenario.impairment) ** 2
    on_pilot = (pilots == np.unique(pilots)[:, None]).astype(int)
    up, wanted, disturbance = 0 * x, 0 * x, 0 * x + 1
    for site, is_uplink in itertools.product(np.unique(serving), [True, False]):
        data = q[site] * x if is_uplink else q[site]
        tau = 1 / Decimal(3) + on_pilot @ q[site]
        suppressed = ((serving == site) | (scenario.receiver == "m-mmse")).astype(int)
        weights = c * (on_pilot @ (data * q[site] * suppressed)) / tau
        rho = 1 if scenario.receiver == "rzf" else 1 + data.sum() - weights.sum()
        low, high = Decimal("1e-60"), Decimal(antennas)
        for _ in range(100):
            gamma = (low * high).sqrt()
            kappa = weights * gamma / (1 + weights * gamma)
            low, high = (gamma, high) if rho * gamma + kappa.sum() < antennas else (low, gamma)
        gain, w = antennas - kappa @ kappa, q[site] / tau[pilots]
        for user in np.flatnonzero(serving == site):
            coherent = c * on_pilot[pilots[user]]
            coherent[user] = c * (1 - c)
            leak = 1 - c * (kappa * (2 - kappa))[pilots] * w + gain * w * coherent
            signal = c**2 * gain * w[user] * data[user]
            if is_uplink:
                up[user] = signal / (1 + leak @ data)
            else:
                wanted[user] = 2 * signal * p[user]
                disturbance += 2 * q[site] * leak * p[user]
    return up.astype(float), (wanted / disturbance).astype(float)


@pytest.mark.parametrize("receiver", REGULARISED)
@pytest.mark.parametrize("impairment", [0, 1e-9, 0.05])
@pytest.mark.parametrize("strong", [1e3, 1e9, 1e25])
def test_no_digits_are_lost_to_a_strong_user(receiver, impairment, strong):
    rng, scenario = np.random.default_rng(0), dc.Scenario(receiver=receiver, impairment=impairment)
    for (sites, users), antennas in itertools.product([(1, 1), (1, 7), (3, 7), (9, 20)], [2, 64]):
        snr, serving, pilots = network(rng, receiver, sites, users, lowest_site=0)
        snr[serving[::2], np.arange(users)[::2]] *= strong  # at their own sites
        snr[0, -1] *= strong  # perhaps at a foreign one
        given, (shares, power_w) = (scenario, snr, serving, pilots), rng.random((2, users))
        with decimal.localcontext(decimal.Context(prec=120)):
            up, down = in_many_digits(*given, antennas, shares, power_w)
        assert sinr_at(dc, "uplink", given, antennas, shares) == approx(up, rel=1e-8, abs=0)
        assert sinr_at(dc, "downlink", given, antennas, power_w) == approx(down, rel=1e-8, abs=0)


@pytest.mark.parametrize("seed", range(20))
def test_m_mmse_is_never_beaten_in_the_uplink(seed):
    rng = np.random.default_rng(seed)
    gains, antennas = network(rng, "zf", 6, 40), rng.choice([1, 4, 16, 200], 6)
    hardware = {"impairment": rng.choice([0, 0.1]), "distortion": ["paper", "exact"][seed % 2]}
    shares = rng.random(40) if seed % 3 else None
    *others, best = (
        sinr_at(dc, "uplink", (dc.Scenario(receiver=name, **hardware), *gains), antennas, shares)
        for name in RECEIVERS
    )
    assert (np.array(others) <= best * (1 + 1e-9)).all()


@each_direction
@pytest.mark.parametrize("seed", range(5))
def test_zf_is_the_limit_of_rzf(direction, seed):
    snr, *rest = network(np.random.default_rng(seed), "zf", 6, 40)
    zf, rzf = (
        sinr_at(dc, direction, (dc.Scenario(receiver=name), 1e14 * snr, *rest), 32, 1)
        for name in ("zf", "rzf")
    )
    assert rzf == approx(zf, rel=1e-6)


@pytest.mark.parametrize(
    ("case", "receiver", "direction", "goal", "rows"),
    stored("power_control_small", "case", "receiver", "direction", "goal"),
)
def test_stored_allocations(case, receiver, direction, goal, rows):
    given = dc.Scenario(receiver=receiver, impairment=0), *CASES[case]
    antennas, right = 16 if case == "small" else [32, 16, 0], column(rows, "sinr")
    powers = allocated(direction, given, antennas, goal)
    sinr = sinr_at(dc, direction, given, antennas, powers)
    assert score(goal, sinr[right > 0]) == approx(score(goal, right[right > 0]), rel=1e-4)
    assert powers == approx(column(rows, "power"), rel=5e-3, abs=0)


@each_receiver
@each_direction
@each_goal
def test_a_generic_solver_does_no_better(receiver, direction, goal):
    rng = np.random.default_rng(0)
    given = dc.Scenario(receiver=receiver), *network(rng, receiver, 3, 7, lowest_site=0)
    budgets = rng.uniform(0.5, 2, 3) if direction == "downlink" else np.ones(7)
    members = given[2] == np.arange(3)[:, None] if direction == "downlink" else np.eye(7)

    def log_sinr(point):  # the logarithms of the powers, and of a bound on the SINRs
        return np.log(sinr_at(dc, direction, given, 12, np.exp(point[:-1])))

    limits = [lambda point: 1 - members @ np.exp(point[:-1]) / budgets]
    if goal == "max-min":
        limits.append(lambda point: log_sinr(point) - point[-1])
    solved = minimize(
        lambda point: -point[-1] if goal == "max-min" else -log_sinr(point).mean(),
        np.full(8, -3.0),
        method="SLSQP",
        bounds=[(-20, 0 if direction == "uplink" else 1)] * 7 + [(-20, 20)],
        constraints=[{"type": "ineq", "fun": limit} for limit in limits],
        options={"ftol": 1e-9, "maxiter": 300},
    )
    powers = allocated(direction, given, 12, goal, budgets)
    assert (members @ powers / budgets).max() == approx(1, rel=1e-12)
    inexact = (receiver, direction, goal) == ("rzf", "uplink", "max-product")
    assert score(goal, sinr_at(dc, direction, given, 12, powers)) == approx(
        np.exp(-solved.fun), rel=2e-3 if inexact else 2e-4
    )


@each_receiver
@each_direction
@pytest.mark.parametrize("seed", range(3))
def test_each_goal_wins_at_its_own_measure(receiver, direction, seed):
    rng = np.random.default_rng(seed)
    given = dc.Scenario(receiver=receiver), *network(rng, receiver, 17, 65)
    antennas, sinr = rng.choice([0, 2, 16, 70], 17), {}
    served = sinr_at(dc, direction, given, antennas, 1) > 0
    for goal in ("max-min", "max-product"):
        powers = allocated(direction, given, antennas, goal)
        assert (powers[~served] == (direction == "uplink")).all()
        sinr[goal] = sinr_at(reference, direction, given, antennas, powers)[served]
    assert sinr["max-min"] == approx(sinr["max-min"].max(), rel=1.01e-4)
    for goal, other in itertools.permutations(sinr):
        assert score(goal, sinr[goal]) > score(goal, sinr[other])


def test_an_allocation_that_does_not_converge_says_so():
    """Distortion limits both cells, so the better one's power must fall very far, in tiny steps."""
    scenario, snr = dc.Scenario(impairment=0.1), 1e30 * np.eye(2)
    with pytest.raises(dc.InfeasibleError, match="did not converge in 20000 steps"):
        dc.allocate_power(scenario, snr, [0, 1], [0, 1], [1000, 1005])


@each_goal
@each_direction
def test_nobody_to_serve(goal, direction):
    assert allocated(direction, (PAPER, np.ones((2, 0)), [], []), 4, goal).shape == (0,)
    assert (allocated(direction, (PAPER, *SMALL), [0, 0], goal) == (direction == "uplink")).all()


def test_stored_pilots():
    assert dc.assign_pilots(*SMALL[:2], 2).tolist() == [0, 1, 1, 0]
    assert dc.assign_pilots(*SMALL[:2], 3).tolist() == [2, 1, 2, 0]
    assert dc.assign_pilots(*SMALL[:2], 10**6).tolist() == [2, 1, 3, 0]
    assert dc.assign_pilots(np.ones((2, 0)), [], 1).shape == (0,)
    assert dc.assign_pilots([[1e-300, 1e-300, 1e60]], [0, 0, 0], 3).tolist() == [0, 1, 2]


@pytest.mark.parametrize("seed", range(5))
def test_each_user_took_the_cheapest_free_pilot(seed):
    snr, serving, _ = network(np.random.default_rng(seed), "mrc", 9, 65, lowest_site=0)
    count, own = np.bincount(serving).max() + seed, snr[serving, np.arange(65)]
    pilots, suffered = dc.assign_pilots(snr, serving, count), (snr[serving] / own[:, None]) ** 2
    costs = np.where(serving == serving[:, None], np.inf, suffered + suffered.T)
    for user in range(65):
        earlier = own < own[user]
        assert pilots[user] == np.bincount(pilots[earlier], costs[user, earlier], count).argmin()


@pytest.mark.parametrize(
    "form",
    [
        np.asfortranarray,
        lambda array: np.repeat(array, 2, axis=-1)[..., ::2],
        lambda array: array.astype(np.float32),
        lambda array: array.astype(np.int16),
        lambda array: array.tolist(),
    ],
)
def test_the_form_of_an_array_changes_nothing(form):
    def results(snr, serving, pilots, shares, budgets):
        given = dc.Scenario(receiver="m-mmse"), snr, serving, pilots, 8
        return [
            dc.sinr_from_gains(*given, data_share=shares),
            dc.allocate_power(*given, gain_over_noise=snr, cell_power_w=budgets),
            dc.assign_pilots(snr, serving, 3),
        ]

    arrays = [np.array(each, float) for each in (2 * SMALL[0], *SMALL[1:], [1, 0, 1, 1], [1, 2])]
    assert np.array_equal(results(*map(form, arrays)), results(*arrays))


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("name", ["received_snr", "gain_over_noise"])
def test_a_bad_gain_is_found_in_every_place(name):
    good = {"received_snr": np.ones((9, 11)), "gain_over_noise": np.ones((9, 11)), "power_w": 1}
    good |= {"serving": np.arange(11) % 9, "pilots": np.arange(11) % 2}
    values = itertools.cycle([np.nan, -np.nan, np.inf, -1e-320, 1.01e60, -np.inf, -3])
    for site, user in np.ndindex(9, 11):
        matrix = np.full((9, 11), -0.0)  # which is allowed
        assert not dc.downlink_sinr_from_gains(PAPER, **good | {name: matrix}).any()
        matrix = np.ones((9, 11))
        matrix[site, user] = next(values)
        with pytest.raises(dc.InputError, match=f"{name}.*site {site} and user {user}"):
            dc.downlink_sinr_from_gains(PAPER, **good | {name: matrix})


@pytest.mark.parametrize("share", [np.nan, -0.1, 1.5, True, "1", [1, 1], [], [[1, 1, 1, 1]]])
def test_a_bad_data_share(share):
    with pytest.raises(dc.InputError, match="data_share"):
        dc.sinr_from_gains(PAPER, *SMALL, data_share=share)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"goal": "max-sum"}, "goal.*max-min.*max-sum"),
        ({"antennas": 2.5}, "antennas.*2.5"),
        ({"cell_power_w": None}, "both gain_over_noise and cell_power_w"),
        ({"gain_over_noise": None}, "both gain_over_noise and cell_power_w"),
        ({"cell_power_w": -3}, "cell_power_w.*-3.*dBm"),
        ({"cell_power_w": [1, np.nan]}, "cell_power_w.*nan"),
        ({"cell_power_w": [1, 1, 1, 1]}, "cell_power_w.*2 sites"),
        ({"cell_power_w": [1, 0]}, "user 2 has an SINR of 0.*cell_power_w"),
        ({"gain_over_noise": -SMALL[0]}, "gain_over_noise.*-10.*dB"),
        ({"gain_over_noise": SMALL[0].T}, "gain_over_noise.*shape"),
        ({"received_snr": SMALL[0] * [1, 0, 1, 1]}, "user 1 has an SINR of 0.*received_snr"),
    ],
)
def test_a_bad_allocation(change, message):
    good = dict(zip(["received_snr", "serving", "pilots"], SMALL, strict=True))
    good |= {"antennas": 8, "gain_over_noise": SMALL[0], "cell_power_w": 1}
    with pytest.raises(dc.InputError, match=message):
        dc.allocate_power(PAPER, **good | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"count": 1}, "count.*2 users of site 0, got 1"),
        ({"count": -1}, "count.*-1"),
        ({"count": 2.5}, "count.*2.5"),
        ({"count": True}, "count.*True"),
        ({"serving": [0, 0, 1, -1]}, "serving.*-1 for user 3"),
        ({"serving": [0, 0, 1, 2]}, "serving.*2 for user 3"),
        ({"serving": [0, 1]}, "serving.*4 users"),
        ({"received_snr": SMALL[0] * np.nan}, "received_snr.*nan"),
        ({"received_snr": SMALL[0] * [1, 0, 1, 1]}, "received_snr.*0 for user 1"),
    ],
)
def test_a_bad_assignment(change, message):
    with pytest.raises(dc.InputError, match=message):
        dc.assign_pilots(**{"received_snr": SMALL[0], "serving": SMALL[1], "count": 2} | change)


def test_a_tiny_budget_is_shared_out_or_refused():
    snr = [[10, 8, 0.5, 3], [1, 2, 10, 6]]
    network = dc.Scenario(), snr, [0, 0, 1, 1], [0, 1, 0, 1], 8
    downlink = {"goal": "max-product", "gain_over_noise": snr}
    # With no interference to speak of, the product is greatest at equal powers.
    powers = dc.allocate_power(*network, **downlink, cell_power_w=1e-300)
    assert powers * 1e300 == pytest.approx([0.5] * 4)
    with pytest.raises(dc.InputError):
        dc.allocate_power(*network, **downlink, cell_power_w=1e-320)
