// Why pruning is exact. Write G for the array gain, u for the share of a block that carries data,
// and gamma for the SINR. The cost, and the constraints SINR >= gamma, u + beta K/S <= 1 and
// beta >= 1, are sums of products of powers of G, K, beta, u, the noise and gamma, with
// non-negative coefficients; the only other factor, 1/log(1 + gamma), is log-convex in log gamma.
// So this is a geometric programme, and the cost at the best beta, noise and gamma is a convex
// function of (log G, log K). Two bounds follow.
//
//  - Within a row, no M beyond a costlier neighbour can be cheaper.
//  - The real points no costlier than the best so far form a convex set. If a whole row misses that
//    set, so does every row beyond it.
//
// Spread pilots change two things, and each keeps that form. With n for the noise:
//
//  - The SINR constraint is gamma (B1/beta + B2)/(G e^2) <= 1. Its terms without noise stay, and
//    those with noise become ((1 + 2 m1) n + n^2/K)/beta + n. No coefficient is negative.
//  - Handsets send all the time, so their part of the cost, a/(n K log(1 + gamma)) times
//    1 + 1/(S u), has 1/u for that last factor. The transmit power a remains a power of K.
//
// The same convexity, with G and K held, gives the line searches of row.cpp a single minimum. The
// noiseless SINR is unchanged, and with it which rows can reach a target. The new terms rise with
// m1 and the mean path loss, as density.cpp and the optimistic rows need.

#include "search/grid.hpp"

#include <algorithm>
#include <cmath>

#include "support/minimize.hpp"

namespace densecell::detail {
namespace {

// Relative differences of cost that rounding alone may cause.
constexpr double exclusion_margin = 1e-12;
constexpr double tie_margin = 1e-11;

/// The cheapest whole M of a row, whether or not it overshoots an exact target, and the nearest M
/// that were tried on either side.
struct Bracket {
    Candidate below;
    Candidate cheapest;
    Candidate above;
};

Candidate known_or_new(const Row& row, const Candidate& known, Count antennas) {
    return known.antennas == antennas ? known : row.at(antennas);
}

/// Whether every real M of the row costs more than `cost`.
bool excluded(const Row& row, Range antennas, const Bracket& bracket, double cost) {
    const Candidate& whole = bracket.cheapest;
    cost *= 1 + exclusion_margin;
    if (whole.cost <= cost) {
        return false;
    }
    // A convex function lies above the extension of each chord. In log G, a unit step down is at
    // most twice as long as the next step up, and a step up is shorter than the one before.
    const auto rise = [&](const Candidate& known, Count step) {
        return known_or_new(row, known, whole.antennas + step).cost - whole.cost;
    };
    const double dip_above = whole.antennas < antennas.last ? rise(bracket.below, -1) : 0;
    const double dip_below = whole.antennas > antennas.first ? 2 * rise(bracket.above, +1) : 0;
    return whole.cost - std::max(dip_above, dip_below) > cost;
}

/// A search that goes outward from one point.
class Walk {
public:
    Walk(const Grid& grid, const Workers& workers, Start start) : grid_(&grid), workers_(&workers) {
        const Count users = std::max(grid.users.first, std::min(start.users, grid.users.last));
        visit_rows(start.antennas, users, +1);
        visit_rows(start.antennas - start.antennas / users, users - 1, -1);
    }

    [[nodiscard]] const Candidate& best() const { return best_; }

    /// Two costs were so near that rounding, and so the order of the visits, may have decided.
    [[nodiscard]] bool had_a_tie() const { return had_a_tie_; }

private:
    void note_tie(const Candidate& a, const Candidate& b) {
        had_a_tie_ =
            had_a_tie_ || std::abs(a.cost - b.cost) < tie_margin * std::min(a.cost, b.cost);
    }

    Bracket search_row(const Row& row, Count guess);
    void visit_rows(Count antennas, Count users, Count direction);

    const Grid* grid_;
    const Workers* workers_;
    Candidate best_;
    bool had_a_tie_ = false;
};

Bracket Walk::search_row(const Row& row, Count guess) {
    const Range antennas = grid_->antennas;
    const double least = row.least_antennas();
    if (least > static_cast<double>(antennas.last)) {
        return {};
    }
    const Count first = std::max(antennas.first, static_cast<Count>(least));
    Bracket found;
    const auto cost = [&](Count at) {
        Candidate other = row.at(at);
        const double its_cost = other.cost;
        Candidate& cheapest = found.cheapest;
        note_tie(other, cheapest);
        if (its_cost < cheapest.cost || (its_cost == cheapest.cost && at < cheapest.antennas)) {
            std::swap(other, cheapest);
        }
        (other.antennas < cheapest.antennas ? found.below : found.above) = other;
        return its_cost;
    };
    // Only `first` itself can be out of the target's reach, so the guess stays clear of it.
    minimize_integer(cost, first, antennas.last, std::max(guess, first + 1));
    return found;
}

/// Visits the rows from `users` on, a step of `direction` at a time. `antennas` is a guess for the
/// first.
void Walk::visit_rows(Count antennas, Count users, Count direction) {
    const Grid& grid = *grid_;
    Count trend = 0;
    for (Count visited = 0; users >= grid.users.first && users <= grid.users.last;
         users += direction, ++visited) {
        if (visited % 64 == 63) {
            workers_->checkpoint();
        }
        Row row = grid.row(users);
        Bracket bracket = search_row(row, antennas + trend);
        if (const Candidate& whole = bracket.cheapest; whole.cost < infinity) {
            // Until two rows give a slope, M is taken to grow in proportion to K.
            trend = visited > 0 ? whole.antennas - antennas : direction * whole.antennas / users;
            antennas = whole.antennas;
            // Once reuse 1 overshoots, more antennas only add cost, so this is the first M that
            // does.
            const Candidate exact = whole.overshoots && antennas > grid.antennas.first
                                        ? known_or_new(row, bracket.below, antennas - 1)
                                        : whole;
            note_tie(exact, best_);
            if (exact.beats(best_)) {
                best_ = exact;
                continue;
            }
        }
        if (grid.optimistic_row) {
            row = grid.optimistic_row(users);
            bracket = search_row(row, antennas);
        }
        // More users never bring a target back within reach.
        if (bracket.cheapest.cost == infinity ? direction > 0
                                              : excluded(row, grid.antennas, bracket, best_.cost)) {
            return;
        }
    }
}

}  // namespace

Candidate best_of_all(const Grid& grid, const Workers& workers) {
    Candidate best;
    for (Count users = grid.users.first; users <= grid.users.last; ++users) {
        const Row row = grid.row(users);
        for (Count antennas = grid.antennas.first; antennas <= grid.antennas.last; ++antennas) {
            if ((antennas - grid.antennas.first) % 1024 == 0) {
                workers.checkpoint();
            }
            if (const Candidate candidate = row.at(antennas); candidate.beats(best)) {
                best = candidate;
            }
        }
    }
    return best;
}

Candidate best_by_pruning(const Grid& grid, const Workers& workers, Start start) {
    const Walk walk(grid, workers, start);
    return walk.had_a_tie() && start != Start{} ? Walk(grid, workers, {}).best() : walk.best();
}

}  // namespace densecell::detail
