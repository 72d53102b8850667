#pragma once

// The two ways from a drop to its totals: sums by distance, and link by link. The workload chooses.

#include <memory>

#include "simulation/batch.hpp"
#include "simulation/workload.hpp"

namespace densecell::detail {

/// The memory for simulating one drop at a time, on any number of threads.
class DropSimulator {
public:
    DropSimulator() = default;
    virtual ~DropSimulator() = default;
    DropSimulator(const DropSimulator&) = delete;
    DropSimulator& operator=(const DropSimulator&) = delete;

    /// Writes the totals of the batch's drop at `place`, and advances the workers' progress by 1.
    virtual void simulate(Batch& batch, std::size_t place, const Workers& workers) = 0;

    /// Adds the histograms gathered so far to a batch's, and starts them afresh.
    virtual void hand_over(Batch& batch) = 0;
};

// Each refers to the workload, which must outlive it.
std::unique_ptr<DropSimulator> simulator_by_distance(const Workload& workload);
std::unique_ptr<DropSimulator> simulator_by_links(const Workload& workload);

}  // namespace densecell::detail
