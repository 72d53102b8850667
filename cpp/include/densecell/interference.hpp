#pragma once

#include <optional>
#include <span>

#include "densecell/execution.hpp"
#include "densecell/scenario.hpp"

namespace densecell {

struct Summation {
    /// A torus's width and height. Each distance is then the shortest one on that torus.
    std::optional<Point> wrap_km{};

    /// Each sum is within tolerance * (1 + sum). At 0, sums are direct and in double precision.
    double tolerance = 1e-4;
};

/// The interference at each site under channel inversion.
///
/// A user reaches a foreign site with relative strength r = (path loss to its own site) / (path
/// loss to that site). For each site and user index k, this writes I_k, the sum of r over the k-th
/// users of all other cells, to `sum_r`, and J_k, the sum of r^2, to `sum_r2`.
///
/// `users_km` and both outputs hold the same number of entries for each site, site after site.
void interference(const Scenario& scenario, std::span<const Point> sites_km,
                  std::span<const Point> users_km, std::span<double> sum_r,
                  std::span<double> sum_r2, const Summation& summation = {},
                  const Execution& execution = {});

}  // namespace densecell
