"""The five receivers and the pilot rules in `simulate`, against the reference."""

import dataclasses
import functools
import math

import numpy as np
import pytest

import core_draws
import densecell as dc
from densecell import reference
from densecell.reference import _scoring
from helpers import PAPER, SLOPES, ignore_data_warnings

pytestmark = ignore_data_warnings

MACRO, SHADOWED = dc.Scenario.preset("urban-macro"), dc.Scenario(shadowing_db=8)
EXACT = dc.Scenario(distortion="exact", impairment=0.1, spread_pilots=True)
SEED, PILOT_STREAM = 2**33 + 5, 4
POWERS = {
    "power_control": dc.PowerControl(max_dbm=10),
    "downlink": dc.Downlink(share=0.6, per_user_dbm=30, max_dbm=33),  # binds from two users on
}
PARTIAL = POWERS | {"power_control": dc.PowerControl(max_dbm=5, compensation=0.9)}
RULES = [(receiver, "averaged") for receiver in ("rzf", "s-mmse")]
RULES += [(receiver, "random") for receiver in ("mrc", "zf", "rzf", "s-mmse", "m-mmse")]
# The last sector looks out of the region, from its edge, and finds nobody.
OUTWARD = dc.Sites(
    [[0.2, 0.2], [0.5, 0.8], [0.9, 0.4]],
    region=(0, 0, 0.9, 1),
    azimuths_deg=[[], [180], [270, 90]],
)


def plain(count):
    return core_draws.masts(count, bearings=False)


def flat(count):
    """Without heights, so that channel inversion needs only distances."""
    return dc.Sites(plain(count).positions_km, region=(0, 0, *[0.4 * count**0.5] * 2))


def design(antennas, users, reuse, density=None, snr=2):
    return dc.Design(antennas=antennas, users=users, pilot_reuse=reuse, snr=snr, bs_density=density)


CASES = {
    "inversion": (PAPER, design(24, 3, 2.5), flat(17), {}),
    "noiseless": (SLOPES, design(24, 5, 1.3, snr=math.inf), flat(15), {}),
    "many users": (EXACT, design(40, 17, 1.9), flat(7), {}),
    "few antennas": (EXACT, design(3, 9, 1), flat(33), {}),
    "torus": (PAPER, design(24, 4, 8, 4), dc.Poisson(30, far_field=False), {}),
    "capped": (EXACT, design(24, 7, 2.2), plain(17), POWERS),
    "one antenna": (SHADOWED, design(1, 2, 8.5), plain(65), PARTIAL),
    "as many antennas": (SHADOWED, design(4, 4, 4, 3), dc.Hexagonal(rings=2), POWERS),
    "macro": (MACRO, design(24, 3, 5), core_draws.masts(17), POWERS),
    "empty cell": (dc.Scenario(sectors=3), design(24, 7, 2), OUTWARD, POWERS),
    "one site": (MACRO, design(64, 9, 1), dc.Sites([[0, 0]], region=(-0.05, 0, 0.3, 0.6)), POWERS),
}


