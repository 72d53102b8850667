#pragma once

// The paper's lower bound on the SINR, from a layout's five moments. The search relies on its being
// linear in the array gain and in one over the reuse.

#include <cmath>

#include "densecell/moments.hpp"
#include "model/link.hpp"

namespace densecell::detail {

/// A quantity that is linear in the array gain G.
struct LinearInGain {
    double fixed;
    double per_gain;

    [[nodiscard]] double at(double gain) const { return fixed + per_gain * gain; }
};

/// The terms of SINR = G e^2 / (B1/beta + B2) (eq. 10) for K users, where n is one over the SNR:
///
///     B1 = b1 + b1_noise n + b1_square n^2        B2 = b2 + b2_noise n + b2_square n^2
///
/// The pilot's noise multiplies all that an antenna receives, K (1 + m1) + n. For the paper's pilot
/// it is n, and the product is part of B2. For a spread one it is n/(beta K), and so part of B1.
struct BoundTerms {
    double signal;  ///< e^2
    LinearInGain b1;
    LinearInGain b2;
    double b1_noise;
    double b2_noise;
    double b1_square;
    double b2_square;

    BoundTerms(const Scenario& scenario, const Link& link, const Moments& m, double users)
        : signal(link.signal) {
        const double nulled = link.nulling * link.contamination * users;
        b1 = {users * m.m1 + m.same + (users - 1) * m.other - nulled * m.m2,
              link.contamination * m.m2};
        const double own_cell = link.nulling > 0 ? link.leakage : 1;
        b2 = {users * (own_cell + m.m1), link.self_distortion};
        const bool spread = scenario.spread_pilots;
        b1_noise = spread ? 1 + 2 * m.m1 : m.m1;
        b2_noise = spread ? 1 : users * (1 + m.m1) + 1;
        b1_square = spread ? 1 / users : 0;
        b2_square = spread ? 0 : 1;
    }

    /// What the SINR tends to as the array grows.
    [[nodiscard]] double limit(double reuse) const {
        return signal / (b1.per_gain / reuse + b2.per_gain);
    }

    /// The array gain that gives `sinr` without noise. Infinite if none does.
    [[nodiscard]] double gain_for(double sinr, double reuse) const {
        const double margin = signal / sinr - signal / limit(reuse);
        return margin > 0 ? (b1.fixed / reuse + b2.fixed) / margin : infinity;
    }
};

/// The same bound at one array gain, solved for each of its variables.
struct Bound {
    double signal;  ///< G e^2
    double b1;
    double b2;
    double b1_noise;
    double b2_noise;
    double b1_square;
    double b2_square;

    Bound(const BoundTerms& terms, double gain)
        : signal(gain * terms.signal),
          b1(terms.b1.at(gain)),
          b2(terms.b2.at(gain)),
          b1_noise(terms.b1_noise),
          b2_noise(terms.b2_noise),
          b1_square(terms.b1_square),
          b2_square(terms.b2_square) {}

    [[nodiscard]] double b1_at(double noise) const {
        return b1 + (b1_noise + b1_square * noise) * noise;
    }
    [[nodiscard]] double b2_at(double noise) const {
        return b2 + (b2_noise + b2_square * noise) * noise;
    }

    [[nodiscard]] double sinr(double reuse, double noise) const {
        return signal / (b1_at(noise) / reuse + b2_at(noise));
    }

    /// Theorem 1. Infinite if no reuse is enough.
    [[nodiscard]] double reuse_for(double sinr, double noise) const {
        const double room = signal / sinr - b2_at(noise);
        return room > 0 ? b1_at(noise) / room : infinity;
    }

    /// The noise at which the SINR falls to `sinr`. Zero if it is no higher without noise.
    [[nodiscard]] double noise_for(double sinr, double reuse) const {
        const double room = signal / sinr - b2 - b1 / reuse;
        const double linear = b2_noise + b1_noise / reuse;
        const double square = b2_square + b1_square / reuse;
        return room > 0 ? 2 * room / (linear + std::sqrt(linear * linear + 4 * square * room)) : 0;
    }
};

}  // namespace densecell::detail
