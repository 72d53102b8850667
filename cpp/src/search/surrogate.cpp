#include "search/surrogate.hpp"

#include <cmath>

namespace densecell::detail {

void Surrogate::fit(std::size_t axis, std::span<const Probe> probes) {
    if (probes.empty() || at_centre_ == 0) {
        return;
    }
    const auto secant = [&](const Probe& probe) {
        return std::log(probe.value / at(probe.offset)) / probe.offset[axis];
    };
    const double first = secant(probes.front());
    const double last = secant(probes.back());
    const double apart = probes.back().offset[axis] - probes.front().offset[axis];
    curvatures_[axis] = probes.size() > 1 ? (last - first) / apart : 0;
    slopes_[axis] = first - curvatures_[axis] * probes.front().offset[axis];
}

double Surrogate::at(const Offset& offset) const {
    double change = 0;
    for (std::size_t axis = 0; axis < axes; ++axis) {
        change += (slopes_[axis] + curvatures_[axis] * offset[axis]) * offset[axis];
    }
    return at_centre_ * std::exp(change);
}

}  // namespace densecell::detail
