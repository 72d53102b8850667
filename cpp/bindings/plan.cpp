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
        : scenario(given.attr("scenario").cast<Scenario>()),
          sites(given.attr("sites").attr("_cells").cast<Sites>()),
          demand(demand_from(given.attr("demand"))),
          service(given.attr("service").cast<Service>()),
          planning(given.cast<Planning>()) {
        planning.seed = seed;
    }

    Scenario scenario;
    Sites sites;
    Demand demand;
    Service service;
    Planning planning;
};

py::dict table_of_hours(const Operation& operation) {
    py::dict table = table_of(operation.hours);
    table["kwh_per_year"] = operation.kwh_per_year;
    return table;
}

py::dict table_of_cells(const Scenario& scenario, const Sites& sites) {
    const std::vector<Cell> all = cells(scenario, sites);
    return Table<Cell>(all)
        .add("cell_sites", &Cell::site)
        .add("cell_azimuths_deg", &Cell::azimuth_deg)
        .columns();
}

py::dict table_of_plan(const Plan& found, const Inputs& inputs) {
    py::dict table = table_of_cells(inputs.scenario, inputs.sites);
    table["sleep_below_users"] = array_of(found.sleep_below_users);
    table["operation"] = table_of_hours(found.operation);
    table["impact"] = table_of(found.impact);
    table["no_sleep"] = table_of_hours(found.no_sleep);
    table["always_on"] = table_of_hours(found.always_on);
    return table;
}

py::dict find_plan(const py::object& given, std::uint64_t seed, const Execution& execution) {
    const Inputs in(given, seed);
    const Plan found = without_gil(
        [&] { return plan(in.scenario, in.sites, in.demand, in.service, in.planning, execution); });
    return table_of_plan(found, in);
}

py::dict replay_plan(const py::object& given, const py::dict& operation, const py::dict& no_sleep,
                     const py::dict& always_on, std::uint64_t seed, const Execution& execution) {
    const Inputs in(given, seed);
    const Plan old{
        {rows_from<Hour>(operation)}, {rows_from<Hour>(no_sleep)}, {rows_from<Hour>(always_on)}};
    const Plan found = without_gil([&] {
        return replay(in.scenario, in.sites, in.demand, in.service, old, in.planning, execution);
    });
    return table_of_plan(found, in);
}

}  // namespace

void bind_plan(py::module_& module) {
    module.def("cells", &table_of_cells);
    module.def("plan", &find_plan);
    module.def("replay", &replay_plan);
}

}  // namespace densecell::bindings
