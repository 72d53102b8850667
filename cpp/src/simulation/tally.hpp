#pragma once

// From the sums of drops to the figures that users see. Batches are added in order, so their sizes
// do not matter.

#include <vector>

#include "simulation/batch.hpp"
#include "simulation/ratio.hpp"
#include "simulation/workload.hpp"

namespace densecell::detail {

/// Adds a workload's batches up into statistics. It refers to the workload, which must outlive it.
class Tally {
public:
    explicit Tally(const Workload& workload, Count first_drop = 0);

    /// The batch must start at the first drop not yet added.
    void add(const Batch& batch);

    [[nodiscard]] Count drops() const { return drops_; }
    [[nodiscard]] std::vector<Simulation> results() const;
    [[nodiscard]] Estimate harmonic_sinr(std::size_t design) const {
        return designs_[design].harmonic_sinr.estimate();
    }

private:
    struct LoadGroupSums {
        LoadGroupTotals totals;
        Count empty_drops = 0;
        Distribution power;
    };

    struct DesignSums {
        DesignTotals totals;
        LinkTotals links;
        Ratio spectral_efficiency;
        Ratio downlink_efficiency;
        Ratio energy_efficiency;
        Ratio coverage;
        Ratio harmonic_sinr;
        Distribution sinr;
        Distribution downlink_sinr;
        std::vector<SiteTotals> sites;
        std::vector<LinkTotals> site_links;  ///< these two are empty where the sums go by distance
        std::vector<Ratio> site_coverage;
        std::vector<UserResult> users;
    };

    /// Means for one cell.
    struct OperatingPoint {
        double uplink_bps;
        double downlink_bps;
        Power power;
    };

    /// What a simulation link by link would say of so many full cells.
    [[nodiscard]] LinkTotals full_cells(const DesignEntry& entry, double cells) const;
    [[nodiscard]] OperatingPoint operating_point(const DesignEntry& entry, const SiteTotals& totals,
                                                 const LinkTotals& links) const;
    void add_drop(const Batch& batch, std::size_t drop, std::size_t index);
    [[nodiscard]] SiteResult site_result(const DesignEntry& entry, const DesignSums& sums,
                                         std::size_t site) const;
    [[nodiscard]] Simulation result(const DesignEntry& entry, const LoadGroupSums& load_group,
                                    const DesignSums& sums) const;

    const Workload* workload_;
    Count first_drop_;
    Count drops_ = 0;
    std::vector<LoadGroupSums> load_groups_;
    std::vector<DesignSums> designs_;
};

}  // namespace densecell::detail
