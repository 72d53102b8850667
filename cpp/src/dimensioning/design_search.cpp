#include "dimensioning/design_search.hpp"

#include "densecell/errors.hpp"
#include "model/power.hpp"
#include "support/check.hpp"
#include "support/minimize.hpp"

namespace densecell::detail {
namespace {

/// What a design that misses the coverage pays, in log efficiency for each log of SINR it lacks.
constexpr double price_of_missing = 10;

/// What a corner of the simplex pays for each log beyond a limit, which leads it back.
constexpr double price_of_straying = 0.02;

/// The coverage must exceed the promise by so many standard errors of the large sample.
constexpr double safety = 0.7;

}  // namespace

DesignSearch::DesignSearch(const DesignTask& task)
    : task_(task),
      drops_(task),
      most_antennas_(
          task.options.antennas.value_or(task.options.max_antennas.value_or(limit::antennas))),
      fewest_users_(task.options.users.value_or(1)),
      most_users_(
          std::min(task.options.users.value_or(task.options.max_users.value_or(limit::symbols)),
                   task.scenario.coherence_symbols - 1)),
      large_sample_(std::max(30'000.0, 200 / (1 - task.service.coverage))) {
    if (fewest_users_ > most_users_) {
        throw InfeasibleError("no design exists: the pilots of " + show(fewest_users_) +
                              " users leave no symbol for data");
    }
    if (task.scenario.receiver == Receiver::zf) {
        most_users_ = std::min(most_users_, most_antennas_ - 1);
    }
    if (fewest_users_ > most_users_) {
        throw InfeasibleError("no design exists: zero-forcing needs more antennas than users");
    }
}

// A cell that is full then stays within its power, so every user gets the same.
Settings DesignSearch::settings_at(Count users, const std::vector<double>& at) const {
    const auto count = static_cast<double>(users);
    const double most_reuse = (static_cast<double>(task_.scenario.coherence_symbols) - 0.5) / count;
    Settings settings{users, std::clamp(std::exp(at[0]), 1e-9, 1e29),
                      std::clamp(std::exp(at[1]), 1.0, most_reuse), 0};
    if (task_.downlink) {
        const double most_w =
            std::min(watts_from_dbm(task_.downlink->max_dbm) / count, watts_from_dbm(99));
        settings.per_user_w = std::max(std::min(std::exp(at[2]), most_w), watts_from_dbm(-99));
    }
    return settings;
}

std::vector<double> DesignSearch::point_of(const Settings& settings) const {
    std::vector<double> at{std::log(settings.snr), std::log(settings.reuse)};
    if (task_.downlink) {
        at.push_back(std::log(settings.per_user_w));
    }
    return at;
}

Settings DesignSearch::first_guess(Count users) const {
    const PowerControl& control = task_.options.power_control;
    const double loss = drops_.median_loss();
    const double at_cap = watts_from_dbm(control.max_dbm) / (noise_w(task_.scenario) * loss);
    const double received = std::min(2.0, at_cap);
    const double reuse =
        std::min(8.0, 0.25 * static_cast<double>(task_.scenario.coherence_symbols) /
                          static_cast<double>(users));
    return {users, received * std::pow(loss, 1 - control.compensation), reuse,
            2 * handset_noise_w(task_.scenario) * loss};
}

// The antennas count as a real number, which keeps the cost smooth. The best whole ones are noted.
double DesignSearch::cost_of(const Settings& settings) {
    drops_.apply(settings);
    const auto most = static_cast<double>(most_antennas_);
    const auto fewest = static_cast<double>(task_.options.antennas.value_or(
        task_.scenario.receiver == Receiver::zf ? settings.users + 1 : 1));
    const double needed = std::max(drops_.antennas_for(aim_), fewest);
    latest_need_ = needed;
    const auto cost_with = [&](double antennas) {
        return -std::log(drops_.efficiency(antennas) + 1e-300);
    };
    if (needed > most) {
        return cost_with(most) - price_of_missing * std::log(drops_.margin(most, aim_) + 1e-300);
    }

    Minimum<Count> whole{static_cast<Count>(std::ceil(needed)), cost_with(std::ceil(needed))};
    const double bare = needed == std::ceil(needed) ? whole.value : cost_with(needed);
    if (whole.value <= bare) {
        whole = minimize_integer(
            [&](Count antennas) { return cost_with(static_cast<double>(antennas)); }, whole.at,
            most_antennas_, latest_antennas_);
        latest_antennas_ = whole.at;
    }
    if (!best_ || std::exp(-whole.value) > best_->efficiency) {
        best_ = {settings, whole.at, std::exp(-whole.value)};
    }
    return std::min(bare, whole.value);
}

DesignSearch::Trial DesignSearch::tune(const Settings& start, const Pass& pass) {
    const Count users = start.users;
    drops_.prepare(users, pass.users);
    const auto cost = [&](const std::vector<double>& at) {
        const Settings allowed = settings_at(users, at);
        const std::vector<double> inside = point_of(allowed);
        double outside = 0;
        for (std::size_t axis = 0; axis < at.size(); ++axis) {
            outside += std::abs(at[axis] - inside[axis]);
        }
        return cost_of(allowed) + price_of_straying * outside;
    };
    const Vertex found =
        minimize_by_simplex(cost, point_of(settings_at(users, point_of(start))), pass.simplex);
    task_.workers.advance(1);
    return {settings_at(users, found.at), found.cost, true};
}

// While antennas are to spare, the cost is flat around the best settings. Those of a K that differs
// by a small share are then near enough to compare the two.
DesignSearch::Trial DesignSearch::judge(const Settings& start, const Pass& pass) {
    if (pass.glances && start.users >= 6 && !task_.options.antennas) {
        drops_.prepare(start.users, pass.users);
        const Settings allowed = settings_at(start.users, point_of(start));
        const double cost = cost_of(allowed);
        if (1.1 * latest_need_ < static_cast<double>(most_antennas_)) {
            return {allowed, cost, false};
        }
    }
    return tune(start, pass);
}

Settings DesignSearch::climb(const Settings& start, const Pass& pass) {
    Trial leader = judge(start, pass);
    for (const bool up : {false, true}) {
        while (up ? leader.settings.users < most_users_ : leader.settings.users > fewest_users_) {
            Settings next = leader.settings;
            const auto users = static_cast<double>(next.users);
            const Count step = std::max<Count>(
                1, std::llround(users * (up ? pass.growth - 1 : 1 - 1 / pass.growth)));
            next.users = std::clamp(next.users + (up ? step : -step), fewest_users_, most_users_);
            next.reuse *= std::sqrt(users / static_cast<double>(next.users));
            const Trial trial = judge(next, pass);
            if (!(trial.cost < leader.cost)) {
                break;
            }
            leader = trial;
        }
        if (leader.settings.users != start.users) {
            break;
        }
    }
    return leader.tuned ? leader.settings : tune(leader.settings, pass).settings;
}

std::optional<DesignSearch::Found> DesignSearch::best(double extra) {
    const double target = task_.service.coverage;
    aim_ = target + extra + safety * std::sqrt(target * (1 - target) / large_sample_);
    if (!latest_) {
        const Pass rough{.users = large_sample_ / 8, .simplex = {0.7, 2e-3, 80}, .growth = 1.35};
        const Count users = std::clamp<Count>(8, fewest_users_, most_users_);
        drops_.prepare(users, rough.users);
        // The climb tunes this K once more, since a simplex can flatten on a long way.
        latest_ = climb(tune(first_guess(users), rough).settings, rough);
    }
    const Pass fine{
        .users = large_sample_, .simplex = {0.25, 1e-3, 40}, .growth = 1.12, .glances = true};
    best_.reset();
    latest_ = climb(*latest_, fine);
    return best_;
}

DesignSearch::Found DesignSearch::widest_coverage() {
    const auto antennas = static_cast<double>(most_antennas_);
    const auto cost = [&](const std::vector<double>& at) {
        drops_.apply(settings_at(fewest_users_, at));
        // The second term leads the way where nobody is served.
        return -drops_.served(antennas).both -
               1e-3 * std::log(drops_.margin(antennas, 0.5) + 1e-300);
    };
    drops_.prepare(fewest_users_, large_sample_ / 4);
    std::vector<double> at =
        point_of(settings_at(fewest_users_, point_of(first_guess(fewest_users_))));
    for (const double step : {-1.5, 0.5}) {
        at = point_of(
            settings_at(fewest_users_, minimize_by_simplex(cost, at, {step, 2e-4, 60}).at));
    }
    const Settings settings = settings_at(fewest_users_, at);
    drops_.apply(settings);
    return {settings, most_antennas_, drops_.efficiency(antennas), drops_.served(antennas)};
}

}  // namespace densecell::detail
