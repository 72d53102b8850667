#pragma once

// The sums on an infinite plane, one site at a time, with a cell's users as the lanes. Which cells
// a site hears, and in what order, does not depend on their users. So a user's sums have the same
// bits however many other users there are.

#include "kernels/near_kernel.hpp"

namespace densecell::detail {
namespace {

/// Sets a bit for each listed cell that reaches a site: [word][lane].
inline void mark_heard(const ReachJob& job) {
    for (std::size_t lane = 0; lane < lanes; lane += width<float>) {
        const Floats site_x = load(job.site_x + lane);
        const Floats site_y = load(job.site_y + lane);
        for (std::size_t first = 0; first < job.count; first += 32) {
            FloatBits marks{};
            FloatBits bit = marks + 1;
            for (std::size_t at = first; at < lesser(job.count, first + 32); ++at) {
                const Floats x = job.cells[at].x - site_x;
                const Floats y = job.cells[at].y - site_y;
                marks = x * x + y * y < job.squared_reaches[at] ? marks | bit : marks;
                bit += bit;
            }
            std::memcpy(job.marks + first / 32 * lanes + lane, &marks, sizeof marks);
        }
    }
}

/// Lists the cells that one site hears, padded to whole steps, and returns how many there are.
inline std::size_t list_heard(const ReachJob& job, std::size_t lane) {
    const float* own = job.own_records + lane * record_size(job.users);
    const float site_x = job.site_x[lane];
    const float site_y = job.site_y[lane];
    std::size_t count = 0;
    for (std::size_t first = 0; first < job.count; first += 32) {
        for (std::uint32_t marks = job.marks[first / 32 * lanes + lane]; marks != 0;
             marks &= marks - 1) {
            const PlacedCell& cell = job.cells[first + lowest_bit(marks)];
            job.heard[count] = {cell.record, cell.x - site_x, cell.y - site_y};
            count += static_cast<std::size_t>(cell.record != own);
        }
    }
    while (count % cells_in_step != 0) {
        job.heard[count++] = {job.silent_record, 1, 0};
    }
    return count;
}

#ifdef DENSECELL_LOOKUP
/// The gain at squared distances under one slope, in three quarters of a logarithm's operations.
template <std::size_t Terms>
struct GainByFit {
    Polynomial<float, Terms> polynomial;
    Floats low;
    Floats high;

    explicit GainByFit(const GainFit& fit) : low(load(fit.low)), high(load(fit.high)) {
        std::memcpy(polynomial.coefficients, fit.coefficients, sizeof polynomial);
    }

    DENSECELL_INLINE Bundle operator()(Bundle x) const {
        Bundle scale;
        DENSECELL_UNROLL
        for (std::size_t i = 0; i < Bundle::parts; ++i) {
            const auto bits = reinterpret<FloatBits>(x.part[i]);
            scale.part[i] = look_up(low, bits >> 23) * look_up(high, bits >> 26);
            x.part[i] = reinterpret<Floats>((bits & 0x007fffff) | 0x3f800000);
        }
        return polynomial(x - 1.5F) * scale;
    }
};
#endif

/// The same under any slopes.
struct GainByLogarithm {
    Lines<float> lines;

