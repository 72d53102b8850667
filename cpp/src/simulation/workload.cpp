#include "simulation/workload.hpp"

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

/// A smaller window could not hold the reach of its largest cells.
constexpr double least_cells_for_reach = 200;

SumMethod method_for(const Deployment& deployment) {
    if (deployment.infinite && deployment.cells >= least_cells_for_reach) {
        return SumMethod::reach;
    }
    return deployment.cells <= most_cells_for_all_pairs ? SumMethod::all_pairs : SumMethod::tree;
}

/// With this many users a cell, their fluctuations partly cancel in the total interference.
constexpr Count many_users = 8;

// Replacing distant users by their mean takes their variance out of the interference. The rate is
// convex in the interference, so that biases it, by about that variance over the squared total. The
// limits on that ratio keep the bias under 2e-4 in the worst case: reuse 1 and a low SINR.
ReachTable reaches_for(const PathLoss& pathloss, const Deployment& deployment, Receiver receiver,
                       Count users, bool controlled) {
    const double m1 = poisson_means(pathloss).m1;
    // Zero-forcing nulls a cell's own users, and the strongest of the others.
    const double total = receiver == Receiver::zf ? m1 * m1 / (0.5 + m1) : 1 + m1;
    const double ratio = users < many_users ? 6e-6 : 1.3e-5;
    // Under power control a small cell's users may send as much as any others.
    return {pathloss,
            {.variance = ratio * total * total,
             .least = controlled ? 4.0 : 0.0,
             .greatest = std::min(deployment.wrap.x, deployment.wrap.y) / 2,
             .hexagonal = deployment.fixed != nullptr}};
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

Workload::Workload(const Scenario& given, std::span<const Design> designs, const Layout& layout,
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
        kept_sites = deployment.fixed->tree.sites();
        check_count("the number of designs times the number of sites",
                    static_cast<Count>(designs.size() * kept_sites), 0, limit::site_results);
    }

    std::map<std::tuple<double, double, Count>, std::size_t> sum_group_of;
    std::map<std::pair<std::size_t, Count>, std::size_t> load_group_of;
    for (const Design& design : designs) {
        validate(design);
        DesignEntry& entry = entries.emplace_back();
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
        const Count kind = method == SumMethod::tree ? design.users
                           : method == SumMethod::reach
                               ? static_cast<Count>(design.users >= many_users)
                               : 0;
        const std::tuple key{control || !scenario.near_slopes.empty() ? density : 0,
                             control ? design.snr : 0, kind};
        const auto [sum_group, new_sum_group] = sum_group_of.try_emplace(key, sum_groups.size());
        if (new_sum_group) {
            SumGroup& added = sum_groups.emplace_back(SumGroup{pathloss, std::nullopt});
            if (control) {
                added.rule = rule_for(*control, design.snr, entry.watts, entry.unit_loss);
            }
            if (method == SumMethod::reach) {
                added.reaches = reaches_for(pathloss, deployment, scenario.receiver, design.users,
                                            control.has_value());
            } else if (deployment.infinite) {
                added.beyond_window = {pathloss.outside_square(1, deployment.wrap.x),
                                       pathloss.outside_square(2, deployment.wrap.x)};
            }
        }
        const auto count = static_cast<std::size_t>(design.users);
        const auto [load_group, new_load_group] =
            load_group_of.try_emplace({sum_group->second, design.users}, load_groups.size());
        if (new_load_group) {
            load_groups.push_back({count});
            sum_groups[sum_group->second].load_groups.push_back(load_group->second);
            sum_groups[sum_group->second].users =
                std::max(sum_groups[sum_group->second].users, count);
            users = std::max(users, count);
        }
        entry.load_group = load_group->second;
        load_groups[load_group->second].entries.push_back(entries.size() - 1);
    }
}

}  // namespace detail
}  // namespace densecell
