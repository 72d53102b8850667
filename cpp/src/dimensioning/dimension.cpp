#include "densecell/dimension.hpp"

#include "densecell/errors.hpp"
#include "densecell/search.hpp"
#include "dimensioning/design_search.hpp"
#include "model/power.hpp"
#include "model/validate.hpp"
#include "simulation/runner.hpp"
#include "simulation/tally.hpp"
#include "support/check.hpp"

namespace densecell {

using namespace detail;

namespace {

void check_dimensioning(const Scenario& scenario, const Service& service,
                        const Deployment& deployment, const Dimensioning& options) {
    check_mrc_or_zf(scenario, "dimension");
    validate(service);
    validate(options.power_control);
    validate(Search{.bs_density = options.bs_density,
                    .user_density = options.user_density,
                    .antennas = options.antennas,
                    .users = options.users,
                    .max_antennas = options.max_antennas,
                    .max_users = options.max_users});
    check_search_downlink(options.downlink);
    check_masts(scenario, deployment);
    check_antennas_cost(scenario, options.antennas || options.max_antennas);
    if (deployment.own_density && options.user_density) {
        throw InputError("user_density cannot be asked for on this layout, whose density is fixed");
    }
    if (!deployment.own_density &&
        options.bs_density.value_or(options.user_density.value_or(infinity)) == infinity) {
        throw InputError(
            "bs_density or user_density must be given, and finite: what a handset can reach "
            "depends on distances in kilometres");
    }
}

/// Simulates a design until its coverage has a standard error under 0.2 points.
Simulation verify(const DesignTask& task, const Design& design, const MonteCarlo& monte_carlo) {
    constexpr Count most_drops = 2'000'000;
    const Workers workers = task.workers.uncounted();
    const Workload workload(task.scenario, {&design, 1}, task.deployment, monte_carlo, true,
                            workers);
    Runner runner(workload, workers);
    Tally tally(workload);
    for (Count drops = monte_carlo.drops;; drops += 1 + drops / 2) {
        runner.run_in_batches(tally.drops(), drops - tally.drops(),
                              [&](const Batch& batch) { tally.add(batch); });
        if (Simulation run = tally.results().front(); run.coverage.standard_error < 0.0019) {
            return run;
        }
        if (drops > most_drops) {
            throw InputError("cells must be larger: millions of drops do not fix the coverage");
        }
    }
}

std::string explain_shortfall(const Service& service, const DesignSearch::Found& widest,
                              double coverage) {
    const Count users = widest.settings.users;
    const std::string antennas =
        widest.antennas == limit::antennas ? "any number of" : show(widest.antennas);
    return "the service cannot be met: about " + percent(coverage) +
           " of the users can be served, not " + percent(service.coverage) + ", even with " +
           antennas + " antennas and " + show(users) + (users == 1 ? " user" : " users") +
           " per cell. " + failing_direction(service, widest.served.uplink, widest.served.downlink);
}

}  // namespace

Simulation dimension(const Scenario& scenario, const Service& service, const Layout& layout,
                     const Dimensioning& dimensioning, const Execution& execution) {
    validate(scenario);
    const Workers workers(execution);
    const Deployment deployment(layout, workers);
    check_dimensioning(scenario, service, deployment, dimensioning);
    const DesignTask task{scenario, service, deployment, dimensioning, workers};
    DesignSearch search(task);
    workers.expect(12);  // about so many values of K are tuned

    // A winner that falls short on fresh drops is searched for again, with a higher aim, and then
    // checked on other drops still.
    double extra = 0;
    for (std::uint64_t attempt = 0;; ++attempt) {
        const std::optional<DesignSearch::Found> best = search.best(extra);
        const DesignSearch::Found found = best ? *best : search.widest_coverage();
        const Settings& settings = found.settings;
        MonteCarlo fresh{.drops = std::max<Count>(10, task.drops_for(settings.users, 30'000)),
                         .seed = dimensioning.seed + (attempt << 48U),
                         .power_control = dimensioning.power_control,
                         .downlink = task.downlink,
                         .service = service};
        if (fresh.downlink) {
            fresh.downlink->per_user_dbm = 10 * std::log10(settings.per_user_w) + 30;
        }
        const Design design{found.antennas, settings.users, settings.reuse, settings.snr,
                            task.density_for(settings.users)};
        Simulation run = verify(task, design, fresh);

        const double shortfall = service.coverage - run.coverage.mean;
        const bool uncapped = !dimensioning.antennas && !dimensioning.max_antennas;
        const bool too_many = uncapped && found.antennas == limit::antennas;
        if (shortfall <= 1.5 * run.coverage.standard_error && !too_many) {
            run.max_antennas_binds =
                !dimensioning.antennas && design.antennas == dimensioning.max_antennas;
            run.max_users_binds = !dimensioning.users && design.users == dimensioning.max_users;
            return run;
        }
        if (!best && shortfall > 0) {
            throw InfeasibleError(explain_shortfall(service, found, run.coverage.mean));
        }
        if (too_many) {
            throw InputError("max_antennas must be given, since the service needs more than " +
                             show(limit::antennas) + " antennas");
        }
        extra += shortfall * static_cast<double>(1 + attempt);
    }
}

}  // namespace densecell
