#include "simulation/service.hpp"

#include "densecell/errors.hpp"
#include "model/power.hpp"
#include "support/check.hpp"

namespace densecell {

using namespace detail;

void validate(const Downlink& downlink) {
    if (!(downlink.share > 0 && downlink.share < 1)) {
        refuse("the downlink's share", "between 0 and 1", show(downlink.share),
               "It is a fraction of the data symbols: 75% is 0.75");
    }
    check_range("per_user_dbm", downlink.per_user_dbm, -100, 100, "It is in dBm: 0.1 W is 20");
    if (downlink.max_dbm != infinity) {
        check_range("the downlink's max_dbm", downlink.max_dbm, -100, 100,
                    "It is in dBm, and may also be inf: 40 W is 46");
    }
}

void validate(const Service& service) {
    if (!service.uplink_bps && !service.downlink_bps) {
        throw InputError("a service needs uplink_bps or downlink_bps, or both");
    }
    constexpr std::string_view unit = "It is in bit/s: 5 Mbit/s is 5e6";
    check_range("uplink_bps", service.uplink_bps.value_or(1e3), 1e3, 1e15, unit);
    check_range("downlink_bps", service.downlink_bps.value_or(1e3), 1e3, 1e15, unit);
    check_range("coverage", service.coverage, 0.01, 0.999, "It is a fraction: 95% is 0.95");
}

SinrTargets detail::targets_for(const Scenario& scenario, const std::optional<Service>& service,
                                double downlink_share, double pilots) {
    const double symbols = scenario.bandwidth_hz * std::max(0.0, data_share(scenario, 1, pilots));
    const auto target = [&](std::optional<double> rate, double share) {
        return rate ? std::expm1(std::numbers::ln2 * *rate / (symbols * share)) : 0;
    };
    if (!service) {
        return {};
    }
    return {target(service->uplink_bps, 1 - downlink_share),
            target(service->downlink_bps, downlink_share)};
}

double detail::most_shares(const Downlink& downlink) {
    return from_db(downlink.max_dbm - downlink.per_user_dbm);
}

std::optional<Downlink> detail::implied_downlink(const Service& service,
                                                 const std::optional<Downlink>& given) {
    return given || !service.downlink_bps ? given : Downlink{};
}

void detail::check_search_downlink(const std::optional<Downlink>& downlink) {
    if (downlink) {
        validate(*downlink);
        if (downlink->per_user_dbm != Downlink{}.per_user_dbm) {
            throw InputError("per_user_dbm would be ignored: the search chooses it. Leave it out");
        }
    }
}

std::string detail::percent(double share) { return show(std::round(1000 * share) / 10) + "%"; }

std::string detail::failing_direction(const Service& service, double uplink, double downlink) {
    if (!service.uplink_bps || !service.downlink_bps) {
        return service.uplink_bps ? "The uplink fails" : "The downlink fails";
    }
    const bool both = std::max(uplink, downlink) < service.coverage;
    std::string worse = uplink < downlink ? "The uplink fails" : "The downlink fails";
    if (std::min(uplink, downlink) >= service.coverage) {
        worse = "Too few get both rates at once";
    }
    return (both ? "Both directions fail" : worse) + ": " + percent(uplink) +
           " get the rate up, and " + percent(downlink) + " the rate down";
}

}  // namespace densecell
