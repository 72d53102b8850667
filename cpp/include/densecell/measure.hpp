#pragma once

#include <cstdint>
#include <optional>

#include "densecell/execution.hpp"
#include "densecell/layout.hpp"
#include "densecell/moments.hpp"
#include "densecell/scenario.hpp"

namespace densecell {

struct Measuring {
    /// If empty, enough to fix any design's SINR to 0.3% (two standard errors).
    std::optional<Count> drops{};

    std::uint64_t seed = 0;

    /// Needed only for a Poisson or hexagonal layout under several slopes, whose moments depend on
    /// it.
    std::optional<double> bs_density{};
};

/// A layout's moments, by simulation. With them `evaluate` and `optimize` answer for that layout:
/// the SINR they report is its harmonic mean for MRC, and up to 3% below that for ZF. The spectral
/// efficiency is a lower bound on its mean.
Measured measure(const Scenario& scenario, const Layout& layout, const Measuring& measuring = {},
                 const Execution& execution = {});

}  // namespace densecell
