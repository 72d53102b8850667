// The infinite plane's sums have no public entries to compare, so this reaches inside.

#include <array>
#include <numbers>

#include "geometry/sampler.hpp"
#include "harness.hpp"
#include "sums/tile_sums.hpp"

using namespace densecell;
using namespace densecell::detail;

namespace {

std::vector<const Kernels*> usable_kernels() {
    std::vector<const Kernels*> tables;
    for (std::size_t level = 0; level < instruction_sets().size(); ++level) {
        tables.push_back(&kernels_of(level));
    }
    return tables;
}

/// One site's sums over the users of one index, pair by pair.
PerSum<double> by_pairs(const Network& network, const PathLoss& pathloss, const ReachTable& table,
                        std::size_t tree_index, std::size_t user) {
    const TileTree& tree = *network.tree;
    PerSum<double> sums{};
    for (std::size_t cell = 0; cell < tree.sites(); ++cell) {
        const Point apart = shortest(tree.site(cell) - tree.site(tree_index), tree.wrap());
        if (cell != tree_index &&
            std::hypot(apart.x, apart.y) < table.of(network.extents[cell]).distance) {
            const Point own = network.offset(cell, user);
            const double r = pathloss.at(std::hypot(own.x, own.y)) /
                             pathloss.at(std::hypot(apart.x + own.x, apart.y + own.y));
            sums = {sums[0] + r, sums[1] + r * r};
        }
    }
    return sums;
}

/// The largest error of any entry, over 1 + the entry.
double worst_error(const Scenario& scenario, std::size_t users, std::size_t spare_sites) {
    const Workers workers({.threads = 1});
    const Deployment deployment(Poisson{200}, workers);
    Sampler sampler(deployment, users);
    Count drop = 0;
    while (sampler.draw(drop, 1, workers).tree->sites() % lanes != spare_sites) {
        ++drop;
    }
    const Network& network = sampler.draw(drop, users, workers);
    const PathLoss pathloss(scenario, 0.3);
    const ReachTable table(pathloss, {1e-4, 0, deployment.wrap.x / 2, false});

    std::vector<PerSum<double>> right;
    for (std::size_t at = 0; at < network.tree->sites() * users; ++at) {
        right.push_back(by_pairs(network, pathloss, table, at / users, at % users));
    }
    double worst = 0;
    for (const Kernels* kernels : usable_kernels()) {
        Sources<float> sources;
        sources.prepare(*kernels, network, users, pathloss, std::nullopt, workers);
        ReachingCells cells;
        cells.prepare(sources, table, workers);
        TileSums<float> sums;
        for (std::size_t at = 0; at < right.size(); ++at) {
            const std::size_t tree_index = at / users;
            if (at % (users * lanes) == 0) {
                sums.sum_within(sources, cells, tree_index / lanes);
            }
            const std::size_t place = at % users * lanes + tree_index % lanes;
            const PerSum<double> found{sums.sum_r()[place], sums.sum_r2()[place]};
            for (std::size_t sum = 0; sum < 2; ++sum) {
                const double error = std::abs(found[sum] - right[at][sum]) / (1 + right[at][sum]);
                worst = error <= worst ? worst : error;
            }
        }
    }
    return worst;
}

}  // namespace

TEST(every_sum_within_reach_is_right_at_each_width) {
    for (const std::size_t users : {1, 3, 4, 5, 7, 8, 9, 15, 16, 17, 33}) {
        CHECK(worst_error({}, users, std::array<std::size_t, 3>{1, 0, 15}[users % 3]) < 1e-4);
    }
}

TEST(every_sum_within_reach_is_right_on_each_channel) {
    for (const double exponent : {2.01, 3.0, 4.0, 4.01, 6.0, 10.0}) {
        CHECK(worst_error({.pathloss_exponent = exponent}, 2, 1) < 1e-4);
    }
    CHECK(worst_error({.pathloss_exponent = 4, .near_slopes = {{0.01, 0}, {0.2, 2}}}, 2, 1) < 1e-4);
}

TEST(what_lies_beyond_reach_is_the_integral_over_the_plane) {
    const PathLoss pathloss({}, 1);
    const Reach reach = ReachTable(pathloss, {1e-4, 0, 100, false}).of(1);
    double integral = 0;  // for a user 1 from its site, over the angle and the inverse radius
    constexpr int steps = 300;
    for (int ring = 0; ring < steps; ++ring) {
        const double radius = reach.distance * steps / (ring + 0.5);
        for (int ray = 0; ray < steps; ++ray) {
            const double along = std::cos(std::numbers::pi * (ray + 0.5) / steps);
            const double area = 2 * std::numbers::pi * radius * radius / (ring + 0.5) / steps;
            integral += area / pathloss.at(std::sqrt(radius * radius + 1 + 2 * radius * along));
        }
    }
    double series = 0;
    for (const float coefficient : reach.beyond[0]) {
        series += coefficient;
    }
    CHECK(near(series, integral, 2e-4));
}

TEST(threefry_gives_its_authors_known_answer) {
    for (const Kernels* kernels : usable_kernels()) {
        const std::array<std::uint32_t, lanes> sites{};
        std::array<std::uint32_t, 4 * lanes> words{};
        kernels->draw_words({{}, sites.data(), 0, 1, words.data()});
        CHECK(words[0] == 0x531c7e4f && words[lanes + 5] == 0x39491ee5 &&
              words[2 * lanes + 9] == 0x2c855a92 && words[4 * lanes - 1] == 0x3d6abf9a);
    }
}
