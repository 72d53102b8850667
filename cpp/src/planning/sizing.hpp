#pragma once

// Gives each awake switch its antennas, once every user's need is known. A price is put on missed
// users, each switch takes the step that is cheapest at that price, and the price is the least that
// meets the coverage. Floors then raise single switches.
//
// For the coverage, a user near a step counts as partly missed. That keeps a search from chasing
// the luck of single users in its sample.

#include "planning/scattered.hpp"
#include "planning/switches.hpp"

namespace densecell::detail {

struct Goal {
    double missed = 0;          ///< the share of users that may be
    std::vector<int> may_miss;  ///< by area: how many of the sample's users; none without a floor
    double scale_w = 1;         ///< about what is at stake, by which penalties are set
    int lowest_step = 0;
};

struct Sized {
    Steps steps;
    double watts = 0;
    double missed = 0;
    double below_floor = 0;  ///< the sum of the shares by which areas are
    int far_below = 0;       ///< how many areas are, by over 2 points
    double price = 0;        ///< of missing all users, in watts

    /// By area, at that price: the watts of its site and of its users, and their penalties.
    std::vector<double> costs;

    [[nodiscard]] bool covers(const Goal& goal) const { return missed <= goal.missed; }

    /// The watts, with a small credit for spare coverage and a large penalty for too little.
    [[nodiscard]] double merit(const Goal& goal) const;
};

class Sizer {
public:
    /// It refers to its arguments, which must outlive it.
    Sizer(const Scenario& scenario, const Switches& switches, const HourSample& sample);

    /// `steps` says which switches are awake. With a price, the coverage is left to follow from it.
    Sized size(std::span<const ScoredUser> users, const Steps& steps, const Goal& goal,
               std::optional<double> price = {});

    /// The figures of these very steps.
    Sized as_it_is(std::span<const ScoredUser> users, const Steps& steps, const Goal& goal);

    /// By area: how many users these steps miss.
    [[nodiscard]] std::vector<int> count_missed(std::span<const ScoredUser> users,
                                                const Steps& steps) const;

private:
    [[nodiscard]] std::size_t at(std::size_t index, int step) const {
        return index * switches_->antennas.size() + static_cast<std::size_t>(step);
    }
    void tabulate(std::span<const ScoredUser> users);
    double pick(double price, Steps& steps) const;
    [[nodiscard]] double watts_of(const Steps& steps) const;
    double pick_for_coverage(const Goal& goal, Steps& steps) const;
    void use_slack(double slack, Steps& steps) const;
    bool raise_for_floors(std::span<const ScoredUser> users, const Goal& goal, Steps& steps);
    bool raise_once(std::span<const ScoredUser> users, Steps& steps);
    void add_up(std::span<const ScoredUser> users, const Goal& goal, Sized& sized) const;

    const Scenario* scenario_;
    const Switches* switches_;
    const HourSample* sample_;
    std::vector<double> shares_;  ///< by area: of the users that count, for each of the sample's
    std::vector<double> watts_;   ///< [switch][step]: of its antennas
    std::vector<double> missed_;  ///< [switch][step]
    double never_served_ = 0;
    std::vector<int> lowest_;  ///< by switch
};

}  // namespace densecell::detail
