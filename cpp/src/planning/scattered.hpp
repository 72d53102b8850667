#pragma once

// Scores one way of running a network on one hour's scattered users: where each attaches, how many
// antennas it needs there for its rates, and the watts that it causes. This is the planner's only
// model, for the search and for the figures that it reports.

#include "planning/sample_links.hpp"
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

struct ScoredUser {
    std::uint32_t cell;   ///< `unattached` if none within its reach is awake
    float need;           ///< antennas, not a whole number; huge if it is refused
    float handset_w;      ///< drawn by its amplifier
    float site_w;         ///< its part of what its cell draws for its users, but for the next
    float per_antenna_w;  ///< its part of what each antenna draws for them
};

/// `antennas` is by cell number.
inline bool is_served(const ScoredUser& user, std::span<const float> antennas) {
    return user.cell != unattached && user.need <= antennas[user.cell];
}

class ScatteredScorer {
public:
    /// It refers to the sample, which must outlive it.
    ScatteredScorer(const HourSample& sample, const Promise& promise, const Workers& workers);

    [[nodiscard]] const HourSample& sample() const { return *sample_; }

    /// `antennas` is by cell number, and 0 where a cell sleeps. The result is in the order of the
    /// sample's users, and valid until the next call.
    std::span<const ScoredUser> score(std::span<const float> antennas,
                                      const NetworkSettings& settings, const Workers& workers);

    /// Of the users, to the cells that they were last attached to.
    [[nodiscard]] double median_loss() const;
    [[nodiscard]] std::vector<float> own_gains() const;

private:
    struct Formula;
    class DropScorer;

    void find_far_field(const Formula& formula);

    const HourSample* sample_;
    Promise promise_;
    std::unique_ptr<SampleLinks> links_;
    std::vector<float> far_uplink_;    ///< by cell number
    std::vector<float> far_downlink_;  ///< by seat, over the user's own gain
    Buffer<float> far_memory_;
    std::vector<ScoredUser> scored_;
};

}  // namespace densecell::detail