def dealt(cells, users, pilots):
    """The core's pilots by cell and place: the first steps of a Fisher-Yates shuffle."""
    counter = np.arange(cells)[:, None], np.arange(-(-users // 4))
    words = np.stack(core_draws.words(PILOT_STREAM, SEED, 0, *counter), axis=-1).reshape(cells, -1)
    decks = np.tile(np.arange(pilots), (cells, 1))
    for deck, own in zip(decks, words.tolist(), strict=True):
        for place in range(users):
            other = place + (own[place] * (pilots - place) >> 32)
            deck[[place, other]] = deck[[other, place]]
    return decks[:, :users]


@functools.cache
def kept_users(name):
    """The gains of the first drop's users, each one's cell, and its place there."""
    scenario, chosen, layout, _ = CASES[name]
    density, turns = chosen.bs_density, 20 * chosen.users * scenario.sectors
    network = core_draws.network_of(scenario, layout, density, SEED, 0)
    places = dc.sample(layout, turns, bs_density=density, seed=SEED).users_km
    area, turn = np.indices(places.shape[:2]).reshape(2, -1)
    queue = np.lexsort((core_draws.words(core_draws.PLACES, SEED, 0, area, turn)[3], turn))
    area, turn = area[queue], turn[queue]
    gains = core_draws.gains(scenario, network, places[area, turn], SEED, 0, area, turn)
    strongest = gains.argmax(axis=0)
    kept = np.concatenate(
        [np.flatnonzero(strongest == cell)[: chosen.users] for cell in range(len(gains))]
    )
    cell = strongest[kept]
    return gains[:, kept], cell, np.arange(len(cell)) - np.searchsorted(cell, cell)


def with_receiver(name, receiver):
    return dataclasses.replace(CASES[name][0], receiver=receiver, zf_j_per_operation=3e-9)


@functools.cache
def expected(name, receiver, rule):
    (gains, cell, index), (_, chosen, _, powers) = kept_users(name), CASES[name]
    symbols, reuse = chosen.users * chosen.pilot_reuse, chosen.pilot_reuse
    if rule == "random":
        symbols, reuse = int(symbols + 0.5), 1
        index = dealt(len(gains), chosen.users, symbols)[cell, index]
    settings = {"antennas": chosen.antennas, "snr": chosen.snr, "pilot_reuse": reuse}
    scenario = with_receiver(name, receiver)
    return _scoring.score(scenario, gains, cell, index, pilot_symbols=symbols, **settings, **powers)


def simulated(name, receiver, rule, **options):
    _, chosen, layout, powers = CASES[name]
    options = {"drops": 1, "seed": SEED, "keep_users": True} | powers | options
    return dc.simulate(with_receiver(name, receiver), chosen, layout, pilots=rule, **options)


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("name", CASES)
def test_every_user(name):
    scenario, chosen, _, powers = CASES[name]
    shadowed = scenario.shadowing_db or scenario is MACRO
    for receiver, rule in RULES:
        if receiver == "zf" and chosen.antennas <= chosen.users:
            continue
        run, right = simulated(name, receiver, rule), expected(name, receiver, rule)
        close = {"rtol": 2e-3 if shadowed else 3e-4, "err_msg": f"{receiver}, {rule}"}
        assert np.array_equal(run.per_user.cell, kept_users(name)[1])
        np.testing.assert_allclose(run.per_user.sinr, right.uplink_sinr, **close)
        if powers:
            np.testing.assert_allclose(run.per_user.downlink_sinr, right.downlink_sinr, **close)
        efficiency = (right.uplink_bps + right.downlink_bps).sum() / right.power_w.sum()
        np.testing.assert_allclose(run.energy_efficiency.mean, efficiency, **close)


@pytest.mark.parametrize(
    ("scenario", "receiver", "rule"),
    [(MACRO, "m-mmse", None), (SHADOWED, "s-mmse", None), (EXACT, "rzf", "random")],
)
def test_the_reference_agrees_on_its_own_draws(scenario, receiver, rule):
    scenario = dataclasses.replace(scenario, receiver=receiver, zf_j_per_operation=3e-8)
    given = scenario, design(16, 3, 1.5, 4), dc.Hexagonal(rings=1)
    found = dc.simulate(*given, pilots=rule, drops=400, **POWERS)
    right = reference.simulate(*given, pilots=rule, drops=60, **POWERS)
    for ours, theirs in (
        (found.spectral_efficiency, right.spectral_efficiency),
        (found.downlink.spectral_efficiency, right.downlink_spectral_efficiency),
        (found.energy_efficiency, right.energy_efficiency),
    ):
        assert abs(ours.mean - theirs.mean) < 4 * np.hypot(ours.stderr, theirs.stderr)


@pytest.mark.parametrize("reuse", [3, 4, 7])
def test_the_reference_agrees_on_a_pattern(reuse):
    """At this exponent, nothing of weight lies beyond the reference's window."""
    scenario = dc.Scenario(receiver="m-mmse", pathloss_exponent=4.5, impairment=0)
    given = scenario, design(32, 2, reuse, 30, snr=10), dc.Hexagonal()
    found = dc.simulate(*given, pilots="pattern", drops=8, downlink=dc.Downlink())
    right = reference.simulate(*given, pilots="pattern", drops=6, downlink=dc.Downlink())
    for ours, theirs in (
        (found.spectral_efficiency, right.spectral_efficiency),
        (found.downlink.spectral_efficiency, right.downlink_spectral_efficiency),
    ):
        assert abs(ours.mean - theirs.mean) < 5 * np.hypot(ours.stderr, theirs.stderr)


@pytest.mark.parametrize("simulate", [dc.simulate, reference.simulate])
@pytest.mark.parametrize(
    ("scenario", "reuse", "layout", "rule", "message"),
    [
        (dc.Scenario(receiver="m-mmse"), 3, dc.Hexagonal(rings=1), "averaged", "pilots"),
        (PAPER, 3, dc.Hexagonal(rings=1), "pattern", "pilots"),
        (PAPER, 3, dc.Hexagonal(rings=1), "drawn", "pilots"),
        (dc.Scenario(sectors=3), 3, dc.Hexagonal(), "pattern", "pilots"),
        (PAPER, 2, dc.Hexagonal(), "pattern", "pilot_reuse must be 1, 3, 4 or 7"),
    ],
)
def test_both_refuse_the_same_rules(simulate, scenario, reuse, layout, rule, message):
    with pytest.raises(dc.InputError, match=message):
        simulate(scenario, design(16, 3, reuse, 4), layout, pilots=rule)


@pytest.mark.parametrize(
    ("scenario", "layout", "powers"),
    [
        (PAPER, dc.Poisson(200), {}),
        (MACRO, dc.Poisson(60), POWERS),
        (SLOPES, flat(17), POWERS),
        (PAPER, dc.Hexagonal(), {}),
        (SHADOWED, dc.Hexagonal(), POWERS),
    ],
)
def test_the_rule_changes_no_user_or_gain(scenario, layout, powers):
    chosen = design(16, 3, 3, None if isinstance(layout, dc.Sites) else 4)
    first, second = (
        dc.simulate(scenario, chosen, layout, pilots=rule, drops=2, keep_users=True, **powers)
        for rule in ("averaged", "random")
    )
    for figure in ("cell", "position_km", "gain", "transmit_power_w"):
        assert np.array_equal(getattr(first.per_user, figure), getattr(second.per_user, figure))


LARGE = [
    ("m-mmse", "random", PAPER, dc.Poisson(300), {}),
    ("m-mmse", "random", MACRO, dc.Poisson(100), POWERS),
    ("m-mmse", "pattern", PAPER, dc.Hexagonal(), {}),
    ("rzf", "pattern", SHADOWED, dc.Hexagonal(), POWERS),
    ("s-mmse", "averaged", PAPER, dc.Poisson(300), {}),
    ("s-mmse", "averaged", SHADOWED, dc.Poisson(300), POWERS),
]


@pytest.mark.parametrize(("receiver", "rule", "scenario", "layout", "powers"), LARGE)
def test_threads_other_designs_and_kernels_change_nothing(
    receiver, rule, scenario, layout, powers, monkeypatch
):
    def figures(chosen, **options):
        given = dataclasses.replace(scenario, receiver=receiver), chosen, layout
        run = dc.simulate(*given, pilots=rule, drops=2, **powers, **options)
        return np.array([run.harmonic_sinr, run.energy_efficiency.mean])

    rows = [(16, 3, 3, 4, 2), (2, 3, 3, 4, 2), (16, 3, 7, 4, 2), (16, 5, 3, 4, 9), (16, 3, 4, 9, 2)]
    together = figures(design(*zip(*rows, strict=True)), threads=3)
    alone = np.transpose([figures(design(*row), threads=1) for row in rows])
    assert np.array_equal(together, alone)
    monkeypatch.setenv("DENSECELL_SIMD", "baseline")
    np.testing.assert_allclose(figures(design(*rows[0])), alone[:, 0], rtol=1e-4)


@pytest.mark.parametrize(("receiver", "rule"), RULES)
def test_extreme_fields_give_numbers_or_a_refusal(receiver, rule):
    rng, answered = np.random.default_rng(0), 0

    def any_of(*values):
        return values[rng.integers(len(values))]

    for _ in range(60):
        layout = any_of(flat(1), flat(3), dc.Poisson(20), dc.Hexagonal(rings=1))
        density = None if isinstance(layout, dc.Sites) else any_of(1e-3, 4, 1e6)
        try:
            scenario = dc.Scenario(
                receiver=receiver,
                impairment=any_of(0, 0, 0.05, 0.99),
                distortion=any_of("paper", "exact"),
                pathloss_exponent=any_of(2.1, 3.76, 8),
                shadowing_db=any_of(0, 0, 12),
                spread_pilots=any_of(False, True),
            )
            sizes = any_of(1, 2, 64, 100_000), any_of(1, 2, 9), any_of(1, 1.49, 40)
            chosen = design(*sizes, density, any_of(1e-12, 1, 1e12, math.inf))
            powers = any_of({}, {}, POWERS, PARTIAL, {"downlink": dc.Downlink()})
            run = dc.simulate(
                scenario, chosen, layout, pilots=rule, drops=1, keep_users=True, **powers
            )
        except dc.InputError:
            continue
        answered += 1
        sinrs = [run.per_user.sinr] + [run.per_user.downlink_sinr] * ("downlink" in powers)
        values = np.concatenate([*sinrs, [run.harmonic_sinr, run.energy_efficiency.mean]])
        assert (np.isfinite(values) & (values >= 0)).all(), (scenario, chosen, layout, powers)
    assert answered > 20
