#include "densecell/measure.hpp"

#include <algorithm>
#include <array>

#include "densecell/errors.hpp"
#include "model/network_model.hpp"
#include "model/power.hpp"
#include "model/validate.hpp"
#include "simulation/runner.hpp"
#include "simulation/tally.hpp"
#include "support/check.hpp"

namespace densecell {

using namespace detail;

namespace {

constexpr Count users_per_cell = 16;
constexpr Count first_round = 16;
constexpr double most_automatic_drops = 1e6;

// The inverse of the SINR is a sum of the quantities below with non-negative weights that depend on
// the design, so its relative error is at most theirs.
class Precision {
public:
    void add(const LoadGroupTotals& drop) {
        const double users = drop.cells * users_per_cell;
        const double crossed = drop.sum_r_crossed / (users_per_cell - 1);
        ratios_[0].add(floor * users + drop.sum_r, users);
        ratios_[1].add(floor * users + drop.sum_r2, users);
        ratios_[2].add(floor * users + 2 * drop.sum_r + drop.sum_r_squared, users);
        ratios_[3].add(floor * users + 2 * drop.sum_r + crossed, users);
    }

    /// The largest relative standard error, over the 0.15% that is wanted.
    [[nodiscard]] double shortfall() const {
        double worst = 0;
        for (const Ratio& ratio : ratios_) {
            const Estimate estimate = ratio.estimate();
            const double relative = estimate.standard_error / estimate.mean;
            worst = std::isnan(relative) ? infinity : std::max(worst, relative);
        }
        return worst / 1.5e-3;
    }

private:
    /// A moment below this is too small to shape the SINR, and need not be known so well.
    static constexpr double floor = 1e-3;

    std::array<Ratio, 4> ratios_;
};

bool has_own_heights(const Deployment& deployment) {
    const auto has_height = [](const Mast& mast) { return mast.height_m.has_value(); };
    return std::ranges::any_of(deployment.masts, has_height);
}

/// The next number of drops that gives each entry of an ensemble the same weight.
Count in_whole_passes(const Deployment& deployment, Count drops) {
    const Count pass = deployment.ensemble ? static_cast<Count>(deployment.ensemble->size()) : 1;
    return (drops + pass - 1) / pass * pass;
}

Measured measure_on(const Scenario& scenario, const Deployment& deployment,
                    const Measuring& measuring, const Workers& workers) {
    validate(scenario);
    const Scenario propagation = channel_of(scenario);  // nothing else plays a part
    Design probe{1, users_per_cell, 1, 1, measuring.bs_density};
    const bool density_fixed = deployment.own_density.has_value();
    if (!density_fixed && fixes_scale(scenario) == nullptr &&
        probe.bs_density.value_or(infinity) == infinity) {
        probe.bs_density = 1;
    }

    Count wanted = measuring.drops.value_or(in_whole_passes(deployment, first_round));
    const Workload workload(propagation, std::span(&probe, 1), deployment,
                            {measuring.drops.value_or(1), measuring.seed}, false, workers);
    Runner runner(workload, workers);
    Tally tally(workload);
    Precision precision;
    while (tally.drops() < wanted) {
        workers.expect(static_cast<double>(wanted));
        runner.run_in_batches(tally.drops(), wanted - tally.drops(), [&](const Batch& batch) {
            tally.add(batch);
            for (const LoadGroupTotals& drop : batch.load_groups) {
                precision.add(drop);
            }
        });
        if (const double shortfall = precision.shortfall(); !measuring.drops && shortfall > 1) {
            const double growth = std::min(16.0, 1.1 * shortfall * shortfall);
            if (static_cast<double>(wanted) >= most_automatic_drops) {
                throw InputError(
                    "drops must be given for so small a layout: a million do not fix its moments "
                    "to 0.3%");
            }
            wanted = static_cast<Count>(
                std::min(most_automatic_drops, std::ceil(static_cast<double>(wanted) * growth)));
            wanted = in_whole_passes(deployment, wanted);
        }
    }

    const Simulation run = tally.results().front();
    if (run.empty_drops == run.drops) {
        throw InputError("cells must be large enough to give a drop a site, but all " +
                         show(run.drops) + " drops were empty");
    }
    if (std::isnan(run.moments.m1)) {
        throw InputError("no cell found its users, so this layout has no moments");
    }
    return {.moments = run.moments,
            .pathloss = run.transmit_power_w.scaled(1 / noise_w(propagation)),
            .drops = run.drops,
            .bs_density = run.design.bs_density.value_or(1),
            .density_fixed = density_fixed,
            .pathloss_exponent = scenario.pathloss_exponent,
            .pathloss_db_at_1km = scenario.pathloss_db_at_1km,
            .near_slopes = scenario.near_slopes,
            .channel = propagation,
            .cells_per_site = workload.cells / workload.deployment.cells,
            .own_heights = has_own_heights(deployment)};
}

}  // namespace

Measured measure(const Scenario& scenario, const Layout& layout, const Measuring& measuring,
                 const Execution& execution) {
    const Workers workers(execution);
    return measure_on(scenario, Deployment(layout, workers), measuring, workers);
}

Measured measure(const Scenario& scenario, const Ensemble& ensemble, const Measuring& measuring,
                 const Execution& execution) {
    return measure_on(scenario, Deployment(ensemble), measuring, Workers(execution));
}

}  // namespace densecell
