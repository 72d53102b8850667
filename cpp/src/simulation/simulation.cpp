#include "densecell/simulation.hpp"

#include <utility>

#include "model/validate.hpp"
#include "simulation/runner.hpp"
#include "simulation/tally.hpp"

namespace densecell {

using namespace detail;

namespace {

std::vector<Simulation> run_drops(const Workload& workload, const MonteCarlo& monte_carlo,
                                  const Workers& workers) {
    Tally tally(workload);
    workers.expect(static_cast<double>(monte_carlo.drops));
    Runner(workload, workers).run_in_batches(0, monte_carlo.drops, [&](const Batch& batch) {
        tally.add(batch);
    });
    return tally.results();
}

}  // namespace

Simulation simulate(const Scenario& scenario, const Design& design, const Layout& layout,
                    const MonteCarlo& monte_carlo, const Execution& execution) {
    check_fits(scenario, design);
    return std::move(
        simulate(scenario, std::span(&design, 1), layout, monte_carlo, execution).front());
}

std::vector<Simulation> simulate(const Scenario& scenario, std::span<const Design> designs,
                                 const Layout& layout, const MonteCarlo& monte_carlo,
                                 const Execution& execution) {
    const Workers workers(execution);
    const Workload workload(scenario, designs, layout, monte_carlo, true, workers);
    return run_drops(workload, monte_carlo, workers);
}

Simulation simulate(const Scenario& scenario, const Design& design, const Ensemble& ensemble,
                    const MonteCarlo& monte_carlo, const Execution& execution) {
    check_fits(scenario, design);
    return std::move(
        simulate(scenario, std::span(&design, 1), ensemble, monte_carlo, execution).front());
}

std::vector<Simulation> simulate(const Scenario& scenario, std::span<const Design> designs,
                                 const Ensemble& ensemble, const MonteCarlo& monte_carlo,
                                 const Execution& execution) {
    const Workers workers(execution);
    const Workload workload(scenario, designs, Deployment(ensemble), monte_carlo, true, workers);
    return run_drops(workload, monte_carlo, workers);
}

}  // namespace densecell
