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

/// The window of `patterned_sites`. A shift by either side keeps every site in its group.
constexpr Count patterned_columns = 42;
constexpr Count patterned_rows = 28;

SitePlan with_hexagons(const std::vector<Point>& sites, Point wrap, const Workers& workers) {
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

SitePlan hexagonal_torus(Count columns, Count rows, const Workers& workers) {
    std::vector<Point> sites;
    for (Count row = 0; row < rows; ++row) {
        for (Count column = 0; column < columns; ++column) {
            sites.push_back(hexagonal_site(column - row / 2, row));
        }
    }
    return with_hexagons(sites, {hexagonal_site(columns, 0).x, hexagonal_site(0, rows).y}, workers);
}

}  // namespace

std::vector<Point> hexagonal_periods(Count rings) {
    return {hexagonal_site(rings + 1, rings), hexagonal_site(-rings, 2 * rings + 1),
            hexagonal_site(-2 * rings - 1, rings + 1)};
}

SitePlan hexagonal_sites(std::optional<Count> rings, const Workers& workers) {
    if (!rings) {
        return hexagonal_torus(32, 36, workers);
    }
    std::vector<Point> sites;
    for (Count up = -*rings; up <= *rings; ++up) {
        for (Count east = -*rings; east <= *rings; ++east) {
            if (std::abs(east + up) <= *rings) {
                sites.push_back(hexagonal_site(east, up));
            }
        }
    }
    return with_hexagons(sites, no_wrap, workers);
}

SitePlan patterned_sites(const Workers& workers) {
    return hexagonal_torus(patterned_columns, patterned_rows, workers);
}

std::size_t pilot_group(std::size_t list_index, std::size_t reuse) {
    constexpr auto columns = static_cast<std::size_t>(patterned_columns);
    const std::size_t up = list_index / columns;
    const std::size_t east = columns + list_index % columns - up / 2;  // a period keeps it positive
    switch (reuse) {
        case 3:
            return (east + 2 * up) % 3;
        case 4:
            return 2 * (east % 2) + up % 2;
        case 7:
            return (east + 3 * up) % 7;
        default:
            return 0;
    }
}

}  // namespace densecell::detail
