#pragma once

// The distant sums: a multipole expansion evaluated at each site of a tile.

#include "kernels/elementary.hpp"
#include "kernels/kernels.hpp"

namespace densecell::detail {
namespace {

// The Taylor coefficients T of |X + y|^-p in y obey, at total degree n = a + b,
//
//     -n |X|^2 T(a,b) = (2n + p - 2) (X_x T(a-1,b) + X_y T(a,b-1)) + (n + p - 2) (T(a-2,b) +
//     T(a,b-2)).
inline void add_far(const FarJob& job) {
    const double exponent = 2 * job.line.half_exponent;
    for (std::size_t lane = 0; lane < lanes; lane += width<double>) {
        const Doubles x = job.centre_x - load(job.site_x + lane);
        const Doubles y = job.centre_y - load(job.site_y + lane);
        Doubles gain[1] = {x * x + y * y};
        const Doubles per_squared = 1 / gain[0];
        log2<double>(gain);
        gain[0] = -job.line.intercept - job.line.half_exponent * gain[0];
        exp2<double>(gain);

        Doubles taylor[expansion_terms];
        taylor[0] = broadcast(1.0);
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
                Doubles term = a >= 1 ? along_x * taylor[term_index(a - 1, b)] : Doubles{};
                if (b >= 1) {
                    term += along_y * taylor[term_index(a, b - 1)];
                }
                if (a >= 2) {
                    term += two_back * taylor[term_index(a - 2, b)];
                }
                if (b >= 2) {
                    term += two_back * taylor[term_index(a, b - 2)];
                }
                taylor[term_index(a, b)] = term;
            }
        }

        for (std::size_t user = 0; user < job.users; ++user) {
            const double* moments = job.moments + user * expansion_terms;
            Doubles parts[4] = {};
            DENSECELL_UNROLL
            for (std::size_t term = 0; term < expansion_terms; ++term) {
                parts[term % 4] += moments[term] * taylor[term];
            }
            double* sums = job.sums + user * lanes + lane;
            store(sums, load(sums) + gain[0] * ((parts[0] + parts[1]) + (parts[2] + parts[3])));
        }
    }
}

}  // namespace
}  // namespace densecell::detail
