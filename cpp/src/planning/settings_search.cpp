#include "planning/settings_search.hpp"

#include "model/power.hpp"
#include "support/simplex.hpp"

namespace densecell::detail::planner {
namespace {

/// The nearest settings that are allowed.
NetworkSettings allowed(const Problem& problem, double pilots, double snr, double per_user_w) {
    const std::optional<Downlink>& downlink = problem.promise.downlink;
    const auto most_pilots = static_cast<double>(problem.scenario().coherence_symbols - 1);
    const double most_w = downlink ? std::min(1e6, watts_from_dbm(downlink->max_dbm)) : 0;
    return {std::llround(std::clamp(pilots, 1.0, most_pilots)), std::clamp(snr, 1e-9, 1e25),
            std::min(std::max(per_user_w, 1e-12), most_w)};
}

}  // namespace

Solution first_settings(Evaluator& evaluator, const Goal& goal) {
    const Problem& problem = evaluator.problem();
    Candidate best = evaluator.size({problem.all_on(), allowed(problem, 1, 1, 1)}, goal);
    const double loss = evaluator.median_loss();
    const double unit_snr = std::pow(loss, 1 - problem.promise.power_control.compensation);
    const double unit_w = handset_noise_w(problem.scenario()) * loss;
    const auto symbols = static_cast<double>(problem.scenario().coherence_symbols);
    for (const double share : tuning.first_pilot_shares) {
        for (const double up : tuning.first_uplink_snrs) {
            for (const double down : tuning.first_downlink_snrs) {
                const auto settings =
                    allowed(problem, share * symbols, up * unit_snr, down * unit_w);
                best = std::min(best, evaluator.size({problem.all_on(), settings}, goal));
            }
        }
    }
    return best.solution;
}

Candidate scan_pilots(Evaluator& evaluator, const Solution& start, const Goal& goal) {
    const Problem& problem = evaluator.problem();
    const auto cells = static_cast<double>(std::ranges::count_if(
        problem.antennas_of(start.steps), [](float antennas) { return antennas > 0; }));
    Candidate best = evaluator.size(start, goal);
    for (const double multiple : tuning.pilots_per_user) {
        const double pilots = multiple * evaluator.active_users() / std::max(1.0, cells);
        const auto settings =
            allowed(problem, pilots, start.settings.snr, start.settings.per_user_w);
        best = std::min(best, evaluator.size({start.steps, settings}, goal));
    }
    const Solution scanned = best.solution;
    for (const double boost : tuning.power_boosts) {
        const auto [pilots, snr, per_user_w] = scanned.settings;
        const auto settings =
            allowed(problem, static_cast<double>(pilots), boost * snr, boost * per_user_w);
        best = std::min(best, evaluator.size({scanned.steps, settings}, goal));
    }
    return best;
}

Candidate tune(Evaluator& evaluator, const Solution& start, const Goal& goal, double step) {
    const Problem& problem = evaluator.problem();
    const NetworkSettings& first = start.settings;
    Candidate best{start, {.value = infinity}};
    const auto value_at = [&](const std::vector<double>& at) {
        const NetworkSettings settings = allowed(
            problem, static_cast<double>(first.pilots) * std::exp(-tuning.pilot_step * at[0]),
            first.snr * std::exp(at[1]), first.per_user_w * std::exp(at.back()));
        const Candidate tried = evaluator.size({best.solution.steps, settings}, goal);
        best = std::min(best, tried);
        return tried.cost.value;
    };
    const std::vector<double> origin(problem.promise.downlink ? 3 : 2);
    const auto steps = static_cast<int>(step * tuning.steps_per_width);
    minimize_by_simplex(value_at, origin, {step, tuning.cost_spread, steps});
    return best;
}

}  // namespace densecell::detail::planner
