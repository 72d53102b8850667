#include "planning/day_search.hpp"

#include <numeric>

#include "densecell/errors.hpp"
#include "support/check.hpp"

namespace densecell::detail::planner {
namespace {

Pools pools_for(const Problem& problem, const AreaDemand& demand, const Workers& workers) {
    constexpr Count first_number = 1U << 30U;  // beyond the drops that a simulation can reach
    const double missed = 1 - problem.promise.service.coverage;
    const PoolSize search{
        .users = std::max(tuning.search_users, tuning.search_missed / missed),
        .least_drops = 1 / tuning.screening_share,
        .per_area = problem.floor > 0 ? tuning.users_per_floor : tuning.users_per_area,
        .kept_gains = tuning.kept_gains,
        .shortlisted = true};
    const PoolSize validation{std::max(tuning.validation_users, tuning.validation_missed / missed),
                              2, 0, tuning.kept_gains};
    return {{*problem.network, demand, first_number, search, {}, workers},
            {*problem.network, demand, first_number + 1, validation, {}, workers}};
}

Validated cheaper(const Validated& tried, const Validated& fallback) {
    return tried.beats(fallback) ? tried : fallback;
}

}  // namespace

DaySearch::DaySearch(const Problem& problem, const AreaDemand& demand, const Workers& workers)
    : problem_(&problem),
      demand_(&demand),
      workers_(&workers),
      pools_(pools_for(problem, demand, workers)) {
    std::vector<std::size_t> order(demand.hours());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater(),
                             [&](std::size_t hour) { return demand.total(hour); });
    const HourPlans* busier = nullptr;
    double last_searched = infinity;  // that hour's demand
    for (const std::size_t hour : order) {
        if (demand.first_alike(hour) == hour) {
            const bool searched = demand.total(hour) < tuning.notably_less * last_searched;
            last_searched = searched ? demand.total(hour) : last_searched;
            busier = &(hours_[hour] = plan_hour(hour, busier, searched));
        }
        workers.advance(1);
    }
    nest();
}

void DaySearch::refuse_hour(std::size_t hour, const Validated& always_on) const {
    const Service& service = problem_->promise.service;
    const auto coverage_with = [&](const Service& asked, Count pilots) {
        Problem other = *problem_;
        other.promise.service = asked;
        Solution solution = always_on.solution;
        solution.settings.pilots = pilots;
        return Evaluator(other, pools_.validation, demand_->rates(hour), 1, *workers_)
            .coverage(solution)
            .all.mean;
    };
    const Count pilots = always_on.solution.settings.pilots;
    std::string cause = failing_direction(service, coverage_with({service.uplink_bps, {}}, pilots),
                                          coverage_with({{}, service.downlink_bps}, pilots));
    // With every pilot, a vanishing rate is missed only where zero-forcing leaves no array gain.
    const double crowded =
        1 - coverage_with({1e-12, {}}, problem_->scenario().coherence_symbols - 1);
    if (problem_->scenario().receiver == Receiver::zf && crowded > (1 - service.coverage) / 2) {
        cause += ". Zero-forcing needs more antennas than users, and " + percent(crowded) +
                 " of the users are in a cell with too few. Offer more antennas, or choose the "
                 "receiver 'mrc'";
    }
    throw InfeasibleError(
        "the demand cannot be served in " + demand_->name_of(hour) + ", with " +
        show(demand_->total(hour), 6) + " active users: with every cell awake at " +
        show(problem_->antennas.back()) + " antennas, about " + percent(always_on.coverage) +
        " of them can be, not " + percent(service.coverage) + ". " + cause);
}

/// An hour that is not searched keeps the busier one's awake cells, and its settings if they do.
HourPlans DaySearch::plan_hour(std::size_t hour, const HourPlans* busier, bool searched) {
    HourSearch search(*problem_, pools_, demand_->rates(hour), 0, *workers_);
    const auto follow = [&](const Validated& start, Sizing sizing) {
        return searched ? search.retuned(start, sizing)
                        : search.validated(start, sizing, start.solution.steps);
    };
    HourPlans plans;
    if (busier != nullptr) {
        plans.always_on = follow(busier->always_on, Sizing::all_on);
    }
    if (!plans.always_on.passes) {
        plans.always_on = search.always_on();
    }
    if (plans.always_on.coverage < problem_->promise.service.coverage) {
        refuse_hour(hour, plans.always_on);
    }
    const Validated& fewer_antennas = busier != nullptr ? busier->no_sleep : plans.always_on;
    plans.chosen = plans.no_sleep = cheaper(follow(fewer_antennas, Sizing::whole), plans.always_on);
    if (std::ranges::none_of(problem_->switches, &Problem::Switch::may_sleep)) {
        return plans;
    }

    const std::size_t users_per_cell =
        pools_.search.links().users().size() / problem_->network->rows().cells().size();
    const int rounds =
        std::min(tuning.most_rounds, 1 + static_cast<int>(users_per_cell / tuning.users_per_round));
    if (busier == nullptr) {
        plans.chosen = cheaper(search.with_sleep(plans.no_sleep, rounds), plans.no_sleep);
        return plans;
    }
    plans.chosen = searched ? search.with_sleep(busier->chosen, rounds > 1 ? 1 : 0)
                            : follow(busier->chosen, Sizing::whole);
    if (!plans.chosen.passes) {  // fewer users in all can still be more in one place
        plans.chosen = cheaper(search.validated(plans.chosen, Sizing::whole, problem_->all_on()),
                               plans.no_sleep);
    }
    return plans;
}

/// Wakes each switch in every hour that is at least as busy as one in which it is awake.
void DaySearch::nest() {
    std::vector<double> least_awake(problem_->switches.size(), infinity);
    for (const auto& [hour, plans] : hours_) {
        for (std::size_t index = 0; index < least_awake.size(); ++index) {
            if (plans.chosen.solution.steps[index] != asleep) {
                least_awake[index] = std::min(least_awake[index], demand_->total(hour));
            }
        }
    }
    for (auto& [hour, plans] : hours_) {
        Steps& steps = plans.chosen.solution.steps;
        const Steps before = steps;
        for (std::size_t index = 0; index < steps.size(); ++index) {
            const bool wakes = steps[index] == asleep && demand_->total(hour) >= least_awake[index];
            steps[index] = wakes ? problem_->top() : steps[index];
        }
        if (steps != before) {
            HourSearch search(*problem_, pools_, demand_->rates(hour), plans.extra, *workers_);
            plans.chosen = search.validated(plans.chosen, Sizing::whole, steps);
        }
    }
}

void DaySearch::strengthen(std::span<const double> more) {
    for (auto& [hour, plans] : hours_) {
        if (more[hour] > 0) {
            plans.extra += more[hour];
            HourSearch search(*problem_, pools_, demand_->rates(hour), plans.extra, *workers_);
            const Steps all = problem_->all_on();
            plans.always_on = search.validated(plans.always_on, Sizing::all_on, all);
            plans.no_sleep =
                cheaper(search.validated(plans.no_sleep, Sizing::whole, all), plans.always_on);
            plans.chosen =
                cheaper(search.validated(plans.chosen, Sizing::whole, all), plans.no_sleep);
        }
    }
    nest();
}

}  // namespace densecell::detail::planner
