#pragma once

// The distant sums: a multipole expansion evaluated at each site of a tile.

#include "kernels/elementary.hpp"
#include "kernels/kernels.hpp"

namespace densecell::detail {
namespace {

/// The sites that are expanded together, and so share each load of a moment.
#ifdef DENSECELL_AVX512
using FarSites = Two<double>;
#else
using FarSites = Four<double>;
#endif

using Expansion = FarSites[expansion_terms];

// The Taylor coefficients T of |X + y|^-p in y obey, at total degree n = a + b,
//
//     -n |X|^2 T(a,b) = (2n + p - 2) (X_x T(a-1,b) + X_y T(a,b-1))
//                       + (n + p - 2) (T(a-2,b) + T(a,b-2)).
DENSECELL_INLINE void expand(Expansion& taylor, std::size_t i, Doubles x, Doubles y,
                             double exponent) {
    const Doubles per_squared = 1 / (x * x + y * y);
    taylor[0].part[i] = broadcast(1.0);
    DENSECELL_UNROLL
    for (std::size_t n = 1; n <= expansion_order; ++n) {
        const auto degree = static_cast<double>(n);
        const Doubles one_back = (2 * degree + exponent - 2) * (-1 / degree) * per_squared;
        const Doubles two_back = (degree + exponent - 2) * (-1 / degree) * per_squared;
        const Doubles along_x = one_back * x;
        const Doubles along_y = one_back * y;
        DENSECELL_UNROLL
        for (std::size_t b = 0; b <= n; ++b) {
            const std::size_t a = n - b;
            Doubles term = a >= 1 ? along_x * taylor[term_index(a - 1, b)].part[i] : Doubles{};
            if (b >= 1) {
                term += along_y * taylor[term_index(a, b - 1)].part[i];
            }
            if (a >= 2) {
                term += two_back * taylor[term_index(a - 2, b)].part[i];
            }
            if (b >= 2) {
                term += two_back * taylor[term_index(a, b - 2)].part[i];
            }
            taylor[term_index(a, b)].part[i] = term;
        }
    }
}

/// Adds the series of `Users` users, starting with `user`, at the sites from `lane` on.
template <std::size_t Users>
DENSECELL_INLINE void add_series(const FarJob& job, const Expansion& taylor, const FarSites& gain,
                                 std::size_t user, std::size_t lane) {
    FarSites series[Users] = {};
    for (std::size_t term = 0; term < expansion_terms; ++term) {
        for (std::size_t i = 0; i < Users; ++i) {
            series[i] += job.moments[(user + i) * expansion_terms + term] * taylor[term];
        }
    }
    for (std::size_t i = 0; i < Users; ++i) {
        double* sums = job.sums + (user + i) * lanes + lane;
        (FarSites::read(sums) + gain * series[i]).write(sums);
    }
}

inline void add_far(const FarJob& job) {
    for (std::size_t lane = 0; lane < lanes; lane += FarSites::size) {
        const FarSites x = job.centre_x - FarSites::read(job.site_x + lane);
        const FarSites y = job.centre_y - FarSites::read(job.site_y + lane);
        Expansion taylor;
        for (std::size_t i = 0; i < FarSites::parts; ++i) {  // in step, the registers would run out
            expand(taylor, i, x.part[i], y.part[i], 2 * job.line.half_exponent);
        }
        const FarSites gain =
            exp2(-job.line.intercept - job.line.half_exponent * log2(x * x + y * y));
        std::size_t user = 0;
        for (; user + 2 <= job.users; user += 2) {
            add_series<2>(job, taylor, gain, user, lane);
        }
        if (user < job.users) {
            add_series<1>(job, taylor, gain, user, lane);
        }
    }
}

}  // namespace
}  // namespace densecell::detail
