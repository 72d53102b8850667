#include "live/run.hpp"

#include <array>
#include <numeric>

namespace densecell::detail::sleep {
namespace {

/// The cells' lists, end to end. Scattered over the heap, each would cost a cache miss in each
/// step.
template <class Item>
class Packed {
public:
    explicit Packed(const std::vector<std::vector<Item>>& lists) {
        for (const std::vector<Item>& list : lists) {
            items_.insert(items_.end(), list.begin(), list.end());
            starts_.push_back(items_.size());
        }
    }

    std::span<const Item> operator[](std::size_t cell) const {
        return {items_.data() + starts_[cell], items_.data() + starts_[cell + 1]};
    }

private:
    std::vector<Item> items_;
    std::vector<std::size_t> starts_{0};
};

class Run {
public:
    Run(const Grid& grid, const Neighbours& neighbours, std::span<const Thresholds> rules,
        Detail detail)
        : grid_(&grid),
          neighbours_(neighbours),
          watched_(grid.watched),
          rules_(rules),
          is_full_(detail == Detail::full),
          hours_(static_cast<double>(grid.step_minutes) / 60),
          state_{std::vector<float>(grid.cells), std::vector<float>(grid.cells),
                 std::vector<float>(grid.cells), std::vector<std::uint8_t>(grid.cells)},
          outcome_{{.cells = std::vector<live::CellOutcome>(is_full_ ? grid.cells : 0)},
                   std::vector<std::uint8_t>(grid.cells)},
          has_counters_(grid.cells),
          was_available_(grid.cells),
          open_(grid.cells),
          per_room_(grid.cells),
          added_(grid.cells),
          costs_(is_full_ ? grid.cells : 0) {}

    [[nodiscard]] const State& state() const { return state_; }

    void read(std::size_t interval, bool is_first) {
        for (std::size_t cell = 0; cell < grid_->cells; ++cell) {
            const float load = state_.measured[cell] = grid_->load(interval, cell);
            state_.traffic[cell] = load >= 0 ? grid_->traffic(interval, cell) : 0;
            if (is_first) {
                was_available_[cell] = load >= 0 ? 1 : 0;
                state_.carried[cell] = load >= 0 ? load : 0;
            }
            has_counters_[cell] |= load >= 0 ? 1U : 0U;
            traffic_ += state_.traffic[cell] * static_cast<double>(grid_->repeats);
        }
    }

    void decide(Count minute) {
        for (const std::uint32_t cell : grid_->sleepers) {
            const Thresholds& rule = rules_[cell];
            const bool allowed = is_within(rule.window, minute) && state_.measured[cell] >= 0 &&
                                 state_.measured[watched_[cell][0]] >= 0;
            if (state_.asleep[cell] != 0) {
                const float watch = watch_of(cell);
                state_.asleep[cell] = allowed && !(watch > rule.wake_above) ? 1 : 0;
                wakes_ += 1 - state_.asleep[cell];
                if (is_full_) {
                    live::CellOutcome& own = outcome_.figures.cells[cell];
                    own.peak_watched_load = std::max<double>(own.peak_watched_load, watch);
                    own.wakes += 1 - state_.asleep[cell];
                }
            } else if (allowed && was_available_[cell] != 0 &&
                       state_.carried[cell] < rule.sleep_below) {
                state_.asleep[cell] = watch_of(cell) < rule.cover_below ? 1 : 0;
            }
        }
    }

    void move_traffic() {
        for (std::size_t cell = 0; cell < grid_->cells; ++cell) {
            was_available_[cell] = state_.measured[cell] >= 0 ? 1 : 0;
            open_[cell] =
                was_available_[cell] != 0 && state_.asleep[cell] == 0 ? grid_->capacities[cell] : 0;
            added_[cell] = 0;
        }
        for (const std::uint32_t cell : grid_->sleepers) {
            if (state_.asleep[cell] != 0) {
                float room = 0;
                for (const Neighbour& each : neighbours_[cell]) {
                    room += each.share * open_[each.cell];
                }
                per_room_[cell] = state_.traffic[cell] / room;
                for (const Neighbour& each : neighbours_[cell]) {
                    added_[each.cell] += each.share * per_room_[cell];
                }
            }
        }
    }

    void count_overload() {
        double overload = 0;
        for (std::size_t cell = 0; cell < grid_->cells; ++cell) {
            state_.carried[cell] = open_[cell] > 0 ? state_.measured[cell] + added_[cell] : 0;
            overload += overload_of(cell);
        }
        outcome_.figures.steps.push_back({.overload = overload});
    }

    void count_watts() {
        live::StepOutcome& step = outcome_.figures.steps.back();
        for (std::size_t cell = 0; cell < grid_->cells; ++cell) {
            const float measured = state_.measured[cell];
            const float load = state_.carried[cell];
            costs_[cell] = {};
            if (!(measured >= 0)) {
                continue;
            }
            const live::Cell& hardware = grid_->network.cells[cell];
            const double before_w = hardware.idle_w + hardware.load_w * std::min(measured, 1.0F);
            const double after_w = open_[cell] > 0
                                       ? hardware.idle_w + hardware.load_w * std::min(load, 1.0F)
                                       : hardware.sleep_w;
            step.before_w += before_w;
            step.after_w += after_w;
            step.cells_asleep += state_.asleep[cell];
            live::CellOutcome& own = outcome_.figures.cells[cell];
            own.hours_available += hours_;
            own.peak_load_before = std::max<double>(own.peak_load_before, measured);
            own.peak_load = std::max<double>(own.peak_load, load);
            if (state_.asleep[cell] != 0) {
                own.hours_asleep += hours_;
                own.kwh_saved += (before_w - after_w) * hours_ / 1000;
            } else if (added_[cell] > 0) {
                costs_[cell] = {(after_w - before_w) / added_[cell],
                                overload_of(cell) / added_[cell], load > 1};
            }
        }
    }