    DENSECELL_INLINE Bundle operator()(const Bundle& squared) const {
        return exp2(0 - lines.log_loss<true>(squared));
    }
};

/// Adds what a site receives from some of a cell's users to the sums of their pilots.
DENSECELL_INLINE void add_by_pilot(const ReachJob& job, const float* record, std::size_t first,
                                   Floats received) {
    float values[width<float>];
    store(values, received);
    const std::uint32_t* pilots = job.pilots + (record - job.records) + first;
    for (std::size_t at = 0; at < lesser(width<float>, job.users - first); ++at) {
        float sums[2];
        float* place = job.by_pilot + 2 * std::size_t{pilots[at]};
        std::memcpy(sums, place, sizeof sums);
        sums[0] += values[at];
        sums[1] += values[at] * values[at];
        std::memcpy(place, sums, sizeof sums);
    }
}

template <bool ByPilot, class Gain>
void add_heard_by(const ReachJob& job, const Gain gain) {
    constexpr std::size_t n = cells_in_step;
    constexpr float least_fitted_square = 0x1p-47F;
    const std::size_t users = job.users;
    for (std::size_t lane = 0; lane < lanes; ++lane) {
        const std::size_t count = lane < job.sites ? list_heard(job, lane) : 0;
        for (std::size_t user = 0; user < users; user += width<float>) {
            Sums<float> sums{};
            for (const PlacedCell* cells = job.heard; cells < job.heard + count; cells += n) {
                const auto of_users = [&](std::size_t start) {
                    return Bundle::gather(
                        [&](std::size_t i) { return load(cells[i].record + start + user); });
                };
                const Bundle x =
                    Bundle::gather([&](std::size_t i) { return broadcast(cells[i].x); }) +
                    of_users(0);
                const Bundle y =
                    Bundle::gather([&](std::size_t i) { return broadcast(cells[i].y); }) +
                    of_users(users);
                const Bundle r = gain(x * x + (y * y + least_fitted_square)) * of_users(2 * users);
                sums.add(r);
                DENSECELL_UNROLL
                for (std::size_t i = 0; i < n; ++i) {
                    if (ByPilot && cells[i].record != job.silent_record) {
                        add_by_pilot(job, cells[i].record, user, r.part[i]);
                    }
                }
            }
            float found[2][width<float>];
            store(found[0], sums.sum_r);
            store(found[1], sums.sum_r2);
            for (std::size_t at = 0; at < lesser(width<float>, users - user); ++at) {
                job.sum_r[(user + at) * lanes + lane] = found[0][at];
                job.sum_r2[(user + at) * lanes + lane] = found[1][at];
            }
        }
        for (std::size_t pilot = 0; ByPilot && pilot < job.pilot_count; ++pilot) {
            job.pilot_sum_r[pilot * lanes + lane] = job.by_pilot[2 * pilot];
            job.pilot_sum_r2[pilot * lanes + lane] = job.by_pilot[2 * pilot + 1];
            job.by_pilot[2 * pilot] = job.by_pilot[2 * pilot + 1] = 0;
        }
    }
}

template <class Gain>
void add_heard(const ReachJob& job, const Gain gain) {
    return job.pilot_count > 0 ? add_heard_by<true>(job, gain) : add_heard_by<false>(job, gain);
}

inline void sum_within_reach(const ReachJob& given) {
    const ReachJob job = given;
    mark_heard(job);
#ifdef DENSECELL_LOOKUP
    if (job.fit->terms == GainFit::few_terms) {
        return add_heard(job, GainByFit<GainFit::few_terms>(*job.fit));
    }
    if (job.fit->terms == GainFit::many_terms) {
        return add_heard(job, GainByFit<GainFit::many_terms>(*job.fit));
    }
#endif
    add_heard(job, GainByLogarithm{Lines<float>(*job.slopes)});
}

inline void sum_beyond_reach(const BeyondJob& job) {
    for (std::size_t user = 0; user < job.users; user += width<float>) {
        Floats sums[2] = {};
        for (std::size_t lane = 0; lane < job.sites; ++lane) {
            const float* record = job.records + lane * record_size(job.users) + user;
            const Floats squared = squared_distance<float>(load(record), load(record + job.users));
            const Floats power = load(record + 2 * job.users);
            for (std::size_t sum = 0; sum < 2; ++sum) {
                Floats gain{};
                for (const float coefficient : job.reaches[lane]->beyond[sum]) {
                    gain = gain * squared + coefficient;
                }
                sums[sum] += (sum == 0 ? power : power * power) * gain;
            }
        }
        const std::size_t bytes = lesser(width<float>, job.users - user) * sizeof(float);
        std::memcpy(job.sums + user, &sums[0], bytes);
        std::memcpy(job.sums + job.users + user, &sums[1], bytes);
    }
}

}  // namespace
}  // namespace densecell::detail
