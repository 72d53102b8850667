#pragma once

// The cost of a solution on one sample of one hour's users.
//
// Scoring gives each user's need for antennas, so every step of every awake switch is priced by one
// scoring. A user whose need is near a step counts as partly missed, which makes the cost smooth
// and keeps the search from fitting single users.

#include "planning/sizing.hpp"

namespace densecell::detail::planner {

class Evaluator {
public:
    /// It refers to the problem, the pool and the workers, which must outlive it.
    Evaluator(const Problem& problem, const UserPool& pool, std::span<const double> rates,
              double share, const Workers& workers);

    /// The same switches awake, with the antennas that suit the goal. The solution's own antennas
    /// decide only how much each cell's downlink leaks into others.
    Candidate size(const Solution& solution, const Goal& goal);

    /// The Lagrangian at the prices of `reference`, in watts, split among the areas.
    std::vector<double> area_costs(const Solution& solution, const Goal& goal,
                                   const Cost& reference);

    /// Of a solution just as it is.
    Coverage coverage(const Solution& solution);

    [[nodiscard]] const Problem& problem() const { return *problem_; }
    [[nodiscard]] double active_users() const { return active_users_; }
    [[nodiscard]] double median_loss() const { return scorer_.median_loss(); }

private:
    void score(const Solution& solution);
    void tabulate();
    void reset_least(const Goal& goal);
    [[nodiscard]] int missed_over_floor(std::size_t area, const Goal& goal,
                                        std::span<const float> antennas) const;
    bool raise_once(std::size_t area, double most_w, const Goal& goal, Steps& steps,
                    std::vector<float>& antennas);
    bool raise_for_floors(const Goal& goal, double watts, Steps& steps);
    [[nodiscard]] float partly_missed(const ScoredUser& user, float antennas) const;

    const Problem* problem_;
    const Workers* workers_;
    ScatteredScorer scorer_;
    double active_users_;
    std::vector<double> shares_;  ///< by area: of all counted users, for each of the sample's
    double floor_errors_;         ///< by which a screening sample may miss a floor
    float nulling_;

    Solution scored_;  ///< last, and what follows from that
    std::span<const ScoredUser> users_;
    StepTable table_;
};

}  // namespace densecell::detail::planner
