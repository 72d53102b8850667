// The last part of an hour's search, for when so few switches are awake that a single move changes
// the best settings.

#include <map>

#include "planning/hour_search.hpp"

namespace densecell::detail {
namespace {

constexpr std::size_t few_awake = 8;

}  // namespace

/// Other antennas with the cheapest settings that cover, if that improves on what is fitted.
Fitted HourSearch::trimmed(const Fitted& fitted, const Configuration& start) {
    const double spare = fitted.coverage - wanted_ - check_.standard_error(wanted_);
    const double below_floor = large_.as_it_is(fitted.configuration).below_floor;
    Fitted tried{start, fitted.may_miss};
    large_.trim(tried.configuration, large_.coverage(fitted.configuration) - spare);
    const Sized sized = large_.as_it_is(tried.configuration);
    tried.watts = sized.watts;
    tried.coverage = check_.coverage(tried.configuration);
    return tried.watts < fitted.watts && meets(tried) && sized.below_floor <= below_floor ? tried
                                                                                          : fitted;
}

// Steps of antennas are coarse. More power may make up for one less, and coverage that is too
// little for one may still buy cheaper settings.
Fitted HourSearch::polish(Fitted fitted) {
    aim(fitted, 0);
    for (double before = infinity; fitted.watts < before && meets(fitted);) {
        before = fitted.watts;
        std::optional<Configuration> fewer;
        double most = 2 * wanted_ - 1;
        for (std::size_t index = 0; index < fitted.configuration.steps.size(); ++index) {
            Configuration tried = fitted.configuration;
            tried.settings.snr *= 3;
            tried.settings.per_user_w *= 2;
            if (ground_->switches->all[index].counted && --tried.steps[index] >= 0 &&
                small_.coverage(tried) > most) {
                fewer = tried;
                most = small_.coverage(tried);
            }
        }
        fitted = fewer ? trimmed(fitted, *fewer) : fitted;
    }
    const bool spare = fitted.coverage > wanted_ + 2 * check_.standard_error(wanted_);
    return spare ? trimmed(fitted, fitted.configuration) : fitted;
}

/// Of the two moves that do best at the present settings, the better once each has its own.
Configuration HourSearch::best_when_tuned(const Switching& switching,
                                          const std::vector<Move>& moves, Configuration best,
                                          bool may_stay) {
    const auto merit = [&](Configuration& tried) {
        return small_.resize(tried).merit(small_.goal);
    };
    std::multimap<double, Configuration> ranked;
    for (const Move& move : moves) {
        Configuration tried = switching.after({&move, 1});
        ranked.emplace(small_.size(tried).merit(small_.goal), tried);
    }
    double least = may_stay ? merit(best) : infinity;
    for (int count = 0; count < 2 && !ranked.empty(); ++count) {
        Configuration tried = ranked.extract(ranked.begin()).mapped();
        small_.tune(tried, 1);
        if (const double found = merit(tried); found < least) {
            best = tried;
            least = found;
        }
    }
    return best;
}

// Where few cells are awake, one fewer may need ten times the power for each user, so it looks
// hopeless at the present settings. And a lone cell, which nothing disturbs, can do where two fail.
Fitted HourSearch::leap(Fitted best, const Steps& allowed) {
    Fitted fitted = best;
    Configuration& configuration = fitted.configuration;
    Switching switching(ground_->search_pool->links().network().tree(), *ground_->switches, allowed,
                        configuration);
    if (switching.awake() > few_awake) {
        return best;
    }
    for (int in_vain = 0;; ++in_vain) {
        aim(fitted, 0);
        configuration = best_when_tuned(switching, switching.swaps(3, 0), configuration, true);
        const Sized sized = large_.size(configuration);
        if (configuration != best.configuration && sized.watts < best.watts &&
            sized.missed < 1.5 * large_.goal.missed) {
            const Fitted tried = refit(fitted, true);
            if (improves(tried, best)) {
                best = fitted = tried;
                in_vain = 0;
            }
        }
        aim(fitted, 0);
        const std::vector<Move> sleeps = switching.sleeps(small_);
        if (sleeps.empty() || switching.awake() == 1 || (in_vain > 0 && switching.awake() > 3)) {
            return polish(best);
        }
        configuration = best_when_tuned(switching, sleeps, configuration, false);
    }
}

}  // namespace densecell::detail
