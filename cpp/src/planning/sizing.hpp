#pragma once

// Gives each awake switch its antennas, once the watts and the missed users of each of its steps
// are known. That is a multiple-choice knapsack problem. Its linear relaxation is solved by taking
// the steps up in order of their watts for each user gained, and the last ratio is the Lagrange
// multiplier. With few switches, dynamic programming finds the best whole steps.

#include "planning/problem.hpp"

namespace densecell::detail::planner {

struct StepTable {
    [[nodiscard]] std::size_t at(std::size_t index, int step) const {
        return index * stride + static_cast<std::size_t>(step);
    }

    std::size_t stride = 0;
    std::vector<float> watts;   ///< at a switch and a step
    std::vector<float> missed;  ///< the same
    Steps least;                ///< the lowest step that each switch may take, or `asleep`
    Cost fixed;                 ///< the watts and missed users that no step changes
};

/// Sets the steps with the least value, and returns their cost without floors.
Cost size_for_goal(const Problem& problem, const StepTable& table, const Goal& goal, Steps& steps);

/// Sets the steps that are cheapest at a price on missed users.
void size_at_price(const Problem& problem, const StepTable& table, double price, Steps& steps);

}  // namespace densecell::detail::planner
