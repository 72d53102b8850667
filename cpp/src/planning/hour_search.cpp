#include "planning/hour_search.hpp"

#include "planning/settings_search.hpp"

namespace densecell::detail::planner {
namespace {

/// One awake switch's share of the cost, by which a move's gain is judged.
double share_of_one(const Candidate& candidate) {
    return 1 / static_cast<double>(std::max<std::size_t>(1, candidate.solution.awake()));
}

}  // namespace

HourSearch::HourSearch(const Problem& problem, const Pools& pools, std::span<const double> rates,
                       double extra, const Workers& workers)
    : problem_(&problem),
      promised_(problem.promise.service.coverage + extra),
      screening_(problem, pools.search, rates, tuning.screening_share, workers),
      search_(problem, pools.search, rates, 1, workers),
      validation_(problem, pools.validation, rates, 1, workers) {}

/// An area's floor is capped by what every cell gives it at the solution's own settings.
Goal HourSearch::goal_for(const Solution& solution, double missed, Sizing sizing) {
    if (problem_->floor == 0 || sizing == Sizing::all_on) {
        return {missed, {}, sizing};
    }
    if (solution.settings != floors_at_) {
        floors_at_ = solution.settings;
        area_missed_ = search_.coverage({problem_->all_on(), floors_at_}).by_area;
        for (double& share : area_missed_) {  // NaN where an area has no users
            share = std::max(std::max(0.0, 1 - problem_->floor - tuning.floor_spare),
                             1 - share + tuning.all_on_slack);
        }
    }
    return {missed, area_missed_, sizing};
}

/// Tunes on the screening sample, and keeps the result if the search sample agrees.
Candidate HourSearch::retune(const Solution& solution, const Goal& goal, double step) {
    const Candidate before = search_.size(solution, goal);
    const Candidate tuned = tune(screening_, before.solution, goal.smooth(), step);
    return std::min(before, search_.size(tuned.solution, goal));
}

Validated HourSearch::always_on() {
    const Goal goal{1 - problem_->promise.service.coverage, {}, Sizing::all_on};
    const Solution first = first_settings(screening_, goal);
    const Candidate tuned = tune(screening_, first, goal, tuning.wide_step);
    return retuned({tuned.solution, goal.missed}, Sizing::all_on);
}

Validated HourSearch::retuned(const Validated& start, Sizing sizing) {
    const Goal goal = goal_for(start.solution, start.goal_missed, sizing);
    const Solution first = scan_pilots(screening_, start.solution, goal.smooth()).solution;
    const Solution tuned = retune(first, goal, (tuning.fine_step + tuning.wide_step) / 2).solution;
    return validated({tuned, start.goal_missed}, sizing, tuned.steps);
}

/// The goal on the search sample that should bring the validated coverage into its tolerance. It
/// aims further after each failure.
double HourSearch::corrected_goal(const Candidate& fitted, const Goal& goal,
                                  const Estimate& validated, int failures) const {
    const double errors = tuning.safety + tuning.aim_step * (failures + 1);
    const double spare = validated.mean - promised_ - errors * validated.standard_error;
    return std::clamp(fitted.cost.missed + spare, goal.missed / tuning.most_tightening,
                      (1 + goal.missed) / 2);
}

bool HourSearch::below_floors(const Cost& cost) const {
    const auto areas = static_cast<double>(problem_->of_area.size());
    return cost.below_floor > tuning.floor_tolerance * (areas + tuning.floor_tolerance_areas);
}

bool HourSearch::falls_short(const Cost& cost, const Goal& goal) const {
    return cost.missed > (1 + tuning.goal_tolerance) * goal.missed || below_floors(cost);
}

/// For a goal that antennas alone cannot meet: the better of new settings and of waking switches.
Candidate HourSearch::repair(const Candidate& fitted, const Goal& goal, const Steps& allowed) {
    if (fitted.solution.awake() <= Tuning::few) {
        return descend(search_, fitted.solution, goal, allowed);
    }
    Candidate best = std::min(retune(fitted.solution, goal, tuning.fine_step),
                              improve(fitted, goal, allowed, MoveKind::wake));
    return falls_short(best.cost, goal) ? tune(search_, best.solution, goal, tuning.fine_step)
                                        : best;
}

Validated HourSearch::validated(const Validated& start, Sizing sizing, const Steps& allowed) {
    Validated latest = start;
    Validated best;
    for (int round = 0; round < tuning.validations / (best.passes ? 2 : 1); ++round) {
        Goal goal = goal_for(latest.solution, latest.goal_missed, sizing);
        Candidate fitted = search_.size(latest.solution, goal);
        // With few switches, steps are too coarse to follow a new goal, so the settings do.
        if (round > 0 && fitted.solution.awake() <= Tuning::few) {
            fitted = tune(search_, fitted.solution, goal, tuning.fine_step);
        }
        if (falls_short(fitted.cost, goal) && !best.passes) {
            fitted = repair(fitted, goal, allowed);
        }
        if (fitted.solution.settings != latest.solution.settings) {
            goal = goal_for(fitted.solution, goal.missed, sizing);
            fitted = search_.size(fitted.solution, goal);
        }
        const bool stuck = falls_short(fitted.cost, goal);
        const std::size_t awake = fitted.solution.awake();
        if (stuck && !best.passes) {
            fitted = improve(fitted, goal, allowed, MoveKind::wake);
        }

        const Estimate coverage = validation_.coverage(fitted.solution).all;
        const double spare = coverage.mean - promised_ - tuning.safety * coverage.standard_error;
        latest = {fitted.solution, goal.missed, fitted.cost.watts, coverage.mean,
                  spare >= 0 && !below_floors(fitted.cost)};
        const bool improves = latest.beats(best);
        best = improves ? latest : best;
        const bool close = spare < tuning.tolerance * coverage.standard_error;
        if (latest.passes ? close || !improves : stuck && fitted.solution.awake() == awake) {
            break;
        }
        latest.goal_missed = corrected_goal(fitted, goal, coverage, round);
    }
    return best.passes ? best : latest;
}

// Backward elimination. Each level puts the best sleeps to work, whether or not they gain at the
// old settings, and is judged only once the settings have been tuned to it.
std::vector<Candidate> HourSearch::thin(Candidate current, const Goal& goal, const Steps& allowed) {
    std::vector<Candidate> levels{current};
    double share = tuning.most_thinned;
    for (bool gained = true; gained && current.solution.awake() > 1;) {
        const Moves moves(*problem_, allowed, current.solution.steps);
        std::vector<Move> sleeps =
            moves.ranked(moves.of_kind(MoveKind::sleep), screening_, current, goal);
        sleeps = moves.take_batch(sleeps, current.solution.steps, tuning.thinning_radii);
        const auto awake = static_cast<double>(current.solution.awake());
        const auto gaining = static_cast<double>(
            std::ranges::count_if(sleeps, [](const Move& move) { return move.change < 0; }));
        gained = false;
        while (!gained && !sleeps.empty()) {
            const double count = std::clamp(gaining, tuning.forced * share * awake, share * awake);
            const bool single = awake <= Tuning::few || count < 2;
            sleeps.resize(std::min(sleeps.size(), single ? 1 : static_cast<std::size_t>(count)));
            const Solution fewer = moves.after_with_pilots(current.solution, sleeps);
            const Candidate tuned = tune(screening_, fewer, goal, tuning.fine_step);
            gained = tuned < current;
            current = gained ? levels.emplace_back(tuned) : current;
            share = gained ? share : static_cast<double>(sleeps.size()) / awake / 2;
            if (!gained && (single || share < tuning.least_thinned)) {
                break;
            }
        }
    }
    return levels;
}

// Screens all moves of a kind, and tries the promising ones in batches on the search sample.
Candidate HourSearch::improve(Candidate current, const Goal& goal, const Steps& allowed,
                              MoveKind kind, std::size_t round) {
    const Moves moves(*problem_, allowed, current.solution.steps);
    std::vector<Move> promising = moves.of_kind(kind, round);
    if (promising.empty()) {
        return current;
    }
    promising = moves.ranked(promising, screening_, current, goal);
    const double doubt_w = tuning.doubt * share_of_one(current) * current.cost.watts;
    while (promising.size() > tuning.least_tried && promising.back().change > doubt_w) {
        promising.pop_back();
    }
    const double noise = tuning.least_gain * share_of_one(current);
    std::vector<double> before = search_.area_costs(current.solution, goal, current.cost);
    for (int failures = 0; !promising.empty() && failures < tuning.patience; ++failures) {
        std::vector<Move> batch = moves.take_batch(promising, current.solution.steps);
        if (batch.size() > 1) {
            moves.charge(
                batch, before,
                search_.area_costs(moves.after(current.solution, batch), goal, current.cost));
            std::ranges::stable_sort(batch, {}, &Move::change);
            std::erase_if(batch, [&](const Move& move) {
                return move.change > -2 * noise * current.cost.watts;
            });
        }
        // Moves that gain alone may overdraw the coverage together, and wakes may add more than is
        // needed. The better half of the batch is tried then.
        Candidate best = current;
        best.cost.value -= noise;
        for (; !batch.empty(); batch.resize(batch.size() / 2)) {
            best = std::min(best, search_.size(moves.after(current.solution, batch), goal));
            if (best.solution != current.solution && kind != MoveKind::wake) {
                break;
            }
        }
        if (best.solution != current.solution) {
            current = best;
            before = search_.area_costs(current.solution, goal, current.cost);
            failures = -1;
        }
    }
    return current;
}

/// Swaps and tunes in turn, until neither gains.
Candidate HourSearch::descend(Evaluator& evaluator, const Solution& start, const Goal& goal,
                              const Steps& allowed) const {
    Candidate current = evaluator.size(start, goal);
    for (std::size_t round = 0; round < tuning.most_descents; ++round) {
        const double before = current.cost.value;
        const Moves moves(*problem_, allowed, current.solution.steps);
        for (const Move& move : moves.of_kind(MoveKind::swap, round)) {
            if (moves.is_possible(move, current.solution.steps)) {
                const Solution swapped = moves.after(current.solution, {&move, 1});
                current = std::min(current, evaluator.size(swapped, goal));
            }
        }
        if (round > 0 && current.cost.value > before - tuning.cost_spread) {
            break;
        }
        current = scan_and_tune(evaluator, current.solution, goal);
    }
    return current;
}

// Each number of awake switches is a start of its own, since the relaxed cost cannot tell which
// will be the cheapest in whole steps.
Validated HourSearch::best_among_few(Solution start, const Goal& goal, const Steps& allowed) {
    std::vector<Candidate> starts;
    Goal capped = goal;
    while (true) {
        const Candidate& current = starts.emplace_back(descend(screening_, start, capped, allowed));
        if (current.cost.missed <= goal.missed) {
            capped.most_watts = std::min(capped.most_watts, tuning.dearer * current.cost.watts);
        }
        const Moves moves(*problem_, allowed, current.solution.steps);
        std::vector<Candidate> fewer;
        for (const Move& move : moves.of_kind(MoveKind::sleep)) {
            const Solution changed = moves.after_with_pilots(current.solution, {&move, 1});
            fewer.push_back(screening_.size(changed, capped));
        }
        if (fewer.empty() || start.awake() == 1) {
            break;
        }
        start = std::min_element(fewer.begin(), fewer.end())->solution;
        start = scan_pilots(screening_, start, capped).solution;
    }
    std::stable_sort(starts.begin(), starts.end());
    Validated best;
    const auto may_gain = [&](const Candidate& some) {
        return !best.passes || some.cost.value < std::log(best.watts) + tuning.start_slack;
    };
    // Once a solution passes, only cheaper steps are allowed, and the settings must adapt to them.
    for (std::size_t at = 0; at < starts.size() && may_gain(starts[at]);) {
        Candidate each = descend(screening_, starts[at].solution, capped, allowed);
        for (std::size_t round = 0; round < tuning.restarts && may_gain(each); ++round) {
            const Solution shaken =
                Moves(*problem_, allowed, each.solution.steps).shaken(each.solution, round);
            each = std::min(each, descend(screening_, shaken, capped, allowed));
        }
        Validated tried;
        if (may_gain(each)) {
            each = descend(search_, each.solution, capped.sized(Sizing::whole), allowed);
            tried = validated({each.solution, goal.missed}, Sizing::whole, allowed);
        }
        best = tried.beats(best) || best.solution.steps.empty() ? tried : best;
        at += tried.passes && tried.watts < capped.most_watts ? 0 : 1;
        capped.most_watts = best.passes ? tuning.cheaper * best.watts : capped.most_watts;
    }
    return best;
}

Validated HourSearch::with_sleep(const Validated& start, int rounds) {
    const Steps& allowed = start.solution.steps;
    const double nominal = 1 - problem_->promise.service.coverage;
    const double missed =
        std::clamp(start.goal_missed, (1 - tuning.first_correction) * nominal, nominal);
    Goal goal = goal_for(start.solution, missed, Sizing::relaxed);
    const std::vector<Candidate> levels =
        thin(scan_and_tune(screening_, start.solution, goal), goal, allowed);
    Candidate current = levels.back();
    goal = goal_for(current.solution, missed, Sizing::relaxed);
    if (current.solution.awake() <= Tuning::few) {
        // The relaxed cost may have gone a level further than whole steps can.
        const bool overdrawn = current.cost.missed > missed && levels.size() > 1;
        goal.missed = nominal;
        return best_among_few(levels[levels.size() - (overdrawn ? 2 : 1)].solution, goal, allowed);
    }
    current = search_.size(current.solution, goal);
    for (int round = 0; round < rounds; ++round) {
        current = improve(current, goal, allowed, MoveKind::swap, static_cast<std::size_t>(round));
        goal.missed = corrected_goal(current, goal, validation_.coverage(current.solution).all, 0);
        current = improve(search_.size(current.solution, goal), goal, allowed, MoveKind::wake);
        current = retune(current.solution, goal, tuning.fine_step);
        current = improve(current, goal, allowed, MoveKind::sleep);
    }
    return validated({current.solution, goal.missed}, Sizing::whole, allowed);
}

}  // namespace densecell::detail::planner
