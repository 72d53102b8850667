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

#include "search/grid.hpp"

#include <algorithm>

#include "support/minimize.hpp"

namespace densecell::detail {
namespace {

/// The cheapest whole M of a row, whether or not it overshoots an exact target.
Candidate cheapest(const Row& row, Range antennas, Count guess) {
    const double least = row.least_antennas();
    if (least > static_cast<double>(antennas.last)) {
        return {};
    }
    const Count first = std::max(antennas.first, static_cast<Count>(least));
    Candidate best;
    const auto cost = [&](Count at) {
        const Candidate candidate = row.at(at);
        if (candidate.cost < best.cost || (candidate.cost == best.cost && at < best.antennas)) {
            best = candidate;
        }
        return candidate.cost;
    };
    // Only `first` itself can be out of the target's reach, so the guess stays clear of it.
    minimize_integer(cost, first, antennas.last, std::max(guess, first + 1));
    return best;
}

/// Whether every real M of the row costs more than `cost`, given its cheapest whole M.
bool excluded(const Row& row, Range antennas, const Candidate& whole, double cost) {
    cost *= 1 + 1e-12;
    if (whole.cost <= cost) {
        return false;
    }
    // A convex function lies above the extension of each chord. In log G, a unit step down is at
    // most twice as long as the next step up, and a step up is shorter than the one before.
    const auto rise_to = [&](Count at) { return row.at(at).cost - whole.cost; };
    const double dip_above = whole.antennas < antennas.last ? rise_to(whole.antennas - 1) : 0;
    const double dip_below = whole.antennas > antennas.first ? 2 * rise_to(whole.antennas + 1) : 0;
    return whole.cost - std::max(dip_above, dip_below) > cost;
}

/// Visits the rows from `users` on, a step of `direction` at a time, improving `best`.
void walk(const Grid& grid, const Workers& workers, Count antennas, Count users, Count direction,
          Candidate& best) {
    Count trend = 0;
    for (Count visited = 0; users >= grid.users.first && users <= grid.users.last;
         users += direction, ++visited) {
        if (visited % 64 == 63) {
            workers.checkpoint();
        }
        Row row = grid.row(users);
        Candidate whole = cheapest(row, grid.antennas, antennas + trend);
        if (whole.cost < infinity) {
            trend = visited > 0 ? whole.antennas - antennas : 0;
            antennas = whole.antennas;
            // Once reuse 1 overshoots, more antennas only add cost, so this is the first M that
            // does.
            const Candidate exact =
                whole.overshoots && antennas > grid.antennas.first ? row.at(antennas - 1) : whole;
            if (exact.beats(best)) {
                best = exact;
                continue;
            }
        }
        if (grid.optimistic_row) {
            row = grid.optimistic_row(users);
            whole = cheapest(row, grid.antennas, antennas);
        }
        // More users never bring a target back within reach.
        if (whole.cost == infinity ? direction > 0
                                   : excluded(row, grid.antennas, whole, best.cost)) {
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

Candidate best_by_pruning(const Grid& grid, const Workers& workers, Count antennas, Count users) {
    Candidate best;
    users = std::max(grid.users.first, std::min(users, grid.users.last));
    walk(grid, workers, antennas, users, +1, best);
    walk(grid, workers, antennas, users - 1, -1, best);
    return best;
}

}  // namespace densecell::detail
