#include "sums/tile_sums.hpp"

#include <numeric>

namespace densecell::detail {

template <class Real>
void TileSums<Real>::sum_listed(const Sources<Real>& sources, std::size_t tile,
                                const Workers& workers) {
    for (Buffer<double>& sums : sums_) {
        sums.resize(sources.users() * lanes);
        std::fill_n(sums.data(), sources.users() * lanes, 0.0);
    }
    for (std::size_t done = 0; done < cells_.size(); done += cells_per_run) {
        workers.checkpoint();
        sources.add_near(tile, {&cells_[done], std::min(cells_per_run, cells_.size() - done)},
                         sums_[0].data(), sums_[1].data(), scratch_);
    }
}

template <class Real>
void TileSums<Real>::sum_all(const Sources<Real>& sources, std::size_t tile,
                             const Workers& workers) {
    cells_.resize(sources.tree().sites());
    std::iota(cells_.begin(), cells_.end(), 0U);
    sum_listed(sources, tile, workers);
}

template <class Real>
void TileSums<Real>::sum_within(const Sources<Real>& sources, const ReachingCells& cells,
                                std::size_t tile) {
    for (std::size_t sum = 0; sum < 2; ++sum) {
        sums_[sum].resize(sources.users() * lanes);
        by_pilot_[sum].resize(cells.pilot_count() * lanes);
    }
    cells.sum_at(tile, {sums_[0].data(), sums_[1].data()}, by_pilot(), reach_scratch_);
}

// Starting from the root, the group with the largest error is replaced by its two halves until the
// errors together fit the tolerance. A tile that has to be split is summed directly.
template <class Real>
void TileSums<Real>::choose_groups(const TileTree& tree, const Multipoles& multipoles,
                                   std::size_t tile, double tolerance) {
    using Estimate = Multipoles::Estimate;
    constexpr double negligible_share =
        1.0 / 256;                   // of the tolerance: a lower sum of r^2 is left out
    constexpr double hopeless = 10;  // tolerances of error in one group
    const auto smaller_error = [](const Estimate& a, const Estimate& b) {
        return a.error[0] + a.error[1] < b.error[0] + b.error[1];
    };
    // What the errors leave of the tolerance, counting the least that the groups add to each sum.
    PerSum<double> room{tolerance, tolerance};
    const auto count = [&](const Estimate& group, double sign) {
        for (std::size_t sum = 0; sum < 2; ++sum) {
            room[sum] += sign * (tolerance * group.least[sum] - group.error[sum]);
        }
    };
    const auto split = [&](std::size_t node) {
        if (tree.nodes()[node].is_leaf()) {
            const std::size_t leaf = tree.nodes()[node].first_tile;
            for (std::size_t lane = 0; lane < tree.sites_in(leaf); ++lane) {
                cells_.push_back(static_cast<std::uint32_t>(leaf * lanes + lane));
            }
        } else {
            unexamined_.insert(unexamined_.end(), {TileTree::left(node), tree.right(node)});
        }
    };

    cells_.clear();
    groups_.clear();
    unexamined_ = {0};
    while (!unexamined_.empty() || (!groups_.empty() && (room[0] < 0 || room[1] < 0))) {
        if (unexamined_.empty()) {
            std::pop_heap(groups_.begin(), groups_.end(), smaller_error);
            count(groups_.back(), -1);
            split(groups_.back().node);
            groups_.pop_back();
            continue;
        }
        const std::size_t node = unexamined_.back();
        unexamined_.pop_back();
        // An expansion cannot leave out a site's own users, however far from it they stand.
        if (tree.nodes()[node].holds(tile)) {
            split(node);
            continue;
        }
        const Estimate group =
            multipoles.estimate(node, tree.box(tile), negligible_share * tolerance);
        // A hopeless group is split at once: counting it in and out again would cost `room` its
        // precision.
        if (group.error[0] < tolerance * (hopeless + group.least[0]) &&
            group.error[1] < tolerance * (hopeless + group.least[1])) {
            count(group, +1);
            groups_.push_back(group);
            std::push_heap(groups_.begin(), groups_.end(), smaller_error);
        } else {
            split(group.node);
        }
    }
}

template <class Real>
void TileSums<Real>::sum_by_tree(const Sources<Real>& sources, const Multipoles& multipoles,
                                 std::size_t tile, double tolerance, const Workers& workers) {
    const TileTree& tree = sources.tree();
    choose_groups(tree, multipoles, tile, tolerance);
    sum_listed(sources, tile, workers);
    for (const Multipoles::Estimate& group : groups_) {
        const Line line = sources.pathloss().slopes().lines[group.slope];
        for (std::size_t sum = 0; sum < (group.sum_r2_matters ? 2U : 1U); ++sum) {
            const auto power = static_cast<double>(sum + 1);
            sources.kernels().far({.site_x = tree.x() + tile * lanes,
                                   .site_y = tree.y() + tile * lanes,
                                   .centre_x = group.centre.x,
                                   .centre_y = group.centre.y,
                                   .line = {power * line.half_exponent, power * line.intercept},
                                   .moments = multipoles.moments(group.node, sum),
                                   .users = sources.users(),
                                   .sums = sums_[sum].data()});
        }
    }
}

template class TileSums<float>;
template class TileSums<double>;

}  // namespace densecell::detail
