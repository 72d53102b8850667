#include "convert.hpp"

namespace densecell::bindings {
namespace {

py::tuple sum_interference(const Scenario& scenario, const Array<double>& sites_km,
                           const Array<double>& users_km,
                           std::optional<std::pair<double, double>> wrap_km, double tolerance,
                           const Execution& execution) {
    Summation summation{.tolerance = tolerance};
    if (wrap_km) {
        summation.wrap_km = {wrap_km->first, wrap_km->second};
    }
    Array<double> sum_r(users_km.size() / 2);
    Array<double> sum_r2(users_km.size() / 2);
    without_gil([&] {
        interference(scenario, points_in(sites_km), points_in(users_km), writable(sum_r),
                     writable(sum_r2), summation, execution);
    });
    return py::make_tuple(sum_r, sum_r2);
}

/// The received SNRs, the serving sites, the pilots, the antennas and the pilot gain. The antennas
/// are one number for all sites, or have an axis.
using Uplink = std::tuple<Array<double>, Array<Count>, Array<Count>, Array<Count>, double>;

/// The gains over the noise, and the watts of each user or of each cell.
using Sent = std::optional<std::pair<Array<double>, Array<double>>>;

Gains gains_in(const Uplink& uplink) {
    const auto& [received_snr, serving, pilots, antennas, pilot_gain] = uplink;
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

/// In the downlink if that is given.
Array<double> sinr_of_gains(const Scenario& scenario, const Uplink& uplink, const Sent& downlink,
                            const std::optional<Array<double>>& data_share, Count threads) {
    Gains gains = gains_in(uplink);
    if (data_share) {
        gains.data_share = view(*data_share);
    }
    Array<double> sinr(static_cast<py::ssize_t>(gains.serving.size()));
    without_gil([&] {
        Workspace workspace(threads);
        if (downlink) {
            downlink_sinr_from_gains(scenario, gains,
                                     {view(downlink->first), view(downlink->second)},
                                     writable(sinr), workspace);
        } else {
            sinr_from_gains(scenario, gains, writable(sinr), workspace);
        }
    });
    return sinr;
}

Array<double> allocated_power(const Scenario& scenario, const Uplink& uplink, const Sent& downlink,
                              const py::str& goal) {
    const Gains gains = gains_in(uplink);
    Allocation allocation;
    read(goal, allocation.goal);
    if (downlink) {
        allocation.gain_over_noise = view(downlink->first);
        allocation.cell_power_w = view(downlink->second);
    }
    const Execution execution = interruptible(1);
    return array_of(
        without_gil([&] { return allocate_power(scenario, gains, allocation, execution); }));
}

Array<Count> assigned_pilots(const Array<double>& received_snr, const Array<Count>& serving,
                             Count count) {
    const Execution execution = interruptible(1);
    return array_of(without_gil(
        [&] { return assign_pilots(view(received_snr), view(serving), count, execution); }));
}

}  // namespace

void bind_sums(py::module_& module) {
    module.def("interference", &sum_interference);
    module.def("sinr_from_gains", &sinr_of_gains);
    module.def("allocate_power", &allocated_power);
    module.def("assign_pilots", &assigned_pilots);
}

}  // namespace densecell::bindings
