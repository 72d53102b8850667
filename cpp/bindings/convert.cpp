#include "convert.hpp"

#include <algorithm>
#include <string>

#include "model/scenario_fields.hpp"

namespace densecell::bindings {
namespace {

using detail::choices;
using detail::for_each_field;

std::vector<Slope> slopes_from(const py::handle& pairs) {
    std::vector<Slope> slopes;
    for (const auto& [limit_km, exponent] : pairs.cast<std::vector<std::pair<double, double>>>()) {
        slopes.push_back({limit_km, exponent});
    }
    return slopes;
}

template <class T>
void read(const py::handle& from, T& value) {
    if constexpr (std::is_enum_v<T>) {
        const std::vector<std::string> names = choices(value);
        const auto found = std::find(names.begin(), names.end(), from.cast<std::string>());
        value = static_cast<T>(found - names.begin());
    } else if constexpr (std::is_same_v<T, std::vector<Slope>>) {
        value = slopes_from(from);
    } else {
        value = from.cast<T>();
    }
}

template <class T>
py::object written(const T& value) {
    if constexpr (std::is_enum_v<T>) {
        return py::str(choices(value).at(static_cast<std::size_t>(value)));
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

double number(const py::handle& owner, const char* name) { return owner.attr(name).cast<double>(); }

}  // namespace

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

Scenario scenario_from(const py::handle& object) {
    Scenario scenario;
    for_each_field(scenario,
                   [&](const char* name, auto& value) { read(object.attr(name), value); });
    return scenario;
}

py::dict fields_of(Scenario scenario) {
    py::dict fields;
    for_each_field(scenario, [&](const char* name, auto& value) { fields[name] = written(value); });
    return fields;
}

Layout layout_from(const py::handle& layout) {
    if (py::hasattr(layout, "_cells")) {
        return layout.attr("_cells").cast<Sites>();
    }
    if (py::hasattr(layout, "far_field")) {
        return Poisson{number(layout, "cells"), layout.attr("far_field").cast<bool>()};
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
    const py::object moments = measured.attr("moments");
    return Measured{
        .moments = {number(moments, "m1"), number(moments, "m2"), number(moments, "same"),
                    number(moments, "other"), number(moments, "mean_pathloss")},
        .pathloss = measured.attr("_pathloss").cast<Distribution>(),
        .drops = measured.attr("drops").cast<Count>(),
        .bs_density = number(measured, "bs_density"),
        .density_fixed = measured.attr("density_fixed").cast<bool>(),
        .pathloss_exponent = number(measured, "pathloss_exponent"),
        .pathloss_db_at_1km = number(measured, "pathloss_db_at_1km"),
        .near_slopes = slopes_from(measured.attr("near_slopes")),
        .channel = scenario_from(measured.attr("_channel")),
        .cells_per_site = number(measured, "cells_per_site"),
        .own_heights = measured.attr("_own_heights").cast<bool>()};
}

std::optional<PowerControl> control_from(const py::handle& control) {
    if (control.is_none()) {
        return std::nullopt;
    }
    return PowerControl{number(control, "max_dbm"), number(control, "compensation")};
}

std::optional<Downlink> downlink_from(const py::handle& downlink) {
    if (downlink.is_none()) {
        return std::nullopt;
    }
    return Downlink{number(downlink, "share"), number(downlink, "per_user_dbm"),
                    number(downlink, "max_dbm")};
}

std::optional<Service> service_from(const py::handle& service) {
    if (service.is_none()) {
        return std::nullopt;
    }
    return Service{service.attr("uplink_bps").cast<std::optional<double>>(),
                   service.attr("downlink_bps").cast<std::optional<double>>(),
                   number(service, "coverage")};
}

std::vector<Design> designs_from(const py::dict& table) {
    const Column<Count> antennas(table, "antennas");
    const Column<Count> users(table, "users");
    const Column<double> pilot_reuse(table, "pilot_reuse");
    const Column<double> snr(table, "snr");
    const Column<double> bs_density(table, "bs_density");
    std::vector<Design> designs(py::len(table["antennas"]));
    for (std::size_t row = 0; row < designs.size(); ++row) {
        designs[row] = {antennas[row].value_or(0), users[row].value_or(0),
                        pilot_reuse[row].value_or(0), snr[row].value_or(0), bs_density[row]};
    }
    return designs;
}

}  // namespace densecell::bindings
