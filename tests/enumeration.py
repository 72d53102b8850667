"""An oracle: the cheapest way to run a tiny network for an hour, among all choices of antennas.

It is told the network and a coverage, and nothing of the planner's answer.
`python tests/enumeration.py` compares `plan` with it on 20 random networks, in some minutes.
A number after it gives the first seed.
"""

import itertools
import math
import sys
from typing import NamedTuple

import numpy as np
from scipy import optimize

import densecell as dc
from densecell.reference import _channel, _demand, _model, _simulation
from densecell.reference._scoring import watts


class Network(NamedTuple):
    scenario: dc.Scenario
    sites: dc.Sites
    demand: dc.Demand
    service: dc.Service
    antennas = (8, 16, 32, 64)
    power_control = dc.PowerControl()

    @property
    def downlink(self):
        return dc.Downlink() if self.service.downlink_bps else None


class Choice(NamedTuple):
    watts: float
    coverage: float
    cells: tuple
    antennas: np.ndarray
    settings: tuple  # pilots, SNR and dBm for each user


class Users:
    """The reference's users and channel for the first hour, with the drops side by side."""

    def __init__(self, network, count):
        self.inputs, rng = network, np.random.default_rng(0)
        scenario, demand = self.inputs.scenario, self.inputs.demand
        network, areas, _ = next(_simulation.networks(scenario, self.inputs.sites, None, rng))
        drops = _demand.draw_hour(demand, 0, areas, round(count / demand.active_users), rng)
        places = [users for users, _ in drops if len(users)]
        self.gains = _channel.draw_gains(scenario, network, np.concatenate(places), rng)
        self.drop = np.repeat(np.arange(len(places)), [len(users) for users in places])
        self.starts = np.flatnonzero(np.diff(self.drop, prepend=-1))

    def by_drop(self, values):
        return np.add.reduceat(values, self.starts, axis=-1)


