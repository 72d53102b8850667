#pragma once

// Points, boxes and the torus. Nothing here knows about sites or units.

#include <algorithm>
#include <cmath>
#include <span>

#include "densecell/types.hpp"

namespace densecell::detail {

inline Point operator+(Point a, Point b) { return {a.x + b.x, a.y + b.y}; }
inline Point operator-(Point a, Point b) { return {a.x - b.x, a.y - b.y}; }
inline Point operator*(double factor, Point a) { return {factor * a.x, factor * a.y}; }
inline double dot(Point a, Point b) { return a.x * b.x + a.y * b.y; }
inline double cross(Point a, Point b) { return a.x * b.y - a.y * b.x; }
inline double squared_length(Point a) { return dot(a, a); }

/// A torus is its width and height. The plane is one of infinite size.
inline constexpr Point no_wrap{infinity, infinity};
inline bool wraps(Point wrap) { return wrap.x < infinity; }

/// The shortest offset on a torus that is equivalent to `offset`.
inline Point shortest(Point offset, Point wrap) {
    return wraps(wrap) ? Point{std::remainder(offset.x, wrap.x), std::remainder(offset.y, wrap.y)}
                       : offset;
}

/// Calls `visit` with the offset to each copy of a torus that can hold a neighbour, its own first.
template <class Visit>
void for_each_copy(Point wrap, const Visit& visit) {
    if (!wraps(wrap)) {
        visit(Point{});
        return;
    }
    for (const double x : {0.0, -wrap.x, wrap.x}) {
        for (const double y : {0.0, -wrap.y, wrap.y}) {
            visit(Point{x, y});
        }
    }
}

/// The power of two nearest a length. Scaling by it is exact.
inline double power_of_two_near(double length) { return std::exp2(std::round(std::log2(length))); }

/// An upright rectangle, empty until it is given a point.
struct Box {
    Point low{infinity, infinity};
    Point high{-infinity, -infinity};

    void include(Point point) { include({point, point}); }
    void include(const Box& other) {
        low = {std::min(low.x, other.low.x), std::min(low.y, other.low.y)};
        high = {std::max(high.x, other.high.x), std::max(high.y, other.high.y)};
    }

    [[nodiscard]] Point centre() const { return 0.5 * (low + high); }
    [[nodiscard]] Point size() const { return high - low; }
    [[nodiscard]] Box moved(Point by) const { return {low + by, high + by}; }
};

inline Box box_around(std::span<const Point> points) {
    Box box;
    for (const Point& point : points) {
        box.include(point);
    }
    return box;
}

inline bool overlap(const Box& a, const Box& b) {
    return std::max(std::max(a.low.x - b.high.x, b.low.x - a.high.x),
                    std::max(a.low.y - b.high.y, b.low.y - a.high.y)) <= 0;
}

/// The squared distance between two boxes.
inline double squared_gap(const Box& a, const Box& b) {
    return squared_length({std::max(std::max(a.low.x - b.high.x, b.low.x - a.high.x), 0.0),
                           std::max(std::max(a.low.y - b.high.y, b.low.y - a.high.y), 0.0)});
}

inline double squared_gap(const Box& box, Point point) { return squared_gap(box, {point, point}); }

}  // namespace densecell::detail
