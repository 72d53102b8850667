#include "densecell/plan.hpp"

#include "densecell/errors.hpp"
#include "model/validate.hpp"
#include "planning/day_search.hpp"
#include "planning/figures.hpp"
#include "support/check.hpp"

namespace densecell {

using namespace detail;
using namespace planner;

namespace {

/// A plan's figures come from users that neither its search nor `replay` draws.
constexpr Count first_figure_pool = 1U << 31U;

/// What `plan` and `replay` start from, checked.
struct Given {
    Given(const Scenario& scenario, const Sites& sites, const Demand& given, const Service& service,
          const Planning& planning, const Workers& workers)
        : deployment(sites, workers),
          demand(given, *deployment.fixed, workers),
          radio(scenario, deployment, deployment.fixed->unit_km),
          network(deployment, planning.seed),
          promise{service, planning.power_control, implied_downlink(service, planning.downlink)} {
        check_mrc_or_zf(scenario, "a plan");
        validate(service);
        validate(planning.power_control);
        check_search_downlink(planning.downlink);
        check_range("floor", planning.floor, 0, 1, "It is a fraction: 80% is 0.8");
        check_masts(scenario, deployment);
        check_range("the number of sites", deployment.cells, 1, limit::planned_sites,
                    "Plan a part of the list at a time");
        check_range("the number of hours times the number of cells",
                    static_cast<double>(demand.hours()) * expected_cells(scenario, deployment), 1,
                    limit::cell_hours);
        network.draw(radio, 0, workers);
    }

