#include "convert.hpp"

namespace densecell::bindings {
namespace {

std::vector<double> numbers_in(const py::handle& values) {
    const auto array = values.cast<Array<double>>();
    return {array.data(), array.data() + array.size()};
}

Demand demand_from(const py::handle& given) {
    Demand demand{.active_users = given.attr("active_users").cast<double>(),
                  .grid_km = given.attr("grid_km").cast<std::optional<double>>()};
    if (const py::object profile = given.attr("profile"); !profile.is_none()) {
        demand.profile = numbers_in(profile);
        demand.profile_by_site = profile.cast<Array<double>>().ndim() == 2;
    }
    if (const py::object clock = given.attr("clock"); !clock.is_none()) {
        demand.clock = clock.cast<std::vector<std::string>>();
    }
    const py::object spread = given.attr("spread");
    if (py::isinstance<py::str>(spread)) {
        demand.spread = spread.cast<std::string>() == "land" ? Spread::land : Spread::sites;
    } else if (spread.cast<Array<double>>().ndim() == 1) {
        demand.spread = Spread::weights;
        demand.weights = numbers_in(spread);
    } else {
        demand.spread = Spread::points;
        const std::vector<double> rows = numbers_in(spread);
        for (std::size_t at = 0; at + 2 < rows.size(); at += 3) {
            demand.points_km.push_back({rows[at], rows[at + 1]});
            demand.weights.push_back(rows[at + 2]);
        }
    }
    return demand;
}

/// The arguments that `plan` and `replay` share.
struct Inputs {
    Inputs(const py::handle& given, std::uint64_t seed)
        : scenario(scenario_from(given.attr("scenario"))),
          sites(given.attr("sites").attr("_cells").cast<Sites>()),
          demand(demand_from(given.attr("demand"))),
          service(service_from(given.attr("service")).value_or(Service{})),
          planning{
              .antennas = given.attr("antennas").cast<std::vector<Count>>(),
              .power_control = control_from(given.attr("power_control")).value_or(PowerControl{}),
              .downlink = downlink_from(given.attr("downlink")),
              .sleep = given.attr("sleep").cast<bool>(),
              .keep_awake = given.attr("keep_awake").cast<std::vector<Count>>(),
              .floor = given.attr("floor").cast<double>(),
              .seed = seed} {}

    Scenario scenario;
    Sites sites;
    Demand demand;
    Service service;
    Planning planning;
};

template <class Row, class T>
Array<T> matrix_of(const std::vector<Row>& hours, std::vector<T> Row::* field) {
    const std::size_t columns = (hours.front().*field).size();
    Array<T> matrix({hours.size(), columns});
    for (std::size_t hour = 0; hour < hours.size(); ++hour) {
        std::copy_n((hours[hour].*field).begin(), columns, matrix.mutable_data(hour));
    }
    return matrix;
}

py::dict table_of_hours(const Operation& operation) {
    py::dict table = Table<Hour>(operation.hours)
                         .add("pilots", &Hour::pilots)
                         .add("snr", &Hour::snr)
                         .add("per_user_dbm", &Hour::per_user_dbm)
                         .add("active_users", &Hour::active_users)
                         .add("power_w", &Hour::power_w)
                         .add("site_power_w", &Hour::site_power_w)
                         .add_estimate("coverage", &Hour::coverage)
                         .columns();
    table["antennas"] = matrix_of(operation.hours, &Hour::antennas);
    table["area_coverage"] = matrix_of(operation.hours, &Hour::area_coverage);
    table["kwh_per_year"] = operation.kwh_per_year;
    return table;
}

py::dict table_of_impact(const std::vector<Impact>& hours) {
    py::dict table = Table<Impact>(hours)
                         .add("all_on_coverage", &Impact::all_on_coverage)
                         .add("share_losing_10_db", &Impact::share_losing_10_db)
                         .add("share_moved_to_margin", &Impact::share_moved_to_margin)
                         .columns();
    table["all_on_area_coverage"] = matrix_of(hours, &Impact::all_on_area_coverage);
    return table;
}

py::dict table_of_plan(const Plan& found, const Inputs& inputs) {
    const std::vector<Cell> all = cells(inputs.scenario, inputs.sites);
    py::dict table = Table<Cell>(all)
                         .add("cell_sites", &Cell::site)
                         .add("cell_azimuths_deg", &Cell::azimuth_deg)
                         .columns();
    table["sleep_below_users"] = array_of(found.sleep_below_users);
    table["operation"] = table_of_hours(found.operation);
    table["impact"] = table_of_impact(found.impact);
    table["no_sleep"] = table_of_hours(found.no_sleep);
    table["always_on"] = table_of_hours(found.always_on);
    return table;
}

Operation operation_from(const py::dict& table) {
    const auto antennas = table["antennas"].cast<Array<Count>>();
    const Column<Count> pilots(table, "pilots");
    const Column<double> snr(table, "snr");
    const Column<double> per_user_dbm(table, "per_user_dbm");
    const Column<double> active_users(table, "active_users");
    Operation operation;
    for (std::size_t hour = 0; hour < py::len(antennas); ++hour) {
        operation.hours.push_back(
            {.antennas = {antennas.data(hour), antennas.data(hour) + antennas.shape(1)},
             .pilots = pilots[hour].value_or(0),
             .snr = snr[hour].value_or(0),
             .per_user_dbm = per_user_dbm[hour].value_or(not_a_number),
             .active_users = active_users[hour].value_or(0)});
    }
    return operation;
}

py::dict find_plan(const py::object& given, std::uint64_t seed, std::optional<Count> threads,
                   const py::object& progress) {
    const Inputs in(given, seed);
    const Execution execution = interruptible(threads, progress);
    const Plan found = without_gil(
        [&] { return plan(in.scenario, in.sites, in.demand, in.service, in.planning, execution); });
    return table_of_plan(found, in);
}

py::dict replay_plan(const py::object& given, const py::dict& operation, const py::dict& no_sleep,
                     const py::dict& always_on, std::uint64_t seed, std::optional<Count> threads,
                     const py::object& progress) {
    const Inputs in(given, seed);
    const Plan old{operation_from(operation), operation_from(no_sleep), operation_from(always_on)};
    const Execution execution = interruptible(threads, progress);
    const Plan found = without_gil([&] {
        return replay(in.scenario, in.sites, in.demand, in.service, old, in.planning, execution);
    });
    return table_of_plan(found, in);
}

}  // namespace

void bind_plan(py::module_& module) {
    module.def("plan", &find_plan);
    module.def("replay", &replay_plan);
}

}  // namespace densecell::bindings
