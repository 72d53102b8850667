#pragma once

// Fits a power law once, so that the kernels need no logarithm for it.

#include "kernels/slopes.hpp"

namespace densecell::detail {

/// Within a relative 5e-5 for every allowed exponent.
GainFit fit_gain(const Slopes& slopes);

}  // namespace densecell::detail
