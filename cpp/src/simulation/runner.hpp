#pragma once

// Shares drops among threads. How they are shared never changes a bit of the result.

#include <functional>
#include <memory>
#include <vector>

#include "simulation/drop_simulator.hpp"

namespace densecell::detail {

/// Simulates a workload's drops, reusing its memory. Small drops get a thread each; a large one is
/// shared among all threads. It refers to its arguments, which must outlive it.
class Runner {
public:
    Runner(const Workload& workload, const Workers& workers);

    /// Advances the workers' progress by 1 for each drop.
    Batch run(Count first_drop, Count drops);

    /// The same, in batches of bounded size, which `take` receives in order.
    void run_in_batches(Count first_drop, Count drops,
                        const std::function<void(const Batch&)>& take);

private:
    const Workload* workload_;
    const Workers* workers_;
    std::vector<std::unique_ptr<DropSimulator>> simulators_;
};

}  // namespace densecell::detail
