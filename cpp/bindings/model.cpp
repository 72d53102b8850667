#include "convert.hpp"
#include "model/validate.hpp"
#include "search/simulated.hpp"

namespace densecell::bindings {
namespace {

template <class T>
py::object written(const T& value) {
    if constexpr (std::is_enum_v<T>) {
        return py::str(detail::choices(value).at(static_cast<std::size_t>(value)));
    } else if constexpr (std::is_same_v<T, std::vector<Slope>>) {
        py::list pairs;
        for (const Slope& slope : value) {
            pairs.append(py::make_tuple(slope.limit_km, slope.exponent));
        }
        return pairs;
    } else {
        return py::cast(value);
    }
}

py::dict preset_fields(std::string_view name) {
    const Scenario scenario = preset(name);
    py::dict fields;
    for_each_member(Of<Scenario>{}, [&](const char* field, auto member) {
        fields[field] = written(scenario.*member);
    });
    return fields;
}

template <class Row>
void validate_rows(const py::dict& table) {
    for (const Row& row : rows_from<Row>(table)) {
        validate(row);
    }
}

py::dict evaluate_table(const Scenario& scenario, const py::dict& table,
                        const std::optional<Measured>& measured, bool scalar) {
    const std::vector<Design> designs = rows_from<Design>(table);
    const Measured* on = measured ? &*measured : nullptr;
    return table_of(without_gil([&] {
        return scalar ? std::vector{evaluate(scenario, designs.at(0), on)}
                      : evaluate(scenario, designs, on);
    }));
}

py::dict optimize_table(const Scenario& scenario, const py::dict& table,
                        const std::optional<Measured>& measured, bool scalar,
                        const Execution& execution) {
    const std::vector<Search> searches = rows_from<Search>(table);
    const Measured* on = measured ? &*measured : nullptr;
    return table_of(without_gil([&] {
        return scalar ? std::vector{optimize(scenario, searches.at(0), on, execution)}
                      : optimize(scenario, searches, on, execution);
    }));
}

py::dict optimize_by_simulation_table(const Scenario& scenario, const py::dict& table,
                                      const AnyLayout& layout, bool scalar,
                                      const Execution& execution) {
    const std::vector<Search> searches = rows_from<Search>(table);
    return table_of(run_on(layout, [&](const auto& sites) {
        return scalar
                   ? std::vector{optimize_by_simulation(scenario, searches.at(0), sites, execution)}
                   : optimize_by_simulation(scenario, searches, sites, execution);
    }));
}

py::dict power_table(const Scenario& scenario, const py::dict& table) {
    const auto antennas = table["antennas"].cast<Array<Count>>();
    const auto users = table["users"].cast<Array<Count>>();
    const auto radiated_w = table["radiated_w"].cast<Array<double>>();
    const auto rate_bps = table["rate_bps"].cast<Array<double>>();
    const auto downlink_w = table["downlink_radiated_w"].cast<Array<double>>();
    const auto pilots = table["pilots"].cast<Array<Count>>();
    std::vector<Power> powers(py::len(users));
    for (std::size_t row = 0; row < powers.size(); ++row) {
        powers[row] =
            power_consumption(scenario, antennas.at(row), users.at(row), radiated_w.at(row),
                              rate_bps.at(row), downlink_w.at(row), pilots.at(row));
    }
    return table_of(powers);
}

}  // namespace

void bind_model(py::module_& module) {
    module.def("validate_scenario", py::overload_cast<const Scenario&>(&validate));
    module.def("preset", &preset_fields);
    module.def("doubts_about", &detail::doubts_about);
    module.def("doubts_about_heights",
               [](const Scenario& scenario, const Array<double>& heights_m) {
                   std::vector<std::string> doubts;
                   for (const double height_m : view(heights_m)) {
                       if (const auto doubt = detail::doubt_about_height(scenario, height_m)) {
                           doubts.push_back(*doubt);
                       }
                   }
                   return doubts;
               });
    module.def("fixes_scale", &detail::fixes_scale);
    module.def("validate_density", [](const Scenario& scenario, std::optional<double> density) {
        detail::resolve_density(scenario, density, std::nullopt);
    });
    module.def("validate_designs", &validate_rows<Design>);
    module.def("validate_searches", &validate_rows<Search>);
    module.def("evaluate", &evaluate_table);
    module.def("optimize", &optimize_table);
    module.def("optimize_by_simulation", &optimize_by_simulation_table);
    module.def("needs_simulation", [](const Scenario& scenario, const py::dict& search) {
        return detail::needs_simulation(scenario, rows_from<Search>(search).at(0));
    });
    module.def(
        "integer_search", [](const Scenario& scenario, double sinr, double antennas, double users) {
            return table_of(std::vector{theory::integer_search(scenario, sinr, antennas, users)});
        });
    module.def("power_consumption", &power_table);
    module.def("noise_power_w", &noise_power_w);
    module.def("pathloss", [](const Scenario& scenario, const Array<double>& distances_km) {
        Array<double> losses(distances_km.size());
        without_gil([&] { pathloss(scenario, view(distances_km), writable(losses)); });
        return losses;
    });
}

}  // namespace densecell::bindings
