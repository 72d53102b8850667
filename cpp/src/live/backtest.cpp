#include "densecell/errors.hpp"
#include "live/run.hpp"
#include "support/check.hpp"

namespace densecell {

using namespace detail;
using namespace detail::sleep;

namespace {

constexpr std::size_t hours_per_day = 24;

/// A rule with its own list changes what the grid watches.
Thresholds thresholds_of(const live::Rule& rule, Grid& grid) {
    std::vector<std::uint32_t>& watched = grid.watched[static_cast<std::size_t>(rule.cell)];
    if (watched.empty()) {
        throw InputError("it has a rule, but may not sleep");
    }
    check_window(rule.window);
    check_range("sleep_below", rule.sleep_below, 0, 1, "It is a fraction: 10% is 0.1");
    check_range("cover_below", rule.cover_below, 0, 1, "It is a fraction: 10% is 0.1");
    require(rule.wake_above > rule.cover_below && rule.wake_above <= 1, "wake_above",
            "above cover_below, and at most 1", rule.wake_above);
    watched.resize(rule.watches.empty() ? watched.size() : 1);
    for (const Count other : rule.watches) {
        check_count("each of watches", other, 0, static_cast<Count>(grid.cells) - 1);
        watched.push_back(static_cast<std::uint32_t>(other));
    }
    return {static_cast<float>(rule.sleep_below), static_cast<float>(rule.cover_below),
            static_cast<float>(rule.wake_above), rule.window, !rule.watches.empty()};
}

/// An error begins with the cell's index, which Python replaces with its id.
std::vector<Thresholds> thresholds_by_cell(std::span<const live::Rule> rules, Grid& grid) {
    std::vector<Thresholds> all(grid.cells);
    std::vector<bool> has_rule(grid.cells);
    for (const live::Rule& rule : rules) {
        check_count("each rule's cell", rule.cell, 0, static_cast<Count>(grid.cells) - 1);
        const auto cell = static_cast<std::size_t>(rule.cell);
        try {
            if (has_rule[cell]) {
                throw InputError("it has two rules");
            }
            has_rule[cell] = true;
            all[cell] = thresholds_of(rule, grid);
        } catch (const InputError& error) {
            throw InputError("cell " + std::to_string(cell) + ": " + error.what());
        }
    }
    return all;
}

}  // namespace

live::Backtest live::backtest(const Network& network, std::span<const Rule> rules,
                              const Scoring& scoring, const Execution& execution) {
    const Workers workers(execution);
    const std::size_t intervals = network.start_minutes.size();
    Grid grid(network, {0, intervals}, scoring.max_load, scoring.traffic_growth, workers);
    check_count("first_interval", scoring.first_interval, 0, static_cast<Count>(intervals) - 1);
    const Period period{static_cast<std::size_t>(scoring.first_interval), intervals};
    const std::vector<Thresholds> thresholds = thresholds_by_cell(rules, grid);

    std::vector<double> steps_in(hours_per_day);
    std::vector<float> steps_asleep(hours_per_day * grid.cells);
    const auto steps = static_cast<double>((period.end - period.first) * grid.repeats);
    workers.expect(1 + wrong_draws);
    const auto count_sleep = [&](std::size_t step, const State& state) {
        const auto hour = static_cast<std::size_t>(grid.minute_of(step) / 60);
        ++steps_in[hour];
        for (const std::uint32_t cell : grid.sleepers) {
            steps_asleep[hour * grid.cells + cell] += static_cast<float>(state.asleep[cell]);
        }
        workers.advance(1 / steps);
    };
    Backtest found =
        run_rules(grid, grid.neighbours, thresholds, period, Detail::full, workers, count_sleep)
            .figures;
    for (std::size_t cell = 0; cell < grid.cells; ++cell) {
        const std::span watched =
            std::span(grid.watched[cell]).subspan(thresholds[cell].has_own_list ? 1 : 0);
        found.cells[cell].watches.assign(watched.begin(), watched.end());
        for (std::size_t hour = 0; hour < hours_per_day; ++hour) {
            found.cells[cell].asleep_by_hour.push_back(steps_asleep[hour * grid.cells + cell] /
                                                       std::max(1.0, steps_in[hour]));
        }
    }
    found.overload_if_shares_wrong = overload_if_shares_wrong(grid, thresholds, period, workers);
    return found;
}

}  // namespace densecell
