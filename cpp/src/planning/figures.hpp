#pragma once

// The figures of a plan, on users that no search has seen. `plan` and `replay` both end here.

#include "scattered/scorer.hpp"

namespace densecell::detail::planner {

/// Fills in all that follows from the antennas and settings of a plan's hours and of its
/// baselines. The users follow from the network's seed and the number, and are so many that each
/// coverage has a standard error under 0.2 points. It advances the progress by 1 for each hour.
void find_figures(Plan& plan, const RadioNetwork& network, const AreaDemand& demand,
                  const Promise& promise, Count number, const Workers& workers);

}  // namespace densecell::detail::planner
