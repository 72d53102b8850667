#pragma once

#include <cstdint>
#include <limits>

namespace densecell {

/// A number of things, or an index. Signed, so that a negative value can be reported as such.
using Count = std::int64_t;

inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

/// A simulated figure.
struct Estimate {
    double mean = not_a_number;
    double standard_error = not_a_number;  ///< across drops; NaN for a single drop
};

/// A position or an offset in the plane. Two doubles with no padding.
struct Point {
    double x = 0;
    double y = 0;
};

}  // namespace densecell
