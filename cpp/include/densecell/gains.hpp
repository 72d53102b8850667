#pragma once

#include <memory>
#include <span>
#include <vector>

#include "densecell/execution.hpp"
#include "densecell/scenario.hpp"

namespace densecell {

namespace detail {
struct GainMemory;
}

/// One instant of a host's own network. The spans are only read, and only during the call.
struct Gains {
    /// Each user's received SNR per antenna at each site, linear: a row of users for every site.
    std::span<const double> received_snr{};

    std::span<const Count> serving{};  ///< each user's site from 0, or -1 if it only interferes
    std::span<const Count> pilots{};   ///< each user's pilot, from 0
    Count antennas = 64;               ///< at every site
    double pilot_gain = 1;  ///< a pilot's processing gain: 1 for the paper's single symbol

    /// Unless empty, it replaces `antennas`. A site with 0, or under zero-forcing with no more than
    /// it has users, serves nobody and radiates nothing. Its users still send.
    std::span<const Count> antennas_per_site{};

    /// Each user's data power over its pilot power, from 0 to 1; or empty for 1. `received_snr` is
    /// then that of the pilots. Only `sinr_from_gains` takes it.
    std::span<const double> data_share{};
};

/// What the downlink needs beside `Gains`, whose received SNRs then are those of the pilots.
struct DownlinkGains {
    /// Each link's gain over the handset's noise power in W, laid out as `received_snr` is.
    std::span<const double> gain_over_noise{};

    std::span<const double> power_w{};  ///< what each user's site sends to it, if it is served
};

/// Scratch memory for `sinr_from_gains` and `downlink_sinr_from_gains`. It serves one call at a
/// time.
class Workspace {
public:
    /// Calls that use it run on this many threads. With one, they start none, and allocate only
    /// when the sites or the users are more than in any earlier call of the same function.
    explicit Workspace(Count threads = 1);
    ~Workspace();
    Workspace(Workspace&& other) noexcept;
    Workspace& operator=(Workspace&& other) noexcept;
    Workspace(const Workspace&) = delete;
    Workspace& operator=(const Workspace&) = delete;

private:
    friend struct detail::GainMemory;

    std::unique_ptr<detail::GainMemory> memory_;
};

/// Writes each user's SINR at its serving site, in time linear in the size of the matrix.
///
/// Cells may be empty or unequal, and a user that is not served gets 0. Under zero-forcing the
/// users of one cell need different pilots, and must be fewer than a common `antennas`. Of the
/// scenario, only `impairment`, `distortion` and `receiver` matter: `pilot_gain` stands in for
/// `spread_pilots`.
void sinr_from_gains(const Scenario& scenario, const Gains& gains, std::span<double> sinr,
                     Workspace& workspace);

/// The same, with a workspace of its own.
void sinr_from_gains(const Scenario& scenario, const Gains& gains, std::span<double> sinr);

/// Writes each user's downlink SINR, by the same rules and in linear time too.
///
/// It is the hardening bound, for precoders of unit mean power that follow `receiver`.
void downlink_sinr_from_gains(const Scenario& scenario, const Gains& gains,
                              const DownlinkGains& downlink, std::span<double> sinr,
                              Workspace& workspace);

/// The same, with a workspace of its own.
void downlink_sinr_from_gains(const Scenario& scenario, const Gains& gains,
                              const DownlinkGains& downlink, std::span<double> sinr);

/// What `allocate_power` maximises: the least of the served users' SINRs, or their product.
enum class PowerGoal { max_min, max_product };

/// Give both spans for the downlink, and neither for the uplink.
struct Allocation {
    PowerGoal goal = PowerGoal::max_min;
    std::span<const double> gain_over_noise{};  ///< as in `DownlinkGains`
    std::span<const double> cell_power_w{};     ///< each site's budget
};

/// Each user's `power_w` in the downlink, or its `data_share` in the uplink. A user that is not
/// served gets 0 W, or keeps a share of 1.
///
/// It iterates to a relative 1e-4, and throws `InfeasibleError` if that takes over 20,000 steps.
/// Their number is not known beforehand, so the progress that it reports stays at 0.
std::vector<double> allocate_power(const Scenario& scenario, const Gains& gains,
                                   const Allocation& allocation = {},
                                   const Execution& execution = {});

/// A pilot below `count` for each user, all different within a cell. Every user needs a site.
///
/// From the weakest user up, each takes the pilot on which it suffers and causes the least
/// contamination. The time is quadratic in the users, on one thread.
std::vector<Count> assign_pilots(std::span<const double> received_snr,
                                 std::span<const Count> serving, Count count,
                                 const Execution& execution = {});

}  // namespace densecell
