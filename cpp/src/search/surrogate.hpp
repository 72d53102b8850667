#pragma once

// A local model of a simulated figure: its logarithm is a sum of one parabola for each variable's
// logarithm. It is fitted to a centre and to two probes along each axis.

#include <array>
#include <cmath>
#include <cstddef>
#include <span>

namespace densecell::detail {

class Surrogate {
public:
    static constexpr std::size_t axes = 5;

    /// The variables' logarithms, less those of the centre.
    using Offset = std::array<double, axes>;

    struct Probe {
        Offset offset;
        double value;
    };

    explicit Surrogate(double at_centre) : at_centre_(at_centre) {}

    /// From at most two probes. They may also be offset along the axes that were fitted before.
    void fit(std::size_t axis, std::span<const Probe> probes) {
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

    [[nodiscard]] double at(const Offset& offset) const {
        double change = 0;
        for (std::size_t axis = 0; axis < axes; ++axis) {
            change += (slopes_[axis] + curvatures_[axis] * offset[axis]) * offset[axis];
        }
        return at_centre_ * std::exp(change);
    }

private:
    double at_centre_;
    Offset slopes_{};
    Offset curvatures_{};
};

}  // namespace densecell::detail
