"""The simulator of examples/embed in Python: moving users, shadowing and a scheduler."""

import numpy as np

import densecell as dc

USERS, STEP_KM, SHADOWING_DB, HANDSET_W = 400, 0.01, 6, 0.2

rng = np.random.default_rng(1)
scenario = dc.Scenario(distortion="exact")
sites = (np.indices((4, 4)).reshape(2, -1).T + 0.5) / 4
best = dc.optimize(scenario, sinr=3, layout=dc.Sites(sites, region=(0, 0, 1, 1)))
design = best.design
print(
    f"design: {design.antennas} antennas, {design.users} users, reuse {design.pilot_reuse:.2f}, "
    f"{best.energy_efficiency / 1e6:.2f} Mbit/J by the bound"
)

pilot_count = round(float(design.pilot_reuse * design.users))
data_share = 1 - pilot_count / scenario.coherence_symbols
positions, headings = rng.random((USERS, 2)), 2 * np.pi * rng.random(USERS)
shadow_db, bits = rng.normal(0, SHADOWING_DB, (len(sites), USERS)), np.zeros(USERS)

for step in range(1, 11):
    positions = (positions + STEP_KM * np.column_stack([np.cos(headings), np.sin(headings)])) % 1
    shadow_db = 0.8 * shadow_db + 0.6 * rng.normal(0, SHADOWING_DB, shadow_db.shape)
    distances = np.linalg.norm(sites[:, None] - positions, axis=2)
    loss = scenario.pathloss(distances) * 10 ** (shadow_db / 10)

    # Each site takes those of its users who have sent the least, on pilots picked at random.
    strongest, queue = loss.argmin(axis=0), bits.argsort()
    cells = [queue[strongest[queue] == site][: design.users] for site in range(len(sites))]
    chosen = np.concatenate(cells)
    pilots = np.concatenate([rng.choice(pilot_count, len(cell), replace=False) for cell in cells])
    serving = strongest[chosen]

    sent_w = np.minimum(HANDSET_W, design.snr * scenario.noise_power_w * loss[serving, chosen])
    snr = sent_w / loss[:, chosen] / scenario.noise_power_w
    sinr = dc.sinr_from_gains(scenario, snr, serving, pilots, int(design.antennas))

    rate = scenario.bandwidth_hz * data_share * np.log2(1 + sinr)
    bits[chosen] += rate
    power = dc.power_consumption(
        scenario,
        antennas=design.antennas,
        users=[len(cell) for cell in cells],
        radiated_w=np.bincount(serving, data_share * sent_w, len(sites)),
        rate_bps=np.bincount(serving, rate, len(sites)),
    )
    median, efficiency = np.median(sinr), rate.sum() / np.sum(power.total_w) / 1e6
    print(f"step {step:2}: {len(chosen)} users, median SINR {median:.2f}, {efficiency:.2f} Mbit/J")
