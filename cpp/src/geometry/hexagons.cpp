#include <numbers>

#include "geometry/site_plan.hpp"

namespace densecell::detail {
namespace {

double hexagonal_spacing() { return std::sqrt(2 / std::numbers::sqrt3); }

/// The site that is reached by some steps east, and some at a bearing of 30 degrees.
Point hexagonal_site(Count east, Count up) {
    const auto row = static_cast<double>(up);
    return {(static_cast<double>(east) + 0.5 * row) * hexagonal_spacing(),
            row / hexagonal_spacing()};
}

}  // namespace

std::vector<Point> hexagonal_periods(Count rings) {
    return {hexagonal_site(rings + 1, rings), hexagonal_site(-rings, 2 * rings + 1),
            hexagonal_site(-2 * rings - 1, rings + 1)};
}

SitePlan hexagonal_sites(std::optional<Count> rings, const Workers& workers) {
    std::vector<Point> sites;
    Point wrap = no_wrap;
    if (rings) {
        for (Count up = -*rings; up <= *rings; ++up) {
            for (Count east = -*rings; east <= *rings; ++east) {
                if (std::abs(east + up) <= *rings) {
                    sites.push_back(hexagonal_site(east, up));
                }
            }
        }
    } else {
        constexpr Count columns = 32;
        constexpr Count rows = 36;
        for (Count row = 0; row < rows; ++row) {
            for (Count column = 0; column < columns; ++column) {
                sites.push_back(hexagonal_site(column - row / 2, row));
            }
        }
        wrap = {hexagonal_site(columns, 0).x, hexagonal_site(0, rows).y};
    }

    Polygon outline;
    outline.reset({{-1, -1}, {1, 1}});
    for (const Point neighbour :
         {hexagonal_site(1, 0), hexagonal_site(0, 1), hexagonal_site(-1, 1)}) {
        outline.clip(neighbour, squared_length(neighbour) / 2);
        outline.clip(-1 * neighbour, squared_length(neighbour) / 2);
    }
    Shape hexagon;
    hexagon.add(outline);
    SitePlan fixed;
    fixed.tree.build(sites, wrap, workers);
    fixed.cells.assign(sites.size(), hexagon);
    return fixed;
}

}  // namespace densecell::detail
