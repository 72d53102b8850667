#pragma once

// The search for one hour's plan and its two yardsticks, on three samples. A small one screens
// moves and tunes the settings, and a large one decides. Whatever fits a sample flatters it, so a
// third, which decides nothing else, says how much higher than the coverage the search must aim.

#include "planning/switching.hpp"

namespace densecell::detail {

/// All that the hours of one plan share.
struct PlanningGround {
    const Switches* switches;
    const UserPool* search_pool;
    const UserPool* check_pool;
    Promise promise;
    double floor;
};

/// A configuration, with the share of its own sample that the search could let it miss.
struct Fitted {
    Configuration configuration;
    double may_miss = 0;
    double coverage = 0;  ///< on the third sample
    double watts = 0;
};

class HourSearch {
public:
    /// `extra` is added to the coverage that is wanted. It refers to the ground and the workers.
    HourSearch(const PlanningGround& ground, std::span<const double> rates, double extra,
               const Workers& workers);

    [[nodiscard]] bool meets(const Fitted& fitted) const { return fitted.coverage >= wanted_; }

    /// Every antenna on.
    Fitted always_on(const std::optional<Fitted>& start, bool tune);
    bool keeps_floors(const Fitted& fitted);

    /// The same switches awake, with antennas and perhaps settings for this hour.
    Fitted refit(Fitted fitted, bool tune);

    /// Finds which of the switches that are awake in `allowed` can sleep, in so many rounds.
    Fitted switch_off(Fitted fitted, const Steps& allowed, int rounds);

    /// The same with no move but sleeping, which is much quicker.
    Fitted thin_out(Fitted fitted, const Steps& allowed);

    /// Wakes any switches, until the coverage and the floors are met or none helps.
    Fitted wake_up(const Fitted& fitted);

    /// The shares that would get the uplink's rate, and the downlink's, if it alone were asked.
    std::pair<double, double> by_direction(const Configuration& configuration);

    /// The share of the users in cells that have too few antennas for zero-forcing.
    double share_crowded(Configuration configuration);

private:
    void aim(const Fitted& fitted, int lowest_step);
    void set_floors(const NetworkSettings& settings);
    NetworkSettings first_settings(const Steps& steps);
    void retune(Configuration& configuration, double first_step);
    Fitted calibrate(Fitted fitted, int lowest_step);
    Fitted wake_up(Fitted fitted, const Steps& allowed);
    void descend(Switching& switching, Configuration& configuration);
    Configuration best_when_tuned(const Switching& switching, const std::vector<Move>& moves,
                                  Configuration best, bool may_stay);
    bool improves(const Fitted& tried, const Fitted& best);
    Fitted trimmed(const Fitted& fitted, const Configuration& start);
    Fitted polish(Fitted fitted);
    Fitted leap(Fitted best, const Steps& allowed);
    std::size_t refine(Switching& switching, Configuration& configuration, std::vector<Move> moves);

    const PlanningGround* ground_;
    const Workers* workers_;
    std::vector<double> rates_;
    double wanted_;
    std::optional<NetworkSettings> floors_at_;
    Trials large_;
    Trials small_;
    Trials check_;
};

}  // namespace densecell::detail
