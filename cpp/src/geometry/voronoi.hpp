#pragma once

// Voronoi cells. They are exact to rounding for any sites, on a grid or a line too; the shortcuts
// decide only the speed.

#include <array>
#include <vector>

#include "geometry/polygon.hpp"
#include "geometry/tile_tree.hpp"

namespace densecell::detail {

/// Builds exact Voronoi cells, tile by tile, by clipping against each site's neighbours.
class VoronoiBuilder {
public:
    /// Collects the sites around a tile. Its cells can then be asked for.
    void start(const TileTree& tree, std::size_t tile);

    /// After `start`, on a torus of sites in general position: makes most cells far quicker.
    void guess_neighbours(const Kernels& kernels, std::size_t tile);

    /// A cell of that tile, relative to its site. Off a torus it is cut to `bounds`.
    const Polygon& cell(std::size_t tree_index, const Box& bounds);

private:
    bool build_from(const NeighbourRing& ring, Point site);
    void clip_by(Point neighbour);
    void clip_by_nearby(Point site, double within);
    void clip_by_distant(std::size_t node, Point site, double beyond);

    const TileTree* tree_ = nullptr;
    Box surroundings_;  ///< every site in it is in `nearby_`
    double spacing_ = 0;
    std::vector<Point> nearby_;
    std::vector<Point> waiting_;
    std::vector<Point> ring_;
    Buffer<float> inverted_;
    std::array<NeighbourRing, lanes> rings_{};
    bool guessed_ = false;
    Polygon cell_;
    double reach_ = 0;  ///< squared: no site farther than this can cut the cell
};

}  // namespace densecell::detail
