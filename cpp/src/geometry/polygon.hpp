#pragma once

#include <span>
#include <vector>

#include "geometry/plane.hpp"

namespace densecell::detail {

/// A convex polygon, counter-clockwise, that is whittled down by half-planes.
class Polygon {
public:
    void reset(const Box& box);

    /// Keeps the part where dot(normal, point) <= limit. Returns whether anything was cut off.
    bool clip(Point normal, double limit) {
        bool cuts = false;
        for (const Point& vertex : vertices()) {
            cuts |= dot(normal, vertex) > limit;
        }
        if (cuts) {
            cut(normal, limit);
        }
        return cuts;
    }

    [[nodiscard]] std::span<const Point> vertices() const { return {vertices_.data(), size_}; }

private:
    void cut(Point normal, double limit);

    std::vector<Point> vertices_;
    std::vector<Point> spare_;
    std::size_t size_ = 0;
};

/// An area of any shape, cut into triangles so that it can be sampled exactly.
class Shape {
public:
    void clear() { triangles_.clear(); }
    void add(const Polygon& polygon);

    [[nodiscard]] double area() const {
        return triangles_.empty() ? 0 : triangles_.back().area_so_far;
    }

    /// The point that three numbers from 0 to 1 stand for. It is uniform if they are.
    [[nodiscard]] Point point(double which, double s, double t) const {
        // A binary search without branches, which would be mispredicted half the time.
        const double wanted = which * triangles_.back().area_so_far;
        const Triangle* triangle = triangles_.data();
        for (std::size_t count = triangles_.size(); count > 1; count -= count / 2) {
            triangle += static_cast<std::size_t>(triangle[count / 2 - 1].area_so_far < wanted) *
                        (count / 2);
        }
        const double low = std::min(s, t);
        return triangle->corner + low * triangle->side +
               (std::max(s, t) - low) * triangle->other_side;
    }

private:
    struct Triangle {
        Point corner;
        Point side;
        Point other_side;
        double area_so_far;
    };

    std::vector<Triangle> triangles_;
};

}  // namespace densecell::detail
