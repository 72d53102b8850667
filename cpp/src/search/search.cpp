#include "densecell/search.hpp"

#include <algorithm>
#include <cmath>

#include "densecell/errors.hpp"
#include "densecell/theory.hpp"
#include "model/validate.hpp"
#include "search/problem.hpp"
#include "search/simulated.hpp"
#include "support/check.hpp"

namespace densecell {

using namespace detail;

namespace {

/// Checks a count that can be fixed or capped. Returns how many values that leaves, or 0 if
/// neither.
Count check_choice(std::string_view name, std::optional<Count> fixed, std::string_view cap_name,
                   std::optional<Count> cap, Count greatest) {
    if (cap) {
        check_count(cap_name, *cap, 1, greatest);
    }
    if (fixed) {
        check_count(name, *fixed, 1, greatest);
        if (cap && *fixed > *cap) {
            refuse(name, "at most " + std::string(cap_name) + " (" + show(*cap) + ")",
                   show(*fixed));
        }
    }
    return fixed ? 1 : cap.value_or(0);
}

/// Says which caps hold a design back. A cap can bind without being reached, since users come
/// whole: under 64 antennas the paper's best design has 61, and 91 without. So a design just under
/// a cap is sought again with wider caps.
Result with_binding_caps(Result result, const NetworkModel& model, const Search& search,
                         const Workers& workers) {
    constexpr Count widening = 4;
    const Design& found = result.design;
    const Count max_antennas = search.antennas ? 0 : search.max_antennas.value_or(0);  // 0 is none
    const Count max_users = search.users ? 0 : search.max_users.value_or(0);
    // Antennas grow about in proportion to users. This leaves room for two more, and a quarter.
    const double room = 1.25 * (1 + 2 / static_cast<double>(std::max<Count>(found.users, 1)));
    const auto just_under = [room](Count count, Count cap) {
        return count < cap && static_cast<double>(count) * room >= static_cast<double>(cap);
    };
    Design freer = found;
    if (just_under(found.antennas, max_antennas) || just_under(found.users, max_users)) {
        Search wider = search;
        wider.prune = true;
        if (max_antennas > 0) {
            wider.max_antennas = std::min(widening * max_antennas, limit::antennas);
        }
        if (max_users > 0) {
            wider.max_users = std::min(widening * max_users, limit::symbols);
        }
        try {
            freer = Problem(model, wider).solve(workers.uncounted()).design;
        } catch (const InputError&) {  // NOLINT(bugprone-empty-catch): the first answer stands
        }
    }
    flag_binding_caps(result, search, freer);
    return result;
}

void check_not_measured(const Measured* measured) {
    if (measured != nullptr) {
        throw InputError(
            "the layout itself must be given, and not its measured moments: this receiver or these "
            "pilots need a search by simulation");
    }
}

Result solve_or_explain(const NetworkModel& model, const Search& search, const Workers& workers,
                        Start start = {}) {
    const Problem problem(model, search);
    const Result result = problem.solve(workers, start);
    if (!result.feasible) {
        std::string message = problem.explain_failure(workers);
        for (const std::string& doubt : doubts_about(model.scenario())) {
            message += ". Note that " + doubt;
        }
        throw InfeasibleError(message);
    }
    return with_binding_caps(result, model, search, workers);
}

/// Each search has all the threads. With `only_if_needed`, the bound answers those that it can.
std::vector<Result> one_by_one(const Scenario& scenario, std::span<const Search> searches,
                               const Deployment& deployment, const Workers& workers,
                               bool only_if_needed) {
    const auto by_bound = [&](const Search& search) {
        return only_if_needed && !needs_simulation(scenario, search);
    };
    for (const Search& search : searches) {
        if (!by_bound(search)) {
            check_simulated(scenario, search, deployment);
        }
    }
    workers.expect(static_cast<double>(searches.size()));
    std::vector<Result> results;
    for (const Search& search : searches) {
        try {
            workers.advance(by_bound(search) ? 1 : 0);
            results.push_back(
                by_bound(search)
                    ? solve_or_explain(NetworkModel(scenario, nullptr), search, workers.uncounted())
                    : search_by_simulation(scenario, search, deployment, workers));
        } catch (const InfeasibleError&) {
            results.emplace_back();
        }
    }
    return results;
}

}  // namespace

void validate(const Search& search) {
    if (search.sinr) {
        check_sinr(*search.sinr);
    }
    if (search.bs_density) {
        check_density("bs_density", *search.bs_density);
    }
    if (search.user_density && *search.user_density != infinity) {
        // Shared among the most users a cell can have, it must still be a valid bs_density.
        check_range("user_density", *search.user_density, limit::least_density * limit::symbols,
                    limit::greatest_density, "It is per square kilometre, and may also be inf");
    }
    if (search.best_density ? search.bs_density || search.user_density
                            : search.bs_density && search.user_density) {
        throw InputError(
            "only one of bs_density and user_density may be given: each fixes the other");
    }
    const Count points =
        check_choice("antennas", search.antennas, "max_antennas", search.max_antennas,
                     limit::antennas) *
        check_choice("users", search.users, "max_users", search.max_users, limit::symbols);
    if (!search.prune && points == 0) {
        throw InputError(
            "max_antennas and max_users must be given when prune is off, to make a box");
    }
    if (!search.prune && points > limit::unpruned_points) {
        refuse("max_antennas times max_users",
               "at most " + show(limit::unpruned_points) + " when prune is off", show(points));
    }
}

Result optimize(const Scenario& scenario, const Search& search, const Measured* measured,
                const Execution& execution) {
    if (needs_simulation(scenario, search)) {
        check_not_measured(measured);
        return optimize_by_simulation(scenario, search, Poisson{}, execution);
    }
    const NetworkModel model(scenario, measured);
    return solve_or_explain(model, search, Workers(execution));
}

Result optimize_by_simulation(const Scenario& scenario, const Search& search, const Layout& layout,
                              const Execution& execution) {
    const Workers workers(execution);
    return search_by_simulation(scenario, search, Deployment(layout, workers), workers);
}

Result optimize_by_simulation(const Scenario& scenario, const Search& search,
                              const Ensemble& ensemble, const Execution& execution) {
    return search_by_simulation(scenario, search, Deployment(ensemble), Workers(execution));
}

std::vector<Result> optimize_by_simulation(const Scenario& scenario,
                                           std::span<const Search> searches, const Layout& layout,
                                           const Execution& execution) {
    const Workers workers(execution);
    return one_by_one(scenario, searches, Deployment(layout, workers), workers, false);
}

std::vector<Result> optimize_by_simulation(const Scenario& scenario,
                                           std::span<const Search> searches,
                                           const Ensemble& ensemble, const Execution& execution) {
    return one_by_one(scenario, searches, Deployment(ensemble), Workers(execution), false);
}

std::vector<Result> optimize(const Scenario& scenario, std::span<const Search> searches,
                             const Measured* measured, const Execution& execution) {
    const Workers workers(execution);
    const auto simulates = [&](const Search& search) { return needs_simulation(scenario, search); };
    if (std::ranges::any_of(searches, simulates)) {
        check_not_measured(measured);
        return one_by_one(scenario, searches, Deployment(Poisson{}, workers), workers, true);
    }
    const NetworkModel model(scenario, measured);
    for (const Search& search : searches) {
        static_cast<void>(Problem(model, search));  // bad input is refused before any work is done
    }

    std::vector<Result> results(searches.size());
    const std::size_t batch =
        std::clamp<std::size_t>(searches.size() / (64 * workers.size()), 1, 64);
    workers.expect(static_cast<double>(searches.size()));
    // Neighbouring searches are usually alike, so each starts from its thread's latest answer.
    std::vector<Start> latest(workers.size());
    workers.for_each(groups_of(batch, searches.size()), [&](std::size_t task, std::size_t worker) {
        const std::size_t end = std::min(searches.size(), (task + 1) * batch);
        Start start = latest[worker];
        for (std::size_t index = task * batch; index < end; ++index) {
            const Result best = Problem(model, searches[index]).solve(workers, start);
            results[index] = with_binding_caps(best, model, searches[index], workers);
            start = {best.design.antennas, best.design.users};
        }
        latest[worker] = start;
        workers.advance(static_cast<double>(end - task * batch));
    });
    return results;
}

Result theory::integer_search(const Scenario& scenario, double sinr, double antennas,
                              double users) {
    check_range("antennas", antennas, 0, limit::antennas);
    check_range("users", users, 0, limit::symbols);
    const NetworkModel model(scenario, nullptr);
    const Search search{.sinr = sinr};
    return solve_or_explain(model, search, Workers({.threads = 1}),
                            {std::llround(antennas), std::llround(users)});
}

}  // namespace densecell
