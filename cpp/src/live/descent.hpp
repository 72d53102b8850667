#pragma once

// Improves each cell's rule in turn, by coordinate descent on the watts saved less prices on
// overload and wakes.
//
// While the other cells sleep as they did in the last run, a cell's sleep has one gain in each
// step, and the loads that it watches have two values: with it asleep and with it awake. A trial of
// a rule then needs those few series alone, and many trials run side by side in vectors.

#include "live/run.hpp"

namespace densecell::detail::sleep {

inline constexpr double most_wakes_of_a_cell = 4;  // in a day

/// In watts for one step.
struct Prices {
    double overload;  ///< of a mean cell's traffic
    double wake;
    float free_load;  ///< what may be added to a neighbour at no price
};

class Descent {
public:
    /// It refers to the grid and the workers.
    Descent(const Grid& grid, Period period, const Workers& workers);

    /// Runs the rules, and then gives each cell the best one that it finds.
    void improve(std::span<Thresholds> rules, const Prices& prices);

private:
    using Series = std::vector<float>;

    [[nodiscard]] std::span<float> of(Series& all, std::size_t cell) const {
        return std::span(all).subspan(cell * steps_, steps_);
    }
    void record(std::span<const Thresholds> rules);
    void find_moved_load(std::size_t cell);
    void find_gains(std::size_t cell, const Thresholds& rule, const Prices& prices);
    [[nodiscard]] Thresholds best_of(std::span<const Thresholds> rules, const Prices& prices) const;
    void adopt(std::size_t cell, const Thresholds& rule);

    const Grid* grid_;
    Period period_;
    const Workers* workers_;
    std::size_t steps_;
    float mean_traffic_ = 0;

    // [cell][step]
    Series measured_;  ///< below 0 where it is not available
    Series carried_;   ///< below 0 where it is asleep, too

    // By step, for the cell at hand.
    Series moved_;  ///< the load that its sleep adds to a neighbour with a share of 1
    Series own_;    ///< its load when awake; this and the next two are of the step before
    Series watch_awake_;
    Series watch_asleep_;
    Series gains_;
};

}  // namespace densecell::detail::sleep
