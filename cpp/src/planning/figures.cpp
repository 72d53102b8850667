#include "planning/figures.hpp"

#include "model/power.hpp"
#include "simulation/ratio.hpp"

namespace densecell::detail {
namespace {

constexpr double hours_per_year = 365.25 * 24;

std::vector<float> by_number(const CellRows& rows, const Hour& hour) {
    std::vector<float> antennas(rows.numbers());
    for (std::size_t cell = 0; cell < rows.cells().size(); ++cell) {
        antennas[rows.cells()[cell].number] = static_cast<float>(hour.antennas[cell]);
    }
    return antennas;
}

/// By cell number: whether it is awake in every hour.
std::vector<float> always_awake(const CellRows& rows, const Operation& operation) {
    std::vector<float> awake(rows.numbers(), 1);
    for (const Hour& hour : operation.hours) {
        for (std::size_t cell = 0; cell < rows.cells().size(); ++cell) {
            awake[rows.cells()[cell].number] *= hour.antennas[cell] > 0 ? 1.0F : 0.0F;
        }
    }
    return awake;
}

void find_power(Hour& hour, const HourSample& sample, std::span<const ScoredUser> users) {
    const RadioNetwork& network = sample.pool->links().network();
    const Scenario& scenario = network.channel().scenario();
    const CellRows& rows = network.rows();
    hour.site_power_w = 0;
    for (std::size_t cell = 0; cell < rows.cells().size(); ++cell) {
        const auto antennas = static_cast<double>(hour.antennas[cell]);
        hour.site_power_w += rows.cells()[cell].counted ? idle_w(scenario, antennas) : 0;
    }
    double handsets_w = 0;
    for (std::size_t area = 0; area < sample.weights.size(); ++area) {
        const bool counts = network.deployment().counts(network.tree().list_index(area));
        for (std::size_t at = sample.area_starts[area]; at < sample.area_starts[area + 1]; ++at) {
            const ScoredUser& user = users[at];
            handsets_w += counts ? sample.weights[area] * user.handset_w : 0;
            if (user.cell != unattached && rows.cells()[rows.list_index(user.cell)].counted) {
                const auto antennas =
                    static_cast<double>(hour.antennas[rows.list_index(user.cell)]);
                hour.site_power_w +=
                    sample.weights[area] * (user.site_w + antennas * user.per_antenna_w);
            }
        }
    }
    hour.power_w = hour.site_power_w + handsets_w;
}

void find_coverage(Hour& hour, const HourSample& sample, std::span<const ScoredUser> users,
                   std::span<const float> antennas) {
    const LoadedDrop& links = sample.pool->links();
    const TileTree& tree = links.network().tree();
    std::vector<double> served(tree.sites());
    Ratio coverage;
    double weights = 0;
    double squared_weights = 0;
    for (std::size_t drop = 0; drop < sample.drops(); ++drop) {
        double all = 0;
        double covered = 0;
        for (std::size_t at = sample.drop_starts[drop]; at < sample.drop_starts[drop + 1]; ++at) {
            const std::size_t user = sample.by_drop[at];
            const std::size_t area = links.users()[sample.users[user]].area;
            const double weight = links.network().deployment().counts(tree.list_index(area))
                                      ? sample.weights[area]
                                      : 0;
            const double one = is_served(users[user], antennas) ? 1 : 0;
            all += weight;
            covered += one * weight;
            squared_weights += weight * weight;
            served[area] += one;
        }
        coverage.add(covered, all);
        weights += all;
    }
    // A large network has few drops, whose spread can by chance be below that of independent users.
    hour.coverage = coverage.estimate();
    const double variance = hour.coverage.mean * (1 - hour.coverage.mean);
    hour.coverage.standard_error =
        std::max(hour.coverage.standard_error, std::sqrt(variance * squared_weights) / weights);
    hour.area_coverage.resize(tree.sites());
    for (std::size_t area = 0; area < tree.sites(); ++area) {
        const double count = sample.area_starts[area + 1] - sample.area_starts[area];
        hour.area_coverage[tree.list_index(area)] = count > 0 ? served[area] / count : not_a_number;
    }
}

/// The scorer must have scored the plan's hour last, which gave `planned`.
Impact impact_of(const std::vector<ScoredUser>& planned, const NetworkSettings& settings,
                 const Hour& always_on, ScatteredScorer& scorer, const Workers& workers) {
    const HourSample& sample = scorer.sample();
    const RadioNetwork& network = sample.pool->links().network();
    const std::vector<float> planned_gains = scorer.own_gains();
    const std::vector<float> antennas = by_number(network.rows(), always_on);
    const std::span users = scorer.score(antennas, settings, workers);
    const std::vector<float> gains = scorer.own_gains();
    Hour all_on;
    find_coverage(all_on, sample, users, antennas);

    const auto in_margin = [&](const ScoredUser& user) {
        return user.cell != unattached &&
               !network.rows().cells()[network.rows().list_index(user.cell)].counted;
    };
    double all = 0;
    double losing = 0;
    double moved = 0;
    for (std::size_t area = 0; area < sample.weights.size(); ++area) {
        const bool counts = network.deployment().counts(network.tree().list_index(area));
        const double weight = counts ? sample.weights[area] : 0;
        for (std::size_t at = sample.area_starts[area]; at < sample.area_starts[area + 1]; ++at) {
            all += weight;
            losing += gains[at] > 10 * planned_gains[at] ? weight : 0;
            moved += in_margin(planned[at]) && !in_margin(users[at]) ? weight : 0;
        }
    }
    return {all_on.coverage.mean, all_on.area_coverage, losing / all, moved / all};
}

/// Returns the largest standard error.
double score_hours(Plan& plan, const UserPool& pool, const AreaDemand& demand,
                   const Promise& promise, const Workers& workers) {
    double worst = 0;
    plan.impact.resize(demand.hours());
    for (std::size_t at = 0; at < demand.hours(); ++at) {
        const HourSample sample(pool, demand.rates(at), 1);
        ScatteredScorer scorer(sample, promise, workers);
        for (Operation* operation : {&plan.always_on, &plan.no_sleep, &plan.operation}) {
            Hour& hour = operation->hours[at];
            const std::vector<float> antennas = by_number(pool.links().network().rows(), hour);
            const double per_user_w = promise.downlink ? watts_from_dbm(hour.per_user_dbm) : 0;
            const NetworkSettings settings{hour.pilots, hour.snr, per_user_w};
            const std::span users = scorer.score(antennas, settings, workers);
            hour.active_users = demand.total(at);
            find_power(hour, sample, users);
            find_coverage(hour, sample, users, antennas);
            worst = std::max(worst, hour.coverage.standard_error);
            if (operation == &plan.operation) {
                plan.impact[at] = impact_of({users.begin(), users.end()}, settings,
                                            plan.always_on.hours[at], scorer, workers);
            }
        }
        workers.advance(1);
    }
    return worst;
}

double threshold_of(const Operation& operation, std::size_t cell) {
    double least_awake = infinity;
    double most_asleep = -1;
    for (const Hour& hour : operation.hours) {
        if (hour.antennas[cell] > 0) {
            least_awake = std::min(least_awake, hour.active_users);
        } else {
            most_asleep = std::max(most_asleep, hour.active_users);
        }
    }
    if (most_asleep < 0) {
        return 0;
    }
    return most_asleep < least_awake ? least_awake : not_a_number;
}

}  // namespace

void find_figures(Plan& plan, const RadioNetwork& network, const RadioChannel& radio,
                  const AreaDemand& demand, const Promise& promise, std::uint64_t seed,
                  Count number, const Workers& workers) {
    const std::vector<float> awake = always_awake(network.rows(), plan.operation);
    PoolSize size{50'000, 6, 100, 550'000'000};
    for (int round = 0; round < 4; ++round) {
        const UserPool pool(network.deployment(), radio, demand, seed, number, size, awake,
                            workers);
        const double excess =
            score_hours(plan, pool, demand, promise, round == 0 ? workers : workers.uncounted()) /
            0.002;
        if (excess < 1) {
            break;
        }
        const double growth = std::min(4.0, 1.3 * excess * excess);
        size = {growth * size.users, growth * size.least_drops, size.per_area, size.kept_gains};
    }

    for (Operation* operation : {&plan.always_on, &plan.no_sleep, &plan.operation}) {
        double watts = 0;
        for (const Hour& hour : operation->hours) {
            watts += hour.site_power_w / static_cast<double>(demand.hours());
        }
        operation->kwh_per_year = watts * hours_per_year / 1000;
    }
    plan.sleep_below_users.resize(network.rows().cells().size());
    for (std::size_t cell = 0; cell < plan.sleep_below_users.size(); ++cell) {
        plan.sleep_below_users[cell] = threshold_of(plan.operation, cell);
    }
}

}  // namespace densecell::detail
