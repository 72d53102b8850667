#include "live/descent.hpp"

#include <array>
#include <cmath>

namespace densecell::detail::sleep {
namespace {

constexpr float never =
    1e6F;  ///< a load that no threshold allows, and a cost that nothing outweighs

// Other days' loads differ, so both conditions of overload are softened. That keeps the rules from
// fitting single hours. A load counts from this far below the limit, and wholly as far above it.
constexpr float load_softness = 0.2F;
constexpr float added_softness =
    2 * least_added_load;  ///< the range of added load that counts partly

/// Each unit of a threshold costs this in each step. Among rules that do equally well on the days
/// seen, the lowest is then taken.
constexpr float caution_w = 1;

/// Each search tries a cube of so many values of each threshold. The first is these, and the later
/// ones lie around the best so far.
constexpr std::size_t side = 4;
constexpr std::size_t trials = side * side * side;
constexpr std::array<float, side> first_sleep_below{0.04F, 0.1F, 0.22F, 0.5F};
constexpr std::array<float, side> first_cover_below{0.25F, 0.45F, 0.65F, 0.9F};
constexpr std::array<float, side> first_hysteresis{0.02F, 0.08F, 0.18F, 0.35F};
constexpr std::array<float, 2> search_steps{0.06F, 0.02F};

using Trials = std::array<Thresholds, trials>;

/// In steps of 0.01, and with `wake_above` above `cover_below`.
Thresholds allowed(float sleep_below, float cover_below, float wake_above, live::Window window) {
    const auto within = [](float load, float least, float greatest) {
        return std::round(100 * std::max(least, std::min(load, greatest))) / 100;
    };
    wake_above = within(wake_above, 0.01F, 1);
    return {within(sleep_below, 0, 1), within(cover_below, 0, wake_above - 0.01F), wake_above,
            window};
}

/// The rule itself takes the place of the first.
Trials first_trials(const Thresholds& rule) {
    Trials all{rule};
    for (std::size_t at = 1; at < trials; ++at) {
        const float cover_below = first_cover_below[at / side % side];
        all[at] = allowed(first_sleep_below[at / side / side], cover_below,
                          cover_below + first_hysteresis[at % side], rule.window);
    }
    return all;
}

Trials trials_around(const Thresholds& rule, float step) {
    const auto shift = [step](std::size_t index) {
        return step * (static_cast<float>(index % side) - 1);
    };
    Trials all;
    for (std::size_t at = 0; at < trials; ++at) {
        all[at] =
            allowed(rule.sleep_below + shift(at / side / side), rule.cover_below + shift(at / side),
                    rule.wake_above + shift(at), rule.window);
    }
    return all;
}

float ramp(float value) { return std::min(1.0F, std::max(0.0F, value)); }

}  // namespace

Descent::Descent(const Grid& grid, Period period, const Workers& workers)
    : grid_(&grid),
      period_(period),
      workers_(&workers),
      steps_((period.end - period.first) * grid.repeats),
      measured_(grid.cells * steps_),
      carried_(measured_.size()),
      moved_(steps_),
      own_(steps_ + 1),
      watch_awake_(steps_ + 1),
      watch_asleep_(steps_ + 1),
      gains_(steps_) {
    double traffic = 0;
    for (std::size_t cell = 0; cell < grid.cells; ++cell) {
        workers.checkpoint();
        for (std::size_t step = 0; step < steps_; ++step) {
            const float load = grid.load(period.first + step / grid.repeats, cell);
            of(measured_, cell)[step] = load >= 0 ? load : -1;
            traffic += load >= 0 ? load * grid.capacities[cell] : 0;
        }
    }
    mean_traffic_ = static_cast<float>(traffic / static_cast<double>(measured_.size()) + 1e-30);
}

void Descent::record(std::span<const Thresholds> rules) {
    constexpr std::size_t together = 16;  // steps, which fill a cache line of each cell
    Series latest(together * grid_->cells);
    run_rules(
        *grid_, grid_->neighbours, rules, period_, Detail::limits, *workers_,
        [&](std::size_t number, const State& state) {
            const std::size_t step = number - period_.first * grid_->repeats;
            for (std::size_t cell = 0; cell < grid_->cells; ++cell) {
                const bool open = state.asleep[cell] == 0 && state.measured[cell] >= 0;
                latest[step % together * grid_->cells + cell] = open ? state.carried[cell] : -1;
            }
            for (std::size_t cell = 0;
                 cell < grid_->cells && (step % together == together - 1 || step + 1 == steps_);
                 ++cell) {
                for (std::size_t at = 0; at <= step % together; ++at) {
                    of(carried_, cell)[step - step % together + at] =
                        latest[at * grid_->cells + cell];
                }
            }
        });
}

/// What other sleepers have moved to the cell counts as its own.
void Descent::find_moved_load(std::size_t cell) {
    std::ranges::fill(moved_, 1e-30F);
    for (const Neighbour& each : grid_->neighbours[cell]) {
        const float room = each.share * grid_->capacities[each.cell];
        std::ranges::transform(
            moved_, of(carried_, each.cell), moved_.begin(),
            [room](float sum, float load) { return load >= 0 ? sum + room : sum; });
    }
    for (std::size_t step = 0; step < steps_; ++step) {
        const float load = std::max({of(carried_, cell)[step], of(measured_, cell)[step], 0.0F});
        own_[step + 1] = of(measured_, cell)[step] >= 0 ? load : never;
        moved_[step] =
            load > 0 ? std::min(never, load * grid_->capacities[cell] / moved_[step]) : 0;
    }
}

void Descent::find_gains(std::size_t cell, const Thresholds& rule, const Prices& prices) {
    const live::Cell& hardware = grid_->network.cells[cell];
    const float* own_carried = of(carried_, cell).data();
    for (std::size_t step = 0; step < steps_; ++step) {
        gains_[step] = static_cast<float>(hardware.idle_w - hardware.sleep_w +
                                          hardware.load_w * own_[step + 1]);
    }
    std::ranges::fill(watch_awake_, 0.0F);
    std::ranges::fill(watch_asleep_, 0.0F);
    for (const Neighbour& each : grid_->neighbours[cell]) {
        const float* carried = of(carried_, each.cell).data();
        const float* measured = of(measured_, each.cell).data();
        const float watched = std::ranges::count(grid_->watched[cell], each.cell) > 0 ? 1 : 0;
        const auto load_w = static_cast<float>(grid_->network.cells[each.cell].load_w);
        const float price =
            static_cast<float>(prices.overload) * grid_->capacities[each.cell] / mean_traffic_;
        const auto overload = [limit = grid_->max_load, free = prices.free_load](float load,
                                                                                 float before) {
            return load * ramp(0.5F + (load - limit) * (0.5F / load_softness)) *
                   ramp((load - before - free) * (1 / added_softness));
        };
        const float* moved = moved_.data();
        float* __restrict gains = gains_.data();
        float* __restrict watch_awake = &watch_awake_[1];
        float* __restrict watch_asleep = &watch_asleep_[1];
        for (std::size_t step = 0; step < steps_; ++step) {
            const float added = each.share * moved[step];
            const float without = carried[step] - (own_carried[step] < 0 ? added : 0);
            const float with = without + added;
            const float more = overload(with, measured[step]) - overload(without, measured[step]);
            const float cost = load_w * added + price * more + (with > 1 ? never : 0);
            const bool open = carried[step] >= 0;
            gains[step] -= open ? cost : 0;
            watch_awake[step] = std::max(watch_awake[step], open ? watched * without : 0);
            watch_asleep[step] = std::max(watch_asleep[step], open ? watched * with : 0);
        }
    }
    own_[0] = own_[1];
    watch_awake_[0] = watch_awake_[1];
    const std::span anchor = of(measured_, grid_->watched[cell][0]);
    for (std::size_t step = 0; step < steps_; ++step) {
        if (of(measured_, cell)[step] < 0 || anchor[step] < 0 ||
            !is_within(rule.window, grid_->minute_of(period_.first * grid_->repeats + step))) {
            own_[step] = watch_asleep_[step] = never;
            gains_[step] = 0;
        }
    }
}

Thresholds Descent::best_of(std::span<const Thresholds> rules, const Prices& prices) const {
    std::array<float, trials> sleep_below{};
    std::array<float, trials> cover_below{};
    std::array<float, trials> wake_above{};
    std::ranges::transform(rules, sleep_below.begin(), &Thresholds::sleep_below);
    std::ranges::transform(rules, cover_below.begin(), &Thresholds::cover_below);
    std::ranges::transform(rules, wake_above.begin(), &Thresholds::wake_above);
    std::array<float, trials> asleep{};
    std::array<float, trials> wakes{};
    std::array<float, trials> merit{};
    for (std::size_t step = 0; step < steps_; ++step) {
        const float own = own_[step];
        const float watch_awake = watch_awake_[step];
        const float watch_asleep = watch_asleep_[step];
        const float gain = gains_[step];
        for (std::size_t at = 0; at < trials; ++at) {
            const float falls = own < sleep_below[at] ? 1 - asleep[at] : 0;
            const float wakes_now = watch_asleep > wake_above[at] ? asleep[at] : 0;
            asleep[at] += (watch_awake < cover_below[at] ? falls : 0) - wakes_now;
            wakes[at] += wakes_now;
            merit[at] += asleep[at] * gain;
        }
    }
    const auto most_wakes = static_cast<float>(most_wakes_of_a_cell * grid_->days_in(period_));
    for (std::size_t at = 0; at < trials; ++at) {
        merit[at] -= static_cast<float>(prices.wake) * wakes[at] +
                     never * std::max(0.0F, wakes[at] - most_wakes) +
                     caution_w * static_cast<float>(steps_) *
                         (sleep_below[at] + cover_below[at] + wake_above[at]);
    }
    return rules[static_cast<std::size_t>(std::ranges::max_element(merit) - merit.begin())];
}

/// Moves the neighbours' loads to what they are under the cell's new rule.
void Descent::adopt(std::size_t cell, const Thresholds& rule) {
    bool asleep = false;
    for (std::size_t step = 0; step < steps_; ++step) {
        asleep = asleep ? !(watch_asleep_[step] > rule.wake_above)
                        : own_[step] < rule.sleep_below && watch_awake_[step] < rule.cover_below;
        float& carried = of(carried_, cell)[step];
        const float measured = of(measured_, cell)[step];
        const bool changes = measured >= 0 && asleep != (carried < 0);
        moved_[step] *= !changes ? 0.0F : asleep ? 1.0F : -1.0F;
        carried = !changes ? carried : asleep ? -1 : measured;
    }
    for (const Neighbour& each : grid_->neighbours[cell]) {
        const std::span carried = of(carried_, each.cell);
        std::ranges::transform(carried, moved_, carried.begin(),
                               [share = each.share](float load, float moved) {
                                   return load >= 0 ? std::max(0.0F, load + share * moved) : load;
                               });
    }
}

void Descent::improve(std::span<Thresholds> rules, const Prices& prices) {
    record(rules);
    for (const std::uint32_t cell : grid_->sleepers) {
        workers_->checkpoint();
        find_moved_load(cell);
        find_gains(cell, rules[cell], prices);
        rules[cell] = best_of(first_trials(rules[cell]), prices);
        for (const float step : search_steps) {
            rules[cell] = best_of(trials_around(rules[cell], step), prices);
        }
        adopt(cell, rules[cell]);
    }
}

}  // namespace densecell::detail::sleep
