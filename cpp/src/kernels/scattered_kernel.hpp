#pragma once

// The stages of scoring scattered users, and the sums over a small network's columns of gains.

#include "kernels/elementary.hpp"
#include "kernels/scattered_jobs.hpp"

namespace densecell::detail {
namespace {

inline void attach_columns(const GainColumns& given) {
    const GainColumns job = given;
    for (std::size_t user = 0; user < job.users; user += width<float>) {
        Floats best{};
        FloatBits cell = FloatBits{} + unattached;
        for (std::size_t at = 0; at < job.awake_count; ++at) {
            const Floats gain = load(job.gains + job.awake[at] * job.users + user);
            cell = gain > best ? FloatBits{} + job.awake[at] : cell;
            best = greater(gain, best);
        }
        store(job.own_gain + user, best);
        std::memcpy(job.own_cell + user, &cell, sizeof cell);
    }
}

/// A weighted gain, or 0 at the user's own cell. The floor keeps its square a normal number.
DENSECELL_INLINE Floats interfering(const GainColumns& job, std::uint32_t cell, std::size_t user,
                                    Floats weight) {
    const Floats r = greater(load(job.gains + cell * job.users + user) * weight, broadcast(1e-15F));
    return load_bits(job.own_cell + user) == cell ? Floats{} : r;
}

/// Adds the first `senders` users, each with a weight, to the sums of each cell that is awake.
inline void add_uplink_columns(const GainColumns& given, const float* weights, std::size_t senders,
                               float* sum_r, float* sum_r2) {
    const GainColumns job = given;
    for (std::size_t at = 0; at < job.awake_count; ++at) {
        const std::uint32_t cell = job.awake[at];
        Floats sums[2] = {};
        for (std::size_t user = 0; user < senders; user += width<float>) {
            const Floats r = interfering(job, cell, user, load(weights + user));
            sums[0] += r;
            sums[1] += r * r;
        }
        sum_r[cell] += total_of(sums[0]);
        sum_r2[cell] += total_of(sums[1]);
    }
}

inline void hear_columns(const GainColumns& given, const Sending& cells, float* heard,
                         float* leak) {
    const GainColumns job = given;
    for (std::size_t user = 0; user < job.users; user += width<float>) {
        const Floats weight = 1 / (load(job.own_gain + user) + Format<float>::tiny);
        Floats sums[2] = {};
        for (std::size_t at = 0; at < job.awake_count; ++at) {
            const std::uint32_t cell = job.awake[at];
            const Floats r = interfering(job, cell, user, weight);
            sums[0] += r * cells.power[cell];
            sums[1] += r * r * cells.leak[cell];
        }
        store(heard + user, sums[0]);
        store(leak + user, sums[1]);
    }
}

inline void send(const ScatteredModel& model, const ScatteredUsers& users) {
    for (std::size_t at = 0; at < users.count; at += width<float>) {
        const Floats gain = load(users.own_gain + at) + Format<float>::tiny;
        const Floats loss = lesser(load(users.indoor_loss + at) / gain, broadcast(1e15F));
        One<float> wanted = One<float>::of(loss);
        if (model.compensation != 1) {
            wanted = exp2(model.compensation * log2(wanted), 100.0F);
        }
        const Floats sent = lesser(model.base * wanted.part[0], broadcast(model.cap));
        store(users.loss + at, loss);
        store(users.sent + at, sent);
        store(users.own + at, greater(sent / loss, broadcast(1e-12F)));
    }
}

DENSECELL_INLINE Pilot<Floats> pilot_at(const ScatteredModel& model, const ScatteredUsers& users,
                                        std::size_t at) {
    return {load(users.own + at), load(users.sum_r + at) * model.per_pilot,
            load(users.sum_r2 + at) * model.per_pilot, broadcast(model.pilot_noise)};
}

inline void estimate(const ScatteredModel& model, const ScatteredUsers& users) {
    for (std::size_t at = 0; at < users.count; at += width<float>) {
        const Pilot<Floats> pilot = pilot_at(model, users, at);
        store(users.per_tau + at, 1 / total(pilot));
        store(users.left + at, added_residual(model.link, pilot));
    }
}

/// The array gain at which the SINR reaches a target, or `never` if none is enough.
DENSECELL_INLINE Floats gain_for(float target, const Terms<Floats>& terms, Floats never) {
    const Floats room = terms.signal - target * terms.coherent;
    return room > 0 ? target * terms.incoherent / room : never;
}

inline void find_needs(const ScatteredModel& model, const ScatteredUsers& users) {
    const LinkOf<float> link = model.link;
    const Floats never = broadcast(1e30F);
    for (std::size_t at = 0; at < users.count; at += width<float>) {
        const Pilot<Floats> pilot = pilot_at(model, users, at);
        const Floats cell_load = load(users.load + at);
        const Floats residual = 1 + greater(load(users.residual + at), Floats{});
        Floats gain = gain_for(model.uplink_target, uplink_terms(link, pilot, residual), never);
        if (model.downlink_target > 0) {
            const Floats each = load(users.radiated_w + at);
            const Floats outside = model.handset_noise * load(users.loss + at) +
                                   load(users.heard + at) + pilot.own * load(users.leak + at);
            Terms<Floats> terms =
                downlink_terms(link, link.nulling, pilot, {cell_load * each, each, Floats{}});
            terms.incoherent += outside * total(pilot);
            gain = greater(gain, gain_for(model.downlink_target, terms, never));
        }
        store(users.need + at,
              link.nulling * cell_load + greater(lesser(gain, never), broadcast(0.1F)));
    }
}

}  // namespace
}  // namespace densecell::detail
