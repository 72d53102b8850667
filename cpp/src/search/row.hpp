#pragma once

// The designs with one number of users. For each number of antennas it finds the best reuse and
// SNR.

#include <optional>

#include "densecell/moments.hpp"
#include "model/bound.hpp"
#include "model/network_model.hpp"

namespace densecell::detail {

/// What the SINR has to be.
struct Target {
    double sinr = 0;     ///< 0 if there is no target
    bool exact = false;  ///< equal to `sinr`, rather than at least that
};

/// One (M, K) with its best pilot reuse and noise.
struct Candidate {
    /// Watts per bit/symbol, without coding, which costs every design the same per bit. The least
    /// cost is the highest energy efficiency. Infinite if the SINR cannot reach the target.
    double cost = infinity;

    Count antennas = 0;
    Count users = 0;
    double reuse = not_a_number;
    double noise = not_a_number;  ///< one over the SNR

    /// Even reuse 1 exceeds an exact target. The design is then infeasible, but `cost` is still
    /// that of reuse 1 at the target's rate, which keeps it convex.
    bool overshoots = false;

    [[nodiscard]] bool feasible() const { return cost < infinity && !overshoots; }
    [[nodiscard]] bool beats(const Candidate& other) const {
        return feasible() && (!other.feasible() || cost < other.cost);
    }
};

/// The designs with one K: the cost of each M, at its best reuse and SNR.
class Row {
public:
    /// A mean path loss of 0 stands for infinite density, where noise can be made to vanish.
    Row(const NetworkModel& model, const Moments& moments, Target target, Count users);

    [[nodiscard]] Candidate at(Count antennas) const;

    /// The least M that can reach the target, or one less. It may be infinite.
    [[nodiscard]] double least_antennas() const;

    /// The SINR without noise. Infinite `antennas` give the limit.
    [[nodiscard]] double noiseless_sinr(double antennas, double reuse) const;

    [[nodiscard]] double greatest_reuse() const { return greatest_reuse_; }

private:
    [[nodiscard]] double cost(double circuit, double reuse, double noise, double bits) const;
    [[nodiscard]] Candidate at_sinr(const Bound& bound, double circuit, double sinr,
                                    double bits) const;
    [[nodiscard]] double best_noise(const Bound& bound, double circuit, double sinr, double low,
                                    double high) const;
    [[nodiscard]] Candidate over_reuse(const Bound& bound, double circuit) const;
    [[nodiscard]] Candidate over_sinr(const Bound& bound, double circuit) const;

    const NetworkModel* model_;
    Target target_;
    double target_bits_;
    double users_;
    double greatest_reuse_;
    double transmit_w_;  ///< drawn by all K users while they send at an SNR of 1
    BoundTerms terms_;
};

}  // namespace densecell::detail
