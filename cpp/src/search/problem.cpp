#include "search/problem.hpp"

#include <algorithm>
#include <cmath>

#include "densecell/errors.hpp"
#include "model/validate.hpp"
#include "support/check.hpp"

namespace densecell::detail {
namespace {

Range range_of(std::optional<Count> fixed, std::optional<Count> cap, Count greatest) {
    return {fixed.value_or(1), std::min(greatest, fixed.value_or(cap.value_or(greatest)))};
}

}  // namespace

void check_search(const Scenario& scenario, const Search& search,
                  std::optional<double> own_density) {
    validate(search);
    check_antennas_cost(scenario, search.antennas || search.max_antennas);
    if (own_density && (search.user_density || search.best_density)) {
        throw InputError(std::string(search.best_density ? "the best bs_density" : "user_density") +
                         " cannot be asked for on this layout, whose density is fixed at " +
                         show(*own_density, 6) + " base stations per square kilometre");
    }
}

void flag_binding_caps(Result& result, const Search& search, const Design& freer) {
    const auto binds = [&](std::optional<Count> cap, Count Design::* count) {
        return cap && (result.design.*count == *cap || freer.*count > *cap);
    };
    result.max_antennas_binds = !search.antennas && binds(search.max_antennas, &Design::antennas);
    result.max_users_binds = !search.users && binds(search.max_users, &Design::users);
}

Problem::Problem(const NetworkModel& model, const Search& search)
    : model_(&model), search_(&search) {
    const Scenario& scenario = model.scenario();
    check_search(scenario, search, model.own_density());
    if (search.seed != 0) {
        throw InputError("seed must be left out, since the closed form draws nothing");
    }
    if (search.sinr) {
        // The nudge keeps rounding from putting the result just under a target that it may exceed.
        target_ = search.at_least ? Target{*search.sinr * (1 + 1e-13), false}
                                  : Target{*search.sinr, true};
    }
    antennas_ = range_of(search.antennas, search.max_antennas, limit::antennas);
    users_ = range_of(search.users, search.max_users, scenario.coherence_symbols - 1);

    const bool at_users = search.user_density && *search.user_density != infinity;
    // With one slope the best density is infinite (Theorem 2), which is also the default.
    if (!at_users && !(search.best_density && !scenario.near_slopes.empty())) {
        density_ = model.resolve_density(search.bs_density);
    }
}

double Problem::density_for(Count users) const {
    return std::isnan(density_) && search_->user_density
               ? *search_->user_density / (static_cast<double>(users) * model_->cells_per_site())
               : density_;
}

Candidate Problem::best_in(const Grid& grid, const Workers& workers, Start start) const {
    return search_->prune ? best_by_pruning(grid, workers, start) : best_of_all(grid, workers);
}

Candidate Problem::best_with(const Moments& moments, const Workers& workers, Start start) const {
    const auto row = [&](Count users) { return Row(*model_, moments, target_, users); };
    return best_in({antennas_, users_, row, {}}, workers, start);
}

Candidate Problem::best_at_user_density(const Workers& workers, Start start) const {
    const auto rows_of = [this](const NetworkModel& model) {
        return [this, &model](Count users) {
            return Row(model, model.moments(density_for(users)), target_, users);
        };
    };
    Grid grid{antennas_, users_, rows_of(*model_), {}};
    if (model_->scenario().near_slopes.empty()) {
        return best_in(grid, workers, start);
    }
    // Near slopes only add path loss and interference, so the outer slope alone is optimistic.
    Scenario outer_slope = model_->scenario();
    outer_slope.near_slopes.clear();
    const NetworkModel optimistic(outer_slope, nullptr);
    grid.optimistic_row = rows_of(optimistic);
    return best_in(grid, workers, start);
}

Result Problem::solve(const Workers& workers, Start start) const {
    AtDensity best{{}, density_};
    if (!std::isnan(density_)) {
        best.candidate = best_with(model_->moments(density_), workers, start);
    } else if (search_->user_density) {
        best.candidate = best_at_user_density(workers, start);
        best.density = density_for(best.candidate.users);
    } else {
        best = best_over_densities(workers);
    }

    const Candidate& found = best.candidate;
    if (!found.feasible()) {
        return {};
    }
    if (found.antennas == limit::antennas && !search_->antennas && !search_->max_antennas) {
        throw InputError("max_antennas must be given, since the best design has more than " +
                         show(limit::antennas) + " antennas");
    }
    const Design design{found.antennas, found.users, found.reuse, 1 / found.noise, best.density};
    return model_->evaluate(design, model_->moments(best.density));
}

std::string Problem::explain_failure(const Workers& workers) const {
    const Scenario& scenario = model_->scenario();
    const Count nulled = scenario.receiver == Receiver::zf ? 1 : 0;
    const Count most_users = nulled == 1 ? std::min(users_.last, antennas_.last - 1) : users_.last;
    if (users_.first > users_.last) {
        return "no design exists: the pilots of " + show(users_.first) +
               " users leave none of the " + show(scenario.coherence_symbols) +
               " coherence_symbols for data";
    }
    if (users_.first > most_users) {
        return "no design exists: zero-forcing needs more antennas than users";
    }
    const bool any_density = std::isnan(density_) && search_->best_density;
    const auto row = [&](Count users) {
        const double density = any_density ? least_searched_density : density_for(users);
        return Row(*model_, model_->moments(density), target_, users);
    };

    const bool capped = search_->antennas || search_->max_antennas;
    const Row first = row(users_.first);
    const double highest = first.noiseless_sinr(
        capped ? static_cast<double>(antennas_.last) : infinity, first.greatest_reuse());
    if (any_density && target_.sinr < highest) {
        if (const double best = best_over_densities(workers).density; !std::isnan(best)) {
            return "no bs_density is best: with these near_slopes, energy efficiency is still " +
                   (best == 0 ? "rising as the density falls to " + show(least_searched_density)
                              : "rising at " + show(greatest_searched_density)) +
                   " base stations per square kilometre";
        }
    }

    // At a finite density a lower SNR meets any lower target.
    double lowest = 0;
    if (density_ == infinity && target_.exact) {
        lowest = infinity;
        for (const Count users : {users_.first, most_users}) {
            const Count fewest = std::max(antennas_.first, nulled * users + 1);
            lowest = std::min(lowest, row(users).noiseless_sinr(static_cast<double>(fewest), 1));
        }
    }
    std::string message = "sinr " + show(search_->sinr.value_or(0), 6) +
                          " cannot be met: the targets that can be met lie " +
                          (lowest > 0 ? "from " + show(lowest, 4) + " to " : "") + "below " +
                          show(highest, 4);
    if (target_.sinr < highest && target_.exact && density_ == infinity) {
        message += target_.sinr < lowest
                       ? ". Even pilot reuse 1 exceeds it"
                       : ", but no whole number of antennas gives exactly this one";
        message += ". Use at_least to allow a higher SINR";
    }
    return message;
}

}  // namespace densecell::detail
