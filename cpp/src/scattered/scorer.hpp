#pragma once

// Scores one way of running a network on one hour's scattered users: where each attaches, how many
// antennas it needs there for its rates, and the watts that it causes. This is the planner's only
// model, for the search and for the figures that it reports.

#include "scattered/sample_links.hpp"
#include "simulation/service.hpp"

namespace densecell::detail {

/// What all cells of a network have in common in one hour.
struct NetworkSettings {
    Count pilots = 1;
    double snr = 1;
    double per_user_w = 0;

    friend bool operator==(const NetworkSettings&, const NetworkSettings&) = default;
};

/// What a plan promises, and the limits that it works under.
struct Promise {
    Service service;
    PowerControl power_control;
    std::optional<Downlink> downlink;
};

/// What a cell draws under one hour's settings. The search and the figures both count watts by it.
class CellPower {
public:
    CellPower(const Scenario& scenario, const Promise& promise, const NetworkSettings& settings);

    /// What a cell with so many users radiates to each.
    [[nodiscard]] double radiated_w(double load) const {
        return std::min(per_user_w_, most_w_ / load);
    }

    /// With no antennas it sleeps.
    [[nodiscard]] double cell_w(double antennas, std::size_t load) const;

    /// Each user's part of what the users add to that.
    [[nodiscard]] double user_w(double antennas, std::size_t load) const {
        return (cell_w(antennas, load) - cell_w(antennas, 0)) / static_cast<double>(load);
    }

private:
    const Scenario* scenario_;
    double per_user_w_;
    double most_w_;
    double sending_share_;  ///< of the time
    double rate_bps_;       ///< promised to each user, in both directions
};

struct ScoredUser {
    std::uint32_t cell;  ///< `unattached` if none within its reach is awake
    std::uint32_t load;  ///< the users of that cell; 0 if it has no pilot for this one
    float need;          ///< antennas, not a whole number; huge if no number would do
    float handset_w;     ///< drawn by its amplifier
};

/// `antennas` is by cell number.
inline bool is_served(const ScoredUser& user, std::span<const float> antennas) {
    return user.cell != unattached && user.need <= antennas[user.cell];
}

struct Coverage {
    Estimate all;                 ///< without the margin
    std::vector<double> by_area;  ///< NaN where there is no user
};

Coverage coverage_of(const HourSample& sample, std::span<const ScoredUser> users,
                     std::span<const float> antennas);

class ScatteredScorer {
public:
    /// On the first `share` of a pool's users. It refers to the pool, which must outlive it.
    ScatteredScorer(const UserPool& pool, std::span<const double> rates, double share,
                    const Promise& promise, const Workers& workers);

    [[nodiscard]] const HourSample& sample() const { return sample_; }

    /// `antennas` is by cell number, and 0 where a cell sleeps. The result is in the order of the
    /// sample's users, and valid until the next call.
    std::span<const ScoredUser> score(std::span<const float> antennas,
                                      const NetworkSettings& settings, const Workers& workers);

    /// Of the users, to the cells that they were last attached to.
    [[nodiscard]] double median_loss() const;
    [[nodiscard]] float own_gain(std::size_t user) const {
        return links_->own_gains()[sample_.seat_of[user]];
    }

private:
    struct Formula;
    class DropScorer;

    void find_far_field(const Formula& formula);

    const HourSample sample_;  ///< which the links refer to, so the scorer cannot be moved
    Promise promise_;
    std::unique_ptr<SampleLinks> links_;
    std::vector<float> far_uplink_;    ///< by cell number
    std::vector<float> far_downlink_;  ///< by seat, over the user's own gain
    Buffer<float> far_memory_;
    std::vector<ScoredUser> scored_;
};

}  // namespace densecell::detail
