#include "geometry/polygon.hpp"

namespace densecell::detail {

void Polygon::reset(const Box& box) {
    size_ = 4;
    vertices_.resize(std::max(size_, vertices_.size()));
    vertices_[0] = box.low;
    vertices_[1] = {box.high.x, box.low.y};
    vertices_[2] = box.high;
    vertices_[3] = {box.low.x, box.high.y};
}

void Polygon::cut(Point normal, double limit) {
    // Rounding can make the line cross a convex polygon more than twice.
    if (spare_.size() < 2 * size_) {
        spare_.resize(2 * size_);
    }
    Point* kept = spare_.data();
    Point from = vertices_[size_ - 1];
    double from_beyond = dot(normal, from) - limit;
    for (const Point& to : vertices()) {
        const double to_beyond = dot(normal, to) - limit;
        if ((from_beyond > 0) != (to_beyond > 0)) {
            *kept++ = from + from_beyond / (from_beyond - to_beyond) * (to - from);
        }
        *kept = to;
        kept += static_cast<std::size_t>(to_beyond <= 0);
        from = to;
        from_beyond = to_beyond;
    }
    size_ = static_cast<std::size_t>(kept - spare_.data());
    vertices_.swap(spare_);
}

void Shape::add(const Polygon& polygon) {
    const std::span<const Point> vertices = polygon.vertices();
    for (std::size_t last = 2; last < vertices.size(); ++last) {
        const Point side = vertices[last - 1] - vertices[0];
        const Point other_side = vertices[last] - vertices[0];
        if (const double added = cross(side, other_side) / 2; added > 0) {
            triangles_.push_back({vertices[0], side, other_side, area() + added});
        }
    }
}

}  // namespace densecell::detail
