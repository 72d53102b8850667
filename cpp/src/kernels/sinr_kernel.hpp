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
    using B = Two<double>;
    const double per_reuse = 1 / job.reuse;
    const auto pilot_at = [&](std::size_t at) -> Pilot<B> {
        return {job.own != nullptr ? B::read(job.own + at) : 1, B::read(job.sum_r + at) * per_reuse,
                B::read(job.sum_r2 + at) * per_reuse, job.pilot_noise};
    };
    const auto left_by_nulling = [&](std::size_t lane) {
        B left = 0;
        for (std::size_t at = lane; at < job.users * lanes; at += lanes) {
            const Pilot<B> pilot = pilot_at(at);
            const B on_other_pilots = B::read(job.sum_r + at) - pilot.others;
            left += on_other_pilots + unnulled_power(job.link, pilot);
        }
        return maximum(left, 0);
    };

    for (std::size_t lane = 0; lane < lanes; lane += B::size) {
        const B gain = job.gains != nullptr ? B::read(job.gains + lane) : job.gain;
        const B residual = job.gains != nullptr   ? B::read(job.residuals + lane)
                           : job.link.nulling > 0 ? job.noise + left_by_nulling(lane)
                                                  : job.noise + B::read(job.received + lane);
        const B per_unit_signal = 1 / (gain * job.link.signal);
        B bits = 0;
        B inverse = 0;
        for (std::size_t at = lane; at < job.users * lanes; at += lanes) {
            const Terms<B> terms = uplink_terms(job.link, pilot_at(at), residual);
            const B signal = gain * terms.signal;
            const B disturbance = disturbance_at(terms, gain);
            const B sinr = signal / disturbance;
            sinr.write(job.sinr + at);
            inverse += job.own != nullptr ? disturbance / signal : disturbance * per_unit_signal;
            bits += log2_of_one_plus(sinr);
        }
        bits.write(job.bits + lane);
        inverse.write(job.inverse + lane);
    }
}

}  // namespace
}  // namespace densecell::detail
