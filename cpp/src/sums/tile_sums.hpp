#pragma once

// The interference at one tile of sites, by any of three methods. A site never hears its own cell's
// users.

#include <cstdint>
#include <vector>

#include "sums/multipoles.hpp"
#include "sums/reach.hpp"
#include "sums/sources.hpp"

namespace densecell::detail {

/// The sums of received power (`sum_r`) and of its square (`sum_r2`) at the sites of one tile, over
/// the other cells' users of each index. Each of the three methods overwrites them.
template <class Real>
class TileSums {
public:
    /// Every user, pair by pair.
    void sum_all(const Sources<Real>& sources, std::size_t tile, const Workers& workers);

    /// Only the users of the cells that reach each site.
    void sum_within(const Sources<Real>& sources, const ReachingCells& cells, std::size_t tile);

    /// Every user, but distant groups by their expansions. That adds an error of at most
    /// tolerance * (1 + sum) to each sum.
    void sum_by_tree(const Sources<Real>& sources, const Multipoles& multipoles, std::size_t tile,
                     double tolerance, const Workers& workers);

    /// [user][lane]
    [[nodiscard]] const double* sum_r() const { return sums_[0].data(); }
    [[nodiscard]] const double* sum_r2() const { return sums_[1].data(); }

    /// [pilot][lane], after `sum_within` on cells that have pilots.
    PerSum<double*> by_pilot() { return {by_pilot_[0].data(), by_pilot_[1].data()}; }

private:
    void sum_listed(const Sources<Real>& sources, std::size_t tile, const Workers& workers);
    void choose_groups(const TileTree& tree, const Multipoles& multipoles, std::size_t tile,
                       double tolerance);

    PerSum<Buffer<double>> sums_;
    PerSum<Buffer<double>> by_pilot_;
    Buffer<Real> scratch_;
    ReachingCells::Scratch reach_scratch_;
    std::vector<std::uint32_t> cells_;
    std::vector<Multipoles::Estimate> groups_;
    std::vector<std::size_t> unexamined_;
};

/// Cells that are added in `Real` before the total moves to double precision.
inline constexpr std::size_t cells_per_run = 256;

}  // namespace densecell::detail
