#include "convert.hpp"

namespace densecell::bindings {
namespace {

/// Binds a function of a scenario and some numbers, which then broadcast as in NumPy.
template <class... Numbers>
void def_broadcasting(py::module_& module, const char* name,
                      double (*function)(const Scenario&, Numbers...)) {
    module.def(name, [function](const Scenario& scenario, const py::array_t<Numbers>&... arrays) {
        return py::vectorize([&](Numbers... numbers) { return function(scenario, numbers...); })(
            arrays...);
    });
}

}  // namespace

void bind_theory(py::module_& module) {
    module.def("distance_pdf", py::vectorize(&theory::distance_pdf));
    module.def("distance_cdf", py::vectorize(&theory::distance_cdf));
    def_broadcasting(module, "mean_transmit_power_w", &theory::mean_transmit_power_w);
    def_broadcasting(module, "sinr_limit", &theory::sinr_limit);
    def_broadcasting(module, "optimal_pilot_reuse", &theory::optimal_pilot_reuse);
    def_broadcasting(module, "optimal_users", &theory::optimal_users);
    def_broadcasting(module, "optimal_antennas_per_user", &theory::optimal_antennas_per_user);

    module.def("moments", [](const Scenario& scenario, const Array<double>& densities) {
        std::vector<Moments> moments;
        for (const double density : view(densities)) {
            moments.push_back(theory::moments(scenario, density));
        }
        return table_of(moments);
    });
    module.def("alternate", [](const Scenario& scenario, double sinr, double antennas,
                               double users) {
        const std::vector<theory::Step> path = theory::alternate(scenario, sinr, antennas, users);
        return Table<theory::Step>(path)
            .add("antennas", &theory::Step::antennas)
            .add("users", &theory::Step::users)
            .add("energy_efficiency", &theory::Step::energy_efficiency)
            .columns();
    });
}

}  // namespace densecell::bindings
