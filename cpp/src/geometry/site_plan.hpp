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

/// Throws `InputError` unless their number and their coordinates are in range.
void check_sites(std::span<const Point> positions_km);

/// Throws `InputError` if two sites cannot be told apart in a network of this size.
void check_distinct(std::span<const Point> positions, const Box& bounds);

/// A unit of length close to the spacing of so many sites in a region, which it checks.
double unit_km_in(std::span<const Ring> region_km, double sites);

/// Gives each site its part of a region. It advances the workers by one for each tile.
std::shared_ptr<const SitePlan> cut_cells(std::span<const Point> positions_km,
                                          std::vector<Ring> region_km, double margin_km,
                                          double unit_km, const Workers& workers);

/// A torus that repeats into the hexagonal grid of unit density, or some rings of that grid.
SitePlan hexagonal_sites(std::optional<Count> rings, const Workers& workers);

/// Such a torus that also repeats every pattern of pilot reuse, and the group of one of its sites
/// under a reuse of 1, 3, 4 or 7.
SitePlan patterned_sites(const Workers& workers);
std::size_t pilot_group(std::size_t list_index, std::size_t reuse);

/// The three shifts by which those rings repeat into the grid.
std::vector<Point> hexagonal_periods(Count rings);

}  // namespace densecell::detail
