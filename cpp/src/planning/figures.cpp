#include "planning/figures.hpp"

#include <map>

#include "model/power.hpp"
#include "planning/tuning.hpp"

namespace densecell::detail::planner {
namespace {

constexpr double hours_per_year = 365.25 * 24;

std::vector<float> by_number(const CellRows& rows, const Hour& hour) {
    std::vector<float> antennas(rows.numbers());
    for (std::size_t cell = 0; cell < rows.cells().size(); ++cell) {
        antennas[rows.cells()[cell].number] = static_cast<float>(hour.antennas[cell]);
    }
    return antennas;
}

NetworkSettings settings_of(const Hour& hour, const Promise& promise) {
    return {hour.pilots, hour.snr, promise.downlink ? watts_from_dbm(hour.per_user_dbm) : 0};
}

/// Scores the plan and its baselines in one hour.
class HourFigures {
public:
    HourFigures(const UserPool& pool, std::span<const double> rates, const Promise& promise,
                const Workers& workers)
        : network_(&pool.network()),
          promise_(&promise),
          workers_(&workers),
          scorer_(pool, rates, 1, promise, workers) {}

    void score(Hour& hour) {
        const HourSample& sample = scorer_.sample();
        const NetworkSettings settings = settings_of(hour, *promise_);
        const std::vector<float> antennas = by_number(network_->rows(), hour);
        users_ = scorer_.score(antennas, settings, *workers_);
        const Coverage coverage = coverage_of(sample, users_, antennas);
        hour.coverage = coverage.all;
        hour.area_coverage.resize(coverage.by_area.size());

        const CellPower power(network_->channel().scenario(), *promise_, settings);
        double handsets_w = 0;
        hour.site_power_w = 0;
        for (const CellRows::Cell& cell : network_->rows().cells()) {
            hour.site_power_w += cell.counted ? power.cell_w(antennas[cell.number], 0) : 0;
        }
        for (std::size_t area = 0; area < sample.weights.size(); ++area) {
            hour.area_coverage[network_->tree().list_index(area)] = coverage.by_area[area];
            for (const ScoredUser& user : sample.of_area(users_, area)) {
                handsets_w += sample.counted_weights[area] * user.handset_w;
                if (user.load > 0 && !in_margin(user)) {
                    hour.site_power_w +=
                        sample.weights[area] * power.user_w(antennas[user.cell], user.load);
                }
            }
        }
        hour.power_w = hour.site_power_w + handsets_w;
    }

    /// Of the hour that was scored last.
    Impact impact(Hour hour, const Hour& always_on) {
        const std::vector<ScoredUser> planned(users_.begin(), users_.end());
        std::vector<float> planned_gains(planned.size());
        for (std::size_t at = 0; at < planned.size(); ++at) {
            planned_gains[at] = scorer_.own_gain(at);
        }
        hour.antennas = always_on.antennas;
        score(hour);
        const HourSample& sample = scorer_.sample();
        double all = 0;
        double losing = 0;
        double moved = 0;
        for (std::size_t area = 0; area < sample.weights.size(); ++area) {
            const double weight = sample.counted_weights[area];
            for (std::size_t at = sample.area_starts[area]; at < sample.area_starts[area + 1];
                 ++at) {
                all += weight;
                losing += scorer_.own_gain(at) > 10 * planned_gains[at] ? weight : 0;
                moved += in_margin(planned[at]) && !in_margin(users_[at]) ? weight : 0;
            }
        }
        return {hour.coverage.mean, hour.area_coverage, losing / all, moved / all};
    }

private:
    [[nodiscard]] bool in_margin(const ScoredUser& user) const {
        return user.cell != unattached && !network_->rows().numbered(user.cell).counted;
    }

    const RadioNetwork* network_;
    const Promise* promise_;
    const Workers* workers_;
    ScatteredScorer scorer_;
    std::span<const ScoredUser> users_;
};

/// Returns the largest standard error. Hours with equal demand and choices are scored once.
double score_hours(Plan& plan, const UserPool& pool, const AreaDemand& demand,
                   const Promise& promise, const Workers& workers) {
    const std::array operations{&plan.always_on, &plan.no_sleep, &plan.operation};
    std::map<std::size_t, std::vector<std::size_t>> scored;  // by the first of equal demand
    double worst = 0;
    plan.impact.resize(demand.hours());
    for (std::size_t at = 0; at < demand.hours(); ++at, workers.advance(1)) {
        std::vector<std::size_t>& alike = scored[demand.first_alike(at)];
        const auto twin = std::ranges::find_if(alike, [&](std::size_t other) {
            return std::ranges::all_of(operations, [&](const Operation* operation) {
                const Hour& a = operation->hours[at];
                const Hour& b = operation->hours[other];
                return a.antennas == b.antennas &&
                       settings_of(a, promise) == settings_of(b, promise);
            });
        });
        if (twin != alike.end()) {
            for (Operation* operation : operations) {
                operation->hours[at] = operation->hours[*twin];
            }
            plan.impact[at] = plan.impact[*twin];
            continue;
        }
        alike.push_back(at);
        HourFigures figures(pool, demand.rates(at), promise, workers);
        for (Operation* operation : operations) {
            operation->hours[at].active_users = demand.total(at);
            figures.score(operation->hours[at]);
            worst = std::max(worst, operation->hours[at].coverage.standard_error);
        }
        plan.impact[at] = figures.impact(plan.operation.hours[at], plan.always_on.hours[at]);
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

void find_figures(Plan& plan, const RadioNetwork& network, const AreaDemand& demand,
                  const Promise& promise, Count number, const Workers& workers) {
    const CellRows& rows = network.rows();
    std::vector<float> never_sleeps(rows.numbers(), 1);
    plan.sleep_below_users.resize(rows.cells().size());
    for (std::size_t cell = 0; cell < rows.cells().size(); ++cell) {
        const auto is_awake = [&](const Hour& hour) { return hour.antennas[cell] > 0; };
        never_sleeps[rows.cells()[cell].number] =
            std::ranges::all_of(plan.operation.hours, is_awake) ? 1 : 0;
    }

    // The sample grows until its errors are small enough.
    PoolSize size{tuning.figure_users, tuning.figure_drops, tuning.figure_users_per_area,
                  tuning.kept_figure_gains};
    double excess = 1;
    for (int round = 0; round < tuning.figure_rounds && excess >= 1; ++round) {
        const UserPool pool(network, demand, number, size, never_sleeps, workers);
        const Workers counting = round == 0 ? workers : workers.uncounted();
        excess = score_hours(plan, pool, demand, promise, counting) / tuning.most_error;
        const double growth = std::min(tuning.most_growth, tuning.spare_growth * excess * excess);
        size = {growth * size.users, growth * size.least_drops, size.per_area, size.kept_gains};
    }

    for (Operation* operation : {&plan.always_on, &plan.no_sleep, &plan.operation}) {
        double watts = 0;
        for (const Hour& hour : operation->hours) {
            watts += hour.site_power_w / static_cast<double>(demand.hours());
        }
        operation->kwh_per_year = watts * hours_per_year / 1000;
    }
    for (std::size_t cell = 0; cell < rows.cells().size(); ++cell) {
        plan.sleep_below_users[cell] = threshold_of(plan.operation, cell);
    }
}

}  // namespace densecell::detail::planner
