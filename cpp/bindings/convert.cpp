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

void read(const py::handle& from, Layout& layout) {
    if (py::hasattr(from, "_cells")) {
        layout = from.attr("_cells").cast<Sites>();
    } else if (py::hasattr(from, "far_field")) {
        layout = Poisson{from.attr("cells").cast<double>(), from.attr("far_field").cast<bool>()};
    } else {
        layout = Hexagonal{from.attr("rings").cast<std::optional<Count>>()};
    }
}

void read(const py::handle& from, AnyLayout& layout) {
    if (py::hasattr(from, "_entries")) {
        layout = from.attr("_entries").cast<Ensemble>();
    } else {
        layout = from.cast<Layout>();
    }
}

void read(const py::handle& from, Measured& measured) {
    read(from.attr("moments"), measured.moments);
    read(from.attr("_pathloss"), measured.pathloss);
    read(from.attr("drops"), measured.drops);
    read(from.attr("bs_density"), measured.bs_density);
    read(from.attr("density_fixed"), measured.density_fixed);
    read(from.attr("pathloss_exponent"), measured.pathloss_exponent);
    read(from.attr("pathloss_db_at_1km"), measured.pathloss_db_at_1km);
    read(from.attr("near_slopes"), measured.near_slopes);
    read(from.attr("_channel"), measured.channel);
    read(from.attr("cells_per_site"), measured.cells_per_site);
    read(from.attr("_own_heights"), measured.own_heights);
}

void read(const py::handle& from, Execution& execution) {
    const auto [threads, progress] = from.cast<std::pair<std::optional<Count>, py::object>>();
    execution = interruptible(threads, progress);
}

}  // namespace densecell::bindings
