#pragma once

#include <memory>
#include <span>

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

}  // namespace densecell
