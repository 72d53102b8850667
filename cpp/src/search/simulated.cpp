#include "search/simulated.hpp"

#include <numeric>

#include "densecell/errors.hpp"
#include "model/network_model.hpp"
#include "model/power.hpp"
#include "model/validate.hpp"
#include "search/problem.hpp"
#include "search/space.hpp"
#include "simulation/runner.hpp"
#include "simulation/tally.hpp"
#include "support/check.hpp"

namespace densecell::detail {
namespace {

struct Stage {
    double radius;  ///< of the trust region, as a logarithm
    double cells;   ///< in the sample, if they have up to `usual_users` each
    int most_steps;
    double share_of_time;  ///< for the progress
};

constexpr std::array stages{
    Stage{.radius = 0.7, .cells = 3000, .most_steps = 30, .share_of_time = 0.125},
    Stage{.radius = 0.35, .cells = 10'000, .most_steps = 4, .share_of_time = 0.125},
    Stage{.radius = 0.18, .cells = 30'000, .most_steps = 2, .share_of_time = 0.75}};
constexpr double fresh_cells = 100'000;
constexpr double usual_users = 10;
constexpr double share_by_links = 0.1;  ///< of those cells, where each costs far more time
constexpr Count least_fresh_drops = 10;
constexpr Count most_drops = 100'000;
constexpr Count first_common_drop = 1U << 30U;  ///< beyond those that a simulation can reach
constexpr Count first_fresh_drop = first_common_drop + most_drops;
constexpr int fresh_checks = 5;
constexpr double at_the_edge = 0.8;  ///< a step of this share of the radius is followed by another

constexpr Place grid_points{33, 17, 5, 17, 9};  ///< at which the surrogate is tried

struct Observed {
    Estimate sinr;
    double sent_w;
    double share_above_23_dbm;
};

/// What one step knows of the region around its centre.
struct TrustRegion {
    Place centre;
    Place least;
    Place greatest;
    Surrogate sinr;
    Surrogate sent_w;
};

struct Choice {
    Place place;
    double reached = 0;  ///< the share of the aim, up to 1
    double efficiency = 0;

    friend bool operator<(const Choice& a, const Choice& b) {
        return std::pair(a.reached, a.efficiency) < std::pair(b.reached, b.efficiency);
    }
};

class SimulatedSearch {
public:
    /// A `pattern`'s reuse is fixed. It refers to its arguments.
    SimulatedSearch(const Scenario& scenario, const Search& search, const Deployment& deployment,
                    std::optional<double> pattern, const Workers& workers)
        : scenario_(&scenario),
          search_(&search),
          deployment_(&deployment),
          workers_(&workers),
          space_(scenario, search, deployment, pattern),
          cells_(expected_cells(scenario, deployment)),
          aim_(search.sinr.value_or(0)) {}

    /// Infeasible, with the SINR that it came to, if it finds no design. It advances the progress
    /// by `share` in all.
    Result run(double share) {
        const std::optional<Place> start = space_.start();
        if (!start) {
            workers_->advance(share);
            return {};
        }
        Place place = *start;
        for (const Stage& stage : std::span(stages).first(stages.size() - 1)) {
            place = descend(place, stage).second.place;
            workers_->advance(share * stage.share_of_time);
        }
        const Result result = finish(place);
        workers_->advance(share * stages.back().share_of_time);
        return result;
    }

private:
    /// The last stage, which is repeated while fresh drops fall short of the target.
    Result finish(Place place) {
        for (int check = 0;; ++check) {
            const auto [region, best] = descend(place, stages.back());
            place = best.place;
            const Design design = space_.design_at(best.place);
            const Observed fresh = simulate({design}, first_fresh_drop + check * most_drops,
                                            fresh_cells, least_fresh_drops)[0];
            const double target = search_->sinr.value_or(0);
            if (fresh.sinr.mean + fresh.sinr.standard_error >= target) {
                return result_of(region, design, fresh);
            }
            if (best.reached < 1 || check + 1 == fresh_checks) {
                return {.design = design, .simulated_sinr = fresh.sinr};
            }
            aim_ = region.sinr.at(offset_of(best.place, region.centre)) * target / fresh.sinr.mean;
        }
    }

    [[nodiscard]] std::vector<Observed> simulate(const std::vector<Design>& designs,
                                                 Count first_drop, double cells,
                                                 Count least_drops) const {
        const Workload workload(*scenario_, designs, *deployment_,
                                {.drops = 1, .seed = search_->seed, .pilots = search_->pilots},
                                false, *workers_);
        cells *= std::min(1.0, usual_users / static_cast<double>(designs[0].users));
        cells *= beyond_distance(*scenario_) != nullptr ? share_by_links : 1;
        const auto drops = std::llround(std::min<double>(std::ceil(cells / cells_), most_drops));
        Tally tally(workload, first_drop);
        const Workers uncounted = workers_->uncounted();
        Runner(workload, uncounted)
            .run_in_batches(first_drop, std::max<Count>(drops, least_drops),
                            [&](const Batch& batch) { tally.add(batch); });
        std::vector<Observed> observed;
        for (const Simulation& run : tally.results()) {
            const double sent_w =
                run.design.bs_density == infinity
                    ? 0
                    : run.design.snr * noise_w(*scenario_) * run.moments.mean_pathloss;
            if (!(run.harmonic_sinr > 0 && sent_w >= 0)) {
                throw InputError("the layout must have cells that count and find all their users");
            }
            observed.push_back(
                {tally.harmonic_sinr(observed.size()), sent_w, run.share_above_23_dbm});
        }
        return observed;
    }

    [[nodiscard]] TrustRegion explore(const Place& centre, const Stage& stage) const {
        std::array<std::vector<Place>, Surrogate::axes> probes;
        std::vector<Design> designs{space_.design_at(centre)};
        for (std::size_t axis = 0; axis < probes.size(); ++axis) {
            probes[axis] = space_.probes_along(static_cast<Axis>(axis), centre, stage.radius);
            for (const Place& place : probes[axis]) {
                designs.push_back(space_.design_at(place));
            }
        }
        const std::vector<Observed> observed = simulate(designs, first_common_drop, stage.cells, 1);
        TrustRegion region{centre, centre, centre, Surrogate(observed[0].sinr.mean),
                           Surrogate(observed[0].sent_w)};
        for (std::size_t axis = 0, at = 1; axis < probes.size(); ++axis) {
            std::vector<Surrogate::Probe> sinr;
            std::vector<Surrogate::Probe> sent_w;
            for (const Place& place : probes[axis]) {
                sinr.push_back({offset_of(place, centre), observed[at].sinr.mean});
                sent_w.push_back({offset_of(place, centre), observed[at++].sent_w});
                region.least[axis] = std::min(region.least[axis], place[axis]);
                region.greatest[axis] = std::max(region.greatest[axis], place[axis]);
            }
            region.sinr.fit(axis, sinr);
            region.sent_w.fit(axis, sent_w);
        }
        return region;
    }

    /// The SINR that the rate is counted at.
    [[nodiscard]] double counted(double sinr) const {
        return search_->sinr && !search_->at_least ? *search_->sinr : sinr;
    }

    /// Tries a grid over the region, and the highest number of antennas that is allowed.
    [[nodiscard]] Choice choose(const TrustRegion& region, double most_antennas,
                                double most_users) const {
        std::array<std::vector<double>, Surrogate::axes> values;
        for (std::size_t axis = 0; axis < values.size(); ++axis) {
            const double least = region.least[axis];
            values[axis] = {region.centre[axis]};
            for (int at = 0; least < region.greatest[axis] && at < grid_points[axis]; ++at) {
                values[axis].push_back(
                    least * std::pow(region.greatest[axis] / least, at / (grid_points[axis] - 1)));
            }
        }
        std::size_t count = 1;
        for (const std::vector<double>& each : values) {
            count *= each.size();
        }
        Choice best{region.centre};
        for (std::size_t number = 0; number < count; ++number) {
            Place place{};
            for (std::size_t axis = 0, rest = number; axis < place.size();
                 rest /= values[axis++].size()) {
                place[axis] = values[axis][rest % values[axis].size()];
            }
            place[users_axis] = std::round(std::min(place[users_axis], most_users));
            const double most_spare = most_antennas - space_.nulled(place[users_axis]);
            place[spare_axis] =
                search_->antennas ? most_spare : std::min(place[spare_axis], most_spare);
            if (place[spare_axis] < region.least[spare_axis] ||
                place[spare_axis] > region.greatest[spare_axis] + 0.5) {
                continue;
            }
            place = space_.valid(place);
            const Surrogate::Offset offset = offset_of(place, region.centre);
            const double sinr = region.sinr.at(offset);
            const Result result = result_at(*scenario_, space_.design_at(place), counted(sinr),
                                            region.sent_w.at(offset));
            best = std::max(best, {place, std::min(1.0, sinr / aim_), result.energy_efficiency});
        }
        return best;
    }

    /// Steps until one stays inside its region, or turns back.
    [[nodiscard]] std::pair<TrustRegion, Choice> descend(Place centre, const Stage& stage) const {
        Surrogate::Offset before{};
        for (int step = 1;; ++step) {
            const TrustRegion region = explore(centre, stage);
            const Choice best = choose(region, space_.most_antennas(), space_.most_users());
            Surrogate::Offset moved = offset_of(best.place, centre);
            std::ranges::transform(moved, relative_radii, moved.begin(), std::divides());
            const bool inside = std::ranges::all_of(
                moved, [&](double along) { return std::abs(along) < at_the_edge * stage.radius; });
            const bool turned =
                std::inner_product(moved.begin(), moved.end(), before.begin(), 0.0) < 0;
            if (inside || turned || step == stage.most_steps) {
                return {region, best};
            }
            centre = best.place;
            before = moved;
        }
    }

    [[nodiscard]] Result result_of(const TrustRegion& region, const Design& design,
                                   const Observed& fresh) const {
        const double density = design.bs_density.value_or(infinity);
        if (space_.is_at_end(density_axis, density)) {
            throw InfeasibleError("no bs_density is best: energy efficiency is still rising at " +
                                  show(density) + " base stations per square kilometre");
        }
        Result result = result_at(*scenario_, design, counted(fresh.sinr.mean), fresh.sent_w);
        result.share_above_23_dbm = fresh.share_above_23_dbm;
        result.simulated_sinr = fresh.sinr;
        const Design freer = space_.design_at(
            choose(region, search_->antennas ? space_.most_antennas() : infinity, infinity).place);
        flag_binding_caps(result, *search_, freer);
        return result;
    }

    const Scenario* scenario_;
    const Search* search_;
    const Deployment* deployment_;
    const Workers* workers_;
    SearchSpace space_;
    double cells_;  ///< in a drop
    double aim_;    ///< the target, or more once fresh drops have fallen short
};

}  // namespace

bool needs_simulation(const Scenario& scenario, const Search& search) {
    return is_regularised(scenario.receiver) ||
           search.pilots.value_or(Pilots::averaged) != Pilots::averaged;
}

void check_simulated(const Scenario& scenario, const Search& search, const Deployment& deployment) {
    validate(scenario);
    check_search(scenario, search, deployment.own_density);
    if (!search.prune) {
        throw InputError(
            "prune cannot be turned off in a search by simulation, which has no bound");
    }
    static_cast<void>(SearchSpace(scenario, search, deployment, std::nullopt));
}

Result search_by_simulation(const Scenario& scenario, const Search& search,
                            const Deployment& deployment, const Workers& workers) {
    check_simulated(scenario, search, deployment);
    std::vector<std::optional<double>> patterns{std::nullopt};
    if (search.pilots == Pilots::pattern) {
        patterns = {1, 3, 4, 7};
    }
    const double share = 1 / static_cast<double>(patterns.size());
    std::vector<Result> found;
    found.reserve(patterns.size());
    for (const std::optional<double> pattern : patterns) {
        found.push_back(SimulatedSearch(scenario, search, deployment, pattern, workers).run(share));
    }
    const Result best = std::ranges::max(found, {}, [](const Result& result) {
        return std::pair(result.feasible,
                         std::fmax(0.0, result.feasible ? result.energy_efficiency
                                                        : result.simulated_sinr.mean));
    });
    if (best.design.antennas == 0) {
        throw InfeasibleError(
            "no design exists: the users' pilots must leave a symbol for data, and zero-forcing "
            "needs more antennas than users");
    }
    if (!best.feasible) {
        throw InfeasibleError("sinr " + show(search.sinr.value_or(0), 6) +
                              " cannot be met: the highest that the search found is " +
                              show(best.simulated_sinr.mean, 4) + ", with " +
                              show(best.design.antennas) + " antennas");
    }
    return best;
}

}  // namespace densecell::detail
