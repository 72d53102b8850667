#include "geometry/tile_tree.hpp"

namespace densecell::detail {
namespace {

/// A subtree of at most this many tiles is one task.
constexpr std::size_t branch_tiles = 256;

}  // namespace

void TileTree::split(std::size_t node) {
    Node& here = nodes_[node];
    const std::size_t first = std::size_t{here.first_tile} * lanes;
    const std::span entries =
        std::span(entries_).subspan(first, std::min(here.tiles * lanes, sites() - first));
    for (const Entry& entry : entries) {
        here.box.include(entry.position);
    }

    if (here.is_leaf()) {
        std::sort(entries.begin(), entries.end(),
                  [](const Entry& a, const Entry& b) { return a.index < b.index; });
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            const Point position = entries[lane < entries.size() ? lane : 0].position;
            x_[first + lane] = position.x;
            y_[first + lane] = position.y;
        }
        leaves_[here.first_tile] = static_cast<std::uint32_t>(node);
        return;
    }

    // Ties go by index, so that the split is the same with every standard library.
    const std::uint32_t half = here.tiles / 2;
    const auto axis = here.box.size().x >= here.box.size().y ? &Point::x : &Point::y;
    std::nth_element(entries.begin(), entries.begin() + static_cast<std::ptrdiff_t>(half * lanes),
                     entries.end(), [axis](const Entry& a, const Entry& b) {
                         return a.position.*axis == b.position.*axis
                                    ? a.index < b.index
                                    : a.position.*axis < b.position.*axis;
                     });
    nodes_[left(node)] = {{}, here.first_tile, half};
    nodes_[right(node)] = {{}, here.first_tile + half, here.tiles - half};
}

void TileTree::build(std::span<const Point> sites, Point wrap, const Workers& workers) {
    wrap_ = wrap;
    entries_.clear();
    entries_.reserve(sites.size());
    for (const Point& site : sites) {
        entries_.push_back({site, static_cast<std::uint32_t>(entries_.size())});
    }
    nodes_.clear();
    crown_.clear();
    branches_.clear();
    if (sites.empty()) {
        return;
    }
    x_.resize(tiles() * lanes);
    y_.resize(tiles() * lanes);
    leaves_.resize(tiles());
    nodes_.resize(2 * tiles() - 1);
    nodes_[0].tiles = static_cast<std::uint32_t>(tiles());

    branches_ = {0};
    while (nodes_[branches_.back()].tiles > branch_tiles) {
        workers.for_each(branches_.size(),
                         [&](std::size_t at, std::size_t) { split(branches_[at]); });
        std::vector<std::size_t> children;
        for (const std::size_t node : branches_) {
            crown_.push_back(node);
            children.insert(children.end(), {left(node), right(node)});
        }
        branches_.swap(children);
    }
    workers.for_each(branches_.size(), [&](std::size_t at, std::size_t) {
        const std::size_t root = branches_[at];
        for (std::size_t node = root; node < root + 2 * std::size_t{nodes_[root].tiles} - 1;
             ++node) {
            split(node);
        }
    });
}

void TileTree::ascend(const Workers& workers, const std::function<void(std::size_t)>& task) const {
    workers.for_each(branches_.size(), [&](std::size_t at, std::size_t) {
        const std::size_t root = branches_[at];
        for (std::size_t node = root + 2 * std::size_t{nodes_[root].tiles} - 1; node-- > root;) {
            workers.checkpoint();
            task(node);
        }
    });
    for (std::size_t at = crown_.size(); at-- > 0;) {
        task(crown_[at]);
    }
}

void TileTree::for_each_tile(const Workers& workers, const Workers::Task& task) const {
    const std::size_t run = std::clamp<std::size_t>(tiles() / (16 * workers.size()), 1, 64);
    workers.for_each_in_runs(tiles(), run, [&](std::size_t tile, std::size_t worker) {
        workers.checkpoint();
        task(tile, worker);
    });
}

}  // namespace densecell::detail
