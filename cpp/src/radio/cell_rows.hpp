#pragma once

// A network's cells, in the rows that the link kernels take. Users know a cell by its list index:
// site after site in the caller's order, with a site's sectors adjacent.

#include <vector>

#include "geometry/sampler.hpp"
#include "radio/channel.hpp"

namespace densecell::detail {

/// Throws `InputError` if the layout has bearings that the scenario would ignore.
void check_masts(const Scenario& scenario, const Deployment& deployment);

/// The bearing of a cell, from 0 to 360. The site is a list index.
double azimuth_of(const Scenario& scenario, const Deployment& deployment, std::size_t site,
                  std::size_t sector);

/// How many cells a drop has, or is expected to have.
double expected_cells(const Scenario& scenario, const Deployment& deployment);

class CellRows {
public:
    struct Cell {
        std::uint32_t number;  ///< in the rows
        std::uint32_t site;    ///< its list index
        bool counted;
    };

    void build(const LinkModel& channel, const Deployment& deployment, const TileTree& tree);

    /// One more than the highest number that a cell could have.
    [[nodiscard]] std::size_t numbers() const { return azimuths_.size(); }

    /// By list index.
    [[nodiscard]] std::span<const Cell> cells() const { return cells_; }
    [[nodiscard]] const Cell& numbered(std::size_t number) const {
        return cells_[list_index(number)];
    }
    [[nodiscard]] std::size_t list_index(std::size_t number) const { return list_indices_[number]; }
    [[nodiscard]] const std::uint32_t* list_indices() const { return list_indices_.data(); }

    /// One for each tile, and one more that ends the last.
    [[nodiscard]] const SiteBlock* blocks() const { return blocks_.data(); }
    [[nodiscard]] const float* azimuths() const { return azimuths_.data(); }
    [[nodiscard]] bool exists(std::size_t number) const { return azimuths_[number] < no_cell; }

    /// The first number of a tile's cells, which is also where those of the tile before end.
    [[nodiscard]] std::size_t first_of(std::size_t tile) const {
        return std::size_t{blocks_[tile].first_row} * lanes;
    }
    [[nodiscard]] std::size_t tile_of(std::size_t number) const { return tiles_[number / lanes]; }

    /// How many gains a `LinkJob` writes for these ranges.
    [[nodiscard]] std::size_t gains_in(std::span<const TileRange> ranges) const;

private:
    std::vector<SiteBlock> blocks_;
    std::vector<float> azimuths_;
    std::vector<Cell> cells_;
    std::vector<std::uint32_t> list_indices_;
    std::vector<std::uint32_t> tiles_;  ///< by row
};

}  // namespace densecell::detail
