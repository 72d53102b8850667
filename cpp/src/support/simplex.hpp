#pragma once

// Nelder and Mead's search, for a few variables whose cost is rough and dear. It needs no
// derivative, and the same calls always come in the same order.

#include <algorithm>
#include <cmath>
#include <vector>

namespace densecell::detail {

struct Vertex {
    std::vector<double> at;
    double cost;
};

/// The point that lies `share` of the way from one to another.
inline std::vector<double> towards(std::vector<double> from, const std::vector<double>& to,
                                   double share) {
    for (std::size_t axis = 0; axis < from.size(); ++axis) {
        from[axis] += share * (to[axis] - from[axis]);
    }
    return from;
}

struct SimplexLimits {
    double first_step;
    double cost_spread;  ///< it ends once all corners are this close in cost
    int steps;
};

template <class Cost>
Vertex minimize_by_simplex(const Cost& cost, const std::vector<double>& start,
                           const SimplexLimits& limits) {
    const auto vertex = [&](const std::vector<double>& at) { return Vertex{at, cost(at)}; };
    std::vector<Vertex> corners{vertex(start)};
    for (std::size_t axis = 0; axis < start.size(); ++axis) {
        std::vector<double> at = start;
        at[axis] -= limits.first_step;
        corners.push_back(vertex(at));
    }
    const auto cheaper = [](const Vertex& a, const Vertex& b) { return a.cost < b.cost; };
    for (int step = 0;; ++step) {
        std::stable_sort(corners.begin(), corners.end(), cheaper);
        Vertex& worst = corners.back();
        if (step == limits.steps || !(worst.cost - corners[0].cost > limits.cost_spread)) {
            return corners[0];
        }
        std::vector<double> centre = corners[0].at;
        for (std::size_t at = 1; at < start.size(); ++at) {
            centre = towards(centre, corners[at].at, 1 / static_cast<double>(at + 1));
        }

        const Vertex mirrored = vertex(towards(centre, worst.at, -1));
        if (cheaper(mirrored, corners[0])) {
            worst = std::min(mirrored, vertex(towards(centre, worst.at, -2)), cheaper);
            continue;
        }
        if (cheaper(mirrored, corners[start.size() - 1])) {
            worst = mirrored;
            continue;
        }
        worst = std::min(worst, mirrored, cheaper);
        if (const Vertex nearer = vertex(towards(centre, worst.at, 0.5)); cheaper(nearer, worst)) {
            worst = nearer;
            continue;
        }
        for (std::size_t at = 1; at < corners.size(); ++at) {
            corners[at] = vertex(towards(corners[0].at, corners[at].at, 0.5));
        }
    }
}

}  // namespace densecell::detail
