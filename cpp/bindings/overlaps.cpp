#include "convert.hpp"

namespace densecell::bindings {

void bind_overlaps(py::module_& module) {
    module.def("live_overlaps", [](const Scenario& scenario, const Array<double>& sites_km,
                                   const py::dict& table, const live::Surveying& surveying,
                                   const Execution& execution) {
        const auto cells = rows_from<live::Transmitter>(table);
        const auto sites = points_in(sites_km);
        const live::Overlaps found = without_gil(
            [&] { return live::overlaps(scenario, sites, cells, surveying, execution); });
        const auto number = [](live::Obstacle obstacle) { return static_cast<Count>(obstacle); };
        return py::make_tuple(
            Table<live::Relation>(found.relations)
                .add("cell", &live::Relation::cell)
                .add("neighbour", &live::Relation::neighbour)
                .add("share", &live::Relation::share)
                .columns(),
            Table<live::Obstacle>(found.obstacles).add("obstacle", number).columns());
    });
}

}  // namespace densecell::bindings
