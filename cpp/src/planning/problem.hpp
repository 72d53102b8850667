#pragma once

// What a plan can switch, one way of setting it, what that must achieve, and what it costs.
//
// A switch is one cell, or all the cells of a site whose sectors are only assumed: a plan that told
// those apart would rest on bearings that nobody knows.

#include "planning/tuning.hpp"
#include "scattered/scorer.hpp"

namespace densecell::detail::planner {

/// For each switch, which of the antenna steps its cells have on, from 0.
using Steps = std::vector<int>;
inline constexpr int asleep = -1;

/// A way to run the network for an hour.
struct Solution {
    Steps steps;
    NetworkSettings settings;

    [[nodiscard]] std::size_t awake() const {
        return steps.size() - static_cast<std::size_t>(std::ranges::count(steps, asleep));
    }
    friend bool operator==(const Solution&, const Solution&) = default;
};

/// How the awake switches get their antennas.
enum class Sizing {
    all_on,   ///< each has all of them
    whole,    ///< each takes one of the steps
    relaxed,  ///< one may mix two steps, which makes the cost a smooth lower bound
};

struct Goal {
    double missed = 0;                ///< the share of the users that may be missed
    std::vector<double> area_missed;  ///< the same for each area; empty without floors
    Sizing sizing = Sizing::relaxed;
    double most_watts = infinity;  ///< no step up may bring the watts above this

    [[nodiscard]] Goal sized(Sizing other) const {
        return {missed, area_missed, other, most_watts};
    }
    [[nodiscard]] Goal smooth() const {
        return sizing == Sizing::whole ? sized(Sizing::relaxed) : *this;
    }
};

struct Cost {
    double watts = 0;        ///< the avoidable ones: above those of every cell asleep
    double missed = 0;       ///< the share of the users
    double below_floor = 0;  ///< the sum of the shares by which areas miss their floors
    double price = 0;        ///< the Lagrange multiplier of `missed`, in watts
    double value = 0;        ///< what the search minimises
};

struct Candidate {
    Solution solution;
    Cost cost;

    friend bool operator<(const Candidate& a, const Candidate& b) {
        return a.cost.value < b.cost.value;
    }
};

/// What all hours have in common. It refers to the network, which must outlive it.
struct Problem {
    struct Switch {
        std::uint32_t area;  ///< its site's tree index
        double cells;
        bool counted;  ///< if not, it is in the margin, and keeps all its antennas
        bool may_sleep;
    };

    Problem(const RadioNetwork& radio, const Promise& promised, const Planning& planning);

    [[nodiscard]] const Scenario& scenario() const { return network->channel().scenario(); }
    [[nodiscard]] int top() const { return static_cast<int>(antennas.size()) - 1; }
    [[nodiscard]] Steps all_on() const { return Steps(switches.size(), top()); }

    /// By cell number.
    [[nodiscard]] std::vector<float> antennas_of(const Steps& steps) const;

    /// The logarithm of the watts, with penalties for missing the goal and the floors.
    [[nodiscard]] double value_of(const Cost& cost, const Goal& goal, bool few) const;

    /// The share of the watts that each unit of `below_floor` is worth.
    [[nodiscard]] double floor_weight() const;

    const RadioNetwork* network;
    Promise promise;
    double floor;
    std::vector<float> antennas;  ///< by step, rising
    std::vector<Switch> switches;
    std::vector<std::uint32_t> of_cell;  ///< by cell number; past the switches where there is none
    std::vector<std::vector<std::uint32_t>> of_area;
};

}  // namespace densecell::detail::planner
