#include <memory>
#include <string_view>

#include "convert.hpp"
#include "simulation/runner.hpp"
#include "simulation/tally.hpp"

namespace densecell::bindings {

py::dict table_of_runs(std::span<const Simulation> runs) {
    const auto downlink_efficiency = [](const Simulation& run) {
        return run.downlink.spectral_efficiency;
    };
    py::dict table = Table(runs)
                         .add_design(&Simulation::design)
                         .add_power(&Simulation::power)
                         .add_moments(&Simulation::moments)
                         .add("feasible", &Simulation::feasible)
                         .add("drops", &Simulation::drops)
                         .add("empty_drops", &Simulation::empty_drops)
                         .add_estimate("spectral_efficiency", &Simulation::spectral_efficiency)
                         .add_estimate("energy_efficiency", &Simulation::energy_efficiency)
                         .add_estimate("downlink_spectral_efficiency", downlink_efficiency)
                         .add_estimate("coverage", &Simulation::coverage)
                         .add("per_user_dbm", &DownlinkResult::per_user_dbm, &Simulation::downlink)
                         .add("harmonic_sinr", &Simulation::harmonic_sinr)
                         .add("share_above_23_dbm", &Simulation::share_above_23_dbm)
                         .add("share_at_cap", &Simulation::share_at_cap)
                         .add("share_short", &Simulation::share_short)
                         .add("share_out_of_range", &Simulation::share_out_of_range)
                         .columns();
    py::list sinr;
    py::list downlink_sinr;
    py::list transmit_power_w;
    std::vector<SiteResult> sites;
    for (const Simulation& run : runs) {
        sinr.append(run.sinr);
        downlink_sinr.append(run.downlink.sinr);
        transmit_power_w.append(run.transmit_power_w);
        sites.insert(sites.end(), run.per_site.begin(), run.per_site.end());
    }
    table["sinr"] = sinr;
    table["downlink_sinr"] = downlink_sinr;
    table["transmit_power_w"] = transmit_power_w;
    table["per_site"] =
        Table<SiteResult>(sites)
            .add("spectral_efficiency", &SiteResult::spectral_efficiency)
            .add("transmit_power_w", &SiteResult::transmit_power_w)
            .add("energy_efficiency", &SiteResult::energy_efficiency)
            .add("downlink_spectral_efficiency", &SiteResult::downlink_spectral_efficiency)
            .add_estimate("coverage", &SiteResult::coverage)
            .columns();
    return table;
}

namespace {

py::dict table_of_users(std::span<const UserResult> users) {
    return Table(users)
        .add("drop", &UserResult::drop)
        .add("site", &UserResult::site)
        .add("cell", &UserResult::cell)
        .add("x_km", &Point::x, &UserResult::position_km)
        .add("y_km", &Point::y, &UserResult::position_km)
        .add("gain", &UserResult::gain)
        .add("transmit_power_w", &UserResult::transmit_power_w)
        .add("sinr", &UserResult::sinr)
        .add("downlink_sinr", &UserResult::downlink_sinr)
        .columns();
}

MonteCarlo monte_carlo_from(const py::handle& given) {
    return {.drops = given.attr("drops").cast<Count>(),
            .seed = given.attr("seed").cast<std::uint64_t>(),
            .power_control = control_from(given.attr("power_control")),
            .downlink = downlink_from(given.attr("downlink")),
            .service = service_from(given.attr("service")),
            .keep_users = given.attr("keep_users").cast<bool>()};
}

py::dict simulate_table(const py::object& given, const py::dict& table, const py::object& on,
                        const py::object& options, bool scalar, std::optional<Count> threads,
                        const py::object& progress) {
    const Scenario scenario = scenario_from(given);
    const std::vector<Design> designs = designs_from(table);
    const AnyLayout layout = any_layout_from(on);
    const MonteCarlo monte_carlo = monte_carlo_from(options);
    const Execution execution = interruptible(threads, progress);
    const std::vector<Simulation> runs = run_on(layout, [&](const auto& sites) {
        return scalar
                   ? std::vector{simulate(scenario, designs.at(0), sites, monte_carlo, execution)}
                   : simulate(scenario, designs, sites, monte_carlo, execution);
    });
    py::dict found = table_of_runs(runs);
    if (monte_carlo.keep_users) {
        found["per_user"] = table_of_users(runs.at(0).per_user);
    }
    return found;
}

py::dict measure_layout(const py::object& given, const py::object& on, std::optional<Count> drops,
                        std::uint64_t seed, std::optional<double> bs_density,
                        std::optional<Count> threads, const py::object& progress) {
    const Scenario scenario = scenario_from(given);
    const AnyLayout layout = any_layout_from(on);
    const Execution execution = interruptible(threads, progress);
    const Measured measured = run_on(layout, [&](const auto& sites) {
        return measure(scenario, sites, {drops, seed, bs_density}, execution);
    });
    py::dict table = Table(std::span(&measured, 1)).add_moments(&Measured::moments).columns();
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
    SplitSimulation(const py::object& scenario, const py::dict& table, const py::object& layout,
                    const py::object& options)
        : workload_(scenario_from(scenario), designs_from(table), layout_from(layout),
                    monte_carlo_from(options), false, detail::Workers({.threads = 1})),
          tally_(workload_) {}

    [[nodiscard]] detail::Batch run(Count first_drop, Count drops,
                                    std::optional<Count> threads) const {
        const detail::Workers workers(interruptible(threads));
        return without_gil(
            [&] { return detail::Runner(workload_, workers).run(first_drop, drops); });
    }
    void add(const detail::Batch& batch) { tally_.add(batch); }
    [[nodiscard]] py::dict results() const { return table_of_runs(tally_.results()); }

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
        .def(py::init<const py::object&, const py::dict&, const py::object&, const py::object&>())
        .def("run", &SplitSimulation::run)
        .def("add", &SplitSimulation::add)
        .def("results", &SplitSimulation::results);
}

}  // namespace

void bind_simulation(py::module_& module) {
    bind_distribution(module);
    bind_split_simulation(module);
    module.def("validate_power_control", [](double max_dbm, double compensation) {
        validate(PowerControl{max_dbm, compensation});
    });
    module.def("validate_downlink", [](const py::object& downlink) {
        validate(downlink_from(downlink).value_or(Downlink{}));
    });
    module.def("validate_service", [](const py::object& service) {
        validate(service_from(service).value_or(Service{}));
    });
    module.def("validate_monte_carlo",
               [](const py::object& options) { validate(monte_carlo_from(options)); });
    module.def("validate_drops", [](Count drops) { validate(MonteCarlo{.drops = drops}); });
    module.def("validate_threads",
               [](std::optional<Count> threads) { const detail::Workers checked({threads}); });
    module.def("simulate", &simulate_table);
    module.def("measure", &measure_layout);
}

}  // namespace densecell::bindings
