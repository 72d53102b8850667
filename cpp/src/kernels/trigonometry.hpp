#pragma once

// Roots and angles on vectors of floats, and one vector's logarithm and exponential. They are as
// exact as a gain in dB needs: to about 1e-5.

#include "kernels/elementary.hpp"

namespace densecell::detail {
namespace {

DENSECELL_INLINE Floats lg(Floats x) {
    Floats values[1] = {x};
    log2<float>(values);
    return 0.30103F * values[0];
}

/// 10^(db / 10), kept within 2^-100 and 2^100.
DENSECELL_INLINE Floats linear(Floats db) {
    Floats values[1] = {lesser(0.33219281F * db, broadcast(100.0F))};
    exp2<float>(values, 100);
    return values[0];
}

/// e^-x, for x of at least 0.
DENSECELL_INLINE Floats decay(Floats x) {
    Floats values[1] = {-1.44269504F * x};
    exp2<float>(values);
    return values[0];
}

DENSECELL_INLINE Floats nearest_whole(Floats x) { return (x + 0x1.8p23F) - 0x1.8p23F; }

/// sin(pi x) for x from -1/2 to 1/2, by its Taylor series.
DENSECELL_INLINE Floats sine_of_half_turns(Floats x) {
    constexpr Polynomial<float, 6> series{
        {-0.00737043F, 0.08214589F, -0.59926453F, 2.55016404F, -5.16771278F, 3.14159265F}};
    Floats squared[1] = {x * x};
    series.apply(squared);
    return x * squared[0];
}

/// The angle from the second axis towards the first, from -180 to 180 degrees. The polynomial is
/// 4.4.47 of Abramowitz and Stegun.
DENSECELL_INLINE Floats degrees_towards(Floats across, Floats along) {
    constexpr Polynomial<float, 5> arctangent{
        {0.0208351F, -0.0851330F, 0.1801410F, -0.3302995F, 0.9998660F}};
    const Floats a = magnitude<float>(across);
    const Floats b = magnitude<float>(along);
    const Floats ratio = lesser(a, b) / (greater(a, b) + Format<float>::tiny);
    Floats squared[1] = {ratio * ratio};
    arctangent.apply(squared);
    const Floats in_octant = 57.2957795F * ratio * squared[0];
    const Floats in_quadrant = a > b ? 90 - in_octant : in_octant;
    const Floats in_half = along < 0 ? 180 - in_quadrant : in_quadrant;
    return across < 0 ? -in_half : in_half;
}

}  // namespace
}  // namespace densecell::detail
