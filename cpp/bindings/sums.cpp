#include "convert.hpp"

namespace densecell::bindings {
namespace {

py::tuple sum_interference(const Scenario& scenario, const Array<double>& sites_km,
                           const Array<double>& users_km,
                           std::optional<std::pair<double, double>> wrap_km, double tolerance,
                           std::optional<Count> threads, const py::object& progress) {
    Summation summation{.tolerance = tolerance};
    if (wrap_km) {
        summation.wrap_km = {wrap_km->first, wrap_km->second};
    }
    Array<double> sum_r(users_km.size() / 2);
    Array<double> sum_r2(users_km.size() / 2);
    const std::span<double> sum_r_out = writable(sum_r);
    const std::span<double> sum_r2_out = writable(sum_r2);
    const Execution execution = interruptible(threads, progress);
    without_gil([&] {
        interference(scenario, points_in(sites_km), points_in(users_km), sum_r_out, sum_r2_out,
                     summation, execution);
    });
    return py::make_tuple(sum_r, sum_r2);
}

/// `antennas` is one number for all sites, or has an axis.
Gains gains_from(const Array<double>& received_snr, const Array<Count>& serving,
                 const Array<Count>& pilots, const Array<Count>& antennas, double pilot_gain) {
    Gains gains{.received_snr = view(received_snr),
                .serving = view(serving),
                .pilots = view(pilots),
                .pilot_gain = pilot_gain};
    if (antennas.ndim() == 0) {
        gains.antennas = *antennas.data();
    } else {
        gains.antennas_per_site = view(antennas);
    }
    return gains;
}

Array<double> sinr_of_gains(const Scenario& scenario, const Array<double>& received_snr,
                            const Array<Count>& serving, const Array<Count>& pilots,
                            const Array<Count>& antennas, double pilot_gain, Count threads) {
    const Gains gains = gains_from(received_snr, serving, pilots, antennas, pilot_gain);
    Array<double> sinr(serving.size());
    const std::span<double> out = writable(sinr);
    without_gil([&] {
        Workspace workspace(threads);
        sinr_from_gains(scenario, gains, out, workspace);
    });
    return sinr;
}

Array<double> downlink_sinr_of_gains(const Scenario& scenario, const Array<double>& received_snr,
                                     const Array<Count>& serving, const Array<Count>& pilots,
                                     const Array<Count>& antennas, double pilot_gain,
                                     const Array<double>& gain_over_noise,
                                     const Array<double>& power_w, Count threads) {
    const Gains gains = gains_from(received_snr, serving, pilots, antennas, pilot_gain);
    const DownlinkGains downlink{view(gain_over_noise), view(power_w)};
    Array<double> sinr(serving.size());
    const std::span<double> out = writable(sinr);
    without_gil([&] {
        Workspace workspace(threads);
        downlink_sinr_from_gains(scenario, gains, downlink, out, workspace);
    });
    return sinr;
}

}  // namespace

void bind_sums(py::module_& module) {
    module.def("interference", &sum_interference);
    module.def("sinr_from_gains", &sinr_of_gains);
    module.def("downlink_sinr_from_gains", &downlink_sinr_of_gains);
}

}  // namespace densecell::bindings
