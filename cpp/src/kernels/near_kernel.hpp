#pragma once

// The direct sums: what each user sends, and what of it reaches each site of a tile.

#include "kernels/elementary.hpp"
#include "kernels/kernels.hpp"

namespace densecell::detail {
namespace {

template <class Real>
void weigh(const WeighJob<Real>& job) {
    constexpr std::size_t n = 2;
    constexpr std::size_t w = width<double>;
    const Lines<double> lines(*job.slopes);
    for (std::size_t at = 0; at < job.users * lanes; at += n * w) {
        Doubles loss[n];
        Doubles power[n];
        double log_power[n * w];
        for (std::size_t i = 0; i < n; ++i) {
            const Doubles x = load(job.offset_x + at + i * w);
            const Doubles y = load(job.offset_y + at + i * w);
            loss[i] = x * x + (y * y + Format<double>::tiny);
        }
        lines.log_loss<true>(loss);
        for (std::size_t i = 0; i < n; ++i) {
            power[i] = job.rule == nullptr
                           ? loss[i]
                           : lesser(job.rule->base + job.rule->compensation * loss[i],
                                    broadcast(job.rule->cap));
            store(log_power + i * w, power[i]);
        }
        exp2<double>(loss);
        std::memcpy(job.loss + at, loss, sizeof loss);
        if (job.rule != nullptr) {
            exp2<double>(power);
            std::memcpy(job.power + at, power, sizeof power);
        }
        for (std::size_t i = 0; job.x != nullptr && i < n * w; ++i) {
            job.log_power[at + i] = static_cast<Real>(log_power[i]);
        }
    }
    for (std::size_t at = 0; job.x != nullptr && at < job.users * lanes; ++at) {
        job.x[at] = static_cast<Real>(job.offset_x[at]);
        job.y[at] = static_cast<Real>(job.offset_y[at]);
    }
}

/// Cells whose users go through the polynomials in step.
constexpr std::size_t cells_in_step = 4;

/// Where a cell's site lies, seen from each site of a tile. The difference is taken in double
/// precision, so single precision loses nothing to a distant origin.
template <class Real>
DENSECELL_INLINE void site_offsets(const double* sites, std::size_t tile, std::size_t cell,
                                   double wrap, double per_wrap, Real (&offsets)[lanes]) {
    constexpr double rounder = 0x1.8p52;
    const double* targets = sites + tile * lanes;
    const double source = sites[cell];
    for (std::size_t lane = 0; lane < lanes; ++lane) {
        const double offset = source - targets[lane];
        offsets[lane] =
            static_cast<Real>(offset - wrap * ((offset * per_wrap + rounder) - rounder));
    }
}

/// A site that must not hear a cell, its own or mere padding, sees it this far away.
template <class Real>
constexpr Real unheard = 4 * Format<Real>::huge;

template <class Real>
DENSECELL_INLINE Vector<Real> squared_distance(Vector<Real> x, Vector<Real> y) {
    return x * x + (y * y + Format<Real>::tiny);
}

/// Replaces the squared distances of some users by the power that is received from them.
template <bool Several, class Real, std::size_t N, class LogPower>
DENSECELL_INLINE void receive(const Lines<Real>& lines, Vector<Real> (&r)[N],
                              const LogPower& log_power) {
    lines.template log_loss<Several>(r);
    DENSECELL_UNROLL
    for (std::size_t i = 0; i < N; ++i) {
        r[i] = log_power(i) - r[i];
    }
    exp2<Real>(r);
}

template <class Real>
struct Sums {
    Vector<Real> sum_r;
    Vector<Real> sum_r2;

    DENSECELL_INLINE void add(Vector<Real> received) {
        sum_r += received;
        sum_r2 += received * received;
    }
};

template <class Real, bool Several, bool Wraps>
void add_cells(const NearJob<Real>& job) {
    using V = Vector<Real>;
    constexpr std::size_t n = cells_in_step;
    const Lines<Real> lines(*job.slopes);
    const std::size_t values = job.users * lanes;
    const double per_wrap_x = job.wrap_x > 0 ? 1 / job.wrap_x : 0;
    const double per_wrap_y = job.wrap_y > 0 ? 1 / job.wrap_y : 0;
    const auto wrap_x = static_cast<Real>(job.wrap_x);
    const auto wrap_y = static_cast<Real>(job.wrap_y);
    const V squared_huge = broadcast<Real>(Format<Real>::huge * Format<Real>::huge);
    const Real* const user_x = job.x;
    const Real* const user_y = job.y;
    const Real* const log_power = job.log_power;
    Real* const sum_r = job.scratch;
    Real* const sum_r2 = job.scratch + values;

    for (std::size_t done = 0; done < job.cell_count; done += n) {
        alignas(64) Real site_x[n][lanes];
        alignas(64) Real site_y[n][lanes];
        std::size_t source[n];
        for (std::size_t i = 0; i < n; ++i) {
            const bool padding = done + i >= job.cell_count;
            const std::size_t cell = job.cells[padding ? done : done + i];
            source[i] = cell / lanes * values + cell % lanes;
            site_offsets(job.site_x, job.tile, cell, job.wrap_x, per_wrap_x, site_x[i]);
            site_offsets(job.site_y, job.tile, cell, job.wrap_y, per_wrap_y, site_y[i]);
            if (padding) {
                for (Real& offset : site_x[i]) {
                    offset = unheard<Real>;
                }
            } else if (cell / lanes == job.tile) {
                site_x[i][cell % lanes] = unheard<Real>;
            }
        }

        for (std::size_t user = 0; user < values; user += lanes) {
            for (std::size_t lane = 0; lane < lanes; lane += width<Real>) {
                V squared[n];
                V r[n];
                DENSECELL_UNROLL
                for (std::size_t i = 0; i < n; ++i) {
                    V x = load(site_x[i] + lane) + user_x[source[i] + user];
                    V y = load(site_y[i] + lane) + user_y[source[i] + user];
                    if constexpr (Wraps) {
                        x = lesser(magnitude<Real>(x), wrap_x - magnitude<Real>(x));
                        y = lesser(magnitude<Real>(y), wrap_y - magnitude<Real>(y));
                    }
                    r[i] = squared[i] = squared_distance<Real>(x, y);
                }
                receive<Several>(lines, r,
                                 [&](std::size_t i) { return log_power[source[i] + user]; });
                Sums<Real> sums{load(sum_r + user + lane), load(sum_r2 + user + lane)};
                DENSECELL_UNROLL
                for (std::size_t i = 0; i < n; ++i) {
                    sums.add(squared[i] < squared_huge ? r[i] : V{});
                }
                store(sum_r + user + lane, sums.sum_r);
                store(sum_r2 + user + lane, sums.sum_r2);
            }
        }
    }
}

template <class Real>
void add_near(const NearJob<Real>& job) {
    const std::size_t values = job.users * lanes;
    std::memset(job.scratch, 0, 2 * values * sizeof(Real));
    const bool wraps = job.wrap_x > 0;
    const auto one_slope = wraps ? add_cells<Real, false, true> : add_cells<Real, false, false>;
    const auto several = wraps ? add_cells<Real, true, true> : add_cells<Real, true, false>;
    const auto add = job.slopes->count > 1 ? several : one_slope;
    add(job);
    for (std::size_t at = 0; at < values; ++at) {
        job.sum_r[at] += job.scratch[at];
        job.sum_r2[at] += job.scratch[values + at];
    }
}

}  // namespace
}  // namespace densecell::detail
