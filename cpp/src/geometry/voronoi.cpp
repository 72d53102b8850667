#include "geometry/voronoi.hpp"

#include <array>

namespace densecell::detail {
namespace {

// These set the speed, never the result. Lengths are in mean spacings of the tile's sites.
constexpr double margin = 2.6;
constexpr std::array<double, 3> ring_radii{1.15, 1.7, 3.4};
constexpr std::size_t most_nearby = 256;
constexpr double box_shrinkage = 1.13;  // the side of a tile's land, over that of its sites' box

}  // namespace

void VoronoiBuilder::start(const TileTree& tree, std::size_t tile) {
    tree_ = &tree;
    guessed_ = false;
    const Box& box = tree.box(tile);
    const double longer = std::max(box.size().x, box.size().y);
    spacing_ =
        std::max(box_shrinkage * std::sqrt(box.size().x * box.size().y / lanes), longer / lanes);
    const Point border{margin * spacing_, margin * spacing_};
    surroundings_ = {box.low - border, box.high + border};

    nearby_.resize(most_nearby + lanes);
    std::size_t count = 0;
    for_each_copy(tree.wrap(), [&](Point copy) {
        const Box wanted = surroundings_.moved(Point{} - copy);
        const auto overlaps = [&](std::size_t node) {
            return count <= most_nearby && overlap(tree.nodes()[node].box, wanted);
        };
        tree.descend(overlaps, [&](std::size_t found) {
            for (std::size_t lane = 0; lane < tree.sites_in(found); ++lane) {
                const Point site = tree.site(found * lanes + lane);
                nearby_[count] = site + copy;
                count += static_cast<std::size_t>(overlap(wanted, {site, site}));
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

void VoronoiBuilder::guess_neighbours(const Kernels& kernels, std::size_t tile) {
    if (nearby_.empty()) {
        return;
    }
    const Point centre = tree_->box(tile).centre();
    const std::size_t count = groups_of(candidates_in_step, nearby_.size()) * candidates_in_step;
    std::array<float, most_nearby> x;
    std::array<float, most_nearby> y;
    for (std::size_t at = 0; at < count; ++at) {
        // The padding lies so far away that it borders on no closed cell.
        const Point offset = at < nearby_.size() ? nearby_[at] - centre : Point{1e9, 0};
        x[at] = static_cast<float>(offset.x);
        y[at] = static_cast<float>(offset.y);
    }
    const TileTree::Offsets sites = tree_->offsets_from(centre, tile);
    inverted_.resize(2 * lanes * count);
    kernels.find_neighbours({sites.x.data(), sites.y.data(), x.data(), y.data(), count,
                             inverted_.data(), rings_.data()});
    guessed_ = true;
}

// The ring is right if its bisectors make a convex polygon around the site, and no site that was
// not a candidate can be nearer to a vertex.
bool VoronoiBuilder::build_from(const NeighbourRing& ring, Point site) {
    if (ring.sides < 3 || ring.sides > most_sides) {
        return false;
    }
    const Box around = surroundings_.moved(Point{} - site);
    const auto neighbour = [&](std::size_t side) {
        return nearby_[std::min<std::size_t>(ring.corners[side], nearby_.size() - 1)] - site;
    };
    const std::span<Point> vertices = cell_.resize(ring.sides);
    double worst = infinity;  // of the quantities that must be positive
    Point from = neighbour(0);
    for (std::size_t side = 0; side < ring.sides; ++side) {
        const Point to = neighbour(side + 1);
        const double turn = cross(from, to);
        const Point chord = squared_length(from) * to - squared_length(to) * from;
        const Point vertex = 0.5 / turn * Point{chord.y, -chord.x};
        const double room = std::min(std::min(vertex.x - around.low.x, around.high.x - vertex.x),
                                     std::min(vertex.y - around.low.y, around.high.y - vertex.y));
        worst = std::min(worst, std::min(turn, room * std::abs(room) - squared_length(vertex)));
        vertices[side] = vertex;
        from = to;
    }
    Point last = vertices.back();
    for (const Point& vertex : vertices) {
        worst = std::min(worst, cross(last, vertex));
        last = vertex;
    }
    return worst > 0;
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

const Polygon& VoronoiBuilder::cell(std::size_t tree_index, const Box& bounds) {
    const Point site = tree_->site(tree_index);
    if (guessed_ && build_from(rings_[tree_index % lanes], site)) {
        return cell_;
    }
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
