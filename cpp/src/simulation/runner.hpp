#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "simulation/batch.hpp"
#include "simulation/plan.hpp"

namespace densecell::detail {

/// Simulates a plan's drops, reusing its memory. Small drops get a thread each; a large one is
/// shared among all threads. It refers to its arguments, which must outlive it.
class Runner {
public:
    Runner(const Plan& plan, const Workers& workers);
    ~Runner();
    Runner(const Runner&) = delete;
    Runner& operator=(const Runner&) = delete;

    /// Advances the workers' progress by 1 for each drop.
    Batch run(Count first_drop, Count drops);

    /// The same, in batches of bounded size, which `take` receives in order.
    void run_in_batches(Count first_drop, Count drops,
                        const std::function<void(const Batch&)>& take);

private:
    class Crew;

    const Plan* plan_;
    const Workers* workers_;
    std::vector<std::unique_ptr<Crew>> crews_;
};

}  // namespace densecell::detail
