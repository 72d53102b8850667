#include "convert.hpp"

namespace densecell::bindings {
namespace {

/// A rule's members in their order, with the window's two ends.
using RuleRow = std::tuple<Count, Count, Count, double, double, double, std::vector<Count>>;

/// Calls `job` with the network that a dict of arrays describes, without the GIL.
template <class Job>
auto on_live_network(const py::dict& arrays, const Job& job) {
    const auto cells = rows_from<live::Cell>(arrays["cells"]);
    const auto relations = rows_from<live::Relation>(arrays["relations"]);
    const live::Network network{.cells = cells,
                                .relations = relations,
                                .start_minutes = span_in<Count>(arrays, "start_minutes"),
                                .interval_minutes = arrays["interval_minutes"].cast<Count>(),
                                .load = span_in<float>(arrays, "load"),
                                .volume = span_in<float>(arrays, "volume"),
                                .asleep = span_in<float>(arrays, "asleep")};
    return without_gil([&] { return job(network); });
}

py::tuple live_overlaps(const Scenario& scenario, const Array<double>& sites_km,
                        const py::dict& table, const live::Surveying& surveying,
                        const Execution& execution) {
    const auto cells = rows_from<live::Transmitter>(table);
    const auto sites = points_in(sites_km);
    const live::Overlaps found =
        without_gil([&] { return live::overlaps(scenario, sites, cells, surveying, execution); });
    const auto number = [](live::Obstacle obstacle) { return static_cast<Count>(obstacle); };
    return py::make_tuple(table_of(found.relations),
                          Table<live::Obstacle>(found.obstacles).add("obstacle", number).columns());
}

py::dict live_backtest(const py::dict& arrays, const std::vector<RuleRow>& rows, double max_load,
                       double traffic_growth, Count first_interval, const Execution& execution) {
    using Cell = live::CellOutcome;
    using Step = live::StepOutcome;
    std::vector<live::Rule> rules;
    rules.reserve(rows.size());
    for (const auto& [cell, start, end, sleep_below, cover_below, wake_above, watches] : rows) {
        rules.push_back({cell, {start, end}, sleep_below, cover_below, wake_above, watches});
    }
    const live::Backtest found = on_live_network(arrays, [&](const live::Network& network) {
        return live::backtest(network, rules, {max_load, traffic_growth, first_interval},
                              execution);
    });
    py::list watches;
    for (const Cell& cell : found.cells) {
        watches.append(cell.watches);
    }
    py::dict all;
    all["kwh_before"] = found.kwh_before;
    all["kwh_saved"] = found.kwh_saved;
    all["overload"] = found.overload;
    all["overload_if_shares_wrong"] = found.overload_if_shares_wrong;
    all["wakes_per_day"] = found.wakes_per_day;
    all["watches"] = watches;
    all["cells"] = Table<Cell>(found.cells)
                       .add("kwh_saved", &Cell::kwh_saved)
                       .add("overload", &Cell::overload)
                       .add("wakes", &Cell::wakes)
                       .add("hours_asleep", &Cell::hours_asleep)
                       .add("hours_available", &Cell::hours_available)
                       .add("peak_load_before", &Cell::peak_load_before)
                       .add("peak_load", &Cell::peak_load)
                       .add("peak_watched_load", &Cell::peak_watched_load)
                       .add("asleep_by_hour", &Cell::asleep_by_hour)
                       .columns();
    all["steps"] = Table<Step>(found.steps)
                       .add("before_w", &Step::before_w)
                       .add("after_w", &Step::after_w)
                       .add("cells_asleep", &Step::cells_asleep)
                       .add("overload", &Step::overload)
                       .columns();
    return all;
}

py::tuple live_tune(const py::dict& arrays, std::pair<Count, Count> window, double max_load,
                    double max_overload, bool shares_are_estimates, bool single_rule,
                    const Execution& execution) {
    const live::Tuning tuning{
        {window.first, window.second}, max_load, max_overload, shares_are_estimates};
    const live::Tuned tuned = on_live_network(arrays, [&](const live::Network& network) {
        return (single_rule ? live::tune_single_rule : live::tune)(network, tuning, execution);
    });
    py::list rows;
    for (const live::Rule& rule : tuned.rules) {
        rows.append(RuleRow{rule.cell, rule.window.start, rule.window.end, rule.sleep_below,
                            rule.cover_below, rule.wake_above, rule.watches});
    }
    return py::make_tuple(rows, tuned.first_held_out);
}

}  // namespace

void bind_live(py::module_& module) {
    module.def("live_overlaps", &live_overlaps);
    module.def("live_backtest", &live_backtest);
    module.def("live_tune", &live_tune);
}

}  // namespace densecell::bindings
