#pragma once

// The search over densities, which only several slopes need. It finds the global optimum, or says
// that there is none.

#include <functional>

#include "search/row.hpp"
#include "support/workers.hpp"

namespace densecell::detail {

inline constexpr double least_searched_density = 1e-6;
inline constexpr double greatest_searched_density = 1e9;

/// The density at which `best_with` finds the cheapest design, under several slopes. NaN if it
/// finds none at any density. Infinite if the cost is still falling at the greatest one, and 0 if
/// it is at the least.
double best_density(const NetworkModel& model, Target target,
                    const std::function<Candidate(const Moments&)>& best_with,
                    const Workers& workers);

}  // namespace densecell::detail
