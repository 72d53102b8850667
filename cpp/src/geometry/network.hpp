#pragma once

// What the sums are given of a drop. Users are stored as offsets from their own sites, so that a
// distant origin costs no precision.

#include "geometry/tile_tree.hpp"
#include "support/buffer.hpp"

namespace densecell::detail {

/// The sites and users of one drop, in the kernels' layout.
struct Network {
    const TileTree* tree = nullptr;
    std::size_t users = 0;  ///< per cell

    // Each user's offset from its site. The spare lanes of the last tile repeat its first.
    Buffer<double> x;
    Buffer<double> y;

    // By tree index, and only in drawn networks.
    Buffer<double> extents;  ///< how far a cell goes from its site
    Buffer<double> areas;

    void resize(const TileTree& sites, std::size_t users_per_cell) {
        tree = &sites;
        users = users_per_cell;
        x.resize(sites.tiles() * users * lanes);
        y.resize(sites.tiles() * users * lanes);
    }

    [[nodiscard]] std::size_t at(std::size_t tree_index, std::size_t user) const {
        return (tree_index / lanes * users + user) * lanes + tree_index % lanes;
    }

    [[nodiscard]] Point offset(std::size_t tree_index, std::size_t user) const {
        return {x[at(tree_index, user)], y[at(tree_index, user)]};
    }

    void place(std::size_t tree_index, std::size_t user, Point offset) {
        x[at(tree_index, user)] = offset.x;
        y[at(tree_index, user)] = offset.y;
    }

    void fill_spare_lanes() {
        for (std::size_t tree_index = tree->sites(); tree_index % lanes != 0; ++tree_index) {
            for (std::size_t user = 0; user < users; ++user) {
                place(tree_index, user, offset(tree_index / lanes * lanes, user));
            }
        }
    }
};

/// Throws `InputError` if a drop of this size is beyond the limit.
void check_drop_size(double cells, Count users);

}  // namespace densecell::detail