class Awake:
    """Some cells awake. Any two users of different cells share a pilot with one probability, so
    the manual's sums over pairs become sums over users. Arrays are (cells, users or drops)."""

    def __init__(self, users, cells):
        self.users, self.cells, self.gains = users, cells, users.gains[list(cells)]
        self.asleep_w = (len(users.gains) - len(cells)) * users.inputs.scenario.sleep_power_w
        self.attached = self.gains.argmax(axis=0) == np.arange(len(cells))[:, None]
        before = self.attached.cumsum(axis=1) - self.attached
        self.place = ((before - before[:, users.starts][:, users.drop]) * self.attached).sum(axis=0)

    def figures(self, antennas, pilots, snr, per_user_dbm):
        """Coverage and watts for each row of `antennas`, of shape (choices, cells)."""
        inputs, by_drop, drop = self.users.inputs, self.users.by_drop, self.users.drop
        scenario, service, downlink = inputs.scenario, inputs.service, inputs.downlink
        e, c, s, z = _model.constants(scenario)
        g, share = pilots if scenario.spread_pilots else 1, downlink.share if downlink else 0
        data = 1 - pilots / scenario.coherence_symbols
        hertz = scenario.bandwidth_hz * data

        own = self.attached & (self.place < pilots)
        noise_w = watts(scenario.noise_dbm_per_hz) * scenario.bandwidth_hz
        sent_w = np.minimum(watts(inputs.power_control.max_dbm), snr * noise_w / self.gains.max(0))
        sent_w *= self.place < pilots
        q, k = self.gains * (sent_w / noise_w), by_drop(own.astype(float))
        tau = 1 / g + q + by_drop(q * ~own)[:, drop] / pilots
        squares = by_drop(q**2 * ~own)[:, drop] / pilots
        rest = (1 + by_drop(q - z * c * own * (q**2 + squares) / tau))[:, drop]
        up = 2 ** (service.uplink_bps / (hertz * (1 - share))) - 1
        up_per_gain, up_needed = (e**2 / up - s) * q**2 - c * squares, tau * rest

        # A user is covered if 1 and one term from each cell add up to at most 0. Another cell's
        # term is `fixed` + G · `per_gain` of disturbance, and its own is less the signal needed.
        fixed, per_gain, radiated_w = -2.0 * own, 0, 0 * k
        if downlink:
            radiated_w = np.minimum(k * watts(per_user_dbm), watts(downlink.max_dbm))
            total, each = radiated_w[:, drop], (radiated_w / np.maximum(k, 1))[:, drop]
            d = self.gains / (watts(scenario.handset_noise_dbm_per_hz) * scenario.bandwidth_hz)
            leak = d * q * np.where(own, 1 / tau, by_drop(own / tau)[:, drop] / pilots)
            down = 2 ** (service.downlink_bps / (hertz * share)) - 1
            fixed = total * (d - z * c * leak)
            per_gain = each * leak * np.where(own, s - e**2 / down, c)

        coded_bps = k * (service.uplink_bps + (service.downlink_bps or 0))
        amplifiers_w = radiated_w * data * share / scenario.site_amplifier_efficiency
        terms, cell_w, chosen = [], [], []
        for cell, m in {(cell, m) for row in antennas.tolist() for cell, m in enumerate(row)}:
            gain = m - z * k[cell]
            works, each_gain = gain > 0, gain[drop]
            term = fixed[cell] + (each_gain * per_gain[cell] if downlink else 0)
            fails_up = own[cell] & (each_gain * up_per_gain[cell] < up_needed[cell])
            terms.append(np.where(fails_up, 1e30, term * works[drop]))
            circuits_w = _model.power_w(scenario, m, k[cell], 0, coded_bps[cell])
            cell_w.append(np.mean(circuits_w + works * amplifiers_w[cell]))
            chosen.append(antennas[:, cell] == m)
        chosen = np.transpose(chosen).astype(np.float32)
        covered = (chosen @ np.array(terms, dtype=np.float32) <= -1) & (self.place < pilots)
        handsets_w = sent_w.sum() / k.shape[1] / scenario.amplifier_efficiency
        handsets_w *= g / scenario.coherence_symbols + data * (1 - share)
        return covered.mean(axis=1), chosen @ cell_w + handsets_w + self.asleep_w


def scored(awake, antennas, settings):
    (coverage,), (drawn_w,) = awake.figures(antennas[None], *settings)
    return Choice(drawn_w, coverage, awake.cells, antennas, settings)


def candidates(few, size, below_w, coverage):
    """Each choice with `size` cells awake that a grid of settings brings near the coverage.

    Its watts are a lower bound: the least among the settings that cover nearly enough.
    """
    inputs, count = few.inputs, len(few.gains)
    powers = (5, 17, 29, 41) if inputs.downlink else (0,)
    grid = list(itertools.product((13, 26, 52, 104), (0.003, 0.03, 0.3, 3, 30), powers))
    antennas = np.array(list(itertools.product(inputs.antennas, repeat=size)))
    idle_w = _model.power_w(inputs.scenario, antennas, 0, 0, 0).sum(axis=1)
    antennas = antennas[idle_w + (count - size) * inputs.scenario.sleep_power_w < below_w]
    for cells in itertools.combinations(range(count), size) if len(antennas) else ():
        awake = Awake(few, cells)
        covered, drawn_w = np.stack([awake.figures(antennas, *each) for each in grid], axis=-1)
        for row in np.flatnonzero(covered.max(axis=1) > coverage - 0.04):
            start = grid[covered[row].argmax()]
            yield Choice(drawn_w[row].min(), covered[row].max(), cells, antennas[row], start)


