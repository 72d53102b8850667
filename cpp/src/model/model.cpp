#include "densecell/model.hpp"

#include <cmath>

#include "densecell/errors.hpp"
#include "model/network_model.hpp"
#include "model/pathloss.hpp"
#include "model/power.hpp"
#include "model/validate.hpp"
#include "support/check.hpp"

namespace densecell {

using namespace detail;

Result evaluate(const Scenario& scenario, const Design& design, const Measured* measured) {
    check_fits(scenario, design);
    return evaluate(scenario, std::span(&design, 1), measured).front();
}

std::vector<Result> evaluate(const Scenario& scenario, std::span<const Design> designs,
                             const Measured* measured) {
    const NetworkModel model(scenario, measured);
    std::vector<Result> results(designs.size());
    double last_density = not_a_number;
    Moments moments;
    for (std::size_t index = 0; index < designs.size(); ++index) {
        Design design = designs[index];
        validate(design);
        if (is_no_design(design)) {
            continue;
        }
        const double density = model.resolve_density(design.bs_density);
        design.bs_density = density;
        if (!fits(scenario, design)) {
            results[index].design = design;
            continue;
        }
        if (density != last_density) {
            moments = model.moments(density);
            last_density = density;
        }
        results[index] = model.evaluate(design, moments);
    }
    return results;
}

Power power_consumption(const Scenario& scenario, Count antennas, Count users, double radiated_w,
                        double rate_bps, double downlink_radiated_w, Count pilots) {
    validate(scenario);
    check_count("antennas", antennas, 0, limit::antennas);
    check_count("users", users, 0, limit::symbols);
    check_range("radiated_w", radiated_w, 0, 1e100);
    check_range("rate_bps", rate_bps, 0, 1e100);
    check_range("downlink_radiated_w", downlink_radiated_w, 0, 1e100);
    check_count("pilots", pilots, 0, scenario.coherence_symbols);
    if (scenario.receiver == Receiver::m_mmse && scenario.zf_j_per_operation > 0 && users > 0 &&
        pilots == 0) {
        throw InputError("pilots must be given, since M-MMSE's arithmetic grows with their number");
    }
    if (antennas == 0 && (users > 0 || rate_bps > 0 || downlink_radiated_w > 0)) {
        throw InputError(
            "users, rate_bps and downlink_radiated_w must be 0 where antennas is 0, since that "
            "cell is asleep");
    }
    if (antennas == 0) {
        return sleep_consumption(scenario, radiated_w);
    }
    return consumption(scenario, static_cast<double>(antennas), static_cast<double>(users),
                       radiated_w, rate_bps, downlink_radiated_w, static_cast<double>(pilots));
}

double pathloss(const Scenario& scenario, double distance_km) {
    double loss = 0;
    pathloss(scenario, std::span(&distance_km, 1), std::span(&loss, 1));
    return loss;
}

void pathloss(const Scenario& scenario, std::span<const double> distances_km,
              std::span<double> losses) {
    validate(scenario);
    check_length("losses", losses.size(), "distances_km", distances_km.size());
    if (scenario.propagation != Propagation::slopes) {
        refuse("propagation", "'slopes' for pathloss", "a 3GPP model",
               "Its loss depends on each link's line of sight, which channel_gains draws");
    }
    constexpr double user_height_m = 1.5;
    const double rise_km = (scenario.site_height_m.value_or(user_height_m) - user_height_m) / 1000;
    const PathLoss loss(scenario, 1);
    for (std::size_t at = 0; at < losses.size(); ++at) {
        check_distance(distances_km[at]);
        const double slant_km =
            rise_km > 0 ? std::hypot(distances_km[at], rise_km) : distances_km[at];
        losses[at] = loss.at_unit() * loss.at(slant_km);
    }
}

double noise_power_w(const Scenario& scenario) {
    validate(scenario);
    return noise_w(scenario);
}

}  // namespace densecell
