#include "geometry/voronoi.hpp"

#include <array>

namespace densecell::detail {
namespace {

// These set the speed, never the result. Lengths are in mean spacings of the tile's sites.
constexpr double margin = 2.6;
constexpr std::array<double, 3> ring_radii{1.15, 1.7, 3.4};
constexpr std::size_t most_nearby = 256;

/// Calls `visit` with the offset to each copy of a torus that can hold a neighbour, its own first.
template <class Visit>
void for_each_copy(Point wrap, const Visit& visit) {
    if (!wraps(wrap)) {
        visit(Point{});
        return;
    }
    for (const double x : {0.0, -wrap.x, wrap.x}) {
        for (const double y : {0.0, -wrap.y, wrap.y}) {
            visit(Point{x, y});
        }
    }
}

}  // namespace

void VoronoiBuilder::start(const TileTree& tree, std::size_t tile) {
    tree_ = &tree;
    const Box& box = tree.box(tile);
    const double longer = std::max(box.size().x, box.size().y);
    spacing_ = std::max(1.13 * std::sqrt(box.size().x * box.size().y / lanes), longer / lanes);
    const Point border{margin * spacing_, margin * spacing_};
    surroundings_ = {box.low - border, box.high + border};

    nearby_.resize(most_nearby + lanes);
    std::size_t count = 0;
    for_each_copy(tree.wrap(), [&](Point copy) {
        const Box wanted = surroundings_.moved(Point{} - copy);
        const auto overlaps = [&](std::size_t node) {
            return count <= most_nearby && squared_gap(tree.nodes()[node].box, wanted) == 0;
        };
        tree.descend(overlaps, [&](std::size_t found) {
            for (std::size_t lane = 0; lane < tree.sites_in(found); ++lane) {
                const Point site = tree.site(found * lanes + lane);
                nearby_[count] = site + copy;
                count += static_cast<std::size_t>(squared_gap(wanted, site) == 0);
            }
        });
    });
    if (count > most_nearby) {
        // A sparse tile beside a dense cluster. Its cells search the tree instead.
        count = 0;
        spacing_ = 0;
    }
    nearby_.resize(count);
    waiting_.resize(count);
    ring_.resize(count);
}

void VoronoiBuilder::clip_by(Point neighbour) {
    if (cell_.clip(neighbour, squared_length(neighbour) / 2)) {
        double farthest = 0;
        for (const Point& vertex : cell_.vertices()) {
            farthest = std::max(farthest, squared_length(vertex));
        }
        reach_ = 4 * farthest;
    }
}

// Near sites go first, since they leave the others little to cut. Sorting them into a few rings,
// without branches, is cheaper than sorting them fully.
void VoronoiBuilder::clip_by_nearby(Point site, double within) {
    std::size_t waiting = 0;
    for (const Point& other : nearby_) {
        waiting_[waiting] = other - site;
        waiting += static_cast<std::size_t>(squared_length(other - site) < within);
    }
    for (const double radius : ring_radii) {
        const double edge =
            radius == ring_radii.back() ? within : radius * radius * spacing_ * spacing_;
        std::size_t in_ring = 0;
        std::size_t left = 0;
        for (std::size_t at = 0; at < waiting; ++at) {
            const Point neighbour = waiting_[at];
            const double squared = squared_length(neighbour);
            ring_[in_ring] = waiting_[left] = neighbour;
            in_ring += static_cast<std::size_t>(squared < std::min(edge, reach_));
            left += static_cast<std::size_t>(squared >= edge) &
                    static_cast<std::size_t>(squared < reach_);
        }
        waiting = left;
        for (std::size_t at = 0; at < in_ring; ++at) {
            clip_by(ring_[at]);
        }
    }
}

void VoronoiBuilder::clip_by_distant(std::size_t node, Point site, double beyond) {
    const TileTree& tree = *tree_;
    const TileTree::Node& here = tree.nodes()[node];
    const Box box = here.box.moved(Point{} - site);
    if (squared_gap(box, Point{}) >= reach_) {
        return;
    }
    // Only a site that is nearer to a vertex than the cell's own can cut it off.
    const auto threatened = [&](Point vertex) {
        return squared_gap(box, vertex) <= squared_length(vertex) * (1 + 1e-14);
    };
    if (std::none_of(cell_.vertices().begin(), cell_.vertices().end(), threatened)) {
        return;
    }
    if (here.is_leaf()) {
        for (std::size_t lane = 0; lane < tree.sites_in(here.first_tile); ++lane) {
            const Point neighbour = tree.site(here.first_tile * lanes + lane) - site;
            if (const double squared = squared_length(neighbour);
                squared >= beyond && squared < reach_) {
                clip_by(neighbour);
            }
        }
        return;
    }
    std::size_t nearer = TileTree::left(node);
    std::size_t farther = tree.right(node);
    if (squared_gap(tree.nodes()[farther].box, site) <
        squared_gap(tree.nodes()[nearer].box, site)) {
        std::swap(nearer, farther);
    }
    clip_by_distant(nearer, site, beyond);
    clip_by_distant(farther, site, beyond);
}

const Polygon& VoronoiBuilder::cell(std::size_t slot, const Box& bounds) {
    const Point site = tree_->site(slot);
    const Point wrap = tree_->wrap();
    cell_.reset(wraps(wrap) ? Box{-0.5 * wrap, 0.5 * wrap} : bounds.moved(Point{} - site));
    reach_ = infinity;

    const Box around = surroundings_.moved(Point{} - site);
    const double radius = std::min(
        {-around.low.x, -around.low.y, around.high.x, around.high.y, ring_radii.back() * spacing_});
    const double covered = radius * radius;
    clip_by_nearby(site, covered);
    if (reach_ > covered) {
        // The overlap makes sure that rounding hides no site between the two searches.
        for_each_copy(wrap, [&](Point copy) { clip_by_distant(0, site - copy, 0.999 * covered); });
    }
    return cell_;
}

}  // namespace densecell::detail
