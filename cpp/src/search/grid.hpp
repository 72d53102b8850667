#pragma once

// The search over whole M and K. Pruning must find the very point that trying them all would.

#include <functional>

#include "search/row.hpp"
#include "support/workers.hpp"

namespace densecell::detail {

/// The whole numbers from `first` to `last`.
struct Range {
    Count first;
    Count last;
};

/// The (M, K) to choose from.
struct Grid {
    Range antennas;
    Range users;

    std::function<Row(Count users)> row;

    /// Needed only where the moments change with K, which breaks convexity across rows: rows with
    /// constant moments that cost no more than the true ones anywhere.
    std::function<Row(Count users)> optimistic_row;
};

/// The best point, found by evaluating all of them.
Candidate best_of_all(const Grid& grid, const Workers& workers);

/// Where pruning begins. A good guess saves time, and no guess changes the answer.
struct Start {
    Count antennas = 1;
    Count users = 1;

    bool operator==(const Start&) const = default;
};

/// The best point, found by walking outward from the start until bounds exclude the rest.
Candidate best_by_pruning(const Grid& grid, const Workers& workers, Start start);

}  // namespace densecell::detail
