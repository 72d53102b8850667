#include "sums/tile_sums.hpp"

#include <numeric>
#include <type_traits>

namespace densecell::detail {

template <class Real>
void TileSums<Real>::start(const Sources<Real>& sources, std::size_t tile) {
    const std::size_t values = sources.users() * lanes;
    for (Buffer<double>& sums : sums_) {
        sums.resize(values);
        std::fill_n(sums.data(), values, 0.0);
    }
    scratch_.resize(2 * values);
    cells_.clear();

    job_ = sources.near_job();
    job_.tile = tile;
    job_.scratch = scratch_.data();
    job_.sum_r = sums_[0].data();
    job_.sum_r2 = sums_[1].data();
}

template <class Real>
void TileSums<Real>::list_tile(const TileTree& tree, std::size_t tile) {
    for (std::size_t lane = 0; lane < tree.sites_in(tile); ++lane) {
        cells_.push_back(static_cast<std::uint32_t>(tile * lanes + lane));
    }
}

template <class Real>
void TileSums<Real>::add_listed_in_runs(const Sources<Real>& sources, const Workers& workers) {
    for (std::size_t done = 0; done < cells_.size(); done += cells_per_run) {
        workers.checkpoint();
        job_.cells = &cells_[done];
        job_.cell_count = std::min(cells_per_run, cells_.size() - done);
        if constexpr (std::is_same_v<Real, float>) {
            sources.kernels().near_float(job_);
        } else {
            sources.kernels().near_double(job_);
        }
    }
}

template <class Real>
void TileSums<Real>::sum_all(const Sources<Real>& sources, std::size_t tile,
                             const Workers& workers) {
    start(sources, tile);
    cells_.resize(sources.tree().sites());
    std::iota(cells_.begin(), cells_.end(), 0U);
    add_listed_in_runs(sources, workers);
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
            list_tile(tree, tree.nodes()[node].first_tile);
        } else {
            unexamined_.insert(unexamined_.end(), {TileTree::left(node), tree.right(node)});
        }
    };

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
        const Estimate group = multipoles.estimate(node, tree.box(tile), tolerance / 256);
        // A hopeless group is split at once: counting it in and out again would cost `room` its
        // precision.
        if (group.error[0] < tolerance * (10 + group.least[0]) &&
            group.error[1] < tolerance * (10 + group.least[1])) {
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
    start(sources, tile);
    const TileTree& tree = sources.tree();
    choose_groups(tree, multipoles, tile, tolerance);
    add_listed_in_runs(sources, workers);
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
