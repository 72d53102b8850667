#pragma once

// Sleep rules for an operator's own cells, scored and tuned on its own counters. A cell is one
// carrier of one sector, and is known by its index. A load is the share of resource blocks in use.

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "densecell/execution.hpp"
#include "densecell/types.hpp"

namespace densecell::live {

struct Cell {
    double idle_w = 109;
    double load_w = 205;  ///< added at full load
    double sleep_w = 55;
    double bandwidth_mhz = 20;  ///< its capacity, where there are no volumes
    double frequency_mhz = 0;   ///< tells the carriers apart
    bool is_coverage = false;   ///< if not, it may sleep if it has a relation to one that is
};

/// A neighbour can take this share of a cell's footprint.
struct Relation {
    Count cell = 0;
    Count neighbour = 0;
    double share = 0;
    bool watched = true;  ///< the coverage cell with the largest share, its anchor, always is
};

/// The spans are only read, and only during a call. A matrix has a row of cells for each interval,
/// with NaN where there is no reading.
struct Network {
    std::span<const Cell> cells{};
    std::span<const Relation> relations{};
    std::span<const Count> start_minutes{};  ///< of each interval, after the local midnight
    Count interval_minutes = 60;
    std::span<const float> load{};    ///< a matrix, like the next two, which may be empty
    std::span<const float> volume{};  ///< in any one unit
    std::span<const float> asleep{};  ///< the share of the interval
};

/// Minutes after the local midnight. It may cross midnight, and is all day if they are equal.
struct Window {
    Count start = 0;
    Count end = 0;
};

/// In its window, a cell sleeps once its own load and those that it watches are below the first
/// two thresholds, and wakes once one of those is above the third.
struct Rule {
    Count cell = 0;
    Window window{};
    double sleep_below = 0;
    double cover_below = 0;
    double wake_above = 1;
    std::vector<Count> watches{};  ///< if empty, as the relations say
};

struct Scoring {
    double max_load = 0.6;  ///< traffic is overloaded on a cell that moved traffic takes above it
    double traffic_growth = 0;  ///< 0.1 is a tenth more than was counted
    Count first_interval = 0;   ///< the earlier ones count only towards the capacities
};

/// The first four are charged to a cell for its sleep, and add up to the network's.
struct CellOutcome {
    double kwh_saved = 0;
    double overload = 0;
    double wakes = 0;
    double hours_asleep = 0;
    double hours_available = 0;
    double peak_load_before = 0;
    double peak_load = 0;
    double peak_watched_load = 0;          ///< while it slept
    std::vector<double> asleep_by_hour{};  ///< the share of each of a day's 24
    std::vector<Count> watches{};          ///< empty if it may not sleep
};

/// A step lasts 15 minutes, or one interval if that is shorter.
struct StepOutcome {
    double before_w = 0;
    double after_w = 0;
    double cells_asleep = 0;
    double overload = 0;  ///< its part of the network's
};

struct Backtest {
    double kwh_before = 0;
    double kwh_saved = 0;
    double overload = 0;  ///< the share of all traffic

    /// Its mean over a few draws, in which each share is off by a log-normal factor.
    double overload_if_shares_wrong = 0;
    double wakes_per_day = 0;  ///< for each cell that may sleep
    std::vector<CellOutcome> cells{};
    std::vector<StepOutcome> steps{};
};

/// Runs the rules over the counters. Cells without one stay awake.
Backtest backtest(const Network& network, std::span<const Rule> rules, const Scoring& scoring = {},
                  const Execution& execution = {});

struct Tuning {
    Window window{};
    double max_load = 0.6;
    double max_overload = 0.002;
    bool shares_are_estimates = false;  ///< the limit must then hold with wrong ones too
};

struct Tuned {
    std::vector<Rule> rules{};  ///< of the cells that gain by one, in steps of 0.01
    Count first_held_out = 0;   ///< an interval: the search saw none from here on
};

/// The rules that save the most energy within the overload, with at most two wakes a day on
/// average. It needs four days, and holds out the last third, and at least two, for a `backtest`.
Tuned tune(const Network& network, const Tuning& tuning = {}, const Execution& execution = {});

/// The same with one rule for all cells, in steps of 0.05, and with no margin for unseen days.
Tuned tune_single_rule(const Network& network, const Tuning& tuning = {},
                       const Execution& execution = {});

}  // namespace densecell::live
