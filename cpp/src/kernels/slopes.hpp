#pragma once

// The path loss as the kernels take it. These are plain structs, since code for every instruction
// set reads them.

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

/// A single slope's gain at a squared distance m 2^e, with m in [1, 2): a polynomial in m - 1.5,
/// times two table entries for e. It holds for e from -47 to 16.
struct GainFit {
    static constexpr std::size_t few_terms = 8;
    static constexpr std::size_t many_terms = 11;

    std::size_t terms;               ///< one of those, or 0 if there are several slopes
    float coefficients[many_terms];  ///< highest power first
    float low[16];                   ///< by the lowest three bits of e as it is stored, twice over
    float high[16];                  ///< by the next three
};

}  // namespace densecell::detail
