#pragma once

// From sums to SINR.

#include "kernels/elementary.hpp"
#include "kernels/kernels.hpp"

namespace densecell::detail {
namespace {

inline void suppress_cells(const SuppressJob& given) {
    const SuppressJob job = given;
    constexpr std::size_t w = width<double>;
    constexpr double least_noise = 1e-150;  // keeps tau above 0 on a pilot that nobody uses
    const double per_reuse = 1 / job.reuse;
    const auto pilot_at = [&](std::size_t pilot) -> Estimated<Doubles> {
        return {load(job.scratch + 2 * pilot * w), load(job.scratch + (2 * pilot + 1) * w)};
    };
    for (std::size_t lane = 0; lane < lanes; lane += w) {
        Doubles unestimated{};
        for (std::size_t index = 0, at = lane; index < job.pilots; ++index, at += lanes) {
            const Pilot<Doubles> pilot{load(job.own + at), load(job.sum_r + at) * per_reuse,
                                       load(job.sum_r2 + at) * per_reuse,
                                       broadcast(job.pilot_noise + least_noise)};
            const Doubles share = job.link.contamination / total(pilot);
            store(job.scratch + 2 * index * w, share * pilot.own * pilot.own);
            store(job.scratch + (2 * index + 1) * w, share * pilot.squares);
            unestimated += (load(job.sum_r + at) - pilot.others) + unnulled_power(job.link, pilot);
        }
        const Suppression<Doubles> found =
            suppress(job.receiver, broadcast(job.antennas), job.noise,
                     greater(unestimated, Doubles{}), job.pilots, pilot_at);
        store(job.gains + lane, found.gain);
        store(job.residuals + lane, found.residual);
        for (std::size_t index = 0; job.kept != nullptr && index < job.pilots; ++index) {
            store(job.kept + index * lanes + lane,
                  kept_share(job.receiver, pilot_at(index), found.gamma));
        }
    }
}

inline void tile_sinr(const SinrJob& given) {
    const SinrJob job = given;  // a copy, which the stores below cannot alias
    constexpr std::size_t n = 2;
    constexpr std::size_t w = width<double>;
    const double per_reuse = 1 / job.reuse;
    const auto pilot_at = [&](std::size_t at) -> Pilot<Doubles> {
        const Doubles own = job.own != nullptr ? load(job.own + at) : broadcast(1.0);
        return {own, load(job.sum_r + at) * per_reuse, load(job.sum_r2 + at) * per_reuse,
                broadcast(job.pilot_noise)};
    };
    const auto left_by_nulling = [&](std::size_t lane) {
        Doubles left{};
        for (std::size_t at = lane; at < job.users * lanes; at += lanes) {
            const Pilot<Doubles> pilot = pilot_at(at);
            const Doubles on_other_pilots = load(job.sum_r + at) - pilot.others;
            left += on_other_pilots + unnulled_power(job.link, pilot);
        }
        return greater(left, Doubles{});
    };

    for (std::size_t lane = 0; lane < lanes; lane += n * w) {
        Doubles gain[n];
        Doubles residual[n];
        Doubles per_unit_signal[n];
        for (std::size_t i = 0; i < n; ++i) {
            const std::size_t at = lane + i * w;
            if (job.gains != nullptr) {
                gain[i] = load(job.gains + at);
                residual[i] = load(job.residuals + at);
            } else {
                gain[i] = broadcast(job.gain);
                residual[i] = job.noise + (job.link.nulling > 0 ? left_by_nulling(at)
                                                                : load(job.received + at));
            }
            per_unit_signal[i] = 1 / (gain[i] * job.link.signal);
        }

        Doubles bits[n] = {};
        Doubles inverse[n] = {};
        for (std::size_t user = 0; user < job.users; ++user) {
            Doubles sinr[n];
            DENSECELL_UNROLL
            for (std::size_t i = 0; i < n; ++i) {
                const std::size_t at = user * lanes + lane + i * w;
                const Terms<Doubles> terms = uplink_terms(job.link, pilot_at(at), residual[i]);
                const Doubles signal = gain[i] * terms.signal;
                const Doubles disturbance = disturbance_at(terms, gain[i]);
                sinr[i] = signal / disturbance;
                inverse[i] +=
                    job.own != nullptr ? disturbance / signal : disturbance * per_unit_signal[i];
                store(job.sinr + at, sinr[i]);
            }
            log2_of_one_plus(sinr);
            DENSECELL_UNROLL
            for (std::size_t i = 0; i < n; ++i) {
                bits[i] += sinr[i];
            }
        }
        std::memcpy(job.bits + lane, bits, sizeof bits);
        std::memcpy(job.inverse + lane, inverse, sizeof inverse);
    }
}

}  // namespace
}  // namespace densecell::detail
