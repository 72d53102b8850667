#pragma once

// From a downlink and a service to SINR targets and power shares.

#include <optional>
#include <string>

#include "densecell/simulation.hpp"

namespace densecell::detail {

/// The least SINR that gives each rate. It is 0 where no rate is asked for.
struct SinrTargets {
    double uplink = 0;
    double downlink = 0;

    [[nodiscard]] bool met_by(double uplink_sinr, double downlink_sinr) const {
        return uplink_sinr >= uplink && downlink_sinr >= downlink;
    }
};

/// `pilots` is the number of pilot symbols in a block.
SinrTargets targets_for(const Scenario& scenario, const std::optional<Service>& service,
                        double downlink_share, double pilots);

/// How many users a cell can give their whole power.
double most_shares(const Downlink& downlink);

/// For a search: the downlink that was given, or the default one if the service needs one.
std::optional<Downlink> implied_downlink(const Service& service,
                                         const std::optional<Downlink>& given);

/// The same checks as `validate`, and that no power per user was set which a search would replace.
void check_search_downlink(const std::optional<Downlink>& downlink);

/// A share as a message shows it.
std::string percent(double share);

/// A sentence on which direction misses a service, given the shares that each serves.
std::string failing_direction(const Service& service, double uplink, double downlink);

}  // namespace densecell::detail
