#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "densecell/design.hpp"
#include "densecell/distribution.hpp"
#include "densecell/execution.hpp"
#include "densecell/layout.hpp"
#include "densecell/moments.hpp"
#include "densecell/scenario.hpp"

namespace densecell {

/// The 3GPP open-loop rule: a user sends min(cap, snr * noise power * path loss^compensation).
struct PowerControl {
    double max_dbm = 23;      ///< may be infinite
    double compensation = 1;  ///< from 0 to 1
};

/// Throws `InputError` unless both fields are in range.
void validate(const PowerControl& control);

/// The time that the sites send in, and their power, which each cell shares equally among its
/// users.
struct Downlink {
    double share = 0.75;       ///< of the data symbols, between 0 and 1
    double per_user_dbm = 20;  ///< unless the cell would then send more than
    double max_dbm = 46;       ///< this, which may be infinite
};

/// Throws `InputError` unless every field is in range.
void validate(const Downlink& downlink);

/// The rates that a user must get at once to count as covered. At least one must be given.
struct Service {
    std::optional<double> uplink_bps{};
    std::optional<double> downlink_bps{};
    double coverage = 0.95;  ///< the share of users that a search must cover
};

/// Throws `InputError` unless every field is in range.
void validate(const Service& service);

/// A seed fixes every result bit for bit on one machine and instruction set, whatever the number of
/// threads and whichever designs are simulated together. Drop n depends on the seed and n alone.
struct MonteCarlo {
    Count drops = 100;
    std::uint64_t seed = 0;
    std::optional<PowerControl> power_control{};  ///< if empty, the paper's channel inversion
    std::optional<Downlink> downlink{};           ///< it needs a finite density
    std::optional<Service> service{};             ///< for a downlink rate, `downlink` must be given
    bool keep_users = false;                      ///< fills `Simulation::per_user`
    std::optional<Pilots> pilots{};  ///< if empty, random for M-MMSE and otherwise averaged
};

/// Throws `InputError` unless every field is in range.
void validate(const MonteCarlo& monte_carlo);

/// One fixed site's means over the drops, and over the users that its cells serve.
struct SiteResult {
    double spectral_efficiency = not_a_number;  ///< bit/symbol/user
    double transmit_power_w = not_a_number;     ///< of one of its users, while sending
    double energy_efficiency = not_a_number;    ///< bit/J
    double downlink_spectral_efficiency = not_a_number;
    Estimate coverage{};
};

/// One served user of one drop.
struct UserResult {
    Count drop = 0;
    Count site = 0;
    Count cell = 0;  ///< which of `cells` serves it
    Point position_km{};
    double gain = not_a_number;  ///< to that cell, linear
    double transmit_power_w = not_a_number;
    double sinr = not_a_number;
    double downlink_sinr = not_a_number;
};

/// The downlink's figures. All are NaN without one.
struct DownlinkResult {
    double per_user_dbm = not_a_number;  ///< as it was given, or found
    Estimate spectral_efficiency{};      ///< bit/symbol/user, with its share of the time
    Distribution sinr{};
};

/// A design's figures by simulation. All are NaN unless `feasible`.
struct Simulation {
    Design design = no_design;  ///< with `bs_density` filled in
    bool feasible = false;
    Count drops = 0;
    Count empty_drops = 0;           ///< drops with no site: the window is too small
    Estimate spectral_efficiency{};  ///< bit/symbol/user in the uplink, with its share of the time
    Estimate energy_efficiency{};    ///< bit/J: total rate, both ways, over total power
    double harmonic_sinr = not_a_number;
    Power power{};  ///< mean per cell
    /// In units of the design's SNR, so NaN if every user is at the power cap, but for
    /// `mean_pathloss`. At infinite density that is of one site per km^2.
    Moments moments{};
    Distribution sinr{};
    Distribution transmit_power_w{};  ///< of a user, while sending
    double share_above_23_dbm = not_a_number;
    double share_at_cap = not_a_number;
    std::vector<SiteResult> per_site{};  ///< for `Sites` only, in their order
    double share_short = not_a_number;   ///< of cells that found fewer users than the design's
    double share_out_of_range = not_a_number;  ///< of users, too far from their cell for its model
    DownlinkResult downlink{};
    Estimate coverage{};  ///< the share of users who get the service, if there is one
    std::vector<UserResult> per_user{};  ///< if they are kept: drop by drop, and cell by cell

    /// Whether the design that `dimension` found reaches that cap.
    bool max_antennas_binds = false;
    bool max_users_binds = false;
};

/// Draws networks and averages each user's own SINR (eq. 8). Memory does not grow with the drops.
/// Throws `InputError` where `evaluate` would.
Simulation simulate(const Scenario& scenario, const Design& design,
                    const Layout& layout = Poisson{}, const MonteCarlo& monte_carlo = {},
                    const Execution& execution = {});

/// Many designs on the same drops. Those that do not fit the scenario have `feasible` false.
std::vector<Simulation> simulate(const Scenario& scenario, std::span<const Design> designs,
                                 const Layout& layout = Poisson{},
                                 const MonteCarlo& monte_carlo = {},
                                 const Execution& execution = {});

}  // namespace densecell
