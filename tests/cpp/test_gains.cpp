#include <numeric>
#include <random>

#include "harness.hpp"

using namespace densecell;

namespace {

struct Host {
    explicit Host(std::size_t sites, std::size_t users)
        : snr(sites * users), power_w(users, 0.1), sinr(users) {
        std::mt19937_64 generator(1);
        for (double& value : snr) {
            value = static_cast<double>(generator() % 1000) / 100;
        }
        for (std::size_t user = 0; user < users; ++user) {
            serving.push_back(static_cast<Count>(user % sites));
            pilots.push_back(static_cast<Count>(user / sites));
        }
    }
    [[nodiscard]] Gains gains() const { return {snr, serving, pilots}; }
    [[nodiscard]] DownlinkGains downlink() const { return {snr, power_w}; }

    std::vector<double> snr;
    std::vector<double> power_w;
    std::vector<double> sinr;
    std::vector<Count> serving;
    std::vector<Count> pilots;
};

}  // namespace

TEST(two_cells_on_one_pilot) {
    const std::vector<double> snr{10, 2, 1, 5};
    const std::vector<Count> serving{0, 1};
    const std::vector<Count> pilots{7, 7};
    std::vector<double> sinr(2);
    sinr_from_gains({.impairment = 0}, {snr, serving, pilots, 8}, sinr);
    CHECK(near(sinr[0], 8 * 100.0 / (13 * 13 + 8 * 4), 1e-14));
    CHECK(near(sinr[1], 8 * 25.0 / (7 * 7 + 8 * 1), 1e-14));
}

TEST(a_sleeping_site_and_a_user_that_only_interferes) {
    const std::vector<double> snr{10, 2, 3, 1, 5, 4};
    const std::vector<Count> serving{0, 1, -1};
    const std::vector<Count> pilots{0, 1, 0};
    const std::vector<Count> antennas{8, 0};
    const std::vector<double> power_w{2, 2, 2};
    const Gains gains{
        .received_snr = snr, .serving = serving, .pilots = pilots, .antennas_per_site = antennas};
    std::vector<double> sinr(3, 7.0);
    sinr_from_gains({.impairment = 0}, gains, sinr);
    CHECK(near(sinr[0], 8 * 100.0 / (14 * 16 + 8 * 9), 1e-14) && sinr[1] == 0 && sinr[2] == 0);
    downlink_sinr_from_gains({.impairment = 0}, gains, {snr, power_w}, sinr);
    CHECK(near(sinr[0], 8 * 200.0 / 14 / 21, 1e-14) && sinr[1] == 0 && sinr[2] == 0);
}

TEST(a_used_workspace_allocates_nothing) {
    Host large(19, 150);
    Host small(5, 33);
    Host unshared(19, 150);
    std::iota(unshared.pilots.begin(), unshared.pilots.end(), 200);
    Workspace workspace;
    sinr_from_gains({}, large.gains(), large.sinr, workspace);
    downlink_sinr_from_gains({}, large.gains(), large.downlink(), large.sinr, workspace);
    const long before = allocations();
    for (const Receiver receiver :
         {Receiver::mrc, Receiver::zf, Receiver::rzf, Receiver::s_mmse, Receiver::m_mmse}) {
        const Scenario scenario{.receiver = receiver};
        for (Host* host : {&small, &large, &unshared}) {
            Gains gains = host->gains();
            downlink_sinr_from_gains(scenario, gains, host->downlink(), host->sinr, workspace);
            sinr_from_gains(scenario, gains, host->sinr, workspace);
            gains.data_share = host->power_w;
            sinr_from_gains(scenario, gains, host->sinr, workspace);
        }
    }
    CHECK(allocations() == before);
}

