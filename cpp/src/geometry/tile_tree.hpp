#pragma once

// Groups sites into tiles of neighbours, one site to a vector lane. A site has a list index, as the
// caller gave it, and a tree index, by which the sums work.

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "geometry/plane.hpp"
#include "kernels/kernels.hpp"
#include "support/buffer.hpp"
#include "support/workers.hpp"

namespace densecell::detail {

/// A k-d tree whose leaves are tiles of `lanes` neighbouring sites. It puts the sites in its own
/// order, in which a position is called a tree index. Only the last tile can be short; its spare
/// lanes repeat its first site. The order depends on the sites alone.
class TileTree {
public:
    struct Node {
        Box box;
        std::uint32_t first_tile = 0;
        std::uint32_t tiles = 0;

        [[nodiscard]] bool is_leaf() const { return tiles == 1; }
        [[nodiscard]] bool holds(std::size_t tile) const {
            return tile >= first_tile && tile - first_tile < tiles;
        }
    };

    /// On a torus the sites lie within one period of each other.
    void build(std::span<const Point> sites, Point wrap, const Workers& workers);

    [[nodiscard]] std::size_t sites() const { return entries_.size(); }
    [[nodiscard]] std::size_t tiles() const { return groups_of(lanes, sites()); }
    [[nodiscard]] std::size_t sites_in(std::size_t tile) const {
        return std::min(lanes, sites() - tile * lanes);
    }
    [[nodiscard]] Point wrap() const { return wrap_; }

    [[nodiscard]] const double* x() const { return x_.data(); }
    [[nodiscard]] const double* y() const { return y_.data(); }
    [[nodiscard]] Point site(std::size_t tree_index) const { return entries_[tree_index].position; }

    struct Offsets {
        std::array<float, lanes> x;
        std::array<float, lanes> y;
    };

    /// A tile's sites in single precision, from a point near them.
    [[nodiscard]] Offsets offsets_from(Point origin, std::size_t tile) const {
        Offsets offsets{};
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            offsets.x[lane] = static_cast<float>(x_[tile * lanes + lane] - origin.x);
            offsets.y[lane] = static_cast<float>(y_[tile * lanes + lane] - origin.y);
        }
        return offsets;
    }

    /// Where a site stood in the list that the tree was built from.
    [[nodiscard]] std::size_t list_index(std::size_t tree_index) const {
        return entries_[tree_index].index;
    }

    /// The root is node 0, and children come after their parent.
    [[nodiscard]] std::span<const Node> nodes() const { return nodes_; }
    [[nodiscard]] static std::size_t left(std::size_t node) { return node + 1; }
    [[nodiscard]] std::size_t right(std::size_t node) const {
        return node + 2 * std::size_t{nodes_[node].tiles / 2};
    }
    [[nodiscard]] std::size_t leaf(std::size_t tile) const { return leaves_[tile]; }
    [[nodiscard]] const Box& box(std::size_t tile) const { return nodes_[leaf(tile)].box; }

    /// Visits, in order, the tiles under `node` that have `enter(node)` true all the way down.
    template <class Enter, class Visit>
    void descend(const Enter& enter, const Visit& visit, std::size_t node = 0) const {
        if (!enter(node)) {
            return;
        }
        if (nodes_[node].is_leaf()) {
            visit(std::size_t{nodes_[node].first_tile});
            return;
        }
        descend(enter, visit, left(node));
        descend(enter, visit, right(node));
    }

    /// Runs `task(node)` on every node, children before their parent.
    void ascend(const Workers& workers, const std::function<void(std::size_t)>& task) const;

    /// Runs `task(tile, worker)` on every tile, neighbouring tiles mostly on one worker.
    void for_each_tile(const Workers& workers, const Workers::Task& task) const;

private:
    struct Entry {
        Point position;
        std::uint32_t index;
    };

    void split(std::size_t node);

    std::vector<Entry> entries_;
    std::vector<Node> nodes_;
    std::vector<std::uint32_t> leaves_;
    std::vector<std::size_t> crown_;     ///< the top nodes, parents first
    std::vector<std::size_t> branches_;  ///< the roots of the subtrees below them, one task each
    Buffer<double> x_;
    Buffer<double> y_;
    Point wrap_ = no_wrap;
};

}  // namespace densecell::detail
