// Each (M, K) has its own best density, so the cost of the best design ripples, and a line search
// can stop at the wrong ripple. Branch and bound cannot: interference grows with density and the
// path loss falls, so no density in an interval beats the interference of its sparse end paired
// with the path loss of its dense end.

#include <cmath>
#include <utility>
#include <vector>

#include "search/problem.hpp"
#include "support/minimize.hpp"

namespace densecell::detail {

Problem::AtDensity Problem::best_over_densities(const Workers& workers) const {
    constexpr double narrowest_interval = 1e-3;  // of the density's logarithm
    constexpr double same_cost = 1e-9;           // as a relative difference
    struct End {
        double log_density;
        Moments moments;
    };

    Start latest;
    const auto cheapest = [&](const Moments& moments) {
        const Candidate found = best_with(moments, workers, latest);
        latest = {found.antennas, found.users};
        return found;
    };
    Candidate best;
    double best_at = not_a_number;
    const auto visit = [&](double log_density) {
        const End end{log_density, model_->moments(std::exp(log_density))};
        if (const Candidate candidate = cheapest(end.moments); candidate.beats(best)) {
            best = candidate;
            best_at = log_density;
        }
        return end;
    };

    const End densest = visit(std::log(greatest_searched_density));
    const double cost_when_densest = best.cost;
    const End sparsest = visit(std::log(least_searched_density));
    const double cost_when_sparsest = cheapest(sparsest.moments).cost;
    std::vector<std::pair<End, End>> intervals{{sparsest, densest}};
    double width = densest.log_density - sparsest.log_density;
    while (width > narrowest_interval) {
        for (const auto& [sparse, dense] : std::exchange(intervals, {})) {
            workers.checkpoint();
            Moments optimistic = sparse.moments;
            optimistic.mean_pathloss = dense.moments.mean_pathloss;
            if (cheapest(optimistic).cost < best.cost * (1 - same_cost)) {
                const End middle = visit((sparse.log_density + dense.log_density) / 2);
                intervals.insert(intervals.end(), {{sparse, middle}, {middle, dense}});
            }
        }
        width /= 2;
    }

    if (!best.feasible()) {
        return {{}, not_a_number};
    }
    if (cost_when_densest <= best.cost * (1 + same_cost)) {
        return {{}, infinity};
    }
    if (cost_when_sparsest <= best.cost * (1 + same_cost)) {
        return {{}, 0};
    }
    const auto cost = [&](double log_density) {
        const Row row(*model_, model_->moments(std::exp(log_density)), target_, best.users);
        return row.at(best.antennas).cost;
    };
    const Minimum<double> polished = minimize_real(cost, best_at - width, best_at + width);
    const double density = std::exp(polished.value < best.cost ? polished.at : best_at);
    return {cheapest(model_->moments(density)), density};
}

}  // namespace densecell::detail
