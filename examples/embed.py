"""The simulator of examples/embed in Python: users who come, go and move, and a scheduler."""

import numpy as np

import densecell as dc

USERS, ARRIVALS_PER_STEP, STEP_KM, SHADOWING_DB, HANDSET_W = 400, 20, 0.01, 6, 0.2
STRIDE_KM = 0.7548776662, 0.5698402910  # whose multiples spread the users evenly over the square

scenario = dc.Scenario(distortion="exact")
sites = (np.indices((4, 4)).reshape(2, -1).T + 0.5) / 4
layout = dc.Sites(sites, region=(0, 0, 1, 1))
channel = dc.Channel(dc.Scenario(shadowing_db=SHADOWING_DB), layout, seed=1)
best = dc.optimize(scenario, sinr=3, layout=layout)
design = best.design
print(
    f"design: {design.antennas} antennas, {design.users} users, reuse {design.pilot_reuse:.2f}, "
    f"{best.energy_efficiency / 1e6:.2f} Mbit/J by the bound"
)

pilot_count = round(float(design.pilot_reuse * design.users))
data_share = 1 - pilot_count / scenario.coherence_symbols
bits = np.zeros(USERS)

for step in range(1, 11):
    # The oldest users leave, and as many arrive. Each walks straight on, at its id in radians.
    ids = step * ARRIVALS_PER_STEP + np.arange(USERS)
    bits = np.append(bits[ARRIVALS_PER_STEP:], np.zeros(ARRIVALS_PER_STEP))
    walked_km = step * STEP_KM * np.column_stack([np.cos(ids), np.sin(ids)])
    gains = channel.gains((np.outer(ids, STRIDE_KM) + walked_km) % 1, ids)

    # Each site takes those of its users who have sent the least, on a run of pilots that shifts.
    strongest, queue = gains.argmax(axis=0), bits.argsort(kind="stable")
    cells = [queue[strongest[queue] == site][: design.users] for site in range(len(sites))]
    chosen = np.concatenate(cells)
    serving, turns = strongest[chosen], np.concatenate([np.arange(len(cell)) for cell in cells])
    pilots = (serving * (design.users + step) + turns) % pilot_count

    sent_w = np.minimum(HANDSET_W, design.snr * scenario.noise_power_w / gains[serving, chosen])
    snr = sent_w * gains[:, chosen] / scenario.noise_power_w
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
    median, efficiency = np.sort(sinr)[len(sinr) // 2], rate.sum() / np.sum(power.total_w) / 1e6
    print(f"step {step:2}: {len(chosen)} users, median SINR {median:.2f}, {efficiency:.2f} Mbit/J")
