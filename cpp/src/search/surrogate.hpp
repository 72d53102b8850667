#pragma once

// A local model of a simulated figure: its logarithm is a sum of one parabola for each variable's
// logarithm. It is fitted to a centre and to two probes along each axis.

#include <array>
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
    void fit(std::size_t axis, std::span<const Probe> probes);

    [[nodiscard]] double at(const Offset& offset) const;

private:
    double at_centre_;
    Offset slopes_{};
    Offset curvatures_{};
};

}  // namespace densecell::detail
