#pragma once

// The search for one hour's plan and its two baselines. docs/plan.md has it as pseudocode.
//
// It uses three samples of users. A small one screens moves and settings, and the search sample
// decides between them. The search overfits that sample, so the coverage is measured on a separate
// validation sample, and the search's goal is moved by the difference.

#include "planning/moves.hpp"

namespace densecell::detail::planner {

/// A solution that has been through validation.
struct Validated {
    Solution solution;
    double goal_missed = 0;  ///< on the search sample, to keep the promise on others
    double watts = 0;
    double coverage = 0;  ///< on the validation sample
    bool passes = false;  ///< it keeps the promise and the floors

    [[nodiscard]] bool beats(const Validated& other) const {
        return passes && (!other.passes || watts < other.watts);
    }
};

struct Pools {
    UserPool search;
    UserPool validation;
};

class HourSearch {
public:
    /// `extra` is added to the promised coverage. It refers to its arguments but the rates.
    HourSearch(const Problem& problem, const Pools& pools, std::span<const double> rates,
               double extra, const Workers& workers);

    /// Every antenna on, with settings from nothing.
    Validated always_on();

    /// The same switches awake, with settings tuned for this hour.
    Validated retuned(const Validated& start, Sizing sizing);

    /// Fits the antennas until the solution validates. If that is not enough it tunes the settings,
    /// or wakes switches that are awake in `allowed`.
    Validated validated(const Validated& start, Sizing sizing, const Steps& allowed);

    /// Finds which of the switches that are awake in `start` can sleep, with so many rounds of
    /// swaps, sleeps and wakes at the end.
    Validated with_sleep(const Validated& start, int rounds);

private:
    Goal goal_for(const Solution& solution, double missed, Sizing sizing);
    [[nodiscard]] double corrected_goal(const Candidate& fitted, const Goal& goal,
                                        const Estimate& validated, int failures) const;
    [[nodiscard]] bool below_floors(const Cost& cost) const;
    [[nodiscard]] bool falls_short(const Cost& cost, const Goal& goal) const;
    Candidate repair(const Candidate& fitted, const Goal& goal, const Steps& allowed);
    Candidate retune(const Solution& solution, const Goal& goal, double step);
    std::vector<Candidate> thin(Candidate current, const Goal& goal, const Steps& allowed);
    Candidate improve(Candidate current, const Goal& goal, const Steps& allowed, MoveKind kind,
                      std::size_t round = 0);
    Candidate descend(Evaluator& evaluator, const Solution& start, const Goal& goal,
                      const Steps& allowed) const;
    Validated best_among_few(Solution start, const Goal& goal, const Steps& allowed);

    const Problem* problem_;
    double promised_;
    Evaluator screening_;
    Evaluator search_;
    Evaluator validation_;
    NetworkSettings floors_at_{.pilots = 0};  ///< those for which the next were found
    std::vector<double> area_missed_;
};

}  // namespace densecell::detail::planner