TEST(a_warmed_up_step_allocates_nothing) {
    constexpr Count cell_count = 57;
    constexpr Count users = 150;
    Host host(cell_count, users);
    std::vector<Point> users_km(users);
    std::vector<std::uint64_t> ids(users);
    const std::vector<std::uint8_t> indoor(users, 1);
    for (const Receiver receiver :
         {Receiver::mrc, Receiver::zf, Receiver::rzf, Receiver::s_mmse, Receiver::m_mmse}) {
        Scenario scenario = preset("urban-macro");
        scenario.receiver = receiver;
        const Channel channel(scenario, Hexagonal{.rings = 2}, {.bs_density = 4.6});
        Workspace workspace;
        const auto step = [&](int number) {
            std::iota(ids.begin(), ids.end(), number);
            for (std::size_t user = 0; user < users_km.size(); ++user) {
                users_km[user] = {0.01 * static_cast<double>(user), 0.1 * number};
            }
            channel.gains(users_km, ids, host.snr, std::span(indoor).first(number % 2 * users));
            const double snr_per_gain = 0.2 / noise_power_w(scenario);
            for (double& gain : host.snr) {
                gain *= snr_per_gain;
            }
            sinr_from_gains(scenario, host.gains(), host.sinr, workspace);
            downlink_sinr_from_gains(scenario, host.gains(), host.downlink(), host.sinr, workspace);
            CHECK(power_consumption(scenario, 64, 3, 0.6, 1e8, 3, 8).total_w > 0);
        };
        step(0);
        const long before = allocations();
        step(1);
        step(2);
        CHECK(allocations() == before);
    }
}

TEST(threads_change_no_allocated_power) {
    const Host host(19, 57);
    const std::vector<double> budgets(19, 1.0);
    const Scenario scenario{.receiver = Receiver::m_mmse};
    for (const Allocation& allocation :
         {Allocation{}, Allocation{PowerGoal::max_product, host.snr, budgets}}) {
        CHECK(allocate_power(scenario, host.gains(), allocation, {.threads = 1}) ==
              allocate_power(scenario, host.gains(), allocation, {.threads = 3}));
    }
}

TEST(only_the_uplink_takes_data_shares) {
    Host host(3, 6);
    Gains gains = host.gains();
    gains.data_share = host.power_w;
    CHECK(throws<InputError>(
        "data_share", [&] { downlink_sinr_from_gains({}, gains, host.downlink(), host.sinr); }));
    CHECK(throws<InputError>("data_share", [&] { allocate_power({}, gains); }));
    gains.data_share = gains.data_share.first(5);
    CHECK(throws<InputError>("data_share", [&] { sinr_from_gains({}, gains, host.sinr); }));
}

TEST(threads_change_no_sinr) {
    Host host(100, 900);
    std::vector<double> threaded(900);
    Workspace workspace(3);
    sinr_from_gains({}, host.gains(), host.sinr);
    sinr_from_gains({}, host.gains(), threaded, workspace);
    CHECK(threaded == host.sinr);
}

TEST(spans_of_the_wrong_size_are_refused) {
    Host host(3, 6);
    CHECK(throws<InputError>(
        "sinr", [&] { sinr_from_gains({}, host.gains(), std::span(host.sinr).first(5)); }));
    CHECK(throws<InputError>("power_w", [&] {
        downlink_sinr_from_gains({}, host.gains(), {.gain_over_noise = host.snr}, host.sinr);
    }));
    CHECK(throws<InputError>("gain_over_noise", [&] {
        downlink_sinr_from_gains({}, host.gains(), {.power_w = host.power_w}, host.sinr);
    }));
    CHECK(throws<InputError>(
        "cell_power_w", [&] { allocate_power({}, host.gains(), {.gain_over_noise = host.snr}); }));
    Gains uneven = host.gains();
    uneven.antennas_per_site = host.pilots;
    CHECK(throws<InputError>("antennas_per_site", [&] { sinr_from_gains({}, uneven, host.sinr); }));
    host.snr.pop_back();
    CHECK(
        throws<InputError>("received_snr", [&] { sinr_from_gains({}, host.gains(), host.sinr); }));
}
