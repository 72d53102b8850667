#include <pybind11/complex.h>

#include "convert.hpp"

namespace densecell::bindings {
namespace {

py::tuple rates(const py::dict& arrays, Count antennas, double pilot_gain,
                std::optional<double> spread_deg, const link::Method& method,
                const Execution& execution) {
    const link::Network network{.received_snr = span_in<double>(arrays, "received_snr"),
                                .serving = span_in<Count>(arrays, "serving"),
                                .clusters = span_in<std::uint8_t>(arrays, "clusters"),
                                .pilots = span_in<Count>(arrays, "pilots"),
                                .antennas = antennas,
                                .pilot_gain = pilot_gain,
                                .angles_deg = span_in<double>(arrays, "angles_deg"),
                                .spread_deg = spread_deg,
                                .correlation = span_in<std::complex<double>>(arrays, "correlation"),
                                .gain_over_noise = span_in<double>(arrays, "gain_over_noise"),
                                .power_w = span_in<double>(arrays, "power_w")};
    const link::Rates found = without_gil([&] { return link::rates(network, method, execution); });
    return py::make_tuple(table_of(found.uplink), table_of(found.downlink));
}

}  // namespace

void bind_link(py::module_& module) {
    module.def("link_rates", &rates);
    module.def("link_clusters", [](const Array<double>& received_snr, const Array<Count>& pilots) {
        return array_of(
            without_gil([&] { return link::clusters(view(received_snr), view(pilots)); }));
    });
}

}  // namespace densecell::bindings
