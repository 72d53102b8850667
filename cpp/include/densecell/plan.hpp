#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "densecell/channel.hpp"
#include "densecell/simulation.hpp"

namespace densecell {

/// Where users stand: as many in each site's area, as many on each km^2, by a weight for each site,
/// or by a weight for each of some points.
enum class Spread { sites, land, weights, points };

/// How many users there are, where and when. Their number at any instant is Poisson.
struct Demand {
    double active_users = 0;  ///< the mean number sending at once in the peak hour
    Spread spread = Spread::sites;
    std::vector<double> weights{};  ///< for each site, or for each point
    std::vector<Point> points_km{};

    /// The side of the square around each point, or 0. If empty: their spacing if they form a grid.
    std::optional<double> grid_km{};

    /// Each hour's share of the peak, or a row of shares for each hour. If empty, a usual day.
    std::vector<double> profile{};
    bool profile_by_site = false;

    std::vector<std::string> clock{};  ///< each hour's label for messages, or none
};

/// What `plan` may choose from.
struct Planning {
    std::vector<Count> antennas{8, 16, 32, 64};  ///< what a cell that is awake can have on
    PowerControl power_control{};

    /// Its power per user is searched for. A service with a downlink rate implies the default one.
    std::optional<Downlink> downlink{};
    bool sleep = true;
    std::vector<Count> keep_awake{};  ///< sites that never sleep

    /// Each site's area keeps this share of its users served, or what it has with every cell fully
    /// on at the plan's own pilots and powers, if that is less.
    double floor = 0.8;
    std::uint64_t seed = 0;
};

/// How a network is run in one hour, and what that gives on users that no search has seen.
struct Hour {
    std::vector<Count> antennas{};  ///< for each of `cells`; 0 is asleep
    Count pilots = 0;
    double snr = not_a_number;
    double per_user_dbm = not_a_number;  ///< NaN without a downlink

    double active_users = not_a_number;  ///< in the whole network
    double power_w = not_a_number;       ///< with the handsets' amplifiers, without the margin
    double site_power_w = not_a_number;  ///< with neither
    Estimate coverage{};
    std::vector<double> area_coverage{};  ///< for each site; NaN where there is no user
};

struct Operation {
    std::vector<Hour> hours{};
    double kwh_per_year = not_a_number;  ///< the sites' own, if these hours repeat
};

/// What a plan costs its customers in one hour, against every cell fully on at the plan's own
/// pilots and powers. Its shares are of the users outside the margin.
struct Impact {
    double all_on_coverage = not_a_number;
    std::vector<double> all_on_area_coverage{};  ///< for each site; NaN where there is no user

    double share_losing_10_db = not_a_number;     ///< whose cell is over 10 dB weaker for the sleep
    double share_moved_to_margin = not_a_number;  ///< from a sleeping cell to one in the margin
};

/// The savings depend on the scenario's hardware figures, and those of the presets are
/// illustrative.
struct Plan {
    Operation operation{};
    Operation no_sleep{};   ///< a baseline that only switches antennas off
    Operation always_on{};  ///< and one with every antenna on

    /// For each cell: it is awake from this many active users on. 0 if it never sleeps, infinite if
    /// it always does, and NaN if an edit has left it no single threshold.
    std::vector<double> sleep_below_users{};

    std::vector<Impact> impact{};  ///< for each hour
};

/// Finds, hour by hour, which cells can sleep and how many antennas the others need, with the
/// network's pilots, SNR and downlink power. It is a local search, which proves no optimum.
///
/// A cell that is awake in one hour is awake in every hour with more demand. The cells of a site
/// that has no bearings of its own act as one. Those in the margin keep all their antennas.
///
/// Throws `InfeasibleError`, with the hour and the coverage that can be met, if there is no plan.
Plan plan(const Scenario& scenario, const Sites& sites, const Demand& demand,
          const Service& service, const Planning& planning = {}, const Execution& execution = {});

/// Scores a plan again, perhaps edited, on users drawn from the seed in `planning`. If the demand
/// has another number of hours, each takes the plan's hour with the least demand that is no lower.
Plan replay(const Scenario& scenario, const Sites& sites, const Demand& demand,
            const Service& service, const Plan& plan, const Planning& planning,
            const Execution& execution = {});

}  // namespace densecell
