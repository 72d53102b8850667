// Rules overfit the days that they are tuned on. So the price of overload is chosen by two-fold
// cross-validation: rules are tuned on each half of the days seen, and scored on the other. The
// last rules are then tuned on both halves at that price.

#include <array>
#include <cmath>
#include <map>

#include "densecell/errors.hpp"
#include "live/descent.hpp"
#include "support/check.hpp"

namespace densecell {

using namespace detail;
using namespace detail::sleep;

namespace {

constexpr double least_days = 4;
constexpr double least_days_held_out = 2;
constexpr double share_held_out = 1.0 / 3;
constexpr double most_mean_wakes = 2;  // in a day

/// The validation aims at this share of each limit, since later days differ from those seen. Wrong
/// shares scatter more.
constexpr double safety = 0.75;
constexpr double safety_with_estimates = 0.6;

// The first prices, in what a mean cell saves by one step's sleep.
constexpr double first_overload_price = 6;
constexpr double first_wake_price = 0.5;

// Each round multiplies the price by the overload over its aim, to a power that damps it.
constexpr int price_rounds = 7;
constexpr double damping = 0.67;
constexpr double most_price_step = 2;
constexpr int last_passes = 3;

/// A rule that breaks a limit on the days seen has its loads lowered by this share, until it does
/// not.
constexpr float retreat = 0.7F;

Period days_seen(const live::Network& network, const live::Tuning& tuning) {
    check_window(tuning.window);
    check_range("max_overload", tuning.max_overload, 0, 0.5, "It is a fraction: 0.2% is 0.002");
    check_count("interval_minutes", network.interval_minutes, 1, minutes_per_day);
    const double per_day =
        static_cast<double>(minutes_per_day) / static_cast<double>(network.interval_minutes);
    const double days = static_cast<double>(network.start_minutes.size()) / per_day;
    if (days < least_days - 0.05) {  // the clock may have gone forward
        refuse("the counters", "at least four days long, so that two can be held out",
               show(days, 3) + " days");
    }
    const double held_out = std::max(least_days_held_out, std::round(share_held_out * days));
    return {0, static_cast<std::size_t>(std::lround((days - held_out) * per_day))};
}

live::Tuned tuned_from(const Grid& grid, std::span<const Thresholds> rules, Period seen) {
    const auto rounded = [](float load) { return std::round(100.0 * load) / 100; };
    live::Tuned tuned{.first_held_out = static_cast<Count>(seen.end)};
    for (const std::uint32_t cell : grid.sleepers) {
        if (const Thresholds& rule = rules[cell]; rule.sleep_below > 0 && rule.cover_below > 0) {
            tuned.rules.push_back({cell, rule.window, rounded(rule.sleep_below),
                                   rounded(rule.cover_below), rounded(rule.wake_above)});
        }
    }
    return tuned;
}

/// Returns the prices, and leaves in `rules` those of the later half.
Prices validate_prices(const Grid& grid, Period seen, const live::Tuning& tuning,
                       std::vector<Thresholds>& rules, const Workers& workers) {
    const std::array<Period, 2> halves{{{seen.first, seen.end / 2}, {seen.end / 2, seen.end}}};
    std::array descents{Descent(grid, halves[0], workers), Descent(grid, halves[1], workers)};
    std::array tuned{rules, rules};
    double mean_saving_w = 1e-3;
    for (const std::uint32_t cell : grid.sleepers) {
        const live::Cell& hardware = grid.network.cells[cell];
        mean_saving_w += std::abs(hardware.idle_w - hardware.sleep_w) /
                         static_cast<double>(grid.sleepers.size());
    }
    // Only where the shares are known can the search count on a small addition to stay small.
    Prices prices{first_overload_price * mean_saving_w, first_wake_price * mean_saving_w,
                  tuning.shares_are_estimates ? 0 : least_added_load / 2};
    const double aim =
        tuning.max_overload * (tuning.shares_are_estimates ? safety_with_estimates : safety);
    for (int round = 0; round < price_rounds; ++round) {
        std::array<live::Backtest, 2> unseen;
        workers.for_each(2, [&](std::size_t half, std::size_t) {
            descents[half].improve(tuned[half], prices);
            unseen[half] = run_rules(grid, grid.neighbours, tuned[half], halves[1 - half],
                                     Detail::limits, workers)
                               .figures;
            if (tuning.shares_are_estimates) {
                unseen[half].overload =
                    std::max(unseen[half].overload,
                             overload_if_shares_wrong(grid, tuned[half], halves[1 - half],
                                                      workers.alone().uncounted()));
            }
        });
        const double overload = (unseen[0].overload + unseen[1].overload) / 2;
        const double wakes = (unseen[0].wakes_per_day + unseen[1].wakes_per_day) / 2;
        const double excess = overload / (aim + 1e-12);
        prices.overload *=
            std::clamp(std::pow(excess, damping), 1 / most_price_step, most_price_step);
        prices.wake *= wakes > safety * most_mean_wakes ? 2 : 1;
        workers.advance(1);
    }
    rules = tuned[1];
    return prices;
}

/// Lowers rules until all limits hold on the days seen. Those with the most overload for what they
/// save go first.
void enforce_limits(const Grid& grid, Period seen, double max_overload, std::span<Thresholds> rules,
                    const Workers& workers) {
    for (bool lowered = true; lowered;) {
        const auto [figures, overfills] =
            run_rules(grid, grid.neighbours, rules, seen, Detail::full, workers);
        const double usual = figures.overload / std::max(figures.kwh_saved, 1e-9);
        lowered = false;
        for (const std::uint32_t cell : grid.sleepers) {
            const live::CellOutcome& own = figures.cells[cell];
            const double wakes = own.wakes / grid.days_in(seen);
            if (overfills[cell] != 0 ||
                wakes > (figures.wakes_per_day > most_mean_wakes ? most_mean_wakes
                                                                 : most_wakes_of_a_cell) ||
                own.kwh_saved < 0 ||
                (figures.overload > max_overload && own.overload > 0 &&
                 own.overload >= 0.99 * usual * own.kwh_saved)) {
                for (float* load : {&rules[cell].sleep_below, &rules[cell].cover_below}) {
                    *load = std::floor(100 * retreat * *load) / 100;
                }
                lowered = true;
            }
        }
    }
}

}  // namespace

live::Tuned live::tune(const Network& network, const Tuning& tuning, const Execution& execution) {
    const Workers workers(execution);
    const Period seen = days_seen(network, tuning);
    const Grid grid(network, seen, tuning.max_load, 0, workers);
    const float most = grid.max_load;
    std::vector rules(grid.cells, Thresholds{most / 4, most / 3, 2 * most / 3, tuning.window});
    workers.expect(price_rounds + last_passes);
    const Prices prices = validate_prices(grid, seen, tuning, rules, workers);
    Descent descent(grid, seen, workers);
    for (int pass = 0; pass < last_passes; ++pass, workers.advance(1)) {
        descent.improve(rules, prices);
    }
    enforce_limits(grid, seen, tuning.max_overload, rules, workers);
    return tuned_from(grid, rules, seen);
}

// Climbs from no sleep to the best of the neighbouring rules that keep the limits.
live::Tuned live::tune_single_rule(const Network& network, const Tuning& tuning,
                                   const Execution& execution) {
    using Steps = std::array<int, 3>;
    constexpr int parts = 20;
    const Workers workers(execution);
    const Period seen = days_seen(network, tuning);
    const Grid grid(network, seen, tuning.max_load, 0, workers);
    const auto rules_at = [&](const Steps& at) {
        const auto load = [&](std::size_t axis) {
            return static_cast<float>(at[axis] / double{parts});
        };
        return std::vector(grid.cells, Thresholds{load(0), load(1), load(2), tuning.window});
    };
    Steps best{0, 0, 3};
    std::map<Steps, double> savings{{best, 0}};
    for (Steps before{}; best != before;) {
        before = best;
        std::vector<Steps> fresh;
        for (int move = 0; move < 27; ++move) {
            const Steps at{best[0] + move % 3 - 1, best[1] + move / 3 % 3 - 1,
                           best[2] + move / 9 - 1};
            if (at[0] > 0 && at[0] <= parts && at[1] > 0 && at[1] < at[2] && at[2] <= parts &&
                savings.try_emplace(at).second) {
                fresh.push_back(at);
            }
        }
        workers.for_each(fresh.size(), [&](std::size_t at, std::size_t) {
            const Backtest tried =
                run_rules(grid, grid.neighbours, rules_at(fresh[at]), seen, Detail::full, workers)
                    .figures;
            const bool keeps =
                tried.overload <= tuning.max_overload && tried.wakes_per_day <= most_mean_wakes;
            savings.at(fresh[at]) = keeps ? tried.kwh_saved : -1;
        });
        for (const Steps& at : fresh) {
            best = savings[at] >= savings[best] ? at : best;
        }
    }
    return tuned_from(grid, rules_at(best), seen);
}

}  // namespace densecell
