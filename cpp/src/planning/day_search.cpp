#include "planning/day_search.hpp"

#include <numeric>

#include "densecell/errors.hpp"
#include "support/check.hpp"

namespace densecell::detail {
namespace {

/// Beyond the numbers that a simulation can reach.
constexpr Count search_number = 1U << 30U;

/// An hour gets a search of its own once its demand is below this share of the last that had one.
constexpr double notably_less = 0.9;

PoolSize search_size(const Service& service, double floor) {
    return {std::max(40'000.0, 400 / (1 - service.coverage)), 4, floor > 0 ? 150.0 : 60.0,
            100'000'000, true};
}

PoolSize check_size(const Service& service) {
    return {std::max(100'000.0, 500 / (1 - service.coverage)), 2, 0, 100'000'000};
}

/// Where a cell has few of the sample's users, more rounds of moves would only fit their luck.
int first_rounds(const UserPool& pool) {
    const std::size_t cells = pool.links().network().rows().cells().size();
    return 1 +
           static_cast<int>(std::min<std::size_t>(2, pool.links().users().size() / cells / 100));
}

bool any_may_sleep(const Switches& switches) {
    return std::any_of(switches.all.begin(), switches.all.end(),
                       [](const Switches::Switch& each) { return each.may_sleep; });
}

}  // namespace

DaySearch::DaySearch(const Deployment& deployment, const RadioChannel& radio,
                     const AreaDemand& demand, const Switches& switches, const Promise& promise,
                     const Planning& planning, const Workers& workers)
    : demand_(&demand),
      workers_(&workers),
      search_pool_(deployment, radio, demand, planning.seed, search_number,
                   search_size(promise.service, planning.floor), {}, workers),
      check_pool_(deployment, radio, demand, planning.seed, search_number + 1,
                  check_size(promise.service), {}, workers),
      ground_{&switches, &search_pool_, &check_pool_, promise, planning.floor},
      order_(demand.hours()) {
    std::iota(order_.begin(), order_.end(), 0);
    std::stable_sort(order_.begin(), order_.end(), [&](std::size_t a, std::size_t b) {
        return demand.total(a) > demand.total(b);
    });
}

void DaySearch::check_served(HourSearch& search, const Fitted& always_on, std::size_t hour) const {
    const Service& service = ground_.promise.service;
    if (always_on.coverage >= service.coverage) {
        return;
    }
    const auto [uplink, downlink] = search.by_direction(always_on.configuration);
    std::string advice;
    if (const double crowded = search.share_crowded(always_on.configuration);
        crowded > (1 - service.coverage) / 2) {
        advice = ". Zero-forcing needs more antennas than users, and " + percent(crowded) +
                 " of the users are in a cell with too few. Offer more antennas, or choose the "
                 "receiver 'mrc'";
    }
    throw InfeasibleError(
        "the demand cannot be served in " + demand_->name_of(hour) + ", with " +
        show(demand_->total(hour), 6) + " active users: with every cell awake at " +
        show(ground_.switches->antennas.back()) + " antennas, about " +
        percent(always_on.coverage) + " of them can be, not " + percent(service.coverage) + ". " +
        failing_direction(service, uplink, downlink) + advice);
}

/// With no rounds, the cells of the busier hour stay awake.
HourPlans DaySearch::plan_hour(std::size_t hour, const HourPlans* busier, int rounds) {
    HourSearch search(ground_, demand_->rates(hour), 0, *workers_);
    HourPlans plans;
    const bool tune = rounds > 0;
    plans.always_on =
        search.always_on(busier != nullptr ? std::optional(busier->always_on) : std::nullopt, tune);
    check_served(search, plans.always_on, hour);

    // Each falls back on the one before it, if that is cheaper or it falls short itself.
    const auto better = [&](const Fitted& fitted, const Fitted& fallback) {
        return search.meets(fitted) && fitted.watts <= fallback.watts ? fitted : fallback;
    };
    plans.no_sleep =
        better(search.refit(busier != nullptr ? busier->no_sleep : plans.always_on, tune),
               plans.always_on);
    plans.chosen = plans.no_sleep;
    if (!any_may_sleep(*ground_.switches)) {
        return plans;
    }
    if (busier != nullptr) {
        const Steps& allowed = busier->chosen.configuration.steps;
        if (!tune) {
            plans.chosen = search.refit(busier->chosen, false);
        } else if (first_rounds(search_pool_) == 1) {
            plans.chosen = search.thin_out(busier->chosen, allowed);
        } else {
            plans.chosen = search.switch_off(busier->chosen, allowed, rounds);
        }
        if (search.meets(plans.chosen) && search.keeps_floors(plans.chosen)) {
            return plans;
        }
        // Fewer users in all can still be more in one place.
        plans.chosen = search.wake_up(plans.chosen);
    } else {
        plans.chosen =
            search.switch_off(plans.no_sleep, plans.always_on.configuration.steps, rounds);
    }
    plans.chosen = better(plans.chosen, plans.no_sleep);
    return plans;
}

void DaySearch::nest(std::vector<HourPlans>& hours) {
    const Switches& switches = *ground_.switches;
    std::vector<double> least_awake(switches.all.size(), infinity);
    for (std::size_t hour = 0; hour < hours.size(); ++hour) {
        for (std::size_t index = 0; index < least_awake.size(); ++index) {
            if (hours[hour].chosen.configuration.steps[index] != asleep) {
                least_awake[index] = std::min(least_awake[index], demand_->total(hour));
            }
        }
    }
    for (std::size_t hour = 0; hour < hours.size(); ++hour) {
        Fitted& chosen = hours[hour].chosen;
        const Steps before = chosen.configuration.steps;
        for (std::size_t index = 0; index < least_awake.size(); ++index) {
            if (before[index] == asleep && demand_->total(hour) >= least_awake[index]) {
                chosen.configuration.steps[index] = switches.top();
            }
        }
        if (chosen.configuration.steps != before) {
            HourSearch search(ground_, demand_->rates(hour), hours[hour].extra, *workers_);
            chosen = search.refit(chosen, false);
        }
    }
}

std::vector<HourPlans> DaySearch::run() {
    std::vector<HourPlans> hours(order_.size());
    double searched = infinity;  // the demand of the last hour that had a search
    for (std::size_t at = 0; at < order_.size(); ++at) {
        const std::size_t hour = order_[at];
        if (at > 0 && demand_->rates(hour) == demand_->rates(order_[at - 1])) {
            hours[hour] = hours[order_[at - 1]];
        } else {
            const bool search = demand_->total(hour) < notably_less * searched;
            searched = search ? demand_->total(hour) : searched;
            hours[hour] = at == 0 ? plan_hour(hour, nullptr, first_rounds(search_pool_))
                                  : plan_hour(hour, &hours[order_[at - 1]], search ? 1 : 0);
        }
        workers_->advance(1);
    }
    nest(hours);
    return hours;
}

void DaySearch::strengthen(std::vector<HourPlans>& hours, std::size_t hour, double more) {
    HourPlans& plans = hours[hour];
    plans.extra += more;
    HourSearch search(ground_, demand_->rates(hour), plans.extra, *workers_);
    plans.always_on = search.always_on(plans.always_on, false);
    plans.no_sleep = search.refit(plans.no_sleep, false);
    plans.chosen = search.wake_up(plans.chosen);
    plans.no_sleep = search.meets(plans.no_sleep) ? plans.no_sleep : plans.always_on;
    plans.chosen = search.meets(plans.chosen) ? plans.chosen : plans.no_sleep;
    nest(hours);
}

}  // namespace densecell::detail
