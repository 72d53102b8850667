#pragma once

// One call of `optimize`: which ranges and densities to search, and what to say if nothing is
// feasible.

#include <string>

#include "densecell/search.hpp"
#include "search/grid.hpp"

namespace densecell::detail {

/// Throws `InputError` unless the search is valid, and suits the scenario and the layout.
void check_search(const Scenario& scenario, const Search& search,
                  std::optional<double> own_density);

/// Says in the result which caps held it back, given the best design under wider ones.
void flag_binding_caps(Result& result, const Search& search, const Design& freer);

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
    static constexpr double least_searched_density = 1e-6;
    static constexpr double greatest_searched_density = 1e9;

    struct AtDensity {
        Candidate candidate;
        double density;
    };

    [[nodiscard]] double density_for(Count users) const;
    [[nodiscard]] Candidate best_in(const Grid& grid, const Workers& workers, Start start) const;
    [[nodiscard]] Candidate best_with(const Moments& moments, const Workers& workers,
                                      Start start) const;
    [[nodiscard]] Candidate best_at_user_density(const Workers& workers, Start start) const;

    /// The global optimum under several slopes. If there is none, the density is NaN where nothing
    /// is feasible, and infinite or 0 where the cost is still falling at that end of the range.
    [[nodiscard]] AtDensity best_over_densities(const Workers& workers) const;

    const NetworkModel* model_;
    const Search* search_;
    Target target_;
    Range antennas_{};
    Range users_{};
    double density_ = not_a_number;  ///< NaN while it depends on K, or is still to be found
};

}  // namespace densecell::detail
