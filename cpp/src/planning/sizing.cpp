#include "planning/sizing.hpp"

namespace densecell::detail::planner {
namespace {

/// A step up along the convex hull of one switch's choices.
struct Upgrade {
    std::size_t index;
    int step;
    double watts;
    double served;

    [[nodiscard]] double price() const { return watts / served; }
};

std::vector<Upgrade> upgrades_by_price(const Problem& problem, const StepTable& table) {
    std::vector<Upgrade> upgrades;
    for (std::size_t index = 0; index < table.least.size(); ++index) {
        for (int from = table.least[index]; from != asleep;) {
            std::optional<Upgrade> best;
            for (int step = from + 1; step <= problem.top(); ++step) {
                const std::size_t before = table.at(index, from);
                const std::size_t after = table.at(index, step);
                const Upgrade up{index, step, table.watts[after] - table.watts[before],
                                 table.missed[before] - table.missed[after]};
                best = up.served > 0 && (!best || up.price() < best->price()) ? up : best;
            }
            from = best ? upgrades.emplace_back(*best).step : asleep;
        }
    }
    std::ranges::stable_sort(upgrades, {}, &Upgrade::price);
    return upgrades;
}

/// Keeps, switch by switch, every combination of steps that no other beats on both counts.
Cost size_exactly(const Problem& problem, const StepTable& table, const Goal& goal,
                  std::span<const std::size_t> awake, Cost best, Steps& steps) {
    struct Partial {
        double watts;
        double missed;
        std::array<std::uint8_t, Tuning::few> steps;
    };
    std::vector<Partial> front{{table.fixed.watts, table.fixed.missed, {}}};
    const double most_watts = std::min(goal.most_watts, std::exp(best.value + tuning.soft_weight));
    for (std::size_t place = 0; place < awake.size(); ++place) {
        std::vector<Partial> longer;
        for (int step = table.least[awake[place]]; step <= problem.top(); ++step) {
            for (Partial partial : front) {
                partial.watts += table.watts[table.at(awake[place], step)];
                partial.missed += table.missed[table.at(awake[place], step)];
                partial.steps[place] = static_cast<std::uint8_t>(step);
                longer.push_back(partial);
            }
        }
        std::ranges::stable_sort(longer, {}, &Partial::watts);
        front.clear();
        for (const Partial& partial : longer) {
            if (partial.watts <= most_watts &&
                (front.empty() || partial.missed < front.back().missed)) {
                front.push_back(partial);
            }
        }
    }
    for (const Partial& partial : front) {
        Cost cost{partial.watts, partial.missed};
        if (cost.value = problem.value_of(cost, goal, true); cost.value < best.value) {
            best = cost;
            for (std::size_t place = 0; place < awake.size(); ++place) {
                steps[awake[place]] = partial.steps[place];
            }
        }
    }
    return best;
}

}  // namespace

Cost size_for_goal(const Problem& problem, const StepTable& table, const Goal& goal, Steps& steps) {
    Cost cost = table.fixed;
    std::vector<std::size_t> awake;
    for (std::size_t index = 0; index < steps.size(); ++index) {
        if (table.least[index] != asleep) {
            awake.push_back(index);
            cost.watts += table.watts[table.at(index, table.least[index])];
            cost.missed += table.missed[table.at(index, table.least[index])];
        }
    }
    const bool few = awake.size() <= Tuning::few;
    const auto valued = [&](Cost some) {
        some.value = problem.value_of(some, goal, few);
        return some;
    };
    const std::vector<Upgrade> upgrades = upgrades_by_price(problem, table);
    Cost best = valued(cost);
    Cost mixed = best;
    double price = cost.missed > goal.missed ? infinity : 0;
    std::size_t taken = 0;
    for (std::size_t at = 0; at < upgrades.size(); ++at) {
        const Upgrade& up = upgrades[at];
        if (cost.watts + up.watts > goal.most_watts) {
            break;
        }
        if (const double lack = cost.missed - goal.missed; lack > 0 && lack <= up.served) {
            price = up.price();
            mixed = valued({cost.watts + price * lack, goal.missed});
        }
        cost = valued({cost.watts + up.watts, cost.missed - up.served});
        taken = cost.value < best.value ? at + 1 : taken;
        best = cost.value < best.value ? cost : best;
    }
    steps = table.least;
    for (const Upgrade& up : std::span(upgrades).first(taken)) {
        steps[up.index] = up.step;
    }
    if (few) {
        best = size_exactly(problem, table, goal, awake, best, steps);
    } else if (goal.sizing == Sizing::relaxed && mixed.value < best.value) {
        best = mixed;
    }
    const double unit = best.watts / goal.missed;
    best.price = std::min(std::max(price, tuning.spare_weight * unit), tuning.most_price * unit);
    return best;
}

void size_at_price(const Problem& problem, const StepTable& table, double price, Steps& steps) {
    steps = table.least;
    for (std::size_t index = 0; index < steps.size(); ++index) {
        const auto cost = [&](int step) {
            return table.watts[table.at(index, step)] + price * table.missed[table.at(index, step)];
        };
        for (int step = steps[index] + 1; steps[index] != asleep && step <= problem.top(); ++step) {
            steps[index] = cost(step) < cost(steps[index]) ? step : steps[index];
        }
    }
}

}  // namespace densecell::detail::planner
