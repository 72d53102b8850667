#include "planning/sizing.hpp"

#include <numeric>

namespace densecell::detail {
namespace {

// Prices, as the share of the scale that doubling the missed users would be worth.
constexpr double least_price = 0.02;
constexpr double greatest_price = 3;

/// From none missed at 12% under a step, to all at 12% over it.
float partly_missed(float need, float per_antennas) {
    return std::min(1.0F, std::max(0.0F, 0.5F + 4 * (need * per_antennas - 1)));
}

/// What an area pays for each share that it is below its floor: 5 points cost five mean sites.
double floor_price(const Goal& goal) {
    return 100 * goal.scale_w /
           static_cast<double>(std::clamp<std::size_t>(goal.may_miss.size(), 1, 100));
}

}  // namespace

double Sized::merit(const Goal& goal) const {
    const double excess = missed / goal.missed - 1;
    const double penalty = excess > 0 ? 2 + greatest_price * excess : least_price * excess;
    return watts + goal.scale_w * penalty + floor_price(goal) * below_floor;
}

Sizer::Sizer(const Scenario& scenario, const Switches& switches, const HourSample& sample)
    : scenario_(&scenario), switches_(&switches), sample_(&sample), shares_(sample.weights) {
    double sum = 0;
    for (std::size_t area = 0; area < shares_.size(); ++area) {
        shares_[area] *= switches.area_counts[area] ? 1 : 0;
        sum += shares_[area] * (sample.area_starts[area + 1] - sample.area_starts[area]);
    }
    for (double& share : shares_) {
        share /= sum;
    }
}

void Sizer::tabulate(std::span<const ScoredUser> users) {
    const Switches& switches = *switches_;
    const std::size_t steps = switches.antennas.size();
    std::vector<float> inverses = switches.antennas;
    for (float& inverse : inverses) {
        inverse = 1 / inverse;
    }
    std::vector<double> per_antenna_w(switches.all.size());
    missed_.assign(switches.all.size() * steps, 0);
    never_served_ = 0;
    for (std::size_t area = 0; area < shares_.size(); ++area) {
        for (std::size_t user = sample_->area_starts[area]; user < sample_->area_starts[area + 1];
             ++user) {
            if (users[user].cell == unattached) {
                never_served_ += shares_[area];
                continue;
            }
            const std::size_t index = switches.of_cell[users[user].cell];
            per_antenna_w[index] += sample_->weights[area] * users[user].per_antenna_w;
            for (std::size_t step = 0; step < steps; ++step) {
                missed_[index * steps + step] +=
                    shares_[area] * partly_missed(users[user].need, inverses[step]);
            }
        }
    }
    watts_.resize(missed_.size());
    for (std::size_t index = 0; index < switches.all.size(); ++index) {
        const double each = switches.all[index].cells * scenario_->circuit_power_per_antenna_w +
                            per_antenna_w[index];
        for (std::size_t step = 0; step < steps; ++step) {
            watts_[index * steps + step] =
                switches.all[index].counted ? each * switches.antennas[step] : 0;
        }
    }
}

/// Returns the share that is then missed.
double Sizer::pick(double price, Steps& steps) const {
    double missed = never_served_;
    for (std::size_t index = 0; index < steps.size(); ++index) {
        if (steps[index] == asleep) {
            continue;
        }
        double least = infinity;
        for (int step = lowest_[index]; step <= switches_->top(); ++step) {
            const double cost = watts_[at(index, step)] + price * missed_[at(index, step)];
            steps[index] = cost < least ? step : steps[index];
            least = std::min(least, cost);
        }
        missed += missed_[at(index, steps[index])];
    }
    return missed;
}

double Sizer::watts_of(const Steps& steps) const {
    double watts = 0;
    for (std::size_t index = 0; index < steps.size(); ++index) {
        watts += steps[index] == asleep ? 0 : watts_[at(index, steps[index])];
    }
    return watts;
}

/// Takes single steps down while they fit in the coverage that is to spare, the best bargain first.
void Sizer::use_slack(double slack, Steps& steps) const {
    for (int round = 0; round < 8; ++round) {
        std::optional<std::size_t> best;
        double best_ratio = 0;
        double best_more = 0;
        for (std::size_t index = 0; index < steps.size(); ++index) {
            if (const int step = steps[index]; step > lowest_[index]) {
                const double more = missed_[at(index, step - 1)] - missed_[at(index, step)];
                const double ratio =
                    (watts_[at(index, step)] - watts_[at(index, step - 1)]) / (more + 1e-12);
                if (more < slack && ratio > best_ratio) {
                    best = index;
                    best_ratio = ratio;
                    best_more = more;
                }
            }
        }
        if (!best) {
            return;
        }
        --steps[*best];
        slack -= best_more;
    }
}

/// Returns the price.
double Sizer::pick_for_coverage(const Goal& goal, Steps& steps) const {
    const double unit = goal.scale_w / goal.missed;
    const double allowed = goal.missed * (1 - 1e-9);
    double low = 1e-4 * unit;
    double high = 1e3 * unit;
    for (int halving = 0; halving < 16; ++halving) {
        const double middle = std::sqrt(low * high);
        if (pick(middle, steps) > allowed) {
            low = middle;
        } else {
            high = middle;
        }
    }
    Steps frugal = steps;
    const double lack = pick(low, frugal) - allowed;
    use_slack(allowed - pick(high, steps), steps);

    // Where steps are coarse, one small step up from just too few may be cheaper.
    double least = watts_of(steps) - watts_of(frugal);
    for (std::size_t index = 0; lack > 0 && index < steps.size(); ++index) {
        const int from = frugal[index];
        for (int step = from + 1; from != asleep && step <= switches_->top(); ++step) {
            const double more = watts_[at(index, step)] - watts_[at(index, from)];
            if (more < least && missed_[at(index, from)] - missed_[at(index, step)] >= lack) {
                least = more;
                steps = frugal;
                steps[index] = step;
            }
        }
    }
    return std::clamp(high, least_price * unit, greatest_price * unit);
}

std::vector<int> Sizer::count_missed(std::span<const ScoredUser> users, const Steps& steps) const {
    const std::vector<float> antennas = switches_->antennas_of(steps);
    std::vector<int> missed(shares_.size());
    for (std::size_t area = 0; area < missed.size(); ++area) {
        for (std::size_t user = sample_->area_starts[area]; user < sample_->area_starts[area + 1];
             ++user) {
            missed[area] += is_served(users[user], antennas) ? 0 : 1;
        }
    }
    return missed;
}

/// Takes the step up that serves the most of these users for each watt, if any serves one.
bool Sizer::raise_once(std::span<const ScoredUser> users, Steps& steps) {
    const std::vector<float>& antennas = switches_->antennas;
    std::vector<std::pair<std::size_t, int>> wishes;  // a switch, and the step that a user needs
    for (const ScoredUser& user : users) {
        if (user.need <= antennas.back()) {
            const std::size_t index = switches_->of_cell[user.cell];
            if (user.need > antennas[static_cast<std::size_t>(steps[index])]) {
                wishes.emplace_back(index,
                                    std::lower_bound(antennas.begin(), antennas.end(), user.need) -
                                        antennas.begin());
            }
        }
    }
    std::sort(wishes.begin(), wishes.end());
    std::pair<std::size_t, int> best{0, asleep};
    double best_ratio = 0;
    double served = 0;
    for (std::size_t wish = 0; wish < wishes.size(); ++wish) {
        const auto [index, step] = wishes[wish];
        served = wish > 0 && wishes[wish - 1].first == index ? served + 1 : 1;
        const double ratio =
            served / (watts_[at(index, step)] - watts_[at(index, steps[index])] + 1e-12);
        best = ratio > best_ratio ? wishes[wish] : best;
        best_ratio = std::max(ratio, best_ratio);
    }
    if (best.second != asleep) {
        steps[best.first] = lowest_[best.first] = best.second;
    }
    return best.second != asleep;
}

/// Returns whether it raised any switch. Those stay raised in later picks.
bool Sizer::raise_for_floors(std::span<const ScoredUser> users, const Goal& goal, Steps& steps) {
    const std::vector<int> missed = count_missed(users, steps);
    bool raised = false;
    for (std::size_t area = 0; area < missed.size(); ++area) {
        const std::span own =
            users.first(sample_->area_starts[area + 1]).subspan(sample_->area_starts[area]);
        const auto is_missed = [&](const ScoredUser& user) {
            return user.cell == unattached ||
                   user.need > switches_->antennas[static_cast<std::size_t>(
                                   steps[switches_->of_cell[user.cell]])];
        };
        while (missed[area] > goal.may_miss[area] &&
               std::count_if(own.begin(), own.end(), is_missed) > goal.may_miss[area] &&
               raise_once(own, steps)) {
            raised = true;
        }
    }
    return raised;
}

void Sizer::add_up(std::span<const ScoredUser> users, const Goal& goal, Sized& sized) const {
    const Switches& switches = *switches_;
    const std::vector<float> antennas = switches.antennas_of(sized.steps);
    sized.costs.resize(shares_.size());
    for (std::size_t area = 0; area < shares_.size(); ++area) {
        double watts = 0;
        double missed = 0;
        int count = 0;
        for (std::size_t user = sample_->area_starts[area]; user < sample_->area_starts[area + 1];
             ++user) {
            const ScoredUser& scored = users[user];
            const bool attached = scored.cell != unattached;
            watts += shares_[area] > 0 ? scored.handset_w : 0;
            watts +=
                attached && switches.all[switches.of_cell[scored.cell]].counted ? scored.site_w : 0;
            missed += attached ? partly_missed(scored.need, 1 / antennas[scored.cell]) : 1;
            count += is_served(scored, antennas) ? 0 : 1;
        }
        watts *= sample_->weights[area];
        for (const std::size_t index : switches.of_area[area]) {
            const int step = sized.steps[index];
            const double cells = switches.all[index].counted ? switches.all[index].cells : 0;
            watts += step == asleep ? cells * scenario_->sleep_power_w
                                    : cells * scenario_->static_power_w + watts_[at(index, step)];
        }
        const double excess = goal.may_miss.empty() ? 0 : std::max(0, count - goal.may_miss[area]);
        const double below =
            excess / std::max(1U, sample_->area_starts[area + 1] - sample_->area_starts[area]);
        sized.watts += watts;
        sized.missed += shares_[area] * missed;
        sized.below_floor += below;
        sized.far_below += below > 0.02 ? 1 : 0;
        sized.costs[area] =
            watts + sized.price * shares_[area] * missed + floor_price(goal) * below;
    }
}

Sized Sizer::as_it_is(std::span<const ScoredUser> users, const Steps& steps, const Goal& goal) {
    tabulate(users);
    Sized sized;
    sized.steps = steps;
    add_up(users, goal, sized);
    return sized;
}

Sized Sizer::size(std::span<const ScoredUser> users, const Steps& steps, const Goal& goal,
                  std::optional<double> price) {
    tabulate(users);
    lowest_.clear();
    for (const Switches::Switch& each : switches_->all) {
        lowest_.push_back(each.counted ? goal.lowest_step : switches_->top());
    }
    Sized sized;
    sized.steps = steps;
    // What floors add to the coverage is handed back in the next round.
    for (int round = 0; round < (price ? 1 : 3); ++round) {
        if (price) {
            pick(*price, sized.steps);
        }
        sized.price = price ? *price : pick_for_coverage(goal, sized.steps);
        if (goal.may_miss.empty() || !raise_for_floors(users, goal, sized.steps)) {
            break;
        }
    }
    add_up(users, goal, sized);
    return sized;
}

}  // namespace densecell::detail
