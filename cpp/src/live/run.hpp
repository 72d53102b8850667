#pragma once

// Runs rules over a period, step by step. In each step all cells decide at once, from the loads of
// the step before. Each sleeper's traffic then goes to its neighbours that are awake and available,
// in proportion to share times capacity.

#include <functional>

#include "live/grid.hpp"

namespace densecell::detail::sleep {

inline constexpr std::size_t wrong_draws = 4;  ///< of the shares

/// By cell, at the end of one step.
struct State {
    std::vector<float> measured;  ///< NaN where it is not available
    std::vector<float> traffic;
    std::vector<float> carried;  ///< its load; 0 where it is asleep or not available
    std::vector<std::uint8_t> asleep;
};

using Observer = std::function<void(std::size_t step, const State& state)>;

/// With `limits`, a run finds only the network's overload and wakes, and touches far less memory.
enum class Detail : std::uint8_t { limits, full };

struct Outcome {
    live::Backtest figures;               ///< without the wrong shares, and each cell's two lists
    std::vector<std::uint8_t> overfills;  ///< by cell: whether it pushed a neighbour's load above 1
};

/// `rules` is by cell. `neighbours` are the grid's own, or the same with other shares.
Outcome run_rules(const Grid& grid, const Neighbours& neighbours, std::span<const Thresholds> rules,
                  Period period, Detail detail, const Workers& workers,
                  const Observer& observe = {});

double overload_if_shares_wrong(const Grid& grid, std::span<const Thresholds> rules, Period period,
                                const Workers& workers);

}  // namespace densecell::detail::sleep
