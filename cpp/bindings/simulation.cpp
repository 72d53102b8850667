#include <memory>
#include <string_view>

#include "convert.hpp"
#include "simulation/runner.hpp"
#include "simulation/tally.hpp"

namespace densecell::bindings {
namespace {

py::dict table_of_users(std::span<const UserResult> users) {
    return Table(users)
        .add("drop", &UserResult::drop)
        .add("site", &UserResult::site)
        .add("cell", &UserResult::cell)
        .add("x_km", [](const UserResult& user) { return user.position_km.x; })
        .add("y_km", [](const UserResult& user) { return user.position_km.y; })
        .add("gain", &UserResult::gain)
        .add("transmit_power_w", &UserResult::transmit_power_w)
        .add("sinr", &UserResult::sinr)
        .add("downlink_sinr", &UserResult::downlink_sinr)
        .columns();
}

py::dict simulate_table(const Scenario& scenario, const py::dict& table, const AnyLayout& layout,
                        const MonteCarlo& monte_carlo, bool scalar, const Execution& execution) {
    const std::vector<Design> designs = rows_from<Design>(table);
    const std::vector<Simulation> runs = run_on(layout, [&](const auto& sites) {
        return scalar
                   ? std::vector{simulate(scenario, designs.at(0), sites, monte_carlo, execution)}
                   : simulate(scenario, designs, sites, monte_carlo, execution);
    });
    py::dict found = table_of(runs);
    if (monte_carlo.keep_users) {
        found["per_user"] = table_of_users(runs.at(0).per_user);
    }
    return found;
}

py::dict find_design(const Scenario& scenario, const Service& service, const Layout& layout,
                     const Dimensioning& options, const Execution& execution) {
    return table_of(std::vector{
        without_gil([&] { return dimension(scenario, service, layout, options, execution); })});
}

py::dict measure_layout(const Scenario& scenario, const AnyLayout& layout,
                        std::optional<Count> drops, std::uint64_t seed,
                        std::optional<double> bs_density, const Execution& execution) {
    const Measured measured = run_on(layout, [&](const auto& sites) {
        return measure(scenario, sites, {drops, seed, bs_density}, execution);
    });
    py::dict table = table_of(std::vector{measured.moments});
    table["pathloss"] = measured.pathloss;
    table["drops"] = measured.drops;
    table["bs_density"] = measured.bs_density;
    table["density_fixed"] = measured.density_fixed;
    table["cells_per_site"] = measured.cells_per_site;
    table["own_heights"] = measured.own_heights;
    return table;
}

/// A simulation whose drops are run in pieces, anywhere, and then put together.
class SplitSimulation {
public:
    SplitSimulation(const Scenario& scenario, const py::dict& table, const Layout& layout,
                    const MonteCarlo& monte_carlo)
        : workload_(scenario, rows_from<Design>(table), layout, monte_carlo, false,
                    detail::Workers({.threads = 1})),
          tally_(workload_) {}

    [[nodiscard]] detail::Batch run(Count first_drop, Count drops,
                                    std::optional<Count> threads) const {
        const detail::Workers workers(interruptible(threads));
        return without_gil(
            [&] { return detail::Runner(workload_, workers).run(first_drop, drops); });
    }
    void add(const detail::Batch& batch) { tally_.add(batch); }
    [[nodiscard]] py::dict results() const { return table_of(tally_.results()); }

private:
    detail::Workload workload_;
    detail::Tally tally_;
};

template <class T>
py::bytes bytes_of(const std::vector<T>& values) {
    return {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(T)};
}

template <class T>
std::vector<T> from_bytes(const py::handle& object) {
    const auto bytes = object.cast<std::string_view>();
    std::vector<T> values(bytes.size() / sizeof(T));
    if (!values.empty()) {
        bytes.copy(reinterpret_cast<char*>(values.data()), values.size() * sizeof(T));
    }
    return values;
}

py::tuple state_of(const Distribution& distribution) {
    const Distribution::State& state = distribution.state();
    return py::make_tuple(state.first_bin, state.counts, state.least, state.greatest, state.scale);
}

void bind_distribution(py::module_& module) {
    py::class_<Distribution>(module, "Distribution")
        .def(py::init([](Count first_bin, std::vector<std::uint64_t> counts, double least,
                         double greatest, double scale) {
            return Distribution({first_bin, std::move(counts), least, greatest, scale});
        }))
        .def("percentile", py::vectorize(&Distribution::percentile))
        .def(
            "__eq__",
            [](const Distribution& a, const Distribution& b) {
                return state_of(a).equal(state_of(b));
            },
            py::is_operator())
        .def("__reduce__", [](const Distribution& distribution) {
            return py::make_tuple(py::type::of<Distribution>(), state_of(distribution));
        });
}

void bind_split_simulation(py::module_& module) {
    py::class_<detail::Batch>(module, "Batch")
        .def(py::init([](Count first_drop, Count drops, const py::bytes& load_groups,
                         const py::bytes& designs, std::vector<Distribution> power,
                         std::vector<Distribution> sinr, const py::bytes& links,
                         std::vector<Distribution> downlink_sinr) {
            return detail::Batch{first_drop,
                                 drops,
                                 from_bytes<detail::LoadGroupTotals>(load_groups),
                                 from_bytes<detail::DesignTotals>(designs),
                                 {},
                                 std::move(power),
                                 std::move(sinr),
                                 from_bytes<detail::LinkTotals>(links),
                                 {},
                                 std::move(downlink_sinr)};
        }))
        .def("__reduce__", [](const detail::Batch& batch) {
            return py::make_tuple(
                py::type::of<detail::Batch>(),
                py::make_tuple(batch.first_drop, batch.drops, bytes_of(batch.load_groups),
                               bytes_of(batch.designs), batch.power, batch.sinr,
                               bytes_of(batch.links), batch.downlink_sinr));
        });
    py::class_<SplitSimulation>(module, "SplitSimulation")
        .def(py::init<const Scenario&, const py::dict&, const Layout&, const MonteCarlo&>())
        .def("run", &SplitSimulation::run)
        .def("add", &SplitSimulation::add)
        .def("results", &SplitSimulation::results);
}

}  // namespace

void bind_simulation(py::module_& module) {
    bind_distribution(module);
    bind_split_simulation(module);
    module.def("validate_power_control", py::overload_cast<const PowerControl&>(&validate));
    module.def("validate_downlink", py::overload_cast<const Downlink&>(&validate));
    module.def("validate_service", py::overload_cast<const Service&>(&validate));
    module.def("validate_monte_carlo", py::overload_cast<const MonteCarlo&>(&validate));
    module.def("validate_threads",
               [](std::optional<Count> threads) { const detail::Workers checked({threads}); });
    module.def("simulate", &simulate_table);
    module.def("dimension", &find_design);
    module.def("measure", &measure_layout);
}

}  // namespace densecell::bindings
