#pragma once

// The sums on an infinite plane. The users of a cell are summed one by one at the sites within its
// reach, and what they send beyond is replaced by its mean. A large cell's users send more, so it
// reaches farther. The reach depends on the cell's shape alone, never on the users that were drawn.

#include <vector>

#include "sums/multipoles.hpp"
#include "sums/sources.hpp"

namespace densecell::detail {

/// The reach of a cell of any extent, at one site per unit of area.
class ReachTable {
public:
    struct Limits {
        double variance;  ///< of the interference that is left out
        double least;
        double greatest;
        bool hexagonal;
    };

    ReachTable(const PathLoss& pathloss, const Limits& limits);

    [[nodiscard]] const Reach& of(double extent) const {
        return reaches_[std::min(static_cast<std::size_t>(extent / step), reaches_.size() - 1)];
    }

    [[nodiscard]] const GainFit& fit() const { return fit_; }

private:
    static constexpr double step = 1.0 / 16;

    GainFit fit_;
    std::vector<Reach> reaches_;
};

/// One drop's cells, each with its reach and a record of its users. It refers to the sources.
class ReachingCells {
public:
    /// One thread's memory.
    struct Scratch {
        std::vector<PlacedCell> cells;
        std::vector<float> squared_reaches;
        Buffer<std::uint32_t> marks;
        Buffer<PlacedCell> heard;
        std::vector<float> by_pilot;
    };

    /// Unless the `pilot_count` is 0, the caller then writes every site's `pilots_of`.
    void prepare(const Sources<float>& sources, const ReachTable& table, const Workers& workers,
                 std::size_t pilot_count = 0);

    [[nodiscard]] std::size_t pilot_count() const { return pilot_count_; }

    /// One for each of a site's users. The spare lanes of the last tile have some too.
    std::uint32_t* pilots_of(std::size_t tree_index) { return &pilots_[record_of(tree_index)]; }
    [[nodiscard]] const std::uint32_t* pilots_of(std::size_t tree_index) const {
        return &pilots_[record_of(tree_index)];
    }

    /// Writes a tile's two sums without the mean of the rest, as [user][lane] and as [pilot][lane].
    void sum_at(std::size_t tile, PerSum<double*> sums, PerSum<double*> by_pilot,
                Scratch& scratch) const;

    /// What all users of one index send beyond their reach, integrated over the plane.
    [[nodiscard]] PerSum<double> beyond(std::size_t user) const;

private:
    [[nodiscard]] std::size_t record_of(std::size_t tree_index) const;
    void prepare_tile(std::size_t tile, const ReachTable& table);
    [[nodiscard]] std::size_t list_cells(std::size_t tile, Scratch& scratch) const;

    const Sources<float>* sources_ = nullptr;
    const GainFit* fit_ = nullptr;
    Buffer<float> records_;
    std::size_t pilot_count_ = 0;
    Buffer<std::uint32_t> pilots_;  ///< laid out as the records are
    std::vector<float> silent_record_;
    Buffer<float> squared_reaches_;  ///< by tree index
    std::vector<Box> reached_;       ///< by node of the tree
    Buffer<float> beyond_;           ///< [tile][sum][user]
};

}  // namespace densecell::detail
