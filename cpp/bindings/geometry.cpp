#include <cmath>

#include "convert.hpp"

namespace densecell::bindings {
namespace {

std::vector<std::vector<Point>> point_lists(const std::vector<Array<double>>& arrays) {
    std::vector<std::vector<Point>> lists;
    for (const Array<double>& array : arrays) {
        const std::span<const Point> points = points_in(array);
        lists.emplace_back(points.begin(), points.end());
    }
    return lists;
}

Ensemble make_ensemble(const std::vector<Array<double>>& positions_km,
                       const std::vector<Array<double>>& rings,
                       std::optional<std::pair<double, double>> wrap_km) {
    const std::vector<std::vector<Point>> entries = point_lists(positions_km);
    const std::vector<Ring> region = point_lists(rings);
    const Execution execution = interruptible(std::nullopt);
    return without_gil([&] {
        return wrap_km ? Ensemble(entries, {wrap_km->first, wrap_km->second})
                       : Ensemble(entries, region, execution);
    });
}

Sites make_sites(const Array<double>& positions_km, const std::vector<Array<double>>& rings,
                 double margin_km) {
    const std::vector<Ring> region = point_lists(rings);
    const Execution execution = interruptible(std::nullopt);
    return without_gil(
        [&] { return Sites(points_in(positions_km), region, margin_km, execution); });
}

/// A NaN height is the scenario's.
Sites with_masts(const Sites& sites, std::vector<std::vector<double>> azimuths_deg,
                 const std::vector<double>& heights_m) {
    std::vector<Mast> masts;
    for (std::size_t site = 0; site < azimuths_deg.size(); ++site) {
        const double height = heights_m.at(site);
        masts.push_back({std::move(azimuths_deg[site]),
                         std::isnan(height) ? std::nullopt : std::optional(height)});
    }
    return sites.with_masts(std::move(masts));
}

py::tuple sample_drop(const AnyLayout& layout, Count users, std::optional<double> bs_density,
                      std::uint64_t seed, Count number, const Execution& execution) {
    const Drop drop = run_on(layout, [&](const auto& sites) {
        return sample(sites, {users, bs_density, seed, number}, execution);
    });
    const auto wrap =
        drop.wrap_km ? std::optional(std::pair(drop.wrap_km->x, drop.wrap_km->y)) : std::nullopt;
    return py::make_tuple(array_of(drop.sites_km), array_of(drop.users_km),
                          array_of(drop.cell_areas_km2), wrap);
}

/// Faulting in small pages takes longer than drawing the gains that fill them. NumPy asks for huge
/// pages from 4 MB on, but only whole aligned ones can be had, so the matrix starts at one.
Array<double> new_gains(std::size_t rows, std::size_t columns) {
    detail::check_count("the number of cells times the number of users",
                        static_cast<Count>(rows * columns), 0, detail::limit::gains);
    constexpr std::size_t page = (std::size_t{1} << 21U) / sizeof(double);
    if (rows * columns < page / 2) {
        return Array<double>({rows, columns});
    }
    Array<double> memory(static_cast<py::ssize_t>(((rows * columns - 1) / page + 2) * page));
    const std::size_t start = reinterpret_cast<std::uintptr_t>(memory.data()) / sizeof(double);
    return Array<double>({rows, columns}, memory.data() + (page - start % page), memory);
}

Array<double> gains_of_links(const Scenario& scenario, const AnyLayout& layout,
                             const Array<double>& users_km, std::optional<double> bs_density,
                             std::uint64_t seed, Count drop, const Execution& execution) {
    const Realisation realisation{bs_density, seed, drop};
    const std::size_t rows = run_on(
        layout, [&](const auto& sites) { return cells(scenario, sites, realisation).size(); });
    Array<double> gains = new_gains(rows, points_in(users_km).size());
    run_on(layout, [&](const auto& sites) {
        channel_gains(scenario, sites, points_in(users_km), writable(gains), realisation,
                      execution);
    });
    return gains;
}

Channel make_channel(const Scenario& scenario, const AnyLayout& layout,
                     std::optional<double> bs_density, std::uint64_t seed,
                     std::optional<double> decorrelation_m) {
    return run_on(layout, [&](const auto& sites) {
        return Channel(scenario, sites, {bs_density, seed}, decorrelation_m);
    });
}

Array<double> gains_of_users(const Channel& channel, const Array<double>& users_km,
                             const Array<std::uint64_t>& ids, const Array<std::uint8_t>& indoor,
                             const std::optional<Array<double>>& out, const Execution& execution) {
    Array<double> gains = out ? *out : new_gains(channel.cells().size(), view(ids).size());
    without_gil([&] {
        channel.gains(points_in(users_km), view(ids), writable(gains), view(indoor), execution);
    });
    return gains;
}

}  // namespace

void bind_geometry(py::module_& module) {
    module.def("validate_poisson", [](double cells) { validate(Poisson{cells}); });
    module.def("validate_hexagonal",
               [](std::optional<Count> rings) { validate(Hexagonal{rings}); });
    module.def("channel_gains", &gains_of_links);
    module.def("sample", &sample_drop);

    py::class_<Channel>(module, "Channel")
        .def(py::init(&make_channel))
        .def("cell_count", [](const Channel& channel) { return channel.cells().size(); })
        .def("gains", &gains_of_users);

    py::class_<Ensemble>(module, "Entries")
        .def(py::init(&make_ensemble))
        .def("area_km2", &Ensemble::area_km2)
        .def("bs_density", &Ensemble::bs_density);

    py::class_<Sites>(module, "Cells")
        .def(py::init(&make_sites))
        .def("with_masts", &with_masts)
        .def("area_km2", &Sites::area_km2)
        .def("bs_density", &Sites::bs_density)
        .def("cell_areas_km2", [](const Sites& sites) { return array_of(sites.cell_areas_km2()); })
        .def("voronoi_cell_km",
             [](const Sites& sites, Count site) { return array_of(sites.voronoi_cell_km(site)); })
        .def("region_km",
             [](const Sites& sites) {
                 py::list rings;
                 for (const Ring& ring : sites.region_km()) {
                     rings.append(array_of(ring));
                 }
                 return rings;
             })
        .def("counted", [](const Sites& sites) {
            Array<bool> counted(static_cast<py::ssize_t>(sites.positions_km().size()));
            for (Count site = 0; site < counted.size(); ++site) {
                *counted.mutable_data(site) = sites.counted(site);
            }
            return counted;
        });
}

}  // namespace densecell::bindings
