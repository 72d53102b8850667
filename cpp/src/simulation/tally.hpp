#pragma once

#include <vector>

#include "simulation/batch.hpp"
#include "simulation/plan.hpp"
#include "simulation/ratio.hpp"

namespace densecell::detail {

/// Adds a plan's batches up into statistics. It refers to the plan, which must outlive it.
class Tally {
public:
    explicit Tally(const Plan& plan);

    /// The batch must start at the first drop not yet added.
    void add(const Batch& batch);

    [[nodiscard]] Count drops() const { return drops_; }
    [[nodiscard]] std::vector<Simulation> results() const;

private:
    struct CohortSums {
        CohortTotals totals;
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

    /// The mean rate and power of `cells` base stations that have these sums between them.
    [[nodiscard]] std::pair<double, Power> operating_point(const Plan::Entry& entry, double cells,
                                                           double bits, double power) const;
    [[nodiscard]] Simulation result(const Plan::Entry& entry, const CohortSums& cohort,
                                    const DesignSums& sums) const;

    const Plan* plan_;
    Count drops_ = 0;
    std::vector<CohortSums> cohorts_;
    std::vector<DesignSums> designs_;
};

}  // namespace densecell::detail