    Deployment deployment;
    AreaDemand demand;
    RadioChannel radio;
    RadioNetwork network;
    Promise promise;
};

/// Each user that a cell serves needs a pilot. This spares drawing millions of users in vain.
void check_pilots_suffice(const Scenario& scenario, const Given& given) {
    const double pilots = expected_cells(scenario, given.deployment) *
                          static_cast<double>(scenario.coherence_symbols - 1);
    for (std::size_t hour = 0; hour < given.demand.hours(); ++hour) {
        const double counted = given.demand.counted(given.demand.rates(hour));
        if (given.promise.service.coverage * counted > pilots) {
            throw InfeasibleError("the demand cannot be served in " + given.demand.name_of(hour) +
                                  ", with " + show(given.demand.total(hour), 7) +
                                  " active users: the cells have pilots for at most " +
                                  show(pilots) + ". active_users counts those who send at once");
        }
    }
}

Operation operation_of(const DaySearch& search, Validated HourPlans::* which,
                       const Problem& problem, std::size_t hours) {
    Operation operation{std::vector<Hour>(hours)};
    for (std::size_t at = 0; at < hours; ++at) {
        const auto& [steps, settings] = (search.of(at).*which).solution;
        const std::vector<float> antennas = problem.antennas_of(steps);
        Hour& hour = operation.hours[at];
        for (const CellRows::Cell& cell : problem.network->rows().cells()) {
            hour.antennas.push_back(static_cast<Count>(antennas[cell.number]));
        }
        hour.pilots = settings.pilots;
        hour.snr = settings.snr;
        hour.per_user_dbm =
            settings.per_user_w > 0 ? 10 * std::log10(settings.per_user_w) + 30 : not_a_number;
    }
    return operation;
}

/// By how much an hour's coverage falls short of the service, where its error cannot explain that.
double shortfall_of(const Plan& plan, std::size_t hour, const Service& service) {
    double shortfall = 0;
    for (const Operation* operation : {&plan.operation, &plan.no_sleep, &plan.always_on}) {
        const Estimate& coverage = operation->hours[hour].coverage;
        if (service.coverage > coverage.mean + 2 * coverage.standard_error) {
            shortfall = std::max(shortfall, service.coverage - coverage.mean);
        }
    }
    return shortfall;
}

void check_hour(const Hour& hour, const Scenario& scenario, std::size_t cells, bool downlink) {
    if (hour.antennas.size() != cells) {
        refuse("antennas", "one for each of the " + std::to_string(cells) + " cells in every hour",
               std::to_string(hour.antennas.size()));
    }
    for (const Count antennas : hour.antennas) {
        check_count("each of antennas", antennas, 0, limit::symbols);
    }
    check_count("pilots", hour.pilots, 1, scenario.coherence_symbols - 1);
    check_range("snr", hour.snr, 1e-12, 1e30);
    if (downlink) {
        check_range("per_user_dbm", hour.per_user_dbm, -100, 100);
    }
}

/// An operation's hour with the least demand that is no lower than this, or else its busiest.
const Hour& hour_for(const Operation& operation, double users) {
    return *std::min_element(
        operation.hours.begin(), operation.hours.end(), [users](const Hour& a, const Hour& b) {
            return std::pair(a.active_users < users, std::abs(a.active_users - users)) <
                   std::pair(b.active_users < users, std::abs(b.active_users - users));
        });
}

}  // namespace

Plan plan(const Scenario& scenario, const Sites& sites, const Demand& demand,
          const Service& service, const Planning& planning, const Execution& execution) {
    validate(scenario);
    const Workers workers(execution);
    const Given given(scenario, sites, demand, service, planning, workers);
    const Problem problem(given.network, given.promise, planning);
    check_pilots_suffice(scenario, given);
    const std::size_t hours = given.demand.hours();
    workers.expect(2 * static_cast<double>(hours));

    DaySearch search(problem, given.demand, workers);
    for (Count attempt = 1;; ++attempt) {
        Plan found{operation_of(search, &HourPlans::chosen, problem, hours),
                   operation_of(search, &HourPlans::no_sleep, problem, hours),
                   operation_of(search, &HourPlans::always_on, problem, hours)};
        find_figures(found, given.network, given.demand, given.promise,
                     first_figure_pool + attempt - 1, workers);
        std::vector<double> more(hours);
        for (std::size_t hour = 0; hour < hours; ++hour) {
            more[hour] = shortfall_of(found, hour, service);
        }
        const auto worst = static_cast<std::size_t>(std::ranges::max_element(more) - more.begin());
        if (more[worst] == 0) {
            return found;
        }
        if (attempt == tuning.attempts) {
            throw InfeasibleError("the demand cannot be served in " + given.demand.name_of(worst) +
                                  ": about " + percent(service.coverage - more[worst]) +
                                  " of the users can be, not " + percent(service.coverage));
        }
        // The validation sample was larger and showed no shortfall, so at first only a part of it
        // is believed. Hours that only just passed could fail on the next users, and gain too.
        for (std::size_t hour = 0; hour < hours; ++hour) {
            const double lack = service.coverage - found.operation.hours[hour].coverage.mean;
            more[hour] =
                std::max(more[hour], lack) * static_cast<double>(attempt) * tuning.believed;
        }
        search.strengthen(more);
    }
}

Plan replay(const Scenario& scenario, const Sites& sites, const Demand& demand,
            const Service& service, const Plan& plan, const Planning& planning,
            const Execution& execution) {
    validate(scenario);
    const Workers workers(execution);
    const Given given(scenario, sites, demand, service, planning, workers);
    const auto for_this_demand = [&](const Operation& old) {
        check_count("the number of a plan's hours", static_cast<Count>(old.hours.size()), 1,
                    limit::hours);
        Operation operation;
        for (std::size_t hour = 0; hour < given.demand.hours(); ++hour) {
            const bool same_hours = old.hours.size() == given.demand.hours();
            operation.hours.push_back(same_hours ? old.hours[hour]
                                                 : hour_for(old, given.demand.total(hour)));
            check_hour(operation.hours.back(), scenario, given.network.rows().cells().size(),
                       given.promise.downlink.has_value());
        }
        return operation;
    };
    Plan scored{for_this_demand(plan.operation), for_this_demand(plan.no_sleep),
                for_this_demand(plan.always_on)};
    workers.expect(static_cast<double>(given.demand.hours()));
    find_figures(scored, given.network, given.demand, given.promise, 0, workers);
    return scored;
}

}  // namespace densecell
