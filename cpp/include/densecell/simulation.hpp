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

/// A seed fixes every result bit for bit on one machine and instruction set, whatever the number of
/// threads and whichever designs are simulated together. Drop n depends on the seed and n alone.
struct MonteCarlo {
    Count drops = 100;
    std::uint64_t seed = 0;
    std::optional<PowerControl> power_control{};  ///< if empty, the paper's channel inversion
};

/// Throws `InputError` unless every field is in range.
void validate(const MonteCarlo& monte_carlo);

struct Estimate {
    double mean = not_a_number;
    double standard_error = not_a_number;  ///< across drops; NaN for a single drop
};

/// One fixed site's means over the drops.
struct SiteResult {
    double spectral_efficiency = not_a_number;  ///< bit/symbol/user
    double transmit_power_w = not_a_number;     ///< of one of its users, while sending
    double energy_efficiency = not_a_number;    ///< bit/J
};

/// A design's figures by simulation. All are NaN unless `feasible`.
struct Simulation {
    Design design = no_design;  ///< with `bs_density` filled in
    bool feasible = false;
    Count drops = 0;
    Count empty_drops = 0;           ///< drops with no site: the window is too small
    Estimate spectral_efficiency{};  ///< bit/symbol/user
    Estimate energy_efficiency{};    ///< bit/J: total rate over total power
    double harmonic_sinr = not_a_number;
    Power power{};  ///< mean per base station
    /// In units of the design's SNR, so NaN if every user is at the power cap, but for
    /// `mean_pathloss`. At infinite density that is of one site per km^2.
    Moments moments{};
    Distribution sinr{};
    Distribution transmit_power_w{};  ///< of a user, while sending
    double share_above_23_dbm = not_a_number;
    double share_at_cap = not_a_number;
    std::vector<SiteResult> per_site{};  ///< for `Sites` only, in their order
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
