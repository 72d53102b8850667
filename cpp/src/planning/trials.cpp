#include "planning/trials.hpp"

#include "model/power.hpp"
#include "support/simplex.hpp"

namespace densecell::detail {

Trials::Trials(const UserPool& pool, std::span<const double> rates, double share,
               const Switches& switches, const Promise& promise, const Workers& workers)
    : scenario_(&pool.links().network().channel().scenario()),
      switches_(&switches),
      workers_(&workers),
      promise_(promise),
      sample_(pool, rates, share),
      scorer_(sample_, promise, workers),
      sizer_(*scenario_, switches, sample_) {}

std::span<const ScoredUser> Trials::score(const Configuration& configuration) {
    if (configuration != scored_) {
        scored_ = configuration;
        users_ = scorer_.score(switches_->antennas_of(scored_.steps), scored_.settings, *workers_);
    }
    return users_;
}

Sized Trials::size(const Configuration& configuration, std::optional<double> price) {
    score(configuration);
    return size_again(price);
}

Sized Trials::size_again(std::optional<double> price) {
    return sizer_.size(users_, scored_.steps, goal, price);
}

Sized Trials::resize(Configuration& configuration) {
    Sized sized = size(configuration);
    if (sized.steps != configuration.steps && promise_.service.downlink_bps) {
        configuration.steps = sized.steps;
        sized = size(configuration);
    }
    configuration.steps = sized.steps;
    return sized;
}

Sized Trials::as_it_is(const Configuration& configuration) {
    return sizer_.as_it_is(score(configuration), configuration.steps, goal);
}

double Trials::coverage(const Configuration& configuration) {
    const std::vector<int> missed = sizer_.count_missed(score(configuration), configuration.steps);
    double users = 0;
    double unserved = 0;
    for (std::size_t area = 0; area < missed.size(); ++area) {
        const double weight = switches_->area_counts[area] ? sample_.weights[area] : 0;
        users += weight * (sample_.area_starts[area + 1] - sample_.area_starts[area]);
        unserved += weight * missed[area];
    }
    return 1 - unserved / users;
}

double Trials::standard_error(double coverage) const {
    return std::sqrt(coverage * (1 - coverage) / static_cast<double>(sample_.users.size()));
}

void Trials::set_floors(double floor, const Configuration& fully_on, double allowance) {
    goal.may_miss = sizer_.count_missed(score(fully_on), fully_on.steps);
    for (std::size_t area = 0; area < goal.may_miss.size(); ++area) {
        const double users = sample_.area_starts[area + 1] - sample_.area_starts[area];
        // A point to spare, as the areas that just pass in a sample are mostly the lucky ones.
        const double share = std::max(0.0, 1 - floor - 0.01);
        const double missed = std::max<double>(goal.may_miss[area] + 0.005 * users, share * users);
        const double spared = missed + allowance * std::sqrt(1 + missed);
        goal.may_miss[area] = static_cast<int>(switches_->area_counts[area] ? spared : users);
    }
}

void Trials::tune(Configuration& configuration, double first_step) {
    minimize(configuration, first_step,
             [&](const Configuration& tried) { return size(tried).merit(goal); });
}

void Trials::trim(Configuration& configuration, double wanted) {
    minimize(configuration, 0.6, [&](const Configuration& tried) {
        const Sized sized = as_it_is(tried);
        const double lack = std::max(0.0, wanted - coverage(tried)) / (1 - wanted);
        return sized.watts + goal.scale_w * (3 * lack + 30 * sized.below_floor);
    });
}

void Trials::minimize(Configuration& configuration, double first_step,
                      const std::function<double(const Configuration&)>& watts) {
    constexpr double pilots_per_step = 0.4;  // they matter more sharply than the powers
    const auto most_pilots = static_cast<double>(scenario_->coherence_symbols - 1);
    const double most_w =
        std::min(1e6, promise_.downlink ? watts_from_dbm(promise_.downlink->max_dbm) : 0);
    const auto settings_at = [&](const std::vector<double>& at) {
        return NetworkSettings{
            std::llround(std::clamp(std::exp(pilots_per_step * at[0]), 1.0, most_pilots)),
            std::clamp(std::exp(at[1]), 1e-9, 1e25),
            at.size() > 2 ? std::min(std::max(std::exp(at[2]), 1e-12), most_w) : 0};
    };
    const NetworkSettings& first = configuration.settings;
    std::vector<double> start{std::log(static_cast<double>(first.pilots)) / pilots_per_step,
                              std::log(first.snr)};
    if (promise_.downlink) {
        start.push_back(std::log(first.per_user_w));
    }
    Configuration tried = configuration;
    const auto cost = [&](const std::vector<double>& at) {
        tried.settings = settings_at(at);
        return watts(tried) / goal.scale_w;
    };
    const SimplexLimits limits{first_step, 1.5e-3, first_step > 0.5 ? 30 : 14};
    configuration.settings = settings_at(minimize_by_simplex(cost, start, limits).at);
}

}  // namespace densecell::detail
