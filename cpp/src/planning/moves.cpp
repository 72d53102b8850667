#include "planning/moves.hpp"

#include <utility>

namespace densecell::detail::planner {

Moves::Moves(const Problem& problem, const Steps& allowed, const Steps& steps)
    : problem_(&problem), allowed_(&allowed), steps_(steps) {
    const TileTree& tree = problem.network->tree();
    const auto is_awake = [&](std::size_t index) { return steps[index] != asleep; };
    const double whole = 1 + std::sqrt(squared_length(tree.nodes()[0].box.size()));
    for (std::size_t area = 0; area < tree.sites(); ++area) {
        std::vector<double> distances;
        double within =
            std::max(1e-6, std::sqrt(squared_length(tree.box(area / lanes).size())) / 4);
        while (distances.size() < tuning.neighbours && within < 2 * whole) {
            distances.clear();
            for (const std::size_t other : areas_near(area, within)) {
                if (other != area && std::ranges::any_of(problem.of_area[other], is_awake)) {
                    distances.push_back(std::sqrt(squared_distance(area, other)));
                }
            }
            within *= 2;
        }
        distances.resize(std::max(distances.size(), tuning.neighbours), whole);
        std::ranges::sort(distances);
        radii_.push_back(std::max(1e-9, distances[tuning.neighbours - 1]));
    }
}

double Moves::squared_distance(std::size_t area, std::size_t other) const {
    const TileTree& tree = problem_->network->tree();
    return squared_length(tree.site(other) - tree.site(area));
}

std::vector<std::uint32_t> Moves::areas_near(std::size_t area, double distance) const {
    const TileTree& tree = problem_->network->tree();
    const double squared = distance * distance;
    std::vector<std::uint32_t> found;
    tree.descend(
        [&](std::size_t node) {
            return squared_gap(tree.nodes()[node].box, tree.site(area)) <= squared;
        },
        [&](std::size_t tile) {
            for (std::size_t at = tile * lanes; at < tile * lanes + tree.sites_in(tile); ++at) {
                if (squared_distance(area, at) <= squared) {
                    found.push_back(static_cast<std::uint32_t>(at));
                }
            }
        });
    return found;
}

std::size_t Moves::area_of(const Move& move) const {
    return problem_->switches[move.sleeps.value_or(move.wakes.value_or(0))].area;
}

bool Moves::is_possible(const Move& move, const Steps& steps) const {
    return (!move.sleeps ||
            (steps[*move.sleeps] != asleep && problem_->switches[*move.sleeps].may_sleep)) &&
           (!move.wakes || (steps[*move.wakes] == asleep && (*allowed_)[*move.wakes] != asleep));
}

std::vector<Move> Moves::of_kind(MoveKind kind, std::size_t round) const {
    std::vector<Move> singles;
    for (std::uint32_t index = 0; index < steps_.size(); ++index) {
        const Move move = kind == MoveKind::wake ? Move{{}, index} : Move{index, {}};
        if (is_possible(move, steps_)) {
            singles.push_back(move);
        }
    }
    if (kind != MoveKind::swap) {
        return singles;
    }
    std::vector<Move> swaps;
    for (const Move& sleep : singles) {
        const std::size_t area = area_of(sleep);
        std::vector<Move> nearby;
        for (const std::size_t other : areas_near(area, tuning.swap_radii * radii_[area])) {
            for (const std::uint32_t wakes : problem_->of_area[other]) {
                if (const Move move{sleep.sleeps, wakes, squared_distance(area, other)};
                    is_possible(move, steps_)) {
                    nearby.push_back(move);
                }
            }
        }
        std::ranges::stable_sort(nearby, {}, &Move::change);
        // Each round takes every other one of the nearest, unless there are few.
        const std::size_t each = std::max<std::size_t>(2, tuning.swaps / singles.size());
        const std::size_t stride = nearby.size() > each ? 2 : 1;
        for (std::size_t at = round % stride; at < std::min(nearby.size(), each * stride);
             at += stride) {
            swaps.push_back(nearby[at]);
        }
    }
    return swaps;
}

Solution Moves::after(Solution solution, std::span<const Move> moves) const {
    for (const Move& move : moves) {
        const int step =
            move.sleeps ? std::exchange(solution.steps[*move.sleeps], asleep) : problem_->top();
        if (move.wakes) {
            solution.steps[*move.wakes] = step;
        }
    }
    return solution;
}

Solution Moves::after_with_pilots(const Solution& solution, std::span<const Move> moves) const {
    Solution changed = after(solution, moves);
    const auto awake = static_cast<Count>(std::max<std::size_t>(1, changed.awake()));
    const Count pilots =
        (solution.settings.pilots * static_cast<Count>(solution.awake()) + awake - 1) / awake;
    // Beyond half of the block, more pilots cost more rate than they can bring users.
    const Count most =
        std::max(solution.settings.pilots, problem_->scenario().coherence_symbols / 2);
    changed.settings.pilots = std::clamp<Count>(pilots, 1, most);
    return changed;
}

Solution Moves::shaken(Solution solution, std::size_t round) const {
    const std::vector<Move> swaps = of_kind(MoveKind::swap, round);
    const std::size_t stride = 1 + swaps.size() / (solution.awake() + 1);
    for (std::size_t at = round % stride; at < swaps.size(); at += stride) {
        if (is_possible(swaps[at], solution.steps)) {
            solution = after(solution, {&swaps[at], 1});
        }
    }
    return solution;
}

std::vector<Move> Moves::take_batch(std::vector<Move>& moves, const Steps& steps,
                                    double radii) const {
    std::vector<bool> claimed(radii_.size());
    const auto is_claimed = [&](std::size_t area) { return claimed[area]; };
    std::vector<Move> batch;
    std::erase_if(moves, [&](const Move& move) { return !is_possible(move, steps); });
    for (const Move& move : std::exchange(moves, {})) {
        const std::size_t area = area_of(move);
        const auto around =
            claimed[area] ? std::vector<std::uint32_t>{} : areas_near(area, radii * radii_[area]);
        if (claimed[area] || std::ranges::any_of(around, is_claimed)) {
            moves.push_back(move);
            continue;
        }
        for (const std::size_t other : around) {
            claimed[other] = true;
        }
        batch.push_back(move);
    }
    return batch;
}

// An area is charged to the nearest move. Those far from all are shared out equally.
void Moves::charge(std::vector<Move>& batch, std::span<const double> before,
                   std::span<const double> after) const {
    std::vector<double> nearest(radii_.size(), infinity);
    std::vector<Move*> owners(radii_.size());
    for (Move& move : batch) {
        const std::size_t area = area_of(move);
        move.change = 0;
        for (const std::size_t other : areas_near(area, tuning.charged_radii * radii_[area])) {
            const double squared = squared_distance(area, other) / (radii_[area] * radii_[area]);
            owners[other] = squared < nearest[other] ? &move : owners[other];
            nearest[other] = std::min(squared, nearest[other]);
        }
    }
    double shared = 0;
    for (std::size_t area = 0; area < owners.size(); ++area) {
        (owners[area] != nullptr ? owners[area]->change : shared) += after[area] - before[area];
    }
    for (Move& move : batch) {
        move.change += shared / static_cast<double>(batch.size());
    }
}

std::vector<Move> Moves::ranked(std::vector<Move> moves, Evaluator& evaluator,
                                const Candidate& from, const Goal& goal) const {
    const std::vector<double> before = evaluator.area_costs(from.solution, goal, from.cost);
    std::vector<Move> tried;
    while (!moves.empty()) {
        std::vector<Move> batch = take_batch(moves, from.solution.steps);
        charge(batch, before, evaluator.area_costs(after(from.solution, batch), goal, from.cost));
        tried.insert(tried.end(), batch.begin(), batch.end());
    }
    std::ranges::stable_sort(tried, {}, &Move::change);
    return tried;
}

}  // namespace densecell::detail::planner
