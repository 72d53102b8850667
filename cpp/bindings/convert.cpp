#include "convert.hpp"

#include <string>

namespace densecell::bindings {
namespace {

std::vector<Slope> slopes_from(const py::handle& owner) {
    std::vector<Slope> slopes;
    for (const auto& [limit_km, exponent] :
         owner.attr("near_slopes").cast<std::vector<std::pair<double, double>>>()) {
        slopes.push_back({limit_km, exponent});
    }
    return slopes;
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

Scenario scenario_from(const py::handle& s) {
    return {
        .coherence_symbols = s.attr("coherence_symbols").cast<Count>(),
        .pathloss_exponent = number(s, "pathloss_exponent"),
        .pathloss_db_at_1km = number(s, "pathloss_db_at_1km"),
        .bandwidth_hz = number(s, "bandwidth_hz"),
        .noise_dbm_per_hz = number(s, "noise_dbm_per_hz"),
        .impairment = number(s, "impairment"),
        .amplifier_efficiency = number(s, "amplifier_efficiency"),
        .static_power_w = number(s, "static_power_w"),
        .circuit_power_per_user_w = number(s, "circuit_power_per_user_w"),
        .circuit_power_per_antenna_w = number(s, "circuit_power_per_antenna_w"),
        .processing_j_per_symbol = number(s, "processing_j_per_symbol"),
        .coding_j_per_bit = number(s, "coding_j_per_bit"),
        .zf_j_per_operation = number(s, "zf_j_per_operation"),
        .receiver = s.attr("receiver").cast<std::string>() == "zf" ? Receiver::zf : Receiver::mrc,
        .distortion = s.attr("distortion").cast<std::string>() == "exact" ? Distortion::exact
                                                                          : Distortion::paper,
        .near_slopes = slopes_from(s)};
}

Layout layout_from(const py::handle& layout) {
    if (py::hasattr(layout, "_cells")) {
        return layout.attr("_cells").cast<Sites>();
    }
    if (py::hasattr(layout, "far_field")) {
        return Poisson{number(layout, "cells"), layout.attr("far_field").cast<bool>()};
    }
    return Hexagonal{};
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
        .near_slopes = slopes_from(measured)};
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
