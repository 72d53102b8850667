"""The running example of Massive MIMO Networks (Björnson, Hoydis and Sanguinetti, 2017).

Prints the sum rate of a cell beside the authors' released values, and writes textbook.png.
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

import densecell as dc

CELLS, USERS, SIDE_M, BLOCK_SYMBOLS = 16, 10, 250, 200
POWER_W, NOISE_DBM = 0.1, -94
DATA_SYMBOLS = BLOCK_SYMBOLS - USERS
DIRECTIONS = ("uplink", "downlink")
STYLES = {"m-mmse": "C3-", "s-mmse": "C2-.", "rzf": "C4:", "zf": "C0--", "mrc": "k-"}
# From section5_Mvarying_K10_20.mat in github.com/emilbjornson/massivemimobook, a mean of 5 setups.
RELEASED = {  # by antennas, direction and receiver
    30: [[32.58, 30.39, 27.66, 26.95, 15.14], [28.77, 27.09, 25.47, 24.78, 12.80]],
    100: [[50.83, 46.30, 43.51, 43.47, 24.66], [46.99, 43.06, 41.12, 41.08, 24.11]],
}


def draw_setup(rng):
    """Gains over the noise in watts, and angles, on a torus of 4 × 4 square cells."""
    sites = SIDE_M * (np.arange(CELLS) % 4 + 1j * (np.arange(CELLS) // 4))
    gains_db, angles_deg = np.empty((2, CELLS, CELLS * USERS))
    for user in range(CELLS * USERS):
        cell, offset = user // USERS, 0
        while abs(offset) < 35:
            offset = rng.uniform(-SIDE_M / 2, SIDE_M / 2, 2) @ [1, 1j]
        apart = sites[cell] + offset - sites
        apart -= 4 * SIDE_M * np.round(apart / (4 * SIDE_M))
        angles_deg[:, user] = np.degrees(np.angle(apart))
        while True:  # shadowing is redrawn until the own site is the strongest
            gains_db[:, user] = rng.normal(-35.3 - 37.6 * np.log10(abs(apart)), 10)
            if gains_db[:, user].argmax() == cell:
                break
    return 10 ** ((gains_db + 30 - NOISE_DBM) / 10), angles_deg


def cell_rates(gains, angles_deg, antennas, receiver, blocks, seed):
    """Bit/s/Hz in a cell, if a block's data all go up, and if they all go down."""
    serving, pilots = np.divmod(np.arange(CELLS * USERS), USERS)
    found = dc.link.rates(
        POWER_W * gains,
        serving,
        pilots,
        antennas,
        receiver=receiver,
        pilot_gain=USERS,
        angles_deg=angles_deg,
        gain_over_noise=gains,
        power_w=POWER_W,
        precoder_norm="block",
        data_symbols=DATA_SYMBOLS,
        blocks=blocks,
        seed=seed,
    )
    bits = np.array([found.uplink.mean.sum(), found.downlink.mean.sum()])
    return bits / CELLS * DATA_SYMBOLS / BLOCK_SYMBOLS


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("setups", type=int, nargs="?", default=20)
parser.add_argument("--quick", action="store_true", help="only 30 antennas, and few blocks")
size = parser.parse_args()
counts, blocks = ([30], 16) if size.quick else ([12, 20, 30, 50, 100], 96)

rates = np.zeros((len(counts), len(DIRECTIONS), len(STYLES)))
for seed in range(size.setups):
    setup = draw_setup(np.random.default_rng(seed))
    for row, antennas in enumerate(counts):
        for column, receiver in enumerate(STYLES):
            rates[row, :, column] += (
                cell_rates(*setup, antennas, receiver, blocks, seed) / size.setups
            )

print("antennas  direction  receiver   ours  released")
figure = Figure(figsize=(9, 4), layout="constrained")
for way, ax in enumerate(figure.subplots(1, 2, sharey=True)):
    for column, (receiver, style) in enumerate(STYLES.items()):
        ax.plot(counts, rates[:, way, column], style, label=receiver.upper())
        for antennas in sorted(RELEASED.keys() & counts):
            ours, theirs = (
                rates[counts.index(antennas), way, column],
                RELEASED[antennas][way][column],
            )
            print(f"{antennas:8}  {DIRECTIONS[way]:9}  {receiver:8}  {ours:5.2f}  {theirs:8.2f}")
            ax.plot(antennas, theirs, "o", color=ax.lines[-1].get_color(), fillstyle="none")
    ax.set(title=DIRECTIONS[way].capitalize(), xlabel="Antennas", ylim=(0, 55))
    ax.grid(linewidth=0.4, alpha=0.5)
figure.axes[0].set_ylabel("Sum rate of a cell (bit/s/Hz)")
figure.axes[1].legend(
    title="Circles are released values", loc="lower right", ncols=2, frameon=False
)
figure.savefig("textbook.png", dpi=130)
