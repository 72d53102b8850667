#pragma once

// The land that a list of sites serves. It may have holes and several parts, but its rings never
// cross.

#include <span>
#include <vector>

#include "densecell/layout.hpp"
#include "geometry/polygon.hpp"

namespace densecell::detail {

/// The smallest convex ring around some points. Throws `InputError` if it has no area.
Ring convex_hull(std::span<const Point> points);

/// The area inside an odd number of some rings that do not cross.
class Region {
public:
    /// The rings' coordinates are multiplied by `scale`.
    Region(std::span<const Ring> rings, double scale);

    [[nodiscard]] const Box& bounds() const { return bounds_; }

    /// The same region for all questions about heights from `low` to `high`, with fewer edges.
    [[nodiscard]] Region band(double low, double high) const;

    /// Whether the region's edge comes nearer to a point than `distance`.
    [[nodiscard]] bool edge_is_near(Point point, double distance) const;

    /// The part of a cell that lies in the region. Both it and the cell are relative to `site`.
    [[nodiscard]] Shape intersection(const Polygon& cell, Point site) const;

private:
    struct Edge {
        Point low;
        Point high;

        [[nodiscard]] double x_at(double y) const {
            return low.x + (high.x - low.x) * ((y - low.y) / (high.y - low.y));
        }
    };

    Region() = default;

    std::vector<Edge> edges_;  ///< by the height of their lower ends
    Box bounds_;
};

}  // namespace densecell::detail
