// The antennas that each scattered user needs have no public entries to compare, so this reaches
// inside. The reference is the SINR of docs/embedding.md, pair by pair in double precision.

#include <algorithm>

#include "harness.hpp"
#include "scattered/scorer.hpp"

using namespace densecell;
using namespace densecell::detail;

namespace {

double watts(double dbm) { return std::pow(10, dbm / 10 - 3); }

Sites sites_on_a_spiral(int count) {
    std::vector<Point> positions;
    for (int at = 0; at < count; ++at) {
        const double radius = 0.12 * std::sqrt(at);
        positions.push_back({radius * std::cos(2.4 * at), radius * std::sin(2.4 * at)});
    }
    const double half = 0.12 * std::sqrt(count);
    return Sites(positions, {{{-half, -half}, {half, -half}, {half, half}, {-half, half}}});
}

/// A network with a pool of users, in which every third cell sleeps and the others differ.
struct Town {
    Town(const Scenario& scenario, int sites, double active_users)
        : deployment(sites_on_a_spiral(sites), workers),
          demand({.active_users = active_users, .profile = {1}}, *deployment.fixed, workers),
          radio(scenario, deployment, deployment.fixed->unit_km),
          pool(drawn(), demand, 0, {3.5 * active_users, 3, 1, 1'000'000}, {}, workers),
          antennas(pool.links().network().rows().numbers()) {
        constexpr float steps[] = {64, 3, 0, 17, 32, 0};
        for (std::size_t at = 0; const auto& cell : pool.links().network().rows().cells()) {
            antennas[cell.number] = steps[at++ % 6];
        }
    }

    const RadioNetwork& drawn() {
        network.draw(radio, 0, workers);
        return network;
    }

    Workers workers{Execution{.threads = 1}};
    Deployment deployment;
    AreaDemand demand;
    RadioChannel radio;
    RadioNetwork network{deployment, 7};
    UserPool pool;
    std::vector<float> antennas;
};

struct User {
    std::vector<double> gains;  ///< by cell number
    std::size_t cell = 0;
    double sent_w = 0;
};

/// One drop's admitted members, and the SINRs that they leave a user.
struct Reference {
    const Scenario& scenario;
    const Promise& promise;
    const NetworkSettings& settings;
    const Town& town;
    std::vector<User> members{};

    double pilots = static_cast<double>(settings.pilots);
    double noise_w = watts(scenario.noise_dbm_per_hz) * scenario.bandwidth_hz;
    double e = 1 - scenario.impairment * scenario.impairment;
    double c = scenario.distortion == Distortion::exact ? 1 : e;
    double s = scenario.distortion == Distortion::exact ? (1 - e * e) : (e * (1 - e));
    double z = scenario.receiver == Receiver::zf ? 1 : 0;

    [[nodiscard]] User user_of(std::size_t in_pool) const {
        Buffer<float> scratch;
        const float* gains = town.pool.links().relative_gains(in_pool, scratch).gains;
        const double loss =
            town.radio.channel.unit_loss() * town.pool.links().users()[in_pool].loss;
        User user;
        for (std::size_t cell = 0; cell < town.antennas.size(); ++cell) {
            user.gains.push_back(town.antennas[cell] > 0 ? gains[cell] / loss : 0);
            user.cell = user.gains[cell] > user.gains[user.cell] ? cell : user.cell;
        }
        const auto [max_dbm, compensation] = promise.power_control;
        user.sent_w = std::min(
            watts(max_dbm), settings.snr * noise_w / std::pow(user.gains[user.cell], compensation));
        return user;
    }

    [[nodiscard]] double q(std::size_t cell, const User& user) const {
        return user.sent_w * user.gains[cell] / noise_w;
    }
    [[nodiscard]] double load(std::size_t cell) const {
        return static_cast<double>(std::ranges::count(members, cell, &User::cell));
    }
    [[nodiscard]] double each_w(double users) const {
        return std::min(settings.per_user_w, watts(promise.downlink->max_dbm) / users);
    }

