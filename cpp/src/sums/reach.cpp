#include "sums/reach.hpp"

#include <numbers>

#include "model/pathloss.hpp"

namespace densecell::detail {
namespace {

using std::numbers::pi;

/// Around a circle, the mean of |x - v|^-a is |x|^-a times the sum over n of
/// (a/2 (a/2 + 1) ... (a/2 + n - 1) / n!)^2 (|v|/|x|)^2n. This integrates it over |x| > distance.
/// With several slopes, all terms but the first depend only on the slope at that distance.
Reach reach_to(double distance, const PathLoss& pathloss) {
    Reach reach{distance, {}};
    const Line line = pathloss.slopes().lines[pathloss.slope_at(distance)];
    const double gain = 1 / pathloss.at(distance);
    for (const int power : {1, 2}) {
        float* terms = reach.beyond[power - 1];
        terms[beyond_terms - 1] = static_cast<float>(pathloss.tail(power, distance));
        const double half = power * line.half_exponent;
        double factor = pi * distance * distance * (power == 1 ? gain : gain * gain);
        for (std::size_t term = 1; term < beyond_terms; ++term) {
            const auto n = static_cast<double>(term);
            const double ratio = (half + n - 1) / (n * distance);
            factor *= ratio * ratio;
            terms[beyond_terms - 1 - term] =
                half == 0 ? 0 : static_cast<float>(factor / (half + n - 1));
        }
    }
    return reach;
}

/// The radius of the disc whose area is the number of hexagonal sites within `distance` of one.
double hexagonal_disc(double distance) {
    const double squared = distance * distance * std::numbers::sqrt3 / 2;  // in spacings
    const int span = static_cast<int>(2 * distance);
    int sites = 0;
    for (int i = -span; i <= span; ++i) {
        for (int j = -span; j <= span; ++j) {
            sites += i * i + i * j + j * j < squared ? 1 : 0;
        }
    }
    return std::sqrt(sites / pi);
}

/// A tile's records, with room for a vector to be read from the last number.
std::size_t tile_size(std::size_t users) { return lanes * record_size(users) + lanes; }

}  // namespace

// For a given number of pairs, the least variance is left out by cutting every user off at the same
// received power. That power is found for a user at the typical distance, which is exact under one
// slope. A cell then counts as one user, some way towards its farthest corner.
ReachTable::ReachTable(const PathLoss& pathloss, const Limits& limits)
    : fit_(fit_gain(pathloss.slopes())) {
    constexpr double towards_corner = 0.7;
    const double typical_loss = pathloss.at(1 / std::sqrt(pi));
    double typical_reach = 1;
    while (typical_reach < limits.greatest &&
           typical_loss * typical_loss * pathloss.tail(2, typical_reach) > limits.variance) {
        typical_reach *= 1.02;
    }
    const double weakening = pathloss.at(typical_reach) / typical_loss;

    if (limits.hexagonal) {
        // The sites come in rings, and their mean density is right only from farther out.
        const double distance = std::clamp(2 * typical_reach, 6.0, limits.greatest - 1);
        reaches_ = {reach_to(hexagonal_disc(distance), pathloss)};
        reaches_[0].distance = distance;
        return;
    }
    // Sites within twice its extent shape a cell; beyond, they are Poisson whatever its shape.
    // Under a steep slope some sites hear almost nothing, and need a wider margin.
    const Slopes& slopes = pathloss.slopes();
    const double least_extents = std::max(2.5, 1.2 * slopes.lines[slopes.count - 1].half_exponent);
    for (int steps = 1; steps * step < 4; ++steps) {
        const double extent = steps * step;
        const double wanted =
            pathloss.distance_at(weakening * pathloss.at(towards_corner * extent));
        const double distance = std::max({wanted, least_extents * extent, limits.least});
        reaches_.push_back(reach_to(std::min(distance, limits.greatest), pathloss));
    }
}

std::size_t ReachingCells::record_of(std::size_t tree_index) const {
    const std::size_t users = sources_->users();
    return tree_index / lanes * tile_size(users) + tree_index % lanes * record_size(users);
}

void ReachingCells::prepare_tile(std::size_t tile, const ReachTable& table) {
    const TileTree& tree = sources_->tree();
    const std::size_t users = sources_->users();
    const Network& network = sources_->network();
    const double* x = &network.x[network.at(tile * lanes, 0)];
    const double* y = &network.y[network.at(tile * lanes, 0)];
    const double* power = sources_->power(tile);
    float* records = &records_[tile * tile_size(users)];
    BeyondJob job{records, {}, tree.sites_in(tile), users, &beyond_[tile * 2 * users]};
    Box& reached = reached_[tree.leaf(tile)];
    for (std::size_t lane = 0; lane < tree.sites_in(tile); ++lane) {
        const std::size_t tree_index = tile * lanes + lane;
        float* record = records + lane * record_size(users);
        for (std::size_t user = 0; user < users; ++user) {
            const std::size_t at = user * lanes + lane;
            record[user] = static_cast<float>(x[at]);
            record[users + user] = static_cast<float>(y[at]);
            record[2 * users + user] = static_cast<float>(std::min(power[at], 0x1p62));
        }
        job.reaches[lane] = &table.of(network.extents[tree_index]);
        const double distance = job.reaches[lane]->distance;
        squared_reaches_[tree_index] = static_cast<float>(distance * distance);
        reached.include({tree.site(tree_index) - Point{distance, distance},
                         tree.site(tree_index) + Point{distance, distance}});
    }
    std::fill_n(records + tree.sites_in(tile) * record_size(users), lanes, 0.0F);
    sources_->kernels().beyond_reach(job);
}

void ReachingCells::prepare(const Sources<float>& sources, const ReachTable& table,
                            const Workers& workers, std::size_t pilot_count) {
    sources_ = &sources;
    pilot_count_ = pilot_count;
    fit_ = &table.fit();
    silent_record_.assign(record_size(sources.users()) + lanes, 0);
    const TileTree& tree = sources.tree();
    records_.resize(tree.tiles() * tile_size(sources.users()));
    pilots_.resize(pilot_count > 0 ? tree.tiles() * tile_size(sources.users()) : 0);
    squared_reaches_.resize(tree.sites());
    beyond_.resize(tree.tiles() * 2 * sources.users());
    reached_.assign(tree.nodes().size(), {});
    tree.for_each_tile(workers, [&](std::size_t tile, std::size_t) { prepare_tile(tile, table); });
    for (std::size_t node = reached_.size(); node-- > 0;) {
        if (!tree.nodes()[node].is_leaf()) {
            reached_[node] = reached_[TileTree::left(node)];
            reached_[node].include(reached_[tree.right(node)]);
        }
    }
}

PerSum<double> ReachingCells::beyond(std::size_t user) const {
    const std::size_t users = sources_->users();
    PerSum<double> sums{};
    for (std::size_t tile = 0; tile < sources_->tree().tiles(); ++tile) {
        sums[0] += beyond_[2 * tile * users + user];
        sums[1] += beyond_[(2 * tile + 1) * users + user];
    }
    return sums;
}

std::size_t ReachingCells::list_cells(std::size_t tile, Scratch& scratch) const {
    const TileTree& tree = sources_->tree();
    const std::size_t users = sources_->users();
    const Point half_size = 0.5 * tree.box(tile).size();
    std::size_t count = 0;
    for_each_copy(tree.wrap(), [&](Point copy) {
        const Box wanted = tree.box(tile).moved(Point{} - copy);
        const Point centre = wanted.centre();
        const auto list = [&](std::size_t found) {
            scratch.cells.resize(std::max(scratch.cells.size(), count + lanes));
            scratch.squared_reaches.resize(scratch.cells.size());
            const TileTree::Offsets sites = tree.offsets_from(centre, found);
            const float* records = &records_[found * tile_size(users)];
            for (std::size_t lane = 0; lane < tree.sites_in(found); ++lane) {
                const float squared_reach = squared_reaches_[found * lanes + lane];
                scratch.cells[count] = {records + lane * record_size(users), sites.x[lane],
                                        sites.y[lane]};
                scratch.squared_reaches[count] = squared_reach;
                const Point beyond{std::abs(sites.x[lane]) - half_size.x,
                                   std::abs(sites.y[lane]) - half_size.y};
                // Twice the positive parts, with no branch.
                const Point gap = beyond + Point{std::abs(beyond.x), std::abs(beyond.y)};
                count += static_cast<std::size_t>(squared_length(gap) < 4.001 * squared_reach);
            }
        };
        tree.descend([&](std::size_t node) { return overlap(reached_[node], wanted); }, list);
    });
    return count;
}

void ReachingCells::sum_at(std::size_t tile, PerSum<double*> sums, PerSum<double*> by_pilot,
                           Scratch& scratch) const {
    const TileTree& tree = sources_->tree();
    const std::size_t users = sources_->users();
    const std::size_t count = list_cells(tile, scratch);
    const TileTree::Offsets sites = tree.offsets_from(tree.box(tile).centre(), tile);
    scratch.marks.resize(groups_of(32, count) * lanes);
    scratch.heard.resize(count + lanes);
    scratch.by_pilot.resize(2 * pilot_count_);
    sources_->kernels().within_reach({.site_x = sites.x.data(),
                                      .site_y = sites.y.data(),
                                      .sites = tree.sites_in(tile),
                                      .own_records = &records_[tile * tile_size(users)],
                                      .silent_record = silent_record_.data(),
                                      .cells = scratch.cells.data(),
                                      .squared_reaches = scratch.squared_reaches.data(),
                                      .count = count,
                                      .users = users,
                                      .slopes = &sources_->pathloss().slopes(),
                                      .fit = fit_,
                                      .marks = scratch.marks.data(),
                                      .heard = scratch.heard.data(),
                                      .sum_r = sums[0],
                                      .sum_r2 = sums[1],
                                      .pilot_count = pilot_count_,
                                      .records = records_.data(),
                                      .pilots = pilots_.data(),
                                      .by_pilot = scratch.by_pilot.data(),
                                      .pilot_sum_r = by_pilot[0],
                                      .pilot_sum_r2 = by_pilot[1]});
}

}  // namespace densecell::detail
