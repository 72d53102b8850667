#include "search/simulated.hpp"

#include <numeric>

#include "densecell/errors.hpp"
#include "model/network_model.hpp"
#include "model/power.hpp"
#include "model/validate.hpp"
#include "search/problem.hpp"
#include "search/surrogate.hpp"
#include "simulation/runner.hpp"
#include "simulation/tally.hpp"
#include "support/check.hpp"

namespace densecell::detail {
namespace {

struct Stage {
    double radius;  ///< of the trust region, as a logarithm
    double cells;   ///< in the sample, if they have up to `usual_users` each
    int most_steps;
};

constexpr std::array<Stage, 3> stages{{{0.7, 3000, 30}, {0.35, 10'000, 4}, {0.18, 30'000, 2}}};
constexpr double fresh_cells = 100'000;
constexpr double usual_users = 10;
constexpr double share_by_links = 0.1;  ///< of those cells, where each costs far more time
constexpr Count least_fresh_drops = 10;
constexpr Count most_drops = 100'000;
constexpr Count first_common_drop = 1U << 30U;  ///< beyond those that a simulation can reach
constexpr Count first_fresh_drop = first_common_drop + most_drops;
constexpr int fresh_checks = 5;
constexpr double at_the_edge = 0.8;  ///< a step of this share of the radius is followed by another

/// The spare antennas are those beyond the users where zero-forcing needs them, and otherwise all.
enum Axis : std::uint8_t { spare_axis, snr_axis, density_axis, reuse_axis, users_axis };
using Place = Surrogate::Offset;  ///< the variables themselves

constexpr Place first_place{48, 1, 10, 4, 8};
constexpr Place least_place{1, 1e-9, 1e-3, 1, 1};
constexpr Place greatest_place{100'000, 1e12, 1e5, 256, limit::symbols};
constexpr Place relative_radii{1, 2, 2, 1, 1};
constexpr Place grid_points{33, 17, 5, 17, 9};  ///< at which the surrogate is tried

struct Observed {
    Estimate sinr;
    double sent_w;
    double share_above_23_dbm;
};

/// What one step knows of the region around its centre.
struct Region {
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
          drawn_(pilots_for(scenario, deployment, search.pilots) != Pilots::averaged),
          cells_(expected_cells(scenario, deployment)),
          aim_(search.sinr.value_or(0)) {
        const auto fix = [&](Axis axis, double value) { least_[axis] = greatest_[axis] = value; };
        if (search.user_density.value_or(infinity) < infinity) {
            fix(density_axis, 1);  // it follows the users
        } else if (!search.best_density || fixes_scale(scenario) == nullptr) {
            fix(density_axis, resolve_density(scenario, search.bs_density, deployment.own_density));
        }
        if (least_[density_axis] == infinity) {
            fix(snr_axis, infinity);
        }
        if (pattern) {
            fix(reuse_axis, *pattern);
        }
        nulled_ = forces_zeros(scenario, least_[snr_axis]) ? 1 : 0;
        greatest_[users_axis] = std::floor(most_pilots() / least_[reuse_axis]);
        if (search.users) {
            least_[users_axis] = static_cast<double>(*search.users);
            greatest_[users_axis] = std::min(greatest_[users_axis], least_[users_axis]);
        }
    }

    /// Infeasible, with the SINR that it came to, if it finds no design.
    Result run() {
        Choice best{start()};
        if (best.place[users_axis] < least_[users_axis]) {
            return {};
        }
        for (const Stage& stage : std::span(stages).first(stages.size() - 1)) {
            best = descend(best.place, stage).second;
        }
        for (int check = 0;; ++check) {
            const auto [region, found] = descend(best.place, stages.back());
            best = found;
            const Design design = design_at(best.place);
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

private:
    [[nodiscard]] double most_pilots() const {
        return static_cast<double>(scenario_->coherence_symbols - 1);
    }
    [[nodiscard]] bool is_fixed(std::size_t axis) const { return least_[axis] == greatest_[axis]; }

    [[nodiscard]] double most_antennas() const {
        return static_cast<double>(
            search_->antennas.value_or(search_->max_antennas.value_or(limit::antennas)));
    }
    [[nodiscard]] double most_users() const {
        return static_cast<double>(search_->max_users.value_or(limit::symbols));
    }

    [[nodiscard]] Place start() const {
        Place place = first_place;
        double& users = place[users_axis];
        users = std::max(std::min(users, std::ceil(most_antennas() / 4)), least_[users_axis]);
        users = std::min({users, most_users(), most_antennas() - nulled_, greatest_[users_axis]});
        if (users < least_[users_axis]) {
            return place;
        }
        const double spare = most_antennas() - nulled_ * users;
        place[spare_axis] =
            search_->antennas
                ? spare
                : std::min(spare, place[spare_axis] * users / first_place[users_axis]);
        return valid(place);
    }

    /// The nearest place that can be simulated. It may lie beyond the caps.
    [[nodiscard]] Place valid(Place place) const {
        for (const Axis axis : {snr_axis, density_axis, reuse_axis, users_axis}) {
            place[axis] = std::clamp(place[axis], least_[axis], greatest_[axis]);
        }
        const double most_spare = most_antennas() < limit::antennas
                                      ? limit::antennas - limit::symbols
                                      : greatest_[spare_axis];
        place[spare_axis] = std::round(std::clamp(place[spare_axis], 1.0, most_spare));
        const double users = place[users_axis] = std::round(place[users_axis]);
        const double pilots = std::min(place[reuse_axis] * users, most_pilots());
        place[reuse_axis] = is_fixed(reuse_axis) ? place[reuse_axis]
                                                 : (drawn_ ? std::round(pilots) : pilots) / users;
        return place;
    }

    [[nodiscard]] Design design_at(const Place& place) const {
        const double users = place[users_axis];
        const double user_density = search_->user_density.value_or(infinity);
        return {.antennas = std::llround(place[spare_axis] + nulled_ * users),
                .users = std::llround(users),
                .pilot_reuse = place[reuse_axis],
                .snr = place[snr_axis],
                .bs_density = user_density < infinity
                                  ? user_density * deployment_->cells / (users * cells_)
                                  : place[density_axis]};
    }

    [[nodiscard]] static Surrogate::Offset offset_of(const Place& place, const Place& centre) {
        Surrogate::Offset offset{};
        std::ranges::transform(place, centre, offset.begin(), [](double value, double middle) {
            return value == middle ? 0 : std::log(value / middle);
        });
        return offset;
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

    /// One on each side, or two on one where the other is closed. Whole numbers move by at least 1.
    [[nodiscard]] std::vector<Place> probes_along(Axis axis, const Place& centre,
                                                  double radius) const {
        const bool whole = axis == spare_axis || axis == users_axis;
        const double least_step = whole                          ? 1
                                  : axis == reuse_axis && drawn_ ? 1 / centre[users_axis]
                                                                 : 0;
        std::vector<Place> probes;
        for (const double share : {-1.0, 1.0, -0.5, 0.5}) {
            Place place = centre;
            const double step = centre[axis] * std::expm1(share * radius * relative_radii[axis]);
            place[axis] += std::copysign(std::max(std::abs(step), least_step), step);
            place[spare_axis] *= axis == users_axis ? place[axis] / centre[axis] : 1;
            place = is_fixed(axis) ? centre : valid(place);
            const bool is_new = std::abs(std::log(place[axis] / centre[axis])) > 1e-6 &&
                                (probes.empty() || place[axis] != probes[0][axis]);
            if (is_new && probes.size() < 2) {
                probes.push_back(place);
            }
        }
        return probes;
    }

    [[nodiscard]] Region explore(const Place& centre, const Stage& stage) const {
        std::array<std::vector<Place>, Surrogate::axes> probes;
        std::vector<Design> designs{design_at(centre)};
        for (std::size_t axis = 0; axis < probes.size(); ++axis) {
            probes[axis] = probes_along(static_cast<Axis>(axis), centre, stage.radius);
            for (const Place& place : probes[axis]) {
                designs.push_back(design_at(place));
            }
        }
        const std::vector<Observed> observed = simulate(designs, first_common_drop, stage.cells, 1);
        Region region{centre, centre, centre, Surrogate(observed[0].sinr.mean),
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
    [[nodiscard]] Choice choose(const Region& region, double most_antennas,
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
            const double most_spare = most_antennas - nulled_ * place[users_axis];
            place[spare_axis] =
                search_->antennas ? most_spare : std::min(place[spare_axis], most_spare);
            if (place[spare_axis] < region.least[spare_axis] ||
                place[spare_axis] > region.greatest[spare_axis] + 0.5) {
                continue;
            }
            place = valid(place);
            const Surrogate::Offset offset = offset_of(place, region.centre);
            const double sinr = region.sinr.at(offset);
            const Result result =
                result_at(*scenario_, design_at(place), counted(sinr), region.sent_w.at(offset));
            best = std::max(best, {place, std::min(1.0, sinr / aim_), result.energy_efficiency});
        }
        return best;
    }

    /// Steps until one stays inside its region, or turns back.
    [[nodiscard]] std::pair<Region, Choice> descend(Place centre, const Stage& stage) const {
        Surrogate::Offset before{};
        for (int step = 1;; ++step) {
            const Region region = explore(centre, stage);
            const Choice best = choose(region, most_antennas(), most_users());
            Surrogate::Offset moved = offset_of(best.place, centre);
            std::ranges::transform(moved, relative_radii, moved.begin(), std::divides());
            const bool inside = std::ranges::all_of(
                moved, [&](double along) { return std::abs(along) < at_the_edge * stage.radius; });
            const bool turned =
                std::inner_product(moved.begin(), moved.end(), before.begin(), 0.0) < 0;
            if (inside || turned || step == stage.most_steps) {
                workers_->advance(1);
                return {region, best};
            }
            centre = best.place;
            before = moved;
        }
    }

    [[nodiscard]] Result result_of(const Region& region, const Design& design,
                                   const Observed& fresh) const {
        const double density = design.bs_density.value_or(infinity);
        if (!is_fixed(density_axis) &&
            (density == least_[density_axis] || density == greatest_[density_axis])) {
            throw InfeasibleError("no bs_density is best: energy efficiency is still rising at " +
                                  show(density) + " base stations per square kilometre");
        }
        Result result = result_at(*scenario_, design, counted(fresh.sinr.mean), fresh.sent_w);
        result.share_above_23_dbm = fresh.share_above_23_dbm;
        result.simulated_sinr = fresh.sinr;
        const Design freer = design_at(
            choose(region, search_->antennas ? most_antennas() : infinity, infinity).place);
        const auto binds = [](std::optional<Count> fixed, std::optional<Count> cap, Count count,
                              Count with_room) {
            return !fixed && cap && (count == *cap || with_room > *cap);
        };
        result.max_antennas_binds =
            binds(search_->antennas, search_->max_antennas, design.antennas, freer.antennas);
        result.max_users_binds =
            binds(search_->users, search_->max_users, design.users, freer.users);
        return result;
    }

    const Scenario* scenario_;
    const Search* search_;
    const Deployment* deployment_;
    const Workers* workers_;
    bool drawn_;    ///< the number of pilots is whole
    double cells_;  ///< in a drop
    double aim_;    ///< the target, or more once fresh drops have fallen short
    double nulled_ = 0;
    Place least_ = least_place;
    Place greatest_ = greatest_place;
};

}  // namespace

bool needs_simulation(const Scenario& scenario, const Search& search) {
    return is_regularised(scenario.receiver) ||
           search.pilots.value_or(Pilots::averaged) != Pilots::averaged;
}

Result search_by_simulation(const Scenario& scenario, const Search& search,
                            const Deployment& deployment, const Workers& workers) {
    validate(scenario);
    validate(search);
    check_antennas_cost(scenario, search.antennas || search.max_antennas);
    check_own_density(search, deployment.own_density);
    if (!search.prune) {
        throw InputError(
            "prune cannot be turned off in a search by simulation, which has no bound");
    }
    std::vector<std::optional<double>> patterns{std::nullopt};
    if (search.pilots == Pilots::pattern) {
        patterns = {1, 3, 4, 7};
    }
    workers.expect(static_cast<double>(patterns.size() * stages.size()));
    std::vector<Result> found;
    found.reserve(patterns.size());
    for (const std::optional<double> pattern : patterns) {
        found.push_back(SimulatedSearch(scenario, search, deployment, pattern, workers).run());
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
