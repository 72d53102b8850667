// Each (M, K) has its own best density, so the cost of the best design ripples, and a line search
// can stop at the wrong ripple. Branch and bound cannot: interference grows with density and the
// path loss falls, so no density in an interval beats the interference of its sparse end paired
// with the path loss of its dense end.

#include "search/density.hpp"

#include <cmath>
#include <vector>

#include "support/minimize.hpp"

namespace densecell::detail {

double best_density(const NetworkModel& model, Target target,
                    const std::function<Candidate(const Moments&)>& best_with,
                    const Workers& workers) {
    struct End {
        double log_density;
        Moments moments;
    };
    struct Interval {
        End sparse;
        End dense;
    };

    Candidate best;
    double best_at = not_a_number;
    const auto visit = [&](double log_density) {
        const End end{log_density, model.moments(std::exp(log_density))};
        if (const Candidate candidate = best_with(end.moments); candidate.beats(best)) {
            best = candidate;
            best_at = log_density;
        }
        return end;
    };

    const End densest = visit(std::log(greatest_searched_density));
    const double cost_when_densest = best.cost;
    const End sparsest = visit(std::log(least_searched_density));
    const double cost_when_sparsest = best_with(sparsest.moments).cost;
    std::vector<Interval> open{{sparsest, densest}};
    double width = densest.log_density - sparsest.log_density;
    while (width > 1e-3) {
        std::vector<Interval> halves;
        for (const auto& [sparse, dense] : open) {
            workers.checkpoint();
            Moments optimistic = sparse.moments;
            optimistic.mean_pathloss = dense.moments.mean_pathloss;
            if (best_with(optimistic).cost < best.cost * (1 - 1e-9)) {
                const End middle = visit((sparse.log_density + dense.log_density) / 2);
                halves.push_back({sparse, middle});
                halves.push_back({middle, dense});
            }
        }
        open.swap(halves);
        width /= 2;
    }

    if (!best.feasible()) {
        return not_a_number;
    }
    if (cost_when_densest <= best.cost * (1 + 1e-9)) {
        return infinity;
    }
    if (cost_when_sparsest <= best.cost * (1 + 1e-9)) {
        return 0;
    }
    const auto cost = [&](double log_density) {
        return Row(model, model.moments(std::exp(log_density)), target, best.users)
            .at(best.antennas)
            .cost;
    };
    const Minimum<double> polished = minimize_real(cost, best_at - width, best_at + width);
    return std::exp(polished.value < best.cost ? polished.at : best_at);
}

}  // namespace densecell::detail
