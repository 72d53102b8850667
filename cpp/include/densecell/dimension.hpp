#pragma once

#include <cstdint>
#include <optional>

#include "densecell/simulation.hpp"

namespace densecell {

/// What `dimension` may choose from. Every field may be left out.
struct Dimensioning {
    // At most one of these two. A layout with no density of its own needs one.
    std::optional<double> bs_density{};    ///< per km^2
    std::optional<double> user_density{};  ///< per km^2; bs_density is this over K and the sectors

    std::optional<Count> antennas{};  ///< fixes M
    std::optional<Count> users{};     ///< fixes K
    std::optional<Count> max_antennas{};
    std::optional<Count> max_users{};

    PowerControl power_control{};

    /// Its power per user is searched for. A service with a downlink rate implies the default one.
    std::optional<Downlink> downlink{};
    std::uint64_t seed = 0;
};

/// The design with the highest simulated energy efficiency under full load that gives the service
/// its coverage: M, K, the pilot reuse, the SNR and the downlink's power per user. The result is
/// simulated on drops that the search never saw.
///
/// Throws `InfeasibleError`, with the share that can be served and the direction that fails, if it
/// finds no such design.
Simulation dimension(const Scenario& scenario, const Service& service, const Layout& layout,
                     const Dimensioning& dimensioning = {}, const Execution& execution = {});

}  // namespace densecell