    /// The mean sum of q^power over the other cells' users on one pilot.
    [[nodiscard]] double on_pilot(std::size_t cell, int power) const {
        double sum = 0;
        for (const User& other : members) {
            sum += other.cell == cell ? 0 : std::pow(q(cell, other), power) / pilots;
        }
        return sum;
    }
    [[nodiscard]] double tau(const User& user) const {
        return (scenario.spread_pilots ? 1 / pilots : 1) + q(user.cell, user) +
               on_pilot(user.cell, 1);
    }

    [[nodiscard]] double uplink_sinr(const User& user, bool is_probe, double gain) const {
        const double own = q(user.cell, user);
        const double squares = on_pilot(user.cell, 2);
        const auto left_of = [&](const User& other) {
            const double power = q(user.cell, other);
            return other.cell == user.cell ? power - z * c * (power * power + squares) / tau(other)
                                           : power;
        };
        double residual = 1 + (is_probe ? left_of(user) : 0);
        for (const User& other : members) {
            residual += left_of(other);
        }
        return gain * e * e * own * own /
               (tau(user) * residual + gain * (c * squares + s * own * own));
    }

    [[nodiscard]] double downlink_sinr(const User& user, double users, double gain) const {
        const double known = q(user.cell, user) / tau(user);
        const double b = each_w(users) * user.gains[user.cell] * known;
        double disturbance = watts(scenario.handset_noise_dbm_per_hz) * scenario.bandwidth_hz +
                             users * each_w(users) * user.gains[user.cell] * (1 - z * c * known);
        for (const User& other : members) {
            const double k = load(other.cell);
            const double their_gain = town.antennas[other.cell] - z * k;
            if (other.cell != user.cell && their_gain > 0) {
                const double leak =
                    q(other.cell, user) / tau(other) * (their_gain - z * k) / pilots;
                disturbance += user.gains[other.cell] * each_w(k) * (1 + c * leak);
            }
        }
        return gain * e * e * b / (disturbance + s * gain * b);
    }

    /// The lesser of the two rates, each over its promise, at an array gain.
    [[nodiscard]] double margin(const User& user, bool is_probe, double users, double gain) const {
        const double symbols =
            scenario.bandwidth_hz * (1 - pilots / static_cast<double>(scenario.coherence_symbols));
        const double share = promise.downlink ? promise.downlink->share : 0;
        double least = infinity;
        if (const auto bps = promise.service.uplink_bps) {
            least = symbols * (1 - share) * std::log2(1 + uplink_sinr(user, is_probe, gain)) / *bps;
        }
        if (const auto bps = promise.service.downlink_bps) {
            const double sinr = downlink_sinr(user, users, gain);
            least = std::min(least, symbols * share * std::log2(1 + sinr) / *bps);
        }
        return least;
    }
};

/// How often each kind of user was met, so that none goes untested.
struct Met {
    int members = 0;
    int probes = 0;
    int without_pilot = 0;
    int hopeless = 0;
};

void check_user(const Reference& drop, const User& user, bool is_probe, const ScoredUser& scored,
                Met& met) {
    constexpr double tolerance = 1e-4;
    constexpr double least_gain = 0.1;
    CHECK(scored.cell == user.cell);
    const double users = std::min(drop.load(user.cell) + (is_probe ? 1 : 0), drop.pilots);
    if (scored.load == 0) {
        CHECK(drop.load(user.cell) == drop.pilots && scored.need >= 1e29);
        ++met.without_pilot;
        return;
    }
    CHECK(scored.load == users && drop.load(user.cell) <= drop.pilots);
    const double gain = scored.need - drop.z * users;
    const double margin = drop.margin(user, is_probe, users, gain);
    if (gain >= 1e29) {
        CHECK(margin < 1 + tolerance);
        ++met.hopeless;
    } else {
        CHECK(near(margin, 1, tolerance) || (near(gain, least_gain, tolerance) && margin > 1));
        ++(is_probe ? met.probes : met.members);
    }
}

void check_needs(const Scenario& scenario, const Town& town, const Promise& promise,
                 const NetworkSettings& settings, Met& met) {
    ScatteredScorer scorer(town.pool, town.demand.rates(0), 1, promise, town.workers);
    const std::span<const ScoredUser> scored = scorer.score(town.antennas, settings, town.workers);
    const HourSample& sample = scorer.sample();
    for (const HourSample::Drop& seats : sample.drops) {
        const std::span users = std::span(sample.seated).subspan(seats.first_seat, seats.users);
        Reference drop{scenario, promise, settings, town};
        for (const std::size_t user : users.first(seats.members)) {
            if (scored[user].load > 0) {
                drop.members.push_back(drop.user_of(sample.users[user]));
            }
        }
        for (std::size_t at = 0; at < users.size(); ++at) {
            check_user(drop, drop.user_of(sample.users[users[at]]), at >= seats.members,
                       scored[users[at]], met);
        }
    }
}

}  // namespace

