#include "planning/evaluator.hpp"

#include <map>
#include <numeric>

#include "model/link.hpp"
#include "model/power.hpp"

namespace densecell::detail::planner {
namespace {

/// The table's steps are padded to a multiple of this, so that its inner loop runs on vectors.
constexpr std::size_t steps_at_once = 4;

}  // namespace

Evaluator::Evaluator(const Problem& problem, const UserPool& pool, std::span<const double> rates,
                     double share, const Workers& workers)
    : problem_(&problem),
      workers_(&workers),
      scorer_(pool, rates, share, problem.promise, workers),
      active_users_(std::reduce(rates.begin(), rates.end())),
      shares_(scorer_.sample().counted_weights),
      floor_errors_(share < 1 ? 1 : 0),
      nulling_(static_cast<float>(link_of(problem.scenario()).nulling)) {
    double sum = 0;
    for (std::size_t area = 0; area < shares_.size(); ++area) {
        sum += shares_[area] * scorer_.sample().users_in(area);
    }
    for (double& each : shares_) {
        each /= sum;
    }
}

void Evaluator::score(const Solution& solution) {
    const auto both_awake = [](int a, int b) { return (a == asleep) == (b == asleep); };
    const bool same = problem_->promise.service.downlink_bps
                          ? solution.steps == scored_.steps
                          : std::ranges::equal(solution.steps, scored_.steps, both_awake);
    if (!same || solution.settings != scored_.settings) {
        scored_ = solution;
        users_ = scorer_.score(problem_->antennas_of(scored_.steps), scored_.settings, *workers_);
        table_.watts.clear();
    }
}

float Evaluator::partly_missed(const ScoredUser& user, float antennas) const {
    const float gain = user.need - nulling_ * static_cast<float>(user.load);
    const float slope = 1 / (static_cast<float>(tuning.softness) * gain);
    return std::min(1.0F, std::max(0.0F, 0.5F + (user.need - antennas) * slope));
}

void Evaluator::tabulate() {
    const Problem& problem = *problem_;
    const HourSample& sample = scorer_.sample();
    const CellPower power(problem.scenario(), problem.promise, scored_.settings);
    const std::size_t stride = groups_of(steps_at_once, problem.antennas.size()) * steps_at_once;
    std::vector<float> antennas = problem.antennas;
    antennas.resize(stride, antennas.back());
    std::vector<float> user_w(stride);  // by load and step, as far as loads go
    table_ = {stride, std::vector<float>(problem.switches.size() * stride), {}, {}, {}};
    table_.missed = table_.watts;

    for (std::size_t area = 0; area < shares_.size(); ++area) {
        const auto share = static_cast<float>(shares_[area]);
        const auto weight = static_cast<float>(sample.weights[area]);
        float handsets_w = 0;
        for (const ScoredUser user : sample.of_area(users_, area)) {
            if (user.cell == unattached) {
                table_.fixed.missed += share;
                continue;
            }
            for (std::size_t at = user_w.size(); at < (user.load + 1) * stride; ++at) {
                user_w.push_back(
                    static_cast<float>(power.user_w(antennas[at % stride], at / stride)));
            }
            handsets_w += user.handset_w;
            const std::size_t row = problem.of_cell[user.cell] * stride;
            for (std::size_t first = 0; first < stride; first += steps_at_once) {
                std::array<float, steps_at_once> missed{};
                std::array<float, steps_at_once> watts{};
                for (std::size_t lane = 0, step = first; lane < steps_at_once; ++lane, ++step) {
                    missed[lane] =
                        table_.missed[row + step] + share * partly_missed(user, antennas[step]);
                    watts[lane] =
                        table_.watts[row + step] + weight * user_w[user.load * stride + step];
                }
                std::ranges::copy(missed, &table_.missed[row + first]);
                std::ranges::copy(watts, &table_.watts[row + first]);
            }
        }
        table_.fixed.watts += sample.counted_weights[area] * handsets_w;
    }

    // The watts that count are those above the least that a cell can draw.
    const double least_w = std::min(power.cell_w(0, 0), power.cell_w(antennas.front(), 0));
    std::vector<double> idle_w(stride);
    std::ranges::transform(antennas, idle_w.begin(),
                           [&](float on) { return power.cell_w(on, 0) - least_w; });
    for (std::size_t index = 0; index < problem.switches.size(); ++index) {
        const Problem::Switch& each = problem.switches[index];
        table_.fixed.watts +=
            scored_.steps[index] == asleep ? each.cells * (power.cell_w(0, 0) - least_w) : 0;
        for (std::size_t step = 0; step < stride; ++step) {
            float& watts = table_.watts[index * stride + step];
            watts = each.counted ? watts + static_cast<float>(each.cells * idle_w[step]) : 0;
        }
    }
}

void Evaluator::reset_least(const Goal& goal) {
    if (table_.watts.empty()) {
        tabulate();
    }
    table_.least = scored_.steps;
    for (std::size_t index = 0; index < table_.least.size(); ++index) {
        const bool fully_on = goal.sizing == Sizing::all_on || !problem_->switches[index].counted;
        table_.least[index] = table_.least[index] == asleep ? asleep
                              : fully_on                    ? problem_->top()
                                                            : 0;
    }
}

/// How many more of an area's users are missed than its floor allows.
int Evaluator::missed_over_floor(std::size_t area, const Goal& goal,
                                 std::span<const float> antennas) const {
    if (goal.area_missed.empty() || shares_[area] == 0) {
        return 0;
    }
    const std::span users = scorer_.sample().of_area(users_, area);
    const double allowed = goal.area_missed[area] * static_cast<double>(users.size());
    const auto missed = std::ranges::count_if(
        users, [&](const ScoredUser& user) { return !is_served(user, antennas); });
    const auto most = static_cast<int>(allowed + floor_errors_ * std::sqrt(1 + allowed));
    return std::max(0, static_cast<int>(missed) - most);
}

/// Takes the step up that serves an area's missed users for the fewest watts each, up to `most_w`.
bool Evaluator::raise_once(std::size_t area, double most_w, const Goal& goal, Steps& steps,
                           std::vector<float>& antennas) {
    const std::vector<float>& offered = problem_->antennas;
    std::map<std::pair<std::size_t, int>, int> needed;  // users, by their switch and step
    const std::span users = scorer_.sample().of_area(users_, area);
    for (const ScoredUser& user : users) {
        if (user.need <= offered.back() && !is_served(user, antennas)) {
            const auto step = std::ranges::lower_bound(offered, user.need) - offered.begin();
            ++needed[{problem_->of_cell[user.cell], static_cast<int>(step)}];
        }
    }
    std::optional<std::pair<std::size_t, int>> best;
    std::map<std::size_t, int> served;  // by switch, up to the step at hand
    for (const auto& [choice, count] : needed) {
        const auto [index, step] = choice;
        const double more_w =
            table_.watts[table_.at(index, step)] - table_.watts[table_.at(index, steps[index])];
        if (const double each_w = more_w / (served[index] += count);
            each_w < most_w && more_w < goal.most_watts) {
            most_w = each_w;
            best = choice;
        }
    }
    if (best) {
        steps[best->first] = table_.least[best->first] = best->second;
        for (const ScoredUser& user : users) {
            if (user.cell != unattached && problem_->of_cell[user.cell] == best->first) {
                antennas[user.cell] = offered[static_cast<std::size_t>(best->second)];
            }
        }
    }
    return best.has_value();
}

/// Returns whether it raised any switch. Those stay raised until `reset_least`.
bool Evaluator::raise_for_floors(const Goal& goal, double watts, Steps& steps) {
    std::vector<float> antennas = problem_->antennas_of(steps);
    bool raised = false;
    for (std::size_t area = 0; area < goal.area_missed.size(); ++area) {
        const double worth_w = watts * problem_->floor_weight() / scorer_.sample().users_in(area);
        while (missed_over_floor(area, goal, antennas) > 0 &&
               raise_once(area, worth_w, goal, steps, antennas)) {
            raised = true;
        }
    }
    return raised;
}

Candidate Evaluator::size(const Solution& solution, const Goal& goal) {
    Candidate sized{solution, {}};
    Steps& steps = sized.solution.steps;
    // New antennas change the downlink's leaks, so whole steps are scored once more.
    for (int scoring = 0; scoring < (goal.sizing == Sizing::whole ? 2 : 1); ++scoring) {
        score(sized.solution);
        reset_least(goal);
        sized.cost = size_for_goal(*problem_, table_, goal, steps);
        // What the floors add to the coverage is given back elsewhere.
        for (int round = 0;
             round < tuning.floor_rounds && raise_for_floors(goal, sized.cost.watts, steps);
             ++round) {
            sized.cost = size_for_goal(*problem_, table_, goal, steps);
        }
    }
    const std::vector<float> antennas = problem_->antennas_of(steps);
    for (std::size_t area = 0; area < goal.area_missed.size(); ++area) {
        sized.cost.below_floor +=
            missed_over_floor(area, goal, antennas) / scorer_.sample().users_in(area);
    }
    sized.cost.value += problem_->floor_weight() * sized.cost.below_floor;
    return sized;
}

std::vector<double> Evaluator::area_costs(const Solution& solution, const Goal& goal,
                                          const Cost& reference) {
    score(solution);
    reset_least(goal);
    Steps steps;
    size_at_price(*problem_, table_, reference.price, steps);
    raise_for_floors(goal, reference.watts, steps);

    const HourSample& sample = scorer_.sample();
    const std::vector<float> antennas = problem_->antennas_of(steps);
    const double sleep_w =
        std::max(0.0, idle_w(problem_->scenario(), 0) -
                          idle_w(problem_->scenario(), problem_->antennas.front()));
    std::vector<double> costs(shares_.size());
    for (std::size_t area = 0; area < costs.size(); ++area) {
        float handsets_w = 0;
        float missed = 0;
        for (const ScoredUser& user : sample.of_area(users_, area)) {
            handsets_w += user.handset_w;
            missed += user.cell == unattached ? 1 : partly_missed(user, antennas[user.cell]);
        }
        const double below = missed_over_floor(area, goal, antennas) / sample.users_in(area);
        costs[area] = sample.counted_weights[area] * handsets_w +
                      reference.price * shares_[area] * missed +
                      reference.watts * problem_->floor_weight() * below;
        for (const std::size_t index : problem_->of_area[area]) {
            costs[area] += steps[index] == asleep ? problem_->switches[index].cells * sleep_w
                                                  : table_.watts[table_.at(index, steps[index])];
        }
    }
    return costs;
}

Coverage Evaluator::coverage(const Solution& solution) {
    score(solution);
    return coverage_of(scorer_.sample(), users_, problem_->antennas_of(solution.steps));
}

}  // namespace densecell::detail::planner
