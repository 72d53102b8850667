#include "convert.hpp"
#include "model/validate.hpp"

namespace densecell::bindings {
namespace {

py::dict table_of_results(std::span<const Result> results) {
    return Table(results)
        .add_design(&Result::design)
        .add_power(&Result::power)
        .add("feasible", &Result::feasible)
        .add("sinr", &Result::sinr)
        .add("spectral_efficiency", &Result::spectral_efficiency)
        .add("rate_bps", &Result::rate_bps)
        .add("energy_efficiency", &Result::energy_efficiency)
        .add("share_above_23_dbm", &Result::share_above_23_dbm)
        .columns();
}

std::vector<Search> searches_from(const py::dict& table, std::size_t size, const Search& common) {
    const Column<double> sinr(table, "sinr");
    const Column<double> bs_density(table, "bs_density");
    const Column<double> user_density(table, "user_density");
    const Column<Count> antennas(table, "antennas");
    const Column<Count> users(table, "users");
    const Column<Count> max_antennas(table, "max_antennas");
    const Column<Count> max_users(table, "max_users");
    std::vector<Search> searches(size, common);
    for (std::size_t row = 0; row < size; ++row) {
        Search& search = searches[row];
        search.sinr = sinr[row];
        search.bs_density = bs_density[row];
        search.user_density = user_density[row];
        search.antennas = antennas[row];
        search.users = users[row];
        search.max_antennas = max_antennas[row];
        search.max_users = max_users[row];
    }
    return searches;
}

py::dict evaluate_table(const py::object& given, const py::dict& table, const py::object& layout,
                        bool scalar) {
    const Scenario scenario = scenario_from(given);
    const std::vector<Design> designs = designs_from(table);
    const std::optional<Measured> measured = measured_from(layout);
    const Measured* on = measured ? &*measured : nullptr;
    return table_of_results(without_gil([&] {
        return scalar ? std::vector{evaluate(scenario, designs.at(0), on)}
                      : evaluate(scenario, designs, on);
    }));
}

py::dict optimize_table(const py::object& given, const py::dict& table, std::size_t size,
                        bool at_least, bool best_density, bool prune, const py::object& layout,
                        bool scalar, std::optional<Count> threads, const py::object& progress) {
    const Scenario scenario = scenario_from(given);
    const std::vector<Search> searches = searches_from(
        table, size, {.at_least = at_least, .best_density = best_density, .prune = prune});
    const std::optional<Measured> measured = measured_from(layout);
    const Measured* on = measured ? &*measured : nullptr;
    const Execution execution = interruptible(threads, progress);
    return table_of_results(without_gil([&] {
        return scalar ? std::vector{optimize(scenario, searches.at(0), on, execution)}
                      : optimize(scenario, searches, on, execution);
    }));
}

py::dict power_table(const py::object& given, const py::dict& table) {
    const Scenario scenario = scenario_from(given);
    const Column<Count> antennas(table, "antennas");
    const Column<Count> users(table, "users");
    const Column<double> radiated_w(table, "radiated_w");
    const Column<double> rate_bps(table, "rate_bps");
    const Column<double> downlink_w(table, "downlink_radiated_w");
    std::vector<Power> powers(py::len(table["users"]));
    for (std::size_t row = 0; row < powers.size(); ++row) {
        powers[row] = power_consumption(scenario, antennas[row].value_or(0), users[row].value_or(0),
                                        radiated_w[row].value_or(0), rate_bps[row].value_or(0),
                                        downlink_w[row].value_or(0));
    }
    return Table<Power>(powers).add_power(std::identity{}).columns();
}

}  // namespace

void bind_model(py::module_& module) {
    module.def("validate_scenario",
               [](const py::object& scenario) { validate(scenario_from(scenario)); });
    module.def("preset", [](std::string_view name) { return fields_of(preset(name)); });
    module.def("doubts_about", [](const py::object& scenario) {
        return detail::doubts_about(scenario_from(scenario));
    });
    module.def("doubts_about_heights", [](const py::object& given, const Array<double>& heights_m) {
        const Scenario scenario = scenario_from(given);
        std::vector<std::string> doubts;
        for (const double height_m : view(heights_m)) {
            if (const auto doubt = detail::doubt_about_height(scenario, height_m)) {
                doubts.push_back(*doubt);
            }
        }
        return doubts;
    });
    module.def("fixes_scale", [](const py::object& scenario) {
        return detail::fixes_scale(scenario_from(scenario));
    });
    module.def("validate_density", [](const py::object& scenario, std::optional<double> density) {
        detail::resolve_density(scenario_from(scenario), density, std::nullopt);
    });
    module.def("validate_designs", [](const py::dict& table) {
        for (const Design& design : designs_from(table)) {
            validate(design);
        }
    });
    module.def("validate_searches",
               [](const py::dict& table, std::size_t size, bool best_density, bool prune) {
                   for (const Search& search : searches_from(
                            table, size, {.best_density = best_density, .prune = prune})) {
                       validate(search);
                   }
               });
    module.def("evaluate", &evaluate_table);
    module.def("optimize", &optimize_table);
    module.def("integer_search",
               [](const py::object& scenario, double sinr, double antennas, double users) {
                   return table_of_results(std::vector{
                       theory::integer_search(scenario_from(scenario), sinr, antennas, users)});
               });
    module.def("power_consumption", &power_table);
    module.def("noise_power_w",
               [](const py::object& scenario) { return noise_power_w(scenario_from(scenario)); });
    module.def("pathloss", [](const py::object& given, const Array<double>& distances_km) {
        const Scenario scenario = scenario_from(given);
        Array<double> losses(distances_km.size());
        const std::span<double> out = writable(losses);
        without_gil([&] { pathloss(scenario, view(distances_km), out); });
        return losses;
    });
}

}  // namespace densecell::bindings
