#include <algorithm>
#include <numeric>
#include <thread>

#include "geometry/voronoi.hpp"
#include "harness.hpp"

using namespace densecell;

namespace {

const Design design{.antennas = 91, .users = 10, .pilot_reuse = 7.076};

double total(std::span<const double> values) {
    return std::accumulate(values.begin(), values.end(), 0.0);
}

}  // namespace

TEST(the_simulated_optimum) {
    const Estimate found = simulate({}, design, Poisson{}, {.drops = 12}).spectral_efficiency;
    CHECK(std::abs(found.mean - 1.7172) < 4 * found.standard_error && found.standard_error < 0.01);
    CHECK(near(measure({}, Hexagonal{}, {.drops = 1}).moments.m1, 0.49596, 4 * 0.0084));
}

TEST(sums_keep_their_tolerance) {
    const Drop drop = sample(Poisson{1200}, {.users = 1});
    const std::size_t sites = drop.sites_km.size();
    std::vector<double> first(sites);
    std::vector<double> second(sites);
    for (const double tolerance : {0.0, 1e-8, 1e-4}) {
        interference({.pathloss_exponent = 3}, drop.sites_km, drop.users_km, first, second,
                     {.tolerance = tolerance}, {.threads = 3});
        for (std::size_t site = 0; site < sites; site += 7) {
            double sum = -1;
            double squares = -1;
            for (std::size_t cell = 0; cell < sites; ++cell) {
                const auto distance = [&](std::size_t to) {
                    return std::hypot(drop.users_km[cell].x - drop.sites_km[to].x,
                                      drop.users_km[cell].y - drop.sites_km[to].y);
                };
                const double r = std::pow(distance(cell) / distance(site), 3);
                sum += r;
                squares += r * r;
            }
            CHECK(near(1 + first[site], 1 + sum, std::max(tolerance, 1e-12)));
            CHECK(near(1 + second[site], 1 + squares, std::max(tolerance, 1e-12)));
        }
    }
}

TEST(tiny_tori_are_filled) {
    for (Count number = 0; number < 60; ++number) {
        const Drop drop = sample(Poisson{2}, {.users = 3, .drop = number});
        CHECK(drop.sites_km.empty() || near(total(drop.cell_areas_km2), 2, 1e-12));
    }
    CHECK(simulate({}, design, Poisson{0.5}, {.drops = 40}).empty_drops > 10);
}

TEST(a_torus_with_all_its_sites_in_one_corner_is_filled) {
    std::vector<Point> sites = sample(Poisson{60}, {.bs_density = 1e6}).sites_km;
    sites.resize(50);
    detail::TileTree tree;
    tree.build(sites, {10, 10}, detail::Workers({}));
    detail::VoronoiBuilder builder;
    detail::Shape cells;
    for (std::size_t tree_index = 0; tree_index < sites.size(); ++tree_index) {
        builder.start(tree, tree_index / detail::lanes);
        const double before = cells.area();
        cells.add(builder.cell(tree_index, {}));
        CHECK(cells.area() > before);
    }
    CHECK(near(cells.area(), 100, 1e-9));
}

TEST(a_region_with_a_hole) {
    const std::vector<Point> positions{{0.5, 2}, {3.5, 2}};
    const Sites sites(positions,
                      {{{0, 0}, {4, 0}, {4, 4}, {0, 4}}, {{1, 1}, {2.5, 1}, {2.5, 3}, {1, 3}}});
    CHECK(near(sites.cell_areas_km2()[0], 6, 1e-12) && near(sites.cell_areas_km2()[1], 7, 1e-12));
    CHECK(throws<InputError>("region", [&] { Sites{positions}; }));
}

TEST(threads_change_no_bit) {
    const Scenario scenario{.receiver = Receiver::zf, .near_slopes = {{0.1, 2}}};
    const Sites sites(sample(Poisson{1700}, {.users = 1}).sites_km);
    const MonteCarlo monte_carlo{.drops = 2, .power_control = PowerControl{}};
    for (const Layout& layout :
         {Layout{Poisson{9000}}, Layout{Poisson{100, false}}, Layout{sites}}) {
        const Design small{32, 3, 2, 5, sites.bs_density()};
        const Simulation one = simulate(scenario, small, layout, monte_carlo, {.threads = 1});
        const Simulation many = simulate(scenario, small, layout, monte_carlo, {.threads = 7});
        CHECK(one.energy_efficiency.mean == many.energy_efficiency.mean);
        CHECK(one.sinr.state().counts == many.sinr.state().counts);
    }
}

TEST(calls_are_reentrant) {
    const auto call = [] { return simulate({}, design, Poisson{200}, {.drops = 4}).harmonic_sinr; };
    double theirs = 0;
    std::thread other([&] { theirs = call(); });
    const double ours = call();
    other.join();
    CHECK(ours == theirs);
}

TEST(progress_can_cancel) {
    const Execution execution{.threads = 3, .progress = [](double) { return false; }};
    CHECK(throws<Cancelled>("cancelled", [&] {
        simulate({}, design, Poisson{}, {.drops = 1'000'000'000}, execution);
    }));
}
