#pragma once

// The direct sums: what each user sends, and what of it reaches each site of a tile.

#include "kernels/elementary.hpp"
#include "kernels/kernels.hpp"

namespace densecell::detail {
namespace {

template <class Real, class T>
DENSECELL_INLINE T squared_distance(const T& x, const T& y) {
    return x * x + (y * y + Format<Real>::tiny);
}

template <class Real>
void weigh(const WeighJob<Real>& job) {
    using B = Two<double>;
    const Lines<double> lines(*job.slopes);
    for (std::size_t at = 0; at < job.users * lanes; at += B::size) {
        const B log_loss = lines.log_loss<true>(
            squared_distance<double>(B::read(job.offset_x + at), B::read(job.offset_y + at)));
        exp2(log_loss).write(job.loss + at);
        B log_power = log_loss;
        if (job.rule != nullptr) {
            log_power = minimum(job.rule->base + job.rule->compensation * log_loss, job.rule->cap);
            exp2(log_power).write(job.power + at);
        }
        double values[B::size];
        log_power.write(values);
        for (std::size_t i = 0; job.x != nullptr && i < B::size; ++i) {
            job.log_power[at + i] = static_cast<Real>(values[i]);
        }
    }
    for (std::size_t at = 0; job.x != nullptr && at < job.users * lanes; ++at) {
        job.x[at] = static_cast<Real>(job.offset_x[at]);
        job.y[at] = static_cast<Real>(job.offset_y[at]);
    }
}

/// Cells whose users go through the polynomials in step.
constexpr std::size_t cells_in_step = Bundle::parts;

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
struct Sums {
    Vector<Real> sum_r;
    Vector<Real> sum_r2;

    DENSECELL_INLINE void add(const Four<Real>& received) {
        DENSECELL_UNROLL
        for (const Vector<Real>& r : received.part) {
            sum_r += r;
            sum_r2 += r * r;
        }
    }
};

template <class Real, bool Several, bool Wraps>
void add_cells(const NearJob<Real>& given) {
    const NearJob<Real> job = given;  // a copy, which the stores cannot alias
    using B = Four<Real>;
    constexpr std::size_t n = cells_in_step;
    const Lines<Real> lines(*job.slopes);
    const std::size_t values = job.users * lanes;
    const double per_wrap_x = job.wrap_x > 0 ? 1 / job.wrap_x : 0;
    const double per_wrap_y = job.wrap_y > 0 ? 1 / job.wrap_y : 0;
    const auto wrap_x = static_cast<Real>(job.wrap_x);
    const auto wrap_y = static_cast<Real>(job.wrap_y);
    constexpr Real squared_huge = Format<Real>::huge * Format<Real>::huge;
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
            const auto of_users = [&](const Real* all) {
                return B::gather([&](std::size_t i) { return broadcast(all[source[i] + user]); });
            };
            for (std::size_t lane = 0; lane < lanes; lane += width<Real>) {
                B x = B::gather([&](std::size_t i) { return load(site_x[i] + lane); }) +
                      of_users(job.x);
                B y = B::gather([&](std::size_t i) { return load(site_y[i] + lane); }) +
                      of_users(job.y);
                if constexpr (Wraps) {
                    x = minimum(absolute(x), wrap_x - absolute(x));
                    y = minimum(absolute(y), wrap_y - absolute(y));
                }
                const B squared = squared_distance<Real>(x, y);
                const B r =
                    exp2(of_users(job.log_power) - lines.template log_loss<Several>(squared));
                Sums<Real> sums{load(sum_r + user + lane), load(sum_r2 + user + lane)};
                sums.add(where(squared < squared_huge, r, 0));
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