def tuned(users, start, aim, step):
    """The cheapest settings that Nelder-Mead finds with this coverage, or else the nearest."""
    awake, tried = Awake(users, start.cells), []

    def cost(at):
        settings = int(np.clip(round(math.exp(at[0])), 1, 399)), math.exp(at[1]), 5 * at[2]
        tried.append(choice := scored(awake, start.antennas, settings))
        return math.log(choice.watts) + 30 * max(0, aim - choice.coverage)

    pilots, snr, dbm = start.settings
    at = np.array([math.log(pilots), math.log(snr), dbm / 5])
    simplex = at + step * np.vstack([np.zeros(3), np.diag([0.4, -1, -1])])
    options = {"initial_simplex": simplex, "maxfev": 70, "fatol": 3e-4, "xatol": 0.2}
    optimize.minimize(cost, at, method="Nelder-Mead", options=options)
    return min(tried, key=lambda each: (max(0, aim - each.coverage), each.watts))


def cheapest(users, few, aim):
    """The choice that gives this coverage for the least watts.

    A candidate is tuned on `few` users, and if that brings it near the best so far, on all.
    """
    best = Choice(math.inf, 0, (), None, None)
    for size in range(1, len(users.gains) + 1):
        for start in sorted(candidates(few, size, best.watts, aim), key=lambda each: each.watts):
            if start.watts > best.watts:
                break
            near = tuned(few, start, aim - 0.007, 1)
            if near.coverage >= aim - 0.015 and near.watts < 1.01 * best.watts:
                found = tuned(users, near, aim, 0.5)
                best = found if found.coverage >= aim and found.watts < best.watts else best
    return best


def random_network(seed, cells):
    """In turn: ZF up, ZF both ways, MRC both ways, and macro cells with bearings of their own.

    Each has too many users for one cell.
    """
    rng, kind = np.random.default_rng(seed), seed % 4
    side = rng.uniform(0.5, 0.8)
    positions, bearings = rng.uniform(0, side, (cells, 2)), None
    zf = {"receiver": "zf", "spread_pilots": True} if kind < 2 else {}
    scenario = dc.Scenario(shadowing_db=rng.uniform(4, 8), sleep_power_w=1, **zf)
    service = dc.Service(uplink_bps=rng.uniform(1e6, 3e6), downlink_bps=1e7 if kind else None)
    users = rng.uniform(*((60, 85), (60, 85), (40, 50), (30, 45))[kind])
    if kind == 3:
        scenario, side = dc.Scenario.preset("urban-macro"), side / 3
        positions = positions[:2] / 3
        bearings = [rng.uniform(0, 120) + np.arange(n) * 360 / n for n in (cells - 2, 2)]
    sites = dc.Sites(positions, region=(0, 0, side, side), azimuths_deg=bearings)
    return Network(scenario, sites, dc.Demand(active_users=users, profile=[1]), service)


def planned(users, seed):
    """What `plan` chooses, scored on these users."""
    plan = dc.plan(*users.inputs, floor=0, seed=seed)
    cells = tuple(np.flatnonzero(plan.antennas[0]).tolist())
    settings = plan.pilots[0], plan.snr[0], plan.per_user_dbm[0]
    return scored(Awake(users, cells), plan.antennas[0, list(cells)], settings)


def compared(seed, cells=4, count=40_000):
    """The planner's choice and the oracle's, on the same fresh users and at the same coverage.

    Coverage that is more than half a point above the promise earns the planner nothing.
    """
    network = random_network(seed, cells)
    users, few = Users(network, count), Users(network, count // 8)
    ours = planned(users, seed)
    return ours, cheapest(users, few, min(ours.coverage, network.service.coverage + 0.005))


if __name__ == "__main__":
    gaps = []  # where the planner beats the oracle's tuning, it counts as none
    for seed in range(first := int(sys.argv[1]) if sys.argv[1:] else 0, first + 20):
        ours, best = compared(seed)
        gaps.append(max(0, ours.watts / best.watts - 1))
        print(
            f"{seed:2} {ours.coverage:.1%} {ours.watts / best.watts - 1:6.2%}",
            ours.antennas,
            best.antennas,
            flush=True,
        )
    print(f"the gap is {np.mean(gaps):.2%} on average, and {max(gaps):.2%} at worst")
