// The reach cannot be switched off from outside, so the first test reaches inside.

#include <random>

#include "harness.hpp"
#include "model/power.hpp"
#include "radio/link_sinr.hpp"
#include "simulation/runner.hpp"
#include "simulation/tally.hpp"

using namespace densecell;
using namespace densecell::detail;

namespace {

struct Means {
    double up = 0;
    double down = 0;
    double covered = 0;
};

/// Over two drops with one user a cell, reuse 1 and few antennas, where the reach matters most.
Means means_with(const Scenario& scenario, const Layout& layout, double density, double variance) {
    const Workers workers({});
    const Deployment deployment(layout, workers);
    RadioChannel radio(scenario, deployment, deployment.unit_km(density));
    radio.most_variance = variance;
    const double unit_loss = radio.channel.unit_loss();
    Means sums;
    double users = 0;
    for (Count number = 0; number < 2; ++number) {
        LoadedDrop drop(deployment, 0);
        drop.draw(radio, number, 1, 10'000'000, workers);
        UplinkSums uplink;
        uplink.select(drop, 1);
        uplink.send(rule_for(scenario, {}, 3, unit_loss), workers);
        LinkSinr sinr;
        std::vector<double> up;
        std::vector<double> down;
        sinr.use(uplink);
        sinr.find_uplink({.antennas = 16, .reuse = 1, .noise = 1, .pilot_noise = 1}, up);
        sinr.find_downlink(0.1, infinity, unit_loss, workers, down);
        for (std::size_t user = 0; user < up.size(); ++user) {
            sums.up += bits_per_symbol(up[user]);
            sums.down += bits_per_symbol(down[user]);
            sums.covered += up[user] > 0.5 ? 1 : 0;
            ++users;
        }
    }
    return {sums.up / users, sums.down / users, sums.covered / users};
}

bool reach_suffices(const Scenario& scenario, const Layout& layout, double density = 1) {
    const Means all = means_with(scenario, layout, density, 0);
    const Means some = means_with(scenario, layout, density, default_most_variance);
    return some.up != all.up && near(some.up, all.up, 3e-3) && near(some.down, all.down, 3e-3) &&
           std::abs(some.covered - all.covered) < 3e-3;
}

/// Against a simulation that draws every link of the same drop, with the same pilots.
bool mmse_reach_suffices(Scenario scenario, const Design& design, bool downlink) {
    scenario.receiver = Receiver::m_mmse;
    const Poisson plane{400};
    MonteCarlo monte_carlo{.drops = 1};
    monte_carlo.downlink = downlink ? std::optional(Downlink{}) : std::nullopt;
    const Simulation some = simulate(scenario, design, plane, monte_carlo);

    const Workers workers({});
    monte_carlo.keep_users = true;  // which goes link by link
    Workload workload(scenario, std::span(&design, 1), plane, monte_carlo, false, workers);
    RadioChannel radio = *workload.radios.at(0);
    radio.most_variance = 0;
    workload.radios[0] = std::make_unique<RadioChannel>(radio);
    Tally tally(workload);
    tally.add(Runner(workload, workers).run(0, 1));
    const Simulation all = tally.results().front();
    return near(some.spectral_efficiency.mean, all.spectral_efficiency.mean, 3e-3) &&
           (!downlink || near(some.downlink.spectral_efficiency.mean,
                              all.downlink.spectral_efficiency.mean, 3e-3));
}

/// Half the sites in a town a hundred times as dense as the land around it.
Sites clustered_sites() {
    std::mt19937 engine(1);
    std::vector<Point> positions;
    for (int site = 0; site < 500; ++site) {
        const double side = (site % 2 == 0 ? 20 : 2) / 0x1p32;
        const double corner = site % 2 == 0 ? 0 : 9;
        const double x = side * static_cast<double>(engine());
        positions.push_back({corner + x, corner + side * static_cast<double>(engine())});
    }
    return Sites(positions);
}

}  // namespace

TEST(the_reach_is_as_good_as_drawing_every_link) {
    const Poisson plane{500};
    CHECK(reach_suffices({.shadowing_db = 8}, plane, 10));
    CHECK(reach_suffices({.pathloss_exponent = 2.5, .shadowing_db = 4}, plane, 10));
    CHECK(reach_suffices(preset("urban-macro"), plane, 4.6));
    CHECK(reach_suffices(preset("urban-micro"), plane, 30));
    CHECK(reach_suffices(preset("rural-macro"), plane, 0.3));
    CHECK(reach_suffices(preset("urban-macro"), clustered_sites()));
    CHECK(reach_suffices({.shadowing_db = 8}, clustered_sites()));
}

TEST(the_reach_is_as_good_for_multicell_mmse) {
    const Design dense{91, 10, 7, infinity, 10};
    const Design large{400, 4, 20, infinity, 10};  // which suppresses even distant users
    for (const Design& design : {dense, large}) {
        CHECK(mmse_reach_suffices({}, design, false));
        CHECK(mmse_reach_suffices({.shadowing_db = 8}, design, true));
        CHECK(mmse_reach_suffices({.shadowing_db = 8, .site_height_m = 25, .sectors = 3}, design,
                                  true));
        CHECK(mmse_reach_suffices(preset("urban-macro"), design, true));
    }
}

TEST(a_host_draws_the_channel_of_its_own_users) {
    const Scenario scenario{.site_height_m = 31.5, .sectors = 3};
    const std::vector<Point> positions{{0, 0}, {5, 0}};
    const Sites sites = Sites(positions, {{{-1, -1}, {6, -1}, {6, 1}, {-1, 1}}})
                            .with_masts({{.azimuths_deg = {90}, .height_m = {}}, {}});
    const std::vector<Cell> found = cells(scenario, sites);
    CHECK(found.size() == 4 && found[0].azimuth_deg == 90 && found[3].site == 1);

    const std::vector<Point> users{{1, 0}};
    std::vector<double> gains(4);
    channel_gains(scenario, sites, users, gains);
    const double below = std::atan(0.03) * 180 / std::numbers::pi;
    const double element = from_db(8 - 12 * std::pow(below / 65, 2));
    CHECK(near(gains[0], element / pathloss(scenario, 1), 1e-4));
    CHECK(throws<InputError>("4 cells", [&] { channel_gains(scenario, sites, users, {}); }));
}

TEST(a_dimensioned_design_gives_its_figures_again) {
    const Service service{.uplink_bps = 5e6, .downlink_bps = 20e6};
    const Hexagonal grid{.rings = 1};
    const Simulation best = dimension({}, service, grid, {.bs_density = 10, .users = 8});
    CHECK(best.coverage.mean + 2 * best.coverage.standard_error >= 0.95);
    const Downlink downlink{.per_user_dbm = best.downlink.per_user_dbm};
    const Simulation again =
        simulate({}, best.design, grid, {100, 1, PowerControl{}, downlink, service});
    CHECK(near(again.energy_efficiency.mean, best.energy_efficiency.mean, 0.02));
}
