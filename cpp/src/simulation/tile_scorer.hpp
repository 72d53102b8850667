#pragma once

// From a tile's sums to SINR and statistics. Spare lanes and sites in the margin are computed, but
// never counted.

#include <array>
#include <span>
#include <vector>

#include "simulation/batch.hpp"
#include "simulation/workload.hpp"
#include "sums/tile_sums.hpp"

namespace densecell::detail {

/// Where a tile's results are added.
struct DropTotals {
    LoadGroupTotals* load_groups;
    DesignTotals* designs;
    SiteTotals* sites;  ///< [design][site]; unused unless sites are kept
};

/// Turns a tile's sums into its users' SINR under each design. One thread's own.
class alignas(64) TileScorer {
public:
    explicit TileScorer(const Workload& workload);

    TileSums<float>& sums() { return sums_; }

    /// Scores one load group from `sums()`, to each of which `far` is added.
    void score(const Sources<float>& sources, const ReachingCells& cells, std::size_t tile,
               const SumGroup& sum_group, std::size_t load_group, PerSum<double> far,
               const DropTotals& totals, const Workers& workers);

    /// Adds the histograms gathered so far to a batch's, and starts them afresh.
    void hand_over(Batch& batch);

private:
    using Lanes = std::array<double, lanes>;

    void find_counted(std::size_t tile, const TileTree& tree);
    [[nodiscard]] double total(const Lanes& values) const;
    void record(Distribution& distribution, const double* values, std::size_t users);
    LoadGroupTotals gather(const Sources<float>& sources, std::size_t tile,
                           const SumGroup& sum_group, std::size_t users, PerSum<double> far);
    void use_drawn_pilots(const ReachingCells& cells, std::size_t tile, std::size_t users,
                          double far);
    void suppress(const DesignEntry& entry, std::size_t drawn_pilots, SinrJob& job);

    const Workload* workload_;
    TileSums<float> sums_;
    std::vector<std::size_t> counted_;  ///< the lanes that are in the statistics
    Lanes received_{};
    Lanes sent_{};
    Buffer<double> own_;
    Buffer<double> sum_r_;
    Buffer<double> sum_r2_;
    Buffer<double> sinr_;
    std::vector<double> own_by_pilot_;
    Buffer<double> scratch_;
    Lanes gains_{};
    Lanes residuals_{};
    std::vector<double> selected_;
    std::vector<Distribution> power_histograms_;
    std::vector<Distribution> sinr_histograms_;
};

}  // namespace densecell::detail
