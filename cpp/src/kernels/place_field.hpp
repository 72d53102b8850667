#pragma once

// A random field over the plane, for each site, that needs no stored map. It has a standard normal
// value at each place, and the correlation exp(-distance) within 0.03.
//
// It is a sum of three square lattices of independent values, each interpolated bilinearly and
// turned against the others. A node's value is a hash of its indices. Spacings and weights are a
// fit to the exponential.

#include "kernels/trigonometry.hpp"

namespace densecell::detail {
namespace {

struct Lattice {
    float cosine;  ///< over its spacing, like the next
    float sine;
    float weight;
};

constexpr Lattice lattices[] = {
    {4.9538F, 0.0000F, 0.754F},
    {1.0585F, 0.6111F, 1.069F},
    {0.2040F, 0.3533F, 1.0F},
};

/// Two rounds of shifts and odd multipliers, after which the high bits are well mixed.
DENSECELL_INLINE FloatBits mixed(FloatBits x) {
    x = (x ^ (x >> 16)) * 0x7FEB352DU;
    return (x ^ (x >> 15)) * 0x846CA68BU;
}

/// From -1 to 1.
DENSECELL_INLINE Floats centred(FloatBits bits) { return to_floats(bits) * 0x1p-31F; }

/// u + u^9 has the kurtosis of a normal, so the sum of a few is close to one.
DENSECELL_INLINE Floats node_value(FloatBits node) {
    const Floats u = centred(mixed(node));
    const Floats fourth = (u * u) * (u * u);
    return u + u * (fourth * fourth);
}
constexpr float node_variance = 1.0F / 3 + 2.0F / 11 + 1.0F / 19;

/// The place is in decorrelation distances, and each key has a field of its own.
DENSECELL_INLINE Floats field_at(Floats x, Floats y, FloatBits key) {
    constexpr std::uint32_t across = 0x9E3779B1U;
    constexpr std::uint32_t along = 0x85EBCA77U;
    constexpr float rounder = 0x1.8p23F;
    constexpr float widest_shift = 32;  // which keeps the nodes from standing at the site
    x += widest_shift * centred(key);
    y += widest_shift * centred(key << 16);
    Floats sum{};
    Floats variance{};
    DENSECELL_UNROLL
    for (const Lattice& lattice : lattices) {
        const Floats u = lattice.cosine * x + lattice.sine * y;
        const Floats v = lattice.cosine * y - lattice.sine * x;
        const Floats column = u + rounder;
        const Floats row = v + rounder;
        const Floats f = u - (column - rounder);  // from -1/2 to 1/2, between two nodes
        const Floats g = v - (row - rounder);
        key += 0x68E31DA4U;
        const FloatBits node =
            key + reinterpret<FloatBits>(column) * across + reinterpret<FloatBits>(row) * along;
        const Floats lower = (0.5F - f) * node_value(node) + (0.5F + f) * node_value(node + across);
        const Floats upper = (0.5F - f) * node_value(node + along) +
                             (0.5F + f) * node_value(node + (across + along));
        sum += lattice.weight * ((0.5F - g) * lower + (0.5F + g) * upper);
        variance += (4 * node_variance * lattice.weight * lattice.weight) * (0.25F + f * f) *
                    (0.25F + g * g);
    }
    return sum / root<float>(variance);
}

/// The standard normal distribution function, within 3e-5 (a fit).
DENSECELL_INLINE Bundle normal_share_below(const Bundle& value) {
    const Bundle z = minimum(maximum(value, -6), 6);
    const Bundle squared = z * z;
    return 1 /
           (1 + two_to_the(z * (-2.3006905F + squared * (-0.10728339F + 0.0010992725F * squared))));
}

}  // namespace
}  // namespace densecell::detail
