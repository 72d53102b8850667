"""400 antennas on a km², over few sites or many: the uplink's 5th percentile and bits per joule.

The channel is that of Björnson and Sanguinetti, "Making Cell-Free Massive MIMO Competitive", but
with independent shadowing and uncorrelated fading. Writes cell_free.png.
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

import densecell as dc

ANTENNAS, USERS, PILOTS, SIDE_M, HEIGHT_M = 400, 40, 10, 1000, 10
POWER_W, NOISE_DBM, DATA_SHARE = 0.1, -96, 0.95
HARDWARE = dc.Scenario()  # the paper's power model, with 10 W for each site
# Our own assumption. Central combining sends each antenna's samples, and local combining each
# user's soft symbols, at 16 bits for a complex number. Small cells send nothing.
FRONTHAUL_J_PER_BIT, BITS_PER_SAMPLE = 0.25e-9, 16
STYLES = {"central": "C3o-", "local": "C0s--", "small cells": "k^:"}


def draw_snr(rng, per_side, users):
    """At the sites of a square grid on a torus, from users whose positions are complex numbers."""
    steps = (np.arange(per_side) + 0.5) * SIDE_M / per_side
    apart = users - (steps + 1j * steps[:, None]).reshape(-1, 1)
    apart -= SIDE_M * np.round(apart / SIDE_M)
    gains_db = rng.normal(-30.5 - 36.7 * np.log10(np.hypot(abs(apart), HEIGHT_M)), 4)
    return POWER_W * 10 ** ((gains_db + 30 - NOISE_DBM) / 10)


def draw_users(rng):
    """Ten for whom each quarter's centre is the strongest. They take the ten pilots in turn."""
    users = rng.uniform(0, SIDE_M, (20 * USERS, 2)) @ [1, 1j]
    quarters = draw_snr(rng, 2, users).argmax(axis=0)
    return np.concatenate([users[quarters == quarter][:PILOTS] for quarter in range(4)])


def rates_bps(snr, service, blocks, seed):
    """Under M-MMSE. All sites serve all users, but among small cells only the strongest does."""
    found = dc.link.rates(
        snr,
        snr.argmax(axis=0) if service == "small cells" else np.ones(snr.shape, bool),
        np.arange(USERS) % PILOTS,
        ANTENNAS // len(snr),
        pilot_gain=PILOTS,
        combining="local" if service == "local" else "central",
        blocks=blocks,
        seed=seed,
    )
    return found.uplink.mean * DATA_SHARE * HARDWARE.bandwidth_hz


def power_w(sites, service, rate_bps):
    """Of the network. Each site bears an equal share of the handsets and of the decoding."""
    antennas, cell_free = ANTENNAS // sites, service != "small cells"
    site = dc.power_consumption(
        HARDWARE,
        antennas=antennas,
        users=1,
        radiated_w=USERS * POWER_W / sites,
        rate_bps=rate_bps / sites,
    )
    shared_w = site.static_w + site.antennas_w + site.transmit_w + site.coding_w
    links = USERS * (sites if cell_free else 1)
    streams = {"central": ANTENNAS, "local": links, "small cells": 0}[service]
    fronthaul_w = streams * HARDWARE.bandwidth_hz * BITS_PER_SAMPLE * FRONTHAUL_J_PER_BIT
    return sites * shared_w + USERS * site.users_w + links * site.processing_w + fronthaul_w


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("drops", type=int, nargs="?", default=200)
parser.add_argument("--quick", action="store_true", help="only 4 and 400 sites, and few blocks")
size = parser.parse_args()
sides, blocks = ([2, 20], 16) if size.quick else ([2, 4, 5, 10, 20], 400)
counts = [per_side**2 for per_side in sides]

rates = {service: np.zeros((len(sides), size.drops, USERS)) for service in STYLES}
for drop in range(size.drops):
    rng = np.random.default_rng(drop)
    users = draw_users(rng)
    for row, per_side in enumerate(sides):
        snr = draw_snr(rng, per_side, users)
        for service, found in rates.items():
            found[row, drop] = rates_bps(snr, service, blocks, drop)

print("service      sites  5th percentile  median  mean (bit/s/Hz)  Mbit/J")
figure = Figure(figsize=(9, 4), layout="constrained")
left, right = figure.subplots(1, 2)
for service, found in rates.items():
    efficiencies = []
    for sites, bps in zip(counts, found, strict=True):
        total_bps = USERS * bps.mean()
        efficiencies.append(total_bps / power_w(sites, service, total_bps) / 1e6)
        low, median, mean = (
            np.append(np.percentile(bps, [5, 50]), bps.mean()) / HARDWARE.bandwidth_hz
        )
        print(
            f"{service:11} {sites:6} {low:15.2f} {median:7.2f} {mean:16.2f} {efficiencies[-1]:7.2f}"
        )
    left.semilogx(counts, np.percentile(found, 5, axis=(1, 2)) / 1e6, STYLES[service])
    right.semilogx(counts, efficiencies, STYLES[service], label=service.capitalize())
for ax, label in (left, "5th-percentile rate (Mbit/s)"), (right, "Energy efficiency (Mbit/J)"):
    ax.set(xlabel=f"Sites that share {ANTENNAS} antennas", ylabel=label, ylim=(0, None))
    ax.set_xticks(counts, labels=counts)
    ax.minorticks_off()
    ax.grid(linewidth=0.4, alpha=0.5)
right.legend(frameon=False)
figure.savefig("cell_free.png", dpi=130)