TEST(each_scattered_user_needs_the_antennas_that_just_give_its_rates) {
    Scenario macro = preset("urban-macro");
    macro.bandwidth_hz = 20e6;
    const Scenario plain{.impairment = 0.15, .shadowing_db = 8};
    const Downlink downlink{.share = 0.6, .max_dbm = 26};
    const Promise promises[] = {{{.uplink_bps = 60e6}, {}, std::nullopt},
                                {{.downlink_bps = 50e6}, {}, downlink},
                                {{4e6, 8e6}, {.max_dbm = 20, .compensation = 0.9}, downlink}};
    for (Scenario scenario : {plain, macro}) {
        for (const Receiver receiver : {Receiver::mrc, Receiver::zf}) {
            scenario.receiver = receiver;
            Met met;
            for (const auto& [sites, users] :
                 {std::pair(1, 4), {5, 16}, {15, 9}, {16, 65}, {17, 33}}) {
                const Town town(scenario, sites, users);
                for (const Promise& promise : promises) {
                    check_needs(scenario, town, promise,
                                {.pilots = 3, .snr = 5, .per_user_w = 0.15}, met);
                    check_needs(scenario, town, promise,
                                {.pilots = 17, .snr = 0.2, .per_user_w = 0.01}, met);
                }
            }
            CHECK(std::min({met.members, met.probes, met.without_pilot, met.hopeless}) > 10);
        }
    }
}

// A large network's scorer differs only in these sums.
TEST(links_in_rows_give_the_sums_of_links_in_columns) {
    const Town town(preset("urban-micro"), 17, 33);
    const HourSample sample(town.pool, town.demand.rates(0), 1);
    const auto sums_of = [&](const std::unique_ptr<SampleLinks>& links) {
        links->attach(town.antennas, town.workers);
        const std::size_t cells = town.antennas.size();
        const std::size_t seats = sample.drops[0].seats;
        std::vector<float> sums(2 * cells + 2 * seats);
        Buffer<float> scratch;
        links->add_uplink(sample.drops[0], {sample.seat_weights.data(), seats}, sums.data(),
                          &sums[cells], scratch);
        links->hear_downlink(sample.drops[0], {town.antennas.data(), town.antennas.data(), nullptr},
                             &sums[2 * cells], &sums[2 * cells + seats], scratch);
        for (std::size_t cell = 0; cell < 2 * cells; ++cell) {
            sums[cell] = town.antennas[cell % cells] > 0 ? sums[cell] : 0;
        }
        return sums;
    };
    const std::vector<float> columns = sums_of(links_in_columns(sample, town.workers));
    const std::vector<float> rows = sums_of(links_in_rows(sample, town.workers));
    CHECK(std::ranges::count_if(columns, [](float sum) { return sum > 1e-6; }) > 100);
    CHECK(std::ranges::equal(rows, columns, [](float found, float right) {
        return std::abs(found - right) <= 1e-5 * right + 1e-10;
    }));
}
