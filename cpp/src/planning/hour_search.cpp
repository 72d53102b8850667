#include "planning/hour_search.hpp"

#include "model/power.hpp"

namespace densecell::detail {
namespace {

constexpr double small_share = 0.25;

}  // namespace

HourSearch::HourSearch(const PlanningGround& ground, std::span<const double> rates, double extra,
                       const Workers& workers)
    : ground_(&ground),
      workers_(&workers),
      rates_(rates.begin(), rates.end()),
      wanted_(ground.promise.service.coverage + extra),
      large_(*ground.search_pool, rates, 1, *ground.switches, ground.promise, workers),
      small_(*ground.search_pool, rates, small_share, *ground.switches, ground.promise, workers),
      check_(*ground.check_pool, rates, 1, *ground.switches, ground.promise, workers) {
    wanted_ += 0.6 * check_.standard_error(ground.promise.service.coverage);
}

void HourSearch::aim(const Fitted& fitted, int lowest_step) {
    const Scenario& scenario = ground_->search_pool->links().network().channel().scenario();
    const Switches& switches = *ground_->switches;
    if (lowest_step < switches.top() || switches.top() == 0) {
        set_floors(fitted.configuration.settings);
    }
    double scale_w = 0;
    for (std::size_t index = 0; index < switches.all.size(); ++index) {
        const int step = fitted.configuration.steps[index];
        if (step != asleep && switches.all[index].counted) {
            const double awake_w =
                circuit_w(scenario, switches.antennas[static_cast<std::size_t>(step)], 1);
            scale_w += switches.all[index].cells *
                       std::max(awake_w - scenario.sleep_power_w, 0.1 * awake_w);
        }
    }
    for (Trials* trials : {&large_, &small_}) {
        trials->goal.missed = fitted.may_miss;
        trials->goal.scale_w = std::max({scale_w, 0.25 * fitted.watts, 1e-3});
        trials->goal.lowest_step = lowest_step;
    }
}

// The best of a coarse grid, around an SNR of 1 and a downlink as strong as the handsets' noise.
NetworkSettings HourSearch::first_settings(const Steps& steps) {
    const LoadedDrop& links = ground_->search_pool->links();
    const Scenario& scenario = links.network().channel().scenario();
    small_.score({steps, {1, 1, 1}});  // attaches the users, which gives them a loss
    const double loss = small_.median_loss();
    const double snr = std::pow(loss, 1 - ground_->promise.power_control.compensation);
    const double most_w =
        ground_->promise.downlink ? watts_from_dbm(ground_->promise.downlink->max_dbm) : 0;
    Configuration best{steps, {}};
    double least = infinity;
    for (const double pilot_share : {0.06, 0.25}) {
        for (const double uplink : {0.05, 0.5, 5.0}) {
            for (const double downlink : {1.0, 30.0}) {
                const Configuration tried{
                    steps,
                    {1 + static_cast<Count>(pilot_share *
                                            static_cast<double>(scenario.coherence_symbols - 1)),
                     uplink * snr, std::min(most_w, downlink * handset_noise_w(scenario) * loss)}};
                const Sized sized = small_.size(tried);
                const double merit =
                    sized.covers(small_.goal) ? -1 / (1 + sized.watts) : sized.missed;
                best = merit < least ? tried : best;
                least = std::min(merit, least);
            }
        }
    }
    return best.settings;
}

// The small sample aims as far from its own coverage as the large one is from its goal.
void HourSearch::retune(Configuration& configuration, double first_step) {
    const Sized before = large_.size(configuration);
    const double there = small_.size(configuration, before.price).missed;
    const double here = large_.size_again(before.price).missed;
    const double goal = large_.goal.missed;
    small_.goal.missed = std::clamp(goal + there - here, 0.7 * goal, 1.3 * goal);

    Configuration tuned = configuration;
    small_.tune(tuned, first_step);
    const Sized after = large_.size(tuned);
    if (after.merit(large_.goal) < before.merit(large_.goal)) {
        configuration = {after.steps, tuned.settings};
    }
    if (!before.covers(large_.goal) && !after.covers(large_.goal)) {
        large_.tune(configuration, 0.4);
    }
}

// The aim moves by what the third sample lacks or has to spare. The cheapest fit that passes wins.
Fitted HourSearch::calibrate(Fitted fitted, int lowest_step) {
    const double tolerance = 0.7 * check_.standard_error(wanted_);
    std::optional<Fitted> best;
    for (int round = 0; round < (best ? 4 : 8); ++round) {
        aim(fitted, lowest_step);
        Sized sized = large_.resize(fitted.configuration);
        if (!sized.covers(large_.goal) && !best) {
            retune(fitted.configuration, 0.4);
            aim(fitted, lowest_step);
            sized = large_.resize(fitted.configuration);
        }
        fitted.watts = sized.watts;
        fitted.coverage = check_.coverage(fitted.configuration);
        const double spare = fitted.coverage - wanted_;
        const bool no_better = best && spare >= 0 && fitted.watts >= best->watts;
        if (spare >= 0 && !no_better) {
            best = fitted;
        }
        if (no_better || (spare >= 0 ? spare < tolerance : !sized.covers(large_.goal))) {
            break;
        }
        fitted.may_miss =
            std::max(sized.missed + spare - tolerance * (0.4 + 0.3 * round), 0.2 * fitted.may_miss);
    }
    return best.value_or(fitted);
}

Fitted HourSearch::always_on(const std::optional<Fitted>& start, bool tune) {
    const int top = ground_->switches->top();
    Fitted fitted =
        start.value_or(Fitted{{Steps(ground_->switches->all.size(), top), {}}, 1 - wanted_});
    aim(fitted, top);
    if (start && tune) {
        retune(fitted.configuration, 0.4);
    }
    if (!start || !large_.size(fitted.configuration).covers(large_.goal)) {
        fitted.configuration.settings = first_settings(fitted.configuration.steps);
        fitted.watts = small_.size(fitted.configuration).watts;
        aim(fitted, top);
        small_.tune(fitted.configuration, 1);
        retune(fitted.configuration, 0.4);
    }
    return calibrate(fitted, top);
}

void HourSearch::set_floors(const NetworkSettings& settings) {
    if (ground_->floor > 0 && settings != floors_at_) {
        const Switches& switches = *ground_->switches;
        const Configuration all_on{Steps(switches.all.size(), switches.top()), settings};
        large_.set_floors(ground_->floor, all_on, 0);
        small_.set_floors(ground_->floor, all_on, 1);
        floors_at_ = settings;
    }
}

// A few users too many, in a few areas, are within the sample's own error.
bool HourSearch::keeps_floors(const Fitted& fitted) {
    if (ground_->floor == 0) {
        return true;
    }
    aim(fitted, 0);
    const Sized sized = large_.size(fitted.configuration);
    const auto areas = static_cast<double>(rates_.size());
    return sized.far_below <= areas / 200 && sized.below_floor < 0.01 + 1e-3 * areas;
}

Fitted HourSearch::refit(Fitted fitted, bool tune) {
    aim(fitted, 0);
    if (tune) {
        large_.resize(fitted.configuration);
        aim(fitted, 0);
        retune(fitted.configuration, 0.7);
    }
    return calibrate(fitted, 0);
}

// The long way down is taken on the small sample. The settings follow, as the cells fill up.
void HourSearch::descend(Switching& switching, Configuration& configuration) {
    for (bool tuned = true;;) {
        aim({configuration, large_.goal.missed}, 0);
        const std::size_t most = 1 + switching.awake() / 4;
        const std::size_t kept = switching.improve(small_, switching.sleeps(small_), most, 5);
        if (kept == 0 || (kept < most && !tuned)) {
            return;
        }
        tuned = kept == most || kept > switching.awake() / 16;
        small_.tune(configuration, 0.4);
    }
}

/// Screens the moves on the small sample, and tries the promising ones on the large.
std::size_t HourSearch::refine(Switching& switching, Configuration& configuration,
                               std::vector<Move> moves) {
    aim({configuration, large_.goal.missed}, 0);
    const auto awake = static_cast<double>(switching.awake());
    if (moves.size() > 8) {
        switching.measure(small_, large_.size(configuration).price, moves);
        const double doubt = 0.1 * large_.goal.scale_w / awake;
        const auto promising = std::count_if(moves.begin(), moves.end(),
                                             [&](const Move& move) { return move.change < doubt; });
        moves.resize(std::max<std::size_t>(static_cast<std::size_t>(promising), 3));
    }
    return moves.empty() ? 0 : switching.improve(large_, moves, moves.size(), 8);
}

Fitted HourSearch::switch_off(Fitted fitted, const Steps& allowed, int rounds) {
    Configuration& configuration = fitted.configuration;
    Switching switching(ground_->search_pool->links().network().tree(), *ground_->switches, allowed,
                        configuration);
    aim(fitted, 0);
    descend(switching, configuration);
    if (const Sized sized = large_.size(configuration);
        !sized.covers(large_.goal) || sized.below_floor > 0) {
        refine(switching, configuration, switching.wakes());  // the small sample went too far
    }
    fitted = refit(fitted, true);

    for (int round = 0; round < rounds; ++round) {
        aim(fitted, 0);
        const std::size_t each = std::max<std::size_t>(2, 60 / switching.awake());
        std::size_t kept = refine(switching, configuration,
                                  switching.swaps(each, static_cast<std::size_t>(round)));
        kept += refine(switching, configuration, switching.sleeps(small_));
        if (round == 0) {
            kept += refine(switching, configuration, switching.wakes());
        }
        if (kept == 0 && round > 0) {
            break;
        }
        retune(configuration, 0.4);
        if (round + 2 == rounds) {
            fitted = calibrate(fitted, 0);
        }
    }

    // The moves have flattered the sample. If making up for that takes many antennas, a cell more
    // may be cheaper.
    const double searched_w = large_.size(configuration).watts;
    fitted = wake_up(fitted, allowed);
    const Fitted first = fitted;
    if (first.watts > searched_w + 0.015 * large_.goal.scale_w &&
        refine(switching, configuration, switching.wakes()) > 0) {
        fitted = refit(fitted, true);
    }
    return leap(improves(fitted, first) ? fitted : first, allowed);
}

bool HourSearch::improves(const Fitted& tried, const Fitted& best) {
    return tried.watts < best.watts && meets(tried) && keeps_floors(tried);
}

Fitted HourSearch::thin_out(Fitted fitted, const Steps& allowed) {
    Configuration& configuration = fitted.configuration;
    Switching switching(ground_->search_pool->links().network().tree(), *ground_->switches, allowed,
                        configuration);
    aim(fitted, 0);
    for (bool many = true; many;) {
        large_.resize(configuration);
        retune(configuration, 0.4);
        many = refine(switching, configuration, switching.sleeps(small_)) > switching.awake() / 20;
    }
    return wake_up(fitted, allowed);
}

Fitted HourSearch::wake_up(const Fitted& fitted) {
    return wake_up(fitted, Steps(ground_->switches->all.size(), 0));
}

// What antennas cannot make up for, more cells must.
Fitted HourSearch::wake_up(Fitted fitted, const Steps& allowed) {
    Switching switching(ground_->search_pool->links().network().tree(), *ground_->switches, allowed,
                        fitted.configuration);
    for (int round = 0;; ++round) {
        fitted = calibrate(fitted, 0);
        if ((keeps_floors(fitted) && meets(fitted)) || round == 5 ||
            refine(switching, fitted.configuration, switching.wakes()) == 0) {
            return fitted;
        }
    }
}

std::pair<double, double> HourSearch::by_direction(const Configuration& configuration) {
    const auto coverage_without = [&](std::optional<double> Service::* rate) {
        Promise promise = ground_->promise;
        promise.service.*rate = std::nullopt;
        return Trials(*ground_->check_pool, rates_, 1, *ground_->switches, promise, *workers_)
            .coverage(configuration);
    };
    return {coverage_without(&Service::downlink_bps), coverage_without(&Service::uplink_bps)};
}

// With every pilot, a vanishing rate is missed only where zero-forcing leaves no array gain.
double HourSearch::share_crowded(Configuration configuration) {
    const Scenario& scenario = ground_->search_pool->links().network().channel().scenario();
    if (scenario.receiver != Receiver::zf) {
        return 0;
    }
    Promise promise = ground_->promise;
    promise.service = {.uplink_bps = 1e-12};
    configuration.settings.pilots = scenario.coherence_symbols - 1;
    return 1 - Trials(*ground_->check_pool, rates_, 1, *ground_->switches, promise, *workers_)
                   .coverage(configuration);
}

}  // namespace densecell::detail
