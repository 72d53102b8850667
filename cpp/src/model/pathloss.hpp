#pragma once

// The slopes of the path loss, and its integrals over the plane. It never falls with distance, and
// is continuous at each knee.

#include <array>
#include <cmath>
#include <cstddef>

#include "densecell/scenario.hpp"
#include "kernels/slopes.hpp"

namespace densecell::detail {

/// A scenario's path loss in a chosen unit of length, relative to its value at one such unit.
/// With a single slope it is the same function, bit for bit, whatever the unit.
class PathLoss {
public:
    PathLoss(const Scenario& scenario, double unit_km);

    /// The absolute path loss at one unit.
    [[nodiscard]] double at_unit() const { return at_unit_; }

    [[nodiscard]] const Slopes& slopes() const { return slopes_; }

    /// Which slope holds at a distance, from 0 for the innermost.
    [[nodiscard]] std::size_t slope_at(double distance) const {
        std::size_t slope = 0;
        while (distance > limits_[slope]) {
            ++slope;
        }
        return slope;
    }

    /// Where a slope ends.
    [[nodiscard]] double limit(std::size_t slope) const { return limits_[slope]; }

    [[nodiscard]] double at(double distance) const;

    /// The distance beyond which the path loss exceeds `loss`.
    [[nodiscard]] double distance_at(double loss) const;

    /// The integral of (path loss)^-power over the plane outside a disc of positive radius.
    [[nodiscard]] double tail(int power, double radius) const;

    /// The same outside a square.
    [[nodiscard]] double outside_square(int power, double side) const;

private:
    Slopes slopes_{};
    std::array<double, max_slopes> limits_{};
    double at_unit_;
};

/// The unit of length in which a density is 1. It is 1 km at infinite density, which has no scale.
inline double unit_km_of(double bs_density) {
    return bs_density == infinity ? 1 : 1 / std::sqrt(bs_density);
}

/// Means over a user dropped anywhere in a Poisson network with one site per unit of area.
struct PoissonMeans {
    double m1;
    double m2;
    double loss;
};

PoissonMeans poisson_means(const PathLoss& pathloss);

/// Fits a single slope's power law, so that the kernels need no logarithm for it. It is within a
/// relative 5e-5 for every allowed exponent.
GainFit fit_gain(const Slopes& slopes);

}  // namespace densecell::detail
