#pragma once

// The geometry of sites that stay put, which is built once. It never changes afterwards, so copies
// and threads share it.

#include <cstdint>
#include <vector>

#include "densecell/layout.hpp"
#include "geometry/polygon.hpp"
#include "geometry/tile_tree.hpp"

namespace densecell::detail {

/// Sites that stay put from drop to drop, with their cells.
struct SitePlan {
    // In a unit of length close to the sites' spacing, by tree index.
    TileTree tree;
    std::vector<Shape> cells;

    // For `Sites` only, in km and in the caller's order.
    double unit_km = 1;
    double area_km2 = 0;
    std::vector<Point> positions_km;
    std::vector<double> cell_areas_km2;
    std::vector<Ring> voronoi_cells_km;
    std::vector<Ring> region_km;
    std::vector<std::uint8_t> counted;
};

/// A torus that repeats into the hexagonal grid of unit density, or some rings of that grid.
SitePlan hexagonal_sites(std::optional<Count> rings, const Workers& workers);

/// The three shifts by which those rings repeat into the grid.
std::vector<Point> hexagonal_periods(Count rings);

}  // namespace densecell::detail
