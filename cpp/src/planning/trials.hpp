#pragma once

// Tries ways of running a network on one sample of one hour, against one goal.

#include <functional>

#include "planning/sizing.hpp"

namespace densecell::detail {

/// A way to run the network for an hour.
struct Configuration {
    Steps steps;
    NetworkSettings settings;

    friend bool operator==(const Configuration&, const Configuration&) = default;
};

class Trials {
public:
    /// It refers to the pool, the switches and the workers, which must outlive it.
    Trials(const UserPool& pool, std::span<const double> rates, double share,
           const Switches& switches, const Promise& promise, const Workers& workers);
    Trials(const Trials&) = delete;
    Trials& operator=(const Trials&) = delete;
    ~Trials() = default;

    Goal goal;

    [[nodiscard]] const HourSample& sample() const { return sample_; }
    [[nodiscard]] double median_loss() const { return scorer_.median_loss(); }
    std::span<const ScoredUser> score(const Configuration& configuration);

    /// Its steps say which switches are awake, and how much each leaks into other cells.
    Sized size(const Configuration& configuration, std::optional<double> price = {});

    /// The same for the configuration that was scored last, without scoring it again.
    Sized size_again(std::optional<double> price);

    /// Sizes a configuration and gives it the steps found, twice, since they change the leaks.
    Sized resize(Configuration& configuration);

    Sized as_it_is(const Configuration& configuration);

    /// The share of the users that a configuration serves just as it is.
    double coverage(const Configuration& configuration);

    /// Of such a coverage, if the sample's users were independent.
    [[nodiscard]] double standard_error(double coverage) const;

    /// Sets each area's floor, or what `fully_on` gives it if that is less. The allowance is in
    /// standard errors of the sample, for one that is too small to insist on the floor.
    void set_floors(double floor, const Configuration& fully_on, double allowance);

    /// Improves the settings, from steps of about this size in their logarithms.
    void tune(Configuration& configuration, double first_step);

    /// Finds the cheapest settings with which its antennas, as they are, give this coverage.
    void trim(Configuration& configuration, double wanted);

private:
    void minimize(Configuration& configuration, double first_step,
                  const std::function<double(const Configuration&)>& watts);

    const Scenario* scenario_;
    const Switches* switches_;
    const Workers* workers_;
    Promise promise_;
    HourSample sample_;
    ScatteredScorer scorer_;
    Sizer sizer_;
    Configuration scored_;  ///< last
    std::span<const ScoredUser> users_;
};

}  // namespace densecell::detail
