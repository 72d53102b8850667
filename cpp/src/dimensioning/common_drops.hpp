#pragma once

// The drops that a search scores all its candidates on. Each is drawn once, for more users than are
// asked for, since a smaller K keeps a subset of them. No simulation ever uses their numbers.

#include <map>

#include "densecell/dimension.hpp"
#include "radio/link_sums.hpp"
#include "simulation/service.hpp"

namespace densecell::detail {

/// A design without its antennas.
struct Settings {
    Count users = 0;
    double snr = 1;
    double reuse = 1;
    double per_user_w = 0;
};

/// The shares of the users who get their rates.
struct Served {
    double both = 0;
    double uplink = 0;
    double downlink = 0;
};

/// What `dimension` was asked. It refers to all of that, which must outlive it.
struct DesignTask {
    [[nodiscard]] double density_for(Count users) const;

    /// How many drops hold about so many users that count.
    [[nodiscard]] Count drops_for(Count users_per_cell, double users) const;

    const Scenario& scenario;
    const Service& service;
    const Deployment& deployment;
    const Dimensioning& options;
    const Workers& workers;
    std::optional<Downlink> downlink = implied_downlink(service, options.downlink);
};

class CommonDrops {
public:
    explicit CommonDrops(const DesignTask& task) : task_(task) {}

    /// Gets about `users` users ready, for settings with this K.
    void prepare(Count users_per_cell, double users);

    /// The median loss to a user's own cell. After `prepare`.
    [[nodiscard]] double median_loss() const;

    /// Works out all that does not depend on the antennas, for settings with the K that was
    /// prepared. The rest then answer for these settings.
    void apply(const Settings& settings);

    /// The antennas, not a whole number, that serve this share of the users. They may be infinite.
    [[nodiscard]] double antennas_for(double share);

    /// The SINR over its target, in the worse direction, that this share of the users reach.
    [[nodiscard]] double margin(double antennas, double share);

    [[nodiscard]] Served served(double antennas) const;
    [[nodiscard]] double efficiency(double antennas) const;

private:
    struct Drop {
        Drop(const Deployment& deployment, std::uint64_t seed) : loaded(deployment, seed) {}

        LoadedDrop loaded;
        const RadioChannel* radio = nullptr;
        UplinkSums sums;
        std::size_t first = 0;  ///< where its users who count start among those of all drops
        double sent = 0;        ///< by them
    };

    /// By user: 1 / SINR = per_gain / G + floor, with G the array gain of its cell.
    struct Direction {
        std::vector<double> per_gain;
        std::vector<double> floor;

        [[nodiscard]] double inverse_sinr(std::size_t at, double gain) const {
            return per_gain[at] / gain + floor[at];
        }
    };

    template <class Task>
    void for_each_drop(const Task& task);
    void count_users(std::size_t users_per_cell);
    std::vector<Pilot<double>> find_uplink(Drop& drop);
    void find_downlink(const Drop& drop, std::span<const Pilot<double>> pilots,
                       const Workers& workers);
    double lowest_above(double share);
    [[nodiscard]] double bits(const Direction& direction, double antennas) const;

    DesignTask task_;
    std::map<double, RadioChannel> radios_;  ///< by density
    std::vector<std::unique_ptr<Drop>> drops_;
    std::size_t used_ = 0;
    double unit_loss_ = 0;

    Settings settings_;
    SinrTargets targets_;
    std::size_t users_ = 0;
    std::vector<double> cells_by_load_;
    std::vector<double> nulled_;  ///< by user: the antennas, less G
    Direction up_;
    Direction down_;
    std::vector<double> values_;
};

}  // namespace densecell::detail