    /// What moved traffic costs is charged to the sleepers, by how much each moved.
    void charge_sleepers() {
        for (const std::uint32_t cell : grid_->sleepers) {
            if (state_.asleep[cell] == 0 || per_room_[cell] == 0) {
                continue;
            }
            Cost sum;
            for (const Neighbour& each : neighbours_[cell]) {
                const Cost& cost = costs_[each.cell];
                sum = {sum.watts + each.share * cost.watts,
                       sum.overload + each.share * cost.overload,
                       sum.overfilled || cost.overfilled};
            }
            outcome_.figures.cells[cell].kwh_saved -= per_room_[cell] * sum.watts * hours_ / 1000;
            outcome_.figures.cells[cell].overload += per_room_[cell] * sum.overload;
            outcome_.overfills[cell] |= sum.overfilled ? 1U : 0U;
        }
    }

    Outcome finish(double days) {
        live::Backtest& all = outcome_.figures;
        const double per_traffic = traffic_ > 0 ? 1 / traffic_ : 0;
        for (live::StepOutcome& step : all.steps) {
            all.kwh_before += step.before_w * hours_ / 1000;
            all.kwh_saved += (step.before_w - step.after_w) * hours_ / 1000;
            all.overload += step.overload *= per_traffic;
        }
        double cell_days = 0;  // of those that have counters
        for (const std::uint32_t cell : grid_->sleepers) {
            cell_days += has_counters_[cell] * days;
        }
        all.wakes_per_day = wakes_ / std::max(cell_days, days);
        for (live::CellOutcome& own : all.cells) {
            own.overload *= per_traffic;
        }
        return std::move(outcome_);
    }

private:
    /// Of each unit of load that is added to a cell.
    struct Cost {
        double watts = 0;
        double overload = 0;
        bool overfilled = false;
    };

    /// All the traffic that a cell carries, if it is overloaded.
    [[nodiscard]] double overload_of(std::size_t cell) const {
        const float most = std::max(grid_->max_load, state_.measured[cell] + least_added_load);
        return state_.carried[cell] > most ? state_.traffic[cell] + added_[cell] * open_[cell] : 0;
    }

    /// A rule's own list follows the anchor, which it then need not hold.
    [[nodiscard]] float watch_of(std::size_t cell) const {
        float watch = 0;
        for (const std::uint32_t other :
             watched_[cell].subspan(rules_[cell].has_own_list ? 1 : 0)) {
            watch = std::max(watch, state_.carried[other]);
        }
        return watch;
    }

    const Grid* grid_;
    Packed<Neighbour> neighbours_;
    Packed<std::uint32_t> watched_;
    std::span<const Thresholds> rules_;
    bool is_full_;
    double hours_;  ///< of a step
    State state_;
    Outcome outcome_;
    double traffic_ = 0;
    double wakes_ = 0;

    // By cell.
    std::vector<std::uint8_t> has_counters_;
    std::vector<std::uint8_t> was_available_;
    std::vector<float> open_;      ///< its capacity, if it can take traffic
    std::vector<float> per_room_;  ///< its traffic, over its neighbours' shares times capacities
    std::vector<float> added_;     ///< load
    std::vector<Cost> costs_;
};

}  // namespace

Outcome run_rules(const Grid& grid, const Neighbours& neighbours, std::span<const Thresholds> rules,
                  Period period, Detail detail, const Workers& workers, const Observer& observe) {
    Run run(grid, neighbours, rules, detail);
    for (std::size_t step = period.first * grid.repeats; step < period.end * grid.repeats; ++step) {
        if (step % grid.repeats == 0) {
            workers.checkpoint();
            run.read(step / grid.repeats, step == period.first * grid.repeats);
        }
        run.decide(grid.minute_of(step));
        run.move_traffic();
        run.count_overload();
        if (detail == Detail::full) {
            run.count_watts();
            run.charge_sleepers();
        }
        if (observe) {
            observe(step, run.state());
        }
    }
    return run.finish(grid.days_in(period));
}

double overload_if_shares_wrong(const Grid& grid, std::span<const Thresholds> rules, Period period,
                                const Workers& workers) {
    std::array<double, wrong_draws> draws{};
    workers.for_each(draws.size(), [&](std::size_t draw, std::size_t) {
        draws[draw] =
            run_rules(grid, grid.with_wrong_shares(draw), rules, period, Detail::limits, workers)
                .figures.overload;
        workers.advance(1);
    });
    return std::accumulate(draws.begin(), draws.end(), 0.0) / static_cast<double>(draws.size());
}

}  // namespace densecell::detail::sleep
