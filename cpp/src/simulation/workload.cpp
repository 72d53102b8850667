#include "simulation/workload.hpp"

#include <utility>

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
    if (monte_carlo.downlink) {
        validate(*monte_carlo.downlink);
    }
    if (monte_carlo.service) {
        validate(*monte_carlo.service);
        if (monte_carlo.service->downlink_bps && !monte_carlo.downlink) {
            throw InputError("downlink must be given for a service with downlink_bps");
        }
    }
}

namespace detail {
namespace {

/// Up to this size all pairs cost about what a tree does, and designs with any K can share them.
constexpr double most_cells_for_all_pairs = 1500;

/// A smaller window could not hold the reach of its largest cells.
constexpr double least_cells_for_reach = 200;

SumMethod method_for(const Scenario& scenario, const Deployment& deployment,
                     const MonteCarlo& monte_carlo, Pilots pilots) {
    const bool rings = deployment.hexagonal && !deployment.infinite;
    if (beyond_distance(scenario) != nullptr || !deployment.masts.empty() || rings ||
        monte_carlo.downlink || monte_carlo.service || monte_carlo.keep_users) {
        return SumMethod::links;
    }
    if (deployment.infinite && deployment.cells >= least_cells_for_reach) {
        return SumMethod::reach;
    }
    if (pilots != Pilots::averaged) {
        return SumMethod::links;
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
    // All but MRC null a cell's own users, and the strongest of the others.
    const double total = receiver == Receiver::mrc ? 1 + m1 : m1 * m1 / (0.5 + m1);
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

/// Designs share their sums only if these agree. A tree's choices depend on all the users it holds,
/// so sharing one between different K would make a design's last bits depend on its company.
Count kind_of_load(SumMethod method, Count users) {
    if (method == SumMethod::reach) {
        return users >= many_users ? 1 : 0;
    }
    return method == SumMethod::tree ? users : 0;
}

}  // namespace

PowerRule rule_for(const Scenario& scenario, const PowerControl& control, double snr,
                   double unit_loss) {
    return {.base = std::log2(snr) + (control.compensation - 1) * std::log2(unit_loss),
            .compensation = control.compensation,
            .cap = std::log2(watts_from_dbm(control.max_dbm) / (noise_w(scenario) * unit_loss))};
}

Workload::Workload(const Scenario& given, std::span<const Design> designs, Deployment sites,
                   const MonteCarlo& monte_carlo, bool keep_sites, const Workers& workers)
    : scenario(given),
      deployment(std::move(sites)),
      seed(monte_carlo.seed),
      downlink(monte_carlo.downlink),
      service(monte_carlo.service),
      keep_users(monte_carlo.keep_users),
      pilots(pilots_for(scenario, deployment, monte_carlo.pilots)),
      method(method_for(scenario, deployment, monte_carlo, pilots)) {
    if (pilots == Pilots::pattern) {
        deployment.use_torus(patterned_sites(workers));
    }
    cells = expected_cells(scenario, deployment);
    validate(scenario);
    validate(monte_carlo);
    deployment.check_drops(monte_carlo.drops);
    check_masts(scenario, deployment);
    check_count("the number of designs", static_cast<Count>(designs.size()), 0,
                limit::simulated_designs);
    if (keep_sites && deployment.own_density && deployment.fixed) {
        kept_sites = deployment.fixed->tree.sites();
    }
    for (const Design& design : designs) {
        workers.checkpoint();
        add(design, monte_carlo.power_control);
    }
    check_sizes(designs.size(), monte_carlo.drops);
}

void Workload::check_sizes(std::size_t designs, Count drops) const {
    const bool by_links = method == SumMethod::links;
    check_count("the number of designs times the number of sites",
                static_cast<Count>(designs * kept_sites), 0,
                by_links ? limit::site_results / 10 : limit::site_results);
    if (by_links) {
        check_linked_size(deployment, cells * static_cast<double>(users));
    }
    double kept = 0;
    for (const DesignEntry& entry : entries) {
        kept += keep_users ? cells * static_cast<double>(entry.design.users) : 0;
    }
    check_range("the number of users that keep_users keeps", kept * static_cast<double>(drops), 0,
                limit::linked_users, "Use fewer drops");
}

std::size_t Workload::radio_for(double density) {
    const double differing =
        fixes_scale(scenario) != nullptr || deployment.own_density ? density : 1;
    const auto [radio, is_new] = radio_of_.try_emplace(differing, radios.size());
    if (is_new) {
        check_count("the number of densities in one call", static_cast<Count>(radios.size()), 0,
                    999);
        radios.push_back(
            std::make_unique<RadioChannel>(scenario, deployment, deployment.unit_km(differing)));
    }
    return radio->second;
}

void Workload::add(const Design& design, const std::optional<PowerControl>& power_control) {
    validate(design);
    DesignEntry& entry = entries.emplace_back();
    if (is_no_design(design)) {
        return;
    }
    const double density = resolve_density(scenario, design.bs_density, deployment.own_density);
    if (downlink && density == infinity) {
        refuse("bs_density", "finite with a downlink", "inf (the default)",
               "What a handset receives depends on its distance in kilometres");
    }
    entry.design = design;
    entry.design.bs_density = density;
    if (!fits(scenario, design)) {
        return;
    }
    const std::size_t drawn = pilots == Pilots::averaged ? 0 : whole_pilots(pilots, design);
    if (drawn > 0) {
        entry.design.pilot_reuse = static_cast<double>(drawn) / static_cast<double>(design.users);
        check_range("the number of cells times the number of pilots",
                    method == SumMethod::links ? std::round(cells) * static_cast<double>(drawn) : 0,
                    0, limit::users_per_drop);
    }
    check_drop_size(deployment.most_cells(), design.users);

    const PathLoss pathloss(scenario, deployment.unit_km(density));
    const std::optional<PowerControl> control = control_for(design, density, power_control);
    entry.unit_loss = unit_loss_of(scenario, pathloss);
    entry.noise = control ? 1 : 1 / design.snr;
    entry.pilot_noise = entry.noise / pilot_gain(scenario, static_cast<double>(design.users),
                                                 entry.design.pilot_reuse);
    entry.per_snr = control ? 1 / design.snr : 1;
    entry.watts =
        density == infinity ? 0 : noise_w(scenario) * entry.unit_loss * (control ? 1 : design.snr);

    const std::tuple key{control || fixes_scale(scenario) != nullptr ? density : 0,
                         control ? design.snr : 0,
                         drawn > 0 ? design.users : kind_of_load(method, design.users), drawn};
    const auto [found_sums, new_sums] = sum_group_of_.try_emplace(key, sum_groups.size());
    if (new_sums) {
        SumGroup& added = sum_groups.emplace_back(SumGroup{pathloss, std::nullopt});
        added.pilots = drawn;
        if (control) {
            added.rule = rule_for(scenario, *control, design.snr, entry.unit_loss);
        }
        if (method == SumMethod::links) {
            added.radio = radio_for(density);
        } else if (method == SumMethod::reach) {
            added.reaches = reaches_for(pathloss, deployment, scenario.receiver, design.users,
                                        control.has_value());
        } else if (deployment.infinite) {
            added.beyond_window = {pathloss.outside_square(1, deployment.wrap.x),
                                   pathloss.outside_square(2, deployment.wrap.x)};
        }
    }
    SumGroup& sum_group = sum_groups[found_sums->second];
    const auto count = static_cast<std::size_t>(design.users);
    const auto [found_load, new_load] =
        load_group_of_.try_emplace({found_sums->second, design.users}, load_groups.size());
    if (new_load) {
        load_groups.push_back({count});
        sum_group.load_groups.push_back(found_load->second);
        sum_group.users = std::max(sum_group.users, count);
        users = std::max(users, count);
    }
    entry.load_group = found_load->second;
    load_groups[found_load->second].entries.push_back(entries.size() - 1);
}

}  // namespace detail
}  // namespace densecell
