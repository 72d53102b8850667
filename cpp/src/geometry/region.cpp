#include "geometry/region.hpp"

#include <iterator>

#include "densecell/errors.hpp"

namespace densecell::detail {

Ring convex_hull(std::span<const Point> points) {
    std::vector<Point> sorted(points.begin(), points.end());
    std::sort(sorted.begin(), sorted.end(),
              [](Point a, Point b) { return a.x == b.x ? a.y < b.y : a.x < b.x; });

    // Andrew's monotone chain: the lower half, then the upper.
    Ring hull;
    for (int half = 0; half < 2; ++half) {
        const std::size_t start = hull.size();
        for (const Point& point : sorted) {
            while (hull.size() >= start + 2 &&
                   cross(hull.back() - hull[hull.size() - 2], point - hull.back()) <= 0) {
                hull.pop_back();
            }
            hull.push_back(point);
        }
        hull.pop_back();
        std::reverse(sorted.begin(), sorted.end());
    }

    const Box box = box_around(hull);
    double area = 0;
    for (std::size_t at = 0; at < hull.size(); ++at) {
        area += cross(hull[at] - hull[0], hull[(at + 1) % hull.size()] - hull[0]) / 2;
    }
    // Points on a line stray from it by the rounding of their coordinates.
    const double length = std::sqrt(squared_length(box.size()));
    const double rounding = 1e-15 * std::sqrt(squared_length(box.centre()));
    if (hull.size() < 3 || area <= length * (1e-9 * length + rounding)) {
        throw InputError(
            "region must be given: the sites' convex hull has no area, since they are "
            "fewer than three or lie on a line");
    }
    return hull;
}

Region::Region(std::span<const Ring> rings, double scale) {
    for (const Ring& ring : rings) {
        for (std::size_t at = 0; at < ring.size(); ++at) {
            const Point a = scale * ring[at];
            const Point b = scale * ring[(at + 1) % ring.size()];
            edges_.push_back(a.y <= b.y ? Edge{a, b} : Edge{b, a});
            bounds_.include(a);
        }
    }
    std::stable_sort(edges_.begin(), edges_.end(),
                     [](const Edge& a, const Edge& b) { return a.low.y < b.low.y; });
}

Region Region::band(double low, double high) const {
    Region part;
    part.bounds_ = bounds_;
    std::copy_if(edges_.begin(), edges_.end(), std::back_inserter(part.edges_),
                 [&](const Edge& edge) { return edge.low.y <= high && edge.high.y >= low; });
    return part;
}

bool Region::edge_is_near(Point point, double distance) const {
    return distance > 0 && std::any_of(edges_.begin(), edges_.end(), [&](const Edge& edge) {
               const Point along = edge.high - edge.low;
               const Point to_point = point - edge.low;
               const double length = squared_length(along);
               const double share =
                   length > 0 ? std::clamp(dot(to_point, along) / length, 0.0, 1.0) : 0;
               return squared_length(to_point - share * along) < distance * distance;
           });
}

// Horizontal cuts through the ends of the edges that pass near the cell leave slabs in which no
// edge starts or ends. There the region is a row of trapezoids, and each is convex.
Shape Region::intersection(const Polygon& cell, Point site) const {
    const Box box = box_around(cell.vertices());
    const auto left_of_cell = [&](const Edge& edge) {
        return std::max(edge.low.x, edge.high.x) < box.low.x;
    };

    std::vector<Edge> edges;
    std::vector<double> cuts{box.low.y, box.high.y};
    for (const Edge& absolute : edges_) {
        const Edge edge{absolute.low - site, absolute.high - site};
        if (edge.low.y < box.high.y && edge.high.y > box.low.y &&
            std::min(edge.low.x, edge.high.x) <= box.high.x) {
            edges.push_back(edge);
            if (!left_of_cell(edge)) {
                cuts.insert(cuts.end(),
                            {std::max(edge.low.y, box.low.y), std::min(edge.high.y, box.high.y)});
            }
        }
    }
    std::sort(cuts.begin(), cuts.end());
    cuts.erase(std::unique(cuts.begin(), cuts.end()), cuts.end());

    Shape shape;
    Polygon piece;
    std::vector<Edge> crossing;
    auto next = edges.begin();
    for (std::size_t slab = 1; slab < cuts.size(); ++slab) {
        const double middle = (cuts[slab - 1] + cuts[slab]) / 2;
        for (; next != edges.end() && next->low.y <= middle; ++next) {
            crossing.push_back(*next);
        }
        std::erase_if(crossing, [&](const Edge& edge) { return edge.high.y <= middle; });
        // Edges to the left of the cell need not span the slab: they only count, and go first.
        const auto order = [&](const Edge& edge) {
            return left_of_cell(edge) ? -infinity : edge.x_at(middle);
        };
        std::stable_sort(crossing.begin(), crossing.end(),
                         [&](const Edge& a, const Edge& b) { return order(a) < order(b); });

        // Keeps the part of the piece to the right of an edge, or with a side of -1 to its left.
        const auto keep_beside = [&](const Edge& edge, double side) {
            const Point normal = side * Point{edge.low.y - edge.high.y, edge.high.x - edge.low.x};
            piece.clip(normal, dot(normal, edge.low));
        };
        for (std::size_t enter = 0; enter < crossing.size(); enter += 2) {
            const bool closed = enter + 1 < crossing.size();
            if (closed && left_of_cell(crossing[enter + 1])) {
                continue;
            }
            piece = cell;
            piece.clip({0, -1}, -cuts[slab - 1]);
            piece.clip({0, 1}, cuts[slab]);
            if (!left_of_cell(crossing[enter])) {
                keep_beside(crossing[enter], 1);
            }
            if (closed) {
                keep_beside(crossing[enter + 1], -1);
            }
            shape.add(piece);
        }
    }
    return shape;
}

}  // namespace densecell::detail
