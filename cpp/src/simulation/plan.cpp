#include "simulation/plan.hpp"

#include <map>
#include <tuple>

#include "densecell/errors.hpp"
#include "model/power.hpp"
#include "model/validate.hpp"
#include "support/check.hpp"

namespace densecell {

void validate(const PowerControl& control) {
    if (control.max_dbm != infinity) {
        detail::check_range("max_dbm", control.max_dbm, -100, 100,
                            "It is in dBm, and may also be inf");
    }
    detail::check_range("compensation", control.compensation, 0, 1);
}

void validate(const MonteCarlo& monte_carlo) {
    detail::check_count("drops", monte_carlo.drops, 1, detail::limit::drops);
    if (monte_carlo.power_control) {
        validate(*monte_carlo.power_control);
    }
}

namespace detail {
namespace {

/// Up to this size all pairs cost about what a tree does, and designs with any K can share them.
constexpr double most_cells_for_all_pairs = 1500;

Plan::Method method_for(const Deployment& deployment) {
    if (deployment.infinite) {
        return Plan::Method::near_and_mean;
    }
    return deployment.cells <= most_cells_for_all_pairs ? Plan::Method::all_pairs
                                                        : Plan::Method::tree;
}

// Replacing the users beyond a radius by their mean takes their variance out of the interference.
// The rate is convex in the interference, so that biases it, by about that variance over the
// squared total. The radius is the least that holds this ratio to a bound, which is set so that the
// bias stays under 2e-4 in the worst case: one user, reuse 1 and a low SINR.
double near_radius(const PathLoss& pathloss, const Deployment& deployment, Receiver receiver) {
    constexpr double least_radius = 4;  // any nearer, and a site's own cell shapes the others
    const double bound = receiver == Receiver::zf ? 3e-6 : 8e-6;  // it nulls the steady part
    const PoissonMeans means = poisson_means(pathloss);
    const double widest = std::min(deployment.wrap.x, deployment.wrap.y) / 2;
    double radius = least_radius;
    while (radius < widest && means.squared_loss * pathloss.tail(2, radius) >
                                  bound * (1 + means.m1) * (1 + means.m1)) {
        radius *= 1.02;
    }
    // On a grid the users' density ripples, and the mean is right only from farther out.
    return std::min(widest, deployment.plan ? 2 * radius : radius);
}

/// The power control that a design needs, or none if that comes to channel inversion in a limit.
std::optional<PowerControl> control_for(const Design& design, double density,
                                        std::optional<PowerControl> control) {
    if (!control) {
        return control;
    }
    const bool unlimited = design.snr == infinity && control->max_dbm == infinity;
    if (density < infinity && !unlimited) {
        return control;
    }
    if (density == infinity && !(control->compensation == 1 && control->max_dbm == infinity)) {
        refuse("bs_density", "finite with power_control", "inf (the default)",
               "What a user sends depends on its distance in kilometres");
    }
    require(control->compensation == 1, "snr", "finite with power control that has no cap",
            design.snr);
    return std::nullopt;
}

PowerRule rule_for(const PowerControl& control, double snr, double watts, double unit_loss) {
    return {.base = std::log2(snr) + (control.compensation - 1) * std::log2(unit_loss),
            .compensation = control.compensation,
            .cap = std::log2(watts_from_dbm(control.max_dbm) / watts)};
}

}  // namespace

Plan::Plan(const Scenario& given, std::span<const Design> designs, const Layout& layout,
           const MonteCarlo& monte_carlo, bool keep_sites, const Workers& workers)
    : scenario(given),
      deployment(layout, workers),
      seed(monte_carlo.seed),
      method(method_for(deployment)) {
    validate(scenario);
    validate(monte_carlo);
    check_count("the number of designs", static_cast<Count>(designs.size()), 0,
                limit::simulated_designs);
    if (keep_sites && deployment.own_density) {
        kept_sites = deployment.plan->tree.sites();
        check_count("the number of designs times the number of sites",
                    static_cast<Count>(designs.size() * kept_sites), 0, limit::site_results);
    }

    std::map<std::tuple<double, double, Count>, std::size_t> channel_of;
    std::map<std::pair<std::size_t, Count>, std::size_t> cohort_of;
    for (const Design& design : designs) {
        validate(design);
        Entry& entry = entries.emplace_back();
        if (is_no_design(design)) {
            continue;
        }
        const double density = resolve_density(scenario, design.bs_density, deployment.own_density);
        entry.design = design;
        entry.design.bs_density = density;
        if (!fits(scenario, design)) {
            continue;
        }
        check_drop_size(deployment.cells, design.users);

        const PathLoss pathloss(scenario, deployment.unit_km(density));
        const std::optional<PowerControl> control =
            control_for(design, density, monte_carlo.power_control);
        entry.unit_loss = pathloss.at_unit();
        entry.noise = control ? 1 : 1 / design.snr;
        entry.per_snr = control ? 1 / design.snr : 1;
        entry.watts = density == infinity
                          ? 0
                          : noise_w(scenario) * entry.unit_loss * (control ? 1 : design.snr);

        // A tree's choices depend on all the users it holds. Sharing one between different K would
        // make a design's last bits depend on its company.
        const std::tuple key{control || !scenario.near_slopes.empty() ? density : 0,
                             control ? design.snr : 0, method == Method::tree ? design.users : 0};
        const auto [channel, new_channel] = channel_of.try_emplace(key, channels.size());
        if (new_channel) {
            Channel& added = channels.emplace_back(Channel{pathloss, std::nullopt});
            if (control) {
                added.rule = rule_for(*control, design.snr, entry.watts, entry.unit_loss);
            }
            if (method == Method::near_and_mean) {
                added.radius = near_radius(pathloss, deployment, scenario.receiver);
            }
        }
        const auto count = static_cast<std::size_t>(design.users);
        const auto [cohort, new_cohort] =
            cohort_of.try_emplace({channel->second, design.users}, cohorts.size());
        if (new_cohort) {
            cohorts.push_back({count});
            channels[channel->second].cohorts.push_back(cohort->second);
            channels[channel->second].users = std::max(channels[channel->second].users, count);
            users = std::max(users, count);
        }
        entry.cohort = cohort->second;
        cohorts[cohort->second].entries.push_back(entries.size() - 1);
    }
}

}  // namespace detail
}  // namespace densecell
