#pragma once

#include <cstddef>

namespace densecell::detail {

inline constexpr std::size_t max_slopes = 8;

/// One slope of the path loss: log2 L = intercept + half_exponent * log2(distance^2).
struct Line {
    double half_exponent;
    double intercept;
};

/// Innermost first. Exponents rise outward, so the path loss is the greatest of the lines.
struct Slopes {
    Line lines[max_slopes];
    std::size_t count;
};

}  // namespace densecell::detail
