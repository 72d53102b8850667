#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "densecell/design.hpp"
#include "densecell/ensemble.hpp"
#include "densecell/execution.hpp"
#include "densecell/layout.hpp"
#include "densecell/moments.hpp"
#include "densecell/scenario.hpp"

namespace densecell {

/// What to search for. Every field may be left out.
struct Search {
    std::optional<double> sinr{};  ///< the target, linear; if empty, the best SINR is found too
    bool at_least = false;         ///< the SINR may exceed the target

    // At most one of these three. With none, the density is the layout's own, or infinite.
    std::optional<double> bs_density{};    ///< per km^2
    std::optional<double> user_density{};  ///< per km^2; is K times cells per site times bs_density
    bool best_density = false;             ///< find the best bs_density too

    std::optional<Count> antennas{};  ///< fixes M
    std::optional<Count> users{};     ///< fixes K
    std::optional<Count> max_antennas{};
    std::optional<Count> max_users{};

    /// If false, every (M, K) is evaluated, so both must be fixed or capped.
    bool prune = true;

    // For a search by simulation.
    std::optional<Pilots> pilots{};  ///< if empty, random for M-MMSE and otherwise averaged
    std::uint64_t seed = 0;          ///< the closed form refuses any other
};

/// Throws `InputError` unless every field is in range and the fields agree with one another.
void validate(const Search& search);

/// The design with the highest energy efficiency over all whole M and K, each with its best pilot
/// reuse and SNR. Every point is either evaluated or excluded by a proven bound.
///
/// RZF, the MMSE receivers and drawn pilots have no bound. For them this is
/// `optimize_by_simulation` on `Poisson{}`, and `measured` must be null.
///
/// Throws `InfeasibleError`, with the range of targets that can be met, if there is no design.
Result optimize(const Scenario& scenario, const Search& search, const Measured* measured = nullptr,
                const Execution& execution = {});

/// Many searches, shared among threads. Those with no design come back with `feasible` false.
std::vector<Result> optimize(const Scenario& scenario, std::span<const Search> searches,
                             const Measured* measured = nullptr, const Execution& execution = {});

/// The same for any receiver, with the harmonic mean of the simulated SINR in place of the bound.
/// It is a local search, whose best energy efficiency is good to about 1%. The design meets the
/// target on fresh drops within a standard error, and those give `Result::simulated_sinr`.
Result optimize_by_simulation(const Scenario& scenario, const Search& search, const Layout& layout,
                              const Execution& execution = {});
Result optimize_by_simulation(const Scenario& scenario, const Search& search,
                              const Ensemble& ensemble, const Execution& execution = {});

/// Many such searches, one after another. Those with no design come back with `feasible` false.
std::vector<Result> optimize_by_simulation(const Scenario& scenario,
                                           std::span<const Search> searches, const Layout& layout,
                                           const Execution& execution = {});
std::vector<Result> optimize_by_simulation(const Scenario& scenario,
                                           std::span<const Search> searches,
                                           const Ensemble& ensemble,
                                           const Execution& execution = {});

}  // namespace densecell
