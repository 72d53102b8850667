#pragma once

// The distant sums: a multipole expansion evaluated at each site of a tile.

#include "kernels/elementary.hpp"
#include "kernels/kernels.hpp"

namespace densecell::detail {
namespace {

/// Vectors of sites that are expanded together, and so share each load of a moment.
constexpr std::size_t far_vectors = lanes / width<double> < 4 ? lanes / width<double> : 4;

using Expansion = Doubles[expansion_terms][far_vectors];

// The Taylor coefficients T of |X + y|^-p in y obey, at total degree n = a + b,
//
//     -n |X|^2 T(a,b) = (2n + p - 2) (X_x T(a-1,b) + X_y T(a,b-1))
//                       + (n + p - 2) (T(a-2,b) + T(a,b-2)).
DENSECELL_INLINE void recur(Expansion& taylor, std::size_t i, Doubles x, Doubles y,
                            double exponent) {
    const Doubles per_squared = 1 / (x * x + y * y);
    taylor[0][i] = broadcast(1.0);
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
            Doubles term = a >= 1 ? along_x * taylor[term_index(a - 1, b)][i] : Doubles{};
            if (b >= 1) {
                term += along_y * taylor[term_index(a, b - 1)][i];
            }
            if (a >= 2) {
                term += two_back * taylor[term_index(a - 2, b)][i];
            }
            if (b >= 2) {
                term += two_back * taylor[term_index(a, b - 2)][i];
            }
            taylor[term_index(a, b)][i] = term;
        }
    }
}

/// Adds the series of `Users` users, starting with `user`, at the sites from `lane` on.
template <std::size_t Users>
DENSECELL_INLINE void add_series(const FarJob& job, const Expansion& taylor,
                                 const Doubles (&gain)[far_vectors], std::size_t user,
                                 std::size_t lane) {
    const double* moments = job.moments + user * expansion_terms;
    Doubles series[Users][far_vectors] = {};
    for (std::size_t term = 0; term < expansion_terms; ++term) {
        DENSECELL_UNROLL
        for (std::size_t at = 0; at < Users * far_vectors; ++at) {
            series[at % Users][at / Users] +=
                moments[at % Users * expansion_terms + term] * taylor[term][at / Users];
        }
    }
    DENSECELL_UNROLL
    for (std::size_t at = 0; at < Users * far_vectors; ++at) {
        double* sums = job.sums + (user + at % Users) * lanes + lane + at / Users * width<double>;
        store(sums, load(sums) + gain[at / Users] * series[at % Users][at / Users]);
    }
}

inline void add_far(const FarJob& job) {
    for (std::size_t lane = 0; lane < lanes; lane += far_vectors * width<double>) {
        Expansion taylor;
        Doubles gain[far_vectors];
        for (std::size_t i = 0; i < far_vectors; ++i) {
            const Doubles x = job.centre_x - load(job.site_x + lane + i * width<double>);
            const Doubles y = job.centre_y - load(job.site_y + lane + i * width<double>);
            gain[i] = x * x + y * y;
            recur(taylor, i, x, y, 2 * job.line.half_exponent);
        }
        log2<double>(gain);
        for (Doubles& each : gain) {
            each = -job.line.intercept - job.line.half_exponent * each;
        }
        exp2<double>(gain);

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
