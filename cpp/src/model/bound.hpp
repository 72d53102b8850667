#pragma once

// The paper's lower bound on the SINR, from a layout's five moments. The search relies on its being
// linear in the array gain and in one over the reuse.

#include <cmath>

#include "densecell/moments.hpp"
#include "model/link.hpp"

namespace densecell::detail {

/// A quantity that is quadratic in the noise n, which is one over the SNR.
struct Quadratic {
    double fixed;
    double linear;
    double square;

    [[nodiscard]] double at(double noise) const {
        return fixed + (linear + square * noise) * noise;
    }
    [[nodiscard]] double slope_at(double noise) const { return linear + 2 * square * noise; }
};

/// SINR = G e^2 / (B1/beta + B2) (eq. 10) at one array gain G, solved for each of its variables.
struct Bound {
    double signal;  ///< G e^2
    Quadratic b1;
    Quadratic b2;

    [[nodiscard]] double sinr(double reuse, double noise) const {
        return signal / (b1.at(noise) / reuse + b2.at(noise));
    }

    /// Theorem 1. Infinite if no reuse is enough.
    [[nodiscard]] double reuse_for(double sinr, double noise) const {
        const double room = signal / sinr - b2.at(noise);
        return room > 0 ? b1.at(noise) / room : infinity;
    }

    /// The noise at which the SINR falls to `sinr`. Zero if it is no higher without noise.
    [[nodiscard]] double noise_for(double sinr, double reuse) const {
        const double room = signal / sinr - b2.fixed - b1.fixed / reuse;
        const double linear = b2.linear + b1.linear / reuse;
        const double square = b2.square + b1.square / reuse;
        return room > 0 ? 2 * room / (linear + std::sqrt(linear * linear + 4 * square * room)) : 0;
    }
};

/// The bound for K users and any array gain: B1 = b1(n) + b1_per_gain G, and likewise B2.
///
/// The pilot's noise multiplies all that an antenna receives, K (1 + m1) + n. For the paper's pilot
/// it is n, and the product is part of B2. For a spread one it is n/(beta K), and so part of B1.
struct BoundTerms {
    double signal;  ///< e^2
    double b1_per_gain;
    double b2_per_gain;
    Quadratic b1;
    Quadratic b2;

    BoundTerms(const Scenario& scenario, const Link& link, const Moments& m, double users)
        : signal(link.signal),
          b1_per_gain(link.contamination * m.m2),
          b2_per_gain(link.self_distortion) {
        const double nulled = link.nulling * link.contamination * users;
        const double own_cell = link.nulling > 0 ? link.leakage : 1;
        const bool spread = scenario.spread_pilots;
        b1 = {.fixed = users * m.m1 + m.same + (users - 1) * m.other - nulled * m.m2,
              .linear = spread ? 1 + 2 * m.m1 : m.m1,
              .square = spread ? 1 / users : 0};
        b2 = {.fixed = users * (own_cell + m.m1),
              .linear = spread ? 1 : users * (1 + m.m1) + 1,
              .square = spread ? 0.0 : 1.0};
    }

    [[nodiscard]] Bound at(double gain) const {
        return {gain * signal,
                {b1.fixed + b1_per_gain * gain, b1.linear, b1.square},
                {b2.fixed + b2_per_gain * gain, b2.linear, b2.square}};
    }

    /// What the SINR tends to as the array grows.
    [[nodiscard]] double limit(double reuse) const {
        return signal / (b1_per_gain / reuse + b2_per_gain);
    }

    /// The array gain that gives `sinr` without noise. Infinite if none does.
    [[nodiscard]] double gain_for(double sinr, double reuse) const {
        const double margin = signal / sinr - signal / limit(reuse);
        return margin > 0 ? (b1.fixed / reuse + b2.fixed) / margin : infinity;
    }
};

}  // namespace densecell::detail
