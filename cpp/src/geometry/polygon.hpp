#pragma once

// Convex polygons that are cut by half-planes, and areas that are sampled. A cell is kept relative
// to its own site.

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "geometry/plane.hpp"

namespace densecell::detail {

/// A convex polygon, counter-clockwise, that is whittled down by half-planes.
class Polygon {
public:
    void reset(const Box& box);

    /// The vertices, for the caller to fill in.
    std::span<Point> resize(std::size_t size) {
        size_ = size;
        vertices_.resize(std::max(size, vertices_.size()));
        return {vertices_.data(), size};
    }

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
    void clear() {
        triangles_.clear();
        squared_extent_ = 0;
    }

    /// It counts as `density` times its area.
    void add(const Polygon& polygon, double density = 1);

    /// Calls `visit` with convex pieces that make up the part inside a box.
    void for_each_part_in(const Box& box, const std::function<void(const Polygon&)>& visit) const;

    [[nodiscard]] double area() const {
        return triangles_.empty() ? 0 : triangles_.back().area_so_far;
    }

    /// How far from the origin it goes.
    [[nodiscard]] double extent() const { return std::sqrt(squared_extent_); }

    /// Turns each of some rows of a `RandomJob`'s words into a uniform point. All three pointers
    /// are to one lane of a tile's array.
    void place(const std::uint32_t* words, std::size_t rows, double* x, double* y) const;

private:
    struct Triangle {
        Point corner;
        Point side;
        Point other_side;
        double area_so_far;
    };

    std::vector<Triangle> triangles_;
    double squared_extent_ = 0;
};

}  // namespace densecell::detail
