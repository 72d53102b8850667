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
    explicit Tally(const Workload& workload);

    /// The batch must start at the first drop not yet added.
    void add(const Batch& batch);

    [[nodiscard]] Count drops() const { return drops_; }
    [[nodiscard]] std::vector<Simulation> results() const;

private:
    struct LoadGroupSums {
        LoadGroupTotals totals;
        Count empty_drops = 0;
        Distribution power;
    };

    struct DesignSums {
        DesignTotals totals;
        Ratio spectral_efficiency;
        Ratio energy_efficiency;
        Distribution sinr;
        std::vector<SiteTotals> sites;
    };

    struct OperatingPoint {
        double rate_bps;
        Power power;
    };

    /// The mean rate and power of `cells` base stations that have these sums between them.
    [[nodiscard]] OperatingPoint operating_point(const DesignEntry& entry, double cells,
                                                 double bits, double power) const;
    [[nodiscard]] Simulation result(const DesignEntry& entry, const LoadGroupSums& load_group,
                                    const DesignSums& sums) const;

    const Workload* workload_;
    Count drops_ = 0;
    std::vector<LoadGroupSums> load_groups_;
    std::vector<DesignSums> designs_;
};

}  // namespace densecell::detail
