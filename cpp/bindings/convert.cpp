#include "convert.hpp"

namespace densecell::bindings {

std::span<const Point> points_in(const Array<double>& array) {
    static_assert(sizeof(Point) == 2 * sizeof(double));
    return {reinterpret_cast<const Point*>(array.data()),
            static_cast<std::size_t>(array.size() / 2)};
}

Array<double> array_of(std::span<const Point> points) {
    return Array<double>({static_cast<py::ssize_t>(points.size()), py::ssize_t{2}},
                         reinterpret_cast<const double*>(points.data()));
}

Array<double> array_of(std::span<const double> values) {
    return Array<double>(static_cast<py::ssize_t>(values.size()), values.data());
}

Layout layout_from(const py::handle& layout) {
    if (py::hasattr(layout, "_cells")) {
        return layout.attr("_cells").cast<Sites>();
    }
    if (py::hasattr(layout, "far_field")) {
        return Poisson{layout.attr("cells").cast<double>(), layout.attr("far_field").cast<bool>()};
    }
    return Hexagonal{layout.attr("rings").cast<std::optional<Count>>()};
}

AnyLayout any_layout_from(const py::handle& layout) {
    if (py::hasattr(layout, "_entries")) {
        return layout.attr("_entries").cast<Ensemble>();
    }
    return layout_from(layout);
}

std::optional<Measured> measured_from(const py::handle& measured) {
    if (measured.is_none()) {
        return std::nullopt;
    }
    Measured found;
    read(measured.attr("moments"), found.moments);
    read(measured.attr("_pathloss"), found.pathloss);
    read(measured.attr("drops"), found.drops);
    read(measured.attr("bs_density"), found.bs_density);
    read(measured.attr("density_fixed"), found.density_fixed);
    read(measured.attr("pathloss_exponent"), found.pathloss_exponent);
    read(measured.attr("pathloss_db_at_1km"), found.pathloss_db_at_1km);
    read(measured.attr("near_slopes"), found.near_slopes);
    read(measured.attr("_channel"), found.channel);
    read(measured.attr("cells_per_site"), found.cells_per_site);
    read(measured.attr("_own_heights"), found.own_heights);
    return found;
}

}  // namespace densecell::bindings
