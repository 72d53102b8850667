#include "convert.hpp"

namespace densecell::bindings {
namespace {

py::dict find_design(const py::object& given, const py::object& wanted, const py::object& on,
                     const py::dict& choices, const py::object& control, const py::object& downlink,
                     std::uint64_t seed, std::optional<Count> threads, const py::object& progress) {
    const Scenario scenario = scenario_from(given);
    const Service service = service_from(wanted).value_or(Service{});
    const Layout layout = layout_from(on);
    const auto real = [&](const char* name) { return choices[name].cast<std::optional<double>>(); };
    const auto whole = [&](const char* name) { return choices[name].cast<std::optional<Count>>(); };
    const Dimensioning options{.bs_density = real("bs_density"),
                               .user_density = real("user_density"),
                               .antennas = whole("antennas"),
                               .users = whole("users"),
                               .max_antennas = whole("max_antennas"),
                               .max_users = whole("max_users"),
                               .power_control = control_from(control).value_or(PowerControl{}),
                               .downlink = downlink_from(downlink),
                               .seed = seed};
    const Execution execution = interruptible(threads, progress);
    const Simulation run =
        without_gil([&] { return dimension(scenario, service, layout, options, execution); });
    return table_of_runs(std::span(&run, 1));
}

}  // namespace

void bind_dimension(py::module_& module) { module.def("dimension", &find_design); }

}  // namespace densecell::bindings
