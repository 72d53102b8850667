#pragma once

// One call of `optimize`: which ranges and densities to search, and what to say if nothing is
// feasible.

#include <string>

#include "densecell/search.hpp"
#include "search/grid.hpp"

namespace densecell::detail {

/// Throws `InputError` if the search would choose a density on a layout that has its own.
void check_own_density(const Search& search, std::optional<double> own);

/// One search on one model: checks that they go together, and turns them into grids and results.
/// It refers to its arguments, which must outlive it.
class Problem {
public:
    Problem(const NetworkModel& model, const Search& search);

    /// Infeasible if there is no design.
    [[nodiscard]] Result solve(const Workers& workers, Start start = {}) const;

    /// Why `solve` found nothing, and what could be met.
    [[nodiscard]] std::string explain_failure(const Workers& workers) const;

private:
    struct AtDensity {
        Candidate candidate;
        double density;
    };

    [[nodiscard]] double density_for(Count users) const;
    [[nodiscard]] Grid grid_with(const Moments& moments) const;
    [[nodiscard]] Candidate best_in(const Grid& grid, const Workers& workers, Start start) const;
    [[nodiscard]] Candidate best_at_user_density(const Workers& workers, Start start) const;
    [[nodiscard]] AtDensity best_over_densities(const Workers& workers) const;

    const NetworkModel* model_;
    const Search* search_;
    Target target_;
    Range antennas_{};
    Range users_{};
    double density_ = not_a_number;  ///< NaN while it depends on K, or is still to be found
};

}  // namespace densecell::detail
