#pragma once

// Angles, logarithms and exponentials in single precision. They are as exact as a gain in dB needs:
// to about 1e-5.

#include "kernels/elementary.hpp"

namespace densecell::detail {
namespace {

constexpr float lg_of_two = 0.30103F;
constexpr float octaves_per_db = 0.33219281F;

/// e^(-x / length), for x of at least 0. It stays above 2^-60.
DENSECELL_INLINE Bundle decay(const Bundle& x, float length) {
    return two_to_the(maximum(x * (-1.44269504F / length), -60));
}

DENSECELL_INLINE Bundle nearest_whole(const Bundle& x) { return (x + 0x1.8p23F) - 0x1.8p23F; }

/// sin(pi x) for x from -1/2 to 1/2, within a relative 1e-6 (a minimax fit).
DENSECELL_INLINE Bundle sine_of_half_turns(const Bundle& x) {
    constexpr Polynomial<float, 4> sine{{-0.558394961F, 2.54360461F, -5.16736778F, 3.1415897F}};
    return x * sine(x * x);
}

/// An angle from -90 to 90 degrees, within 2e-4 of one (a minimax fit). It is found from the
/// tangent of its half, which needs no cases. `adjacent` must not be negative, nor the hypotenuse
/// 0.
DENSECELL_INLINE Bundle degrees_of(const Bundle& opposite, const Bundle& adjacent,
                                   const Bundle& hypotenuse) {
    constexpr Polynomial<float, 6> twice_arctangent{
        {-1.34290057F, 6.03290893F, -13.3414628F, 22.1780823F, -38.1157667F, 114.588948F}};
    const Bundle tangent = opposite / (adjacent + hypotenuse);
    return tangent * twice_arctangent(tangent * tangent);
}

}  // namespace
}  // namespace densecell::detail
