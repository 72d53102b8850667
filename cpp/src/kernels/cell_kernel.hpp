#pragma once

// The Voronoi neighbours of all the sites of a tile at once, without a branch.
//
// Seen from a site, invert every other one in the unit circle: p becomes p / |p|^2. The neighbours
// are then the corners of the convex hull, which is walked by wrapping a line around it. No product
// here feeds a sum, so none is fused with one, and all instruction sets find the same neighbours.

#include "kernels/kernels.hpp"
#include "kernels/vector.hpp"

namespace densecell::detail {
namespace {

/// The best edge so far from the hull's current corner.
struct HullEdge {
    Floats x;
    Floats y;
    Floats candidate;  ///< where it ends, or negative for the origin

    DENSECELL_INLINE void take_if_outside(const HullEdge& other) {
        const auto outside = x * other.y < y * other.x;
        x = outside ? other.x : x;
        y = outside ? other.y : y;
        candidate = outside ? other.candidate : candidate;
    }
};

/// Fills `inverted` for one vector of sites, and returns the nearest candidate of each.
inline Floats invert_candidates(const NeighbourJob& job, std::size_t lane) {
    const Floats site_x = load(job.site_x + lane);
    const Floats site_y = load(job.site_y + lane);
    const Floats tiny = broadcast(1e-18F);
    Floats least = broadcast(Format<float>::huge);
    Floats nearest{};
    for (std::size_t at = 0; at < job.count; ++at) {
        const Floats x = job.x[at] - site_x;
        const Floats y = job.y[at] - site_y;
        const Floats squared = greater(x * x, tiny) + greater(y * y, tiny);
        const Floats scale = 1 / squared;
        store(job.inverted + 2 * at * width<float>, x * scale);
        store(job.inverted + (2 * at + 1) * width<float>, y * scale);
        const Floats unless_itself = squared > 2 * tiny ? squared : least;
        nearest = unless_itself < least ? broadcast(static_cast<float>(at)) : nearest;
        least = lesser(least, unless_itself);
    }
    return nearest;
}

/// The corner that follows (x, y) counter-clockwise.
inline Floats next_corner(const NeighbourJob& job, Floats x, Floats y) {
    HullEdge best[candidates_in_step];
    for (HullEdge& edge : best) {
        edge = {-x, -y, broadcast(-Format<float>::huge)};
    }
    Floats first{};
    for (std::size_t at = 0; at < job.count; at += candidates_in_step) {
        DENSECELL_UNROLL
        for (std::size_t i = 0; i < candidates_in_step; ++i) {
            const float* point = job.inverted + 2 * (at + i) * width<float>;
            best[i].take_if_outside({load(point) - x, load(point + width<float>) - y, first});
        }
        first += static_cast<float>(candidates_in_step);
    }
    DENSECELL_UNROLL
    for (std::size_t i = 1; i < candidates_in_step; ++i) {
        best[i].candidate += static_cast<float>(i);
        best[0].take_if_outside(best[i]);
    }
    return best[0].candidate;
}

inline void find_neighbours(const NeighbourJob& given) {
    const NeighbourJob job = given;
    constexpr std::size_t w = width<float>;
    for (std::size_t first_lane = 0; first_lane < lanes; first_lane += w) {
        float corners[w];
        store(corners, invert_candidates(job, first_lane));
        bool closed[w] = {};
        bool all_closed = false;
        for (std::size_t side = 0; side <= most_sides && !all_closed; ++side) {
            float x[w];
            float y[w];
            all_closed = true;
            for (std::size_t lane = 0; lane < w; ++lane) {
                const auto corner = static_cast<std::uint32_t>(greater(corners[lane], 0.0F));
                NeighbourRing& ring = job.rings[first_lane + lane];
                ring.corners[side] = corner;
                closed[lane] |= side > 0 && corner == ring.corners[0];
                ring.sides = closed[lane] ? ring.sides : side + 1;
                all_closed &= closed[lane];
                x[lane] = job.inverted[2 * w * corner + lane];
                y[lane] = job.inverted[2 * w * corner + w + lane];
            }
            if (!all_closed) {
                store(corners, next_corner(job, load(x), load(y)));
            }
        }
    }
}

}  // namespace
}  // namespace densecell::detail
