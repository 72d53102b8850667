#include "densecell/interference.hpp"

#include <numbers>

#include "densecell/errors.hpp"
#include "model/validate.hpp"
#include "sums/tile_sums.hpp"
#include "support/check.hpp"

namespace densecell {

using namespace detail;

namespace {

/// Below either of these, a tree is no faster than summing every pair.
constexpr std::size_t fewest_sites_for_a_tree = 600;
constexpr double least_tolerance_for_a_tree = 1e-11;

/// Single precision serves while no user is this many times nearer to a foreign site than to its
/// own.
constexpr double nearness_limit = 4;

/// The caller's positions as a network, in a unit amid the users' distances from their sites.
struct Scene {
    TileTree tree;
    Network network;
    double unit_km = 1;
    double octaves = 0;  ///< log2 of the farthest such distance over the nearest
};

void arrange(Scene& scene, std::span<const Point> sites, std::span<const Point> users, Point wrap,
             const Workers& workers) {
    const std::size_t per_cell = users.size() / sites.size();
    double nearest = infinity;
    double farthest = 1e-60;
    for (std::size_t site = 0; site < sites.size(); ++site) {
        workers.checkpoint();
        check_position("sites_km", site, sites[site]);
        for (std::size_t user = site * per_cell; user < (site + 1) * per_cell; ++user) {
            check_position("users_km", site, users[user]);
            const double squared = squared_length(shortest(users[user] - sites[site], wrap));
            nearest = squared > 0 ? std::min(nearest, squared) : nearest;
            farthest = std::max(farthest, squared);
        }
    }
    nearest = std::clamp(nearest, 1e-30 * farthest, farthest);
    scene.unit_km = power_of_two_near(std::pow(nearest * farthest, 0.25));
    scene.octaves = std::log2(farthest / nearest) / 2;

    const double scale = 1 / scene.unit_km;
    std::vector<Point> scaled(sites.size());
    std::transform(sites.begin(), sites.end(), scaled.begin(),
                   [&](Point site) { return scale * shortest(site, wrap); });
    scene.tree.build(scaled, scale * wrap, workers);
    scene.network.resize(scene.tree, per_cell);
    scene.tree.for_each_tile(workers, [&](std::size_t tile, std::size_t) {
        for (std::size_t tree_index = tile * lanes;
             tree_index < tile * lanes + scene.tree.sites_in(tile); ++tree_index) {
            const std::size_t site = scene.tree.list_index(tree_index);
            for (std::size_t user = 0; user < per_cell; ++user) {
                scene.network.place(
                    tree_index, user,
                    scale * shortest(users[site * per_cell + user] - sites[site], wrap));
            }
        }
    });
    scene.network.fill_spare_lanes();
}

/// A bound on the relative error that single precision leaves in a sum of r^2, the worse of the
/// two.
double single_precision_error(double exponent, double octaves) {
    constexpr double rounding = 0x1p-24;
    // In log2 r: the logarithm's fit, and three roundings of numbers as large as log2 L.
    const double logarithm = exponent / 2 * (4.2e-6 + 3 * rounding * (octaves + 8));
    const double position = exponent * rounding * (2 + 2 * nearness_limit);
    const double exponential = 2.7e-6;
    return 2 * (std::numbers::ln2 * logarithm + position + exponential) + rounding * cells_per_run;
}

/// The value of r^2 below which a user is surely within the nearness limit.
double safe_squared_strength(const Scenario& scenario) {
    for (const Slope& slope : scenario.near_slopes) {
        if (slope.exponent > 0) {
            return std::pow(nearness_limit, 2 * slope.exponent);
        }
    }
    return std::min(1e30, std::pow(nearness_limit, 2 * scenario.pathloss_exponent));
}

template <class Real>
void sum(const Scene& scene, const PathLoss& pathloss, double tolerance, std::span<double> sum_r,
         std::span<double> sum_r2, const Workers& workers) {
    const TileTree& tree = scene.tree;
    const std::size_t users = scene.network.users;
    const bool by_tree =
        tree.sites() >= fewest_sites_for_a_tree && tolerance >= least_tolerance_for_a_tree;
    Sources<Real> sources;
    sources.prepare(active_kernels(), scene.network, users, pathloss, std::nullopt, workers);
    Multipoles multipoles;
    if (by_tree) {
        multipoles.build(sources, workers);
    }

    std::vector<TileSums<Real>> scratch(workers.size());
    tree.for_each_tile(workers, [&](std::size_t tile, std::size_t worker) {
        TileSums<Real>& sums = scratch[worker];
        by_tree ? sums.sum_by_tree(sources, multipoles, tile, tolerance, workers)
                : sums.sum_all(sources, tile, workers);
        for (std::size_t lane = 0; lane < tree.sites_in(tile); ++lane) {
            const std::size_t start = tree.list_index(tile * lanes + lane) * users;
            for (std::size_t user = 0; user < users; ++user) {
                // An expansion may stray below zero by its error.
                sum_r[start + user] = std::max(sums.sum_r()[user * lanes + lane], 0.0);
                sum_r2[start + user] = std::max(sums.sum_r2()[user * lanes + lane], 0.0);
            }
        }
        workers.advance(1);
    });
}

/// The position of the first value that is not below `limit`, or the size if there is none.
std::size_t first_beyond(std::span<const double> values, double limit) {
    const auto found =
        std::find_if(values.begin(), values.end(), [&](double value) { return !(value < limit); });
    return static_cast<std::size_t>(found - values.begin());
}

}  // namespace

void interference(const Scenario& scenario, std::span<const Point> sites_km,
                  std::span<const Point> users_km, std::span<double> sum_r,
                  std::span<double> sum_r2, const Summation& summation,
                  const Execution& execution) {
    validate(scenario);
    if (const char* field = beyond_distance(scenario)) {
        throw InputError(std::string(field) +
                         " would be ignored by interference, which knows only flat distances. Use "
                         "channel_gains and sinr_from_gains");
    }
    const double tolerance = summation.tolerance;
    check_range("tolerance", tolerance, 0, 0.1);
    if (summation.wrap_km) {
        check_range("wrap_km", summation.wrap_km->x, 1e-12, limit::coordinate_km);
        check_range("wrap_km", summation.wrap_km->y, 1e-12, limit::coordinate_km);
    }
    check_count("the number of sites", static_cast<Count>(sites_km.size()), 0, limit::cells);
    const std::size_t users = sites_km.empty() ? 0 : users_km.size() / sites_km.size();
    if (users * sites_km.size() != users_km.size()) {
        refuse("users_km",
               "the same number of users for each of " + std::to_string(sites_km.size()) + " sites",
               std::to_string(users_km.size()) + " in all");
    }
    check_length("sum_r", sum_r.size(), "users_km", users_km.size());
    check_length("sum_r2", sum_r2.size(), "users_km", users_km.size());
    check_drop_size(static_cast<double>(sites_km.size()), static_cast<Count>(users));
    const Workers workers(execution);
    if (users == 0) {
        return;
    }

    Scene scene;
    arrange(scene, sites_km, users_km, summation.wrap_km.value_or(no_wrap), workers);
    const PathLoss pathloss(scenario, scene.unit_km);
    workers.expect(static_cast<double>(scene.tree.tiles()));

    if (const double error = single_precision_error(scenario.pathloss_exponent, scene.octaves);
        error <= 0.8 * tolerance) {
        sum<float>(scene, pathloss, tolerance - error, sum_r, sum_r2, workers);
        if (first_beyond(sum_r2, safe_squared_strength(scenario)) == sum_r2.size()) {
            return;
        }
        workers.expect(2 * static_cast<double>(scene.tree.tiles()));
    }
    sum<double>(scene, pathloss, 0.9 * tolerance, sum_r, sum_r2, workers);
    if (const std::size_t at = first_beyond(sum_r, 1e140); at < sum_r.size()) {
        throw InputError("users_km must not lie on another cell's site, but user " +
                         std::to_string(at % users) +
                         " of some cell lies on the site at position " +
                         std::to_string(at / users) + ", which makes its interference infinite");
    }
}

}  // namespace densecell
