#pragma once

// The search for the network's pilots, uplink SNR and downlink power, with the same switches awake.

#include "planning/evaluator.hpp"

namespace densecell::detail::planner {

/// The best of a coarse grid, with every cell fully on.
Solution first_settings(Evaluator& evaluator, const Goal& goal);

/// The best of a solution's own pilots and some multiples of its mean load. Few pilots turn users
/// away, which spares a crowded cell. A local search from many, where they change little, misses
/// that.
Candidate scan_pilots(Evaluator& evaluator, const Solution& start, const Goal& goal);

/// Nelder and Mead's search from a solution's settings, whose logarithms first move by `step`.
Candidate tune(Evaluator& evaluator, const Solution& start, const Goal& goal, double step);

/// Both in turn.
inline Candidate scan_and_tune(Evaluator& evaluator, const Solution& start, const Goal& goal) {
    const Candidate scanned = scan_pilots(evaluator, start, goal);
    return tune(evaluator, scanned.solution, goal, tuning.fine_step);
}

}  // namespace densecell::detail::planner
