#include <numbers>

#include "harness.hpp"

using namespace densecell;

TEST(the_papers_optimum) {
    const Result best = optimize({}, {.sinr = 3});
    CHECK(best.design.antennas == 91 && best.design.users == 10);
    CHECK(near(best.energy_efficiency, 10156258.575, 1e-8));
    CHECK(near(evaluate({}, best.design).sinr, 3, 1e-12));
    CHECK(near(theory::alternate({}, 3, 20, 1).back().users, 10.10460994, 1e-8));
    CHECK(theory::integer_search({}, 3, 91.6, 10.1).design.antennas == 91);
}

TEST(optima_beyond_the_papers) {
    const Scenario slopes{.pathloss_exponent = 4, .near_slopes = {{0.01, 0}, {0.2, 2}}};
    CHECK(
        near(optimize(slopes, {.sinr = 3, .best_density = true}).energy_efficiency, 9042654, 1e-7));
    CHECK(
        near(optimize({.receiver = Receiver::zf}, {.sinr = 3, .bs_density = 10}).energy_efficiency,
             11425836.206, 1e-8));
    CHECK(
        near(optimize({}, {.sinr = 3, .user_density = 10}).energy_efficiency, 6651104.8744, 1e-8));
    CHECK(near(optimize({}, {.bs_density = 1}).energy_efficiency, 5811400, 1e-7));
}

TEST(a_batch_equals_single_unpruned_searches) {
    std::vector<Search> searches;
    for (const double sinr : {0.5, 2.0, 7.0, 1e4}) {
        searches.push_back({.sinr = sinr, .bs_density = 2, .max_antennas = 120, .max_users = 15});
    }
    const std::vector<Result> results = optimize({}, searches, nullptr, {.threads = 3});
    for (std::size_t at = 0; at < 3; ++at) {
        searches[at].prune = false;
        CHECK(near(results[at].energy_efficiency, optimize({}, searches[at]).energy_efficiency,
                   1e-12));
    }
    CHECK(!results[3].feasible && !evaluate({}, results[3].design).feasible);
}

TEST(a_batch_simulates_only_the_searches_that_need_it) {
    const std::vector<Search> searches{
        {.sinr = 3},
        {.sinr = 1, .antennas = 16, .users = 2, .pilots = Pilots::random},
        {.sinr = 1e4}};
    const std::vector<Result> results = optimize({}, searches);
    CHECK(results[0].design.antennas == 91 && std::isnan(results[0].simulated_sinr.mean));
    CHECK(results[1].simulated_sinr.mean > 0.99 && !results[2].feasible);
    CHECK(throws<InputError>("seed", [] { optimize({}, {.sinr = 3, .seed = 1}); }));
}

TEST(path_loss_and_power) {
    CHECK(near(pathloss({}, 0.5), 1e13 * std::pow(0.5, 3.76), 1e-13));
    CHECK(near(noise_power_w({}), 2e-13, 1e-13));
    CHECK(near(power_consumption({}, 10, 2, 0.39, 1e9).total_w, 1 + 10 + 0.2 + 2 + 0.0624 + 1.15,
               1e-13));
    CHECK(near(theory::distance_cdf(1, 1), 1 - std::exp(-std::numbers::pi), 1e-13));
}

TEST(errors_name_their_cause) {
    CHECK(throws<InputError>("impairment", [] { optimize({.impairment = 1}, Search{}); }));
    CHECK(throws<InputError>("antennas", [] { evaluate({}, Design{-1, 1}); }));
    CHECK(throws<InfeasibleError>("1000", [] { optimize({}, {.sinr = 1000}); }));
}
