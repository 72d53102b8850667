#include "geometry/polygon.hpp"

#include <array>

#include "kernels/kernels.hpp"

namespace densecell::detail {

void Polygon::reset(const Box& box) {
    resize(4);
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

void Shape::add(const Polygon& polygon, double density) {
    const std::span<const Point> vertices = polygon.vertices();
    for (const Point& vertex : vertices) {
        squared_extent_ = std::max(squared_extent_, squared_length(vertex));
    }
    for (std::size_t last = 2; last < vertices.size(); ++last) {
        const Point side = vertices[last - 1] - vertices[0];
        const Point other_side = vertices[last] - vertices[0];
        if (const double added = density * cross(side, other_side) / 2; added > 0) {
            triangles_.push_back({vertices[0], side, other_side, area() + added});
        }
    }
}

void Shape::for_each_part_in(const Box& box,
                             const std::function<void(const Polygon&)>& visit) const {
    Polygon part;
    for (const Triangle& triangle : triangles_) {
        const std::array corners{triangle.corner, triangle.corner + triangle.side,
                                 triangle.corner + triangle.other_side};
        if (!overlap(box_around(corners), box)) {
            continue;
        }
        std::copy(corners.begin(), corners.end(), part.resize(3).begin());
        part.clip({1, 0}, box.high.x);
        part.clip({-1, 0}, -box.low.x);
        part.clip({0, 1}, box.high.y);
        part.clip({0, -1}, -box.low.y);
        visit(part);
    }
}

void Shape::place(const std::uint32_t* words, std::size_t rows, double* x, double* y) const {
    constexpr double step = 0x1p-32;
    const Triangle* const triangles = triangles_.data();
    const std::size_t size = triangles_.size();
    const double area_per_step = step * area();

    // Most cells have a few triangles. Counting the limits below a word then needs no branch.
    std::array<std::uint32_t, 8> limits{};
    const bool few = size <= limits.size();
    for (std::size_t at = 0; few && at < limits.size(); ++at) {
        limits[at] = at + 1 < size ? static_cast<std::uint32_t>(std::min(
                                         triangles[at].area_so_far / area_per_step, 1 / step - 1))
                                   : UINT32_MAX;
    }
    const auto chosen = [&](std::uint32_t word) {
        if (few) {
            std::uint32_t below = 0;
            for (const std::uint32_t limit : limits) {
                below += limit < word ? 1 : 0;
            }
            return triangles + below;
        }
        return std::partition_point(triangles, triangles + size - 1, [&](const Triangle& triangle) {
            return triangle.area_so_far < area_per_step * word;
        });
    };

    for (std::size_t row = 0; row < rows; ++row, words += 4 * lanes) {
        const Triangle& triangle = *chosen(words[0]);
        const double s = step * (words[lanes] + 0.25);
        const double t = step * (words[2 * lanes] + 0.75);
        const Point point = triangle.corner + std::min(s, t) * triangle.side +
                            std::abs(s - t) * triangle.other_side;
        x[row * lanes] = point.x;
        y[row * lanes] = point.y;
    }
}

}  // namespace densecell::detail
