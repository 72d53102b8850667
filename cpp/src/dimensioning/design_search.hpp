#pragma once

// The search for the most efficient design that meets a coverage, on common drops.
//
// For given K, SNR, reuse and downlink power, each user's need for antennas has a closed form, and
// the coverage picks one of them. The three settings are found by a simplex, and K by climbing:
// first on a small sample, then on a large one. Nothing proves the result the best; the efficiency
// is flat around its peak, and the tests compare with exhaustive grids.

#include "dimensioning/common_drops.hpp"
#include "support/simplex.hpp"

namespace densecell::detail {

class DesignSearch {
public:
    struct Found {
        Settings settings;
        Count antennas = 0;
        double efficiency = 0;
        Served served{};  ///< only from `widest_coverage`
    };

    explicit DesignSearch(const DesignTask& task);

    /// The best design that covers `extra` more than the service asks, and a margin for the sample.
    /// A later call starts from where the last one ended.
    std::optional<Found> best(double extra);

    /// The design that serves the most users, whatever it costs.
    Found widest_coverage();

private:
    struct Pass {
        double users;  ///< in the sample
        SimplexLimits simplex;
        double growth;         ///< of K in one step
        bool glances = false;  ///< whether a K may be judged without tuning its settings
    };

    struct Trial {
        Settings settings;
        double cost;
        bool tuned;
    };

    [[nodiscard]] Settings settings_at(Count users, const std::vector<double>& at) const;
    [[nodiscard]] std::vector<double> point_of(const Settings& settings) const;
    [[nodiscard]] Settings first_guess(Count users) const;
    double cost_of(const Settings& settings);
    Trial tune(const Settings& start, const Pass& pass);
    Trial judge(const Settings& start, const Pass& pass);
    [[nodiscard]] Settings climb(const Settings& start, const Pass& pass);

    DesignTask task_;
    CommonDrops drops_;
    Count most_antennas_;
    Count fewest_users_;
    Count most_users_;
    double large_sample_;

    double aim_ = 0;  ///< the coverage on the sample
    std::optional<Settings> latest_;
    double latest_need_ = 0;  ///< the antennas that the coverage took
    Count latest_antennas_ = 64;
    std::optional<Found> best_;
};

}  // namespace densecell::detail
