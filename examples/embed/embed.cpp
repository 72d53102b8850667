// A small system-level simulator. It owns the users, who come, go and move, the power control and
// the scheduler. It asks densecell for the design, and then for gains, SINR and power at each step.

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <densecell/densecell.hpp>
#include <exception>
#include <numeric>
#include <vector>

namespace dc = densecell;

namespace {

constexpr int sites_per_side = 4;
constexpr int site_count = sites_per_side * sites_per_side;
constexpr double side_km = 1;
constexpr int user_count = 400;
constexpr int arrivals_per_step = 20;
constexpr double step_km = 0.01;
constexpr double shadowing_db = 6;
constexpr double handset_w = 0.2;

/// Multiples of these irrational numbers spread the users evenly over the square.
constexpr dc::Point stride_km{0.7548776662, 0.5698402910};

/// The users who send in one step.
struct Schedule {
    std::vector<int> users;
    std::vector<dc::Count> serving;
    std::vector<dc::Count> pilots;
};

dc::Sites square_grid() {
    const double spacing = side_km / sites_per_side;
    std::vector<dc::Point> sites;
    for (int site = 0; site < site_count; ++site) {
        sites.push_back(
            {(site / sites_per_side + 0.5) * spacing, (site % sites_per_side + 0.5) * spacing});
    }
    return dc::Sites(sites, {{{0, 0}, {side_km, 0}, {side_km, side_km}, {0, side_km}}});
}

class Simulator {
public:
    Simulator() {
        const dc::Measured measured = dc::measure(scenario_, layout_);
        const dc::Result best = dc::optimize(scenario_, {.sinr = 3}, &measured);
        design_ = best.design;
        std::printf("design: %d antennas, %d users, reuse %.2f, %.2f Mbit/J by the bound\n",
                    static_cast<int>(design_.antennas), static_cast<int>(design_.users),
                    design_.pilot_reuse, best.energy_efficiency / 1e6);
    }

    void step(int number) {
        move_users(number);
        channel_.gains(users_km_, ids_, gains_);
        const Schedule now = schedule(number);
        const std::size_t count = now.users.size();
        const double noise_w = dc::noise_power_w(scenario_);

        std::vector<double> sent_w(count);
        std::vector<double> snr(site_count * count);
        for (std::size_t at = 0; at < count; ++at) {
            const int user = now.users[at];
            sent_w[at] = std::min(handset_w, design_.snr * noise_w / gain(now.serving[at], user));
            for (int site = 0; site < site_count; ++site) {
                snr[site * count + at] = sent_w[at] * gain(site, user) / noise_w;
            }
        }
        std::vector<double> sinr(count);
        dc::sinr_from_gains(scenario_, {snr, now.serving, now.pilots, design_.antennas}, sinr,
                            workspace_);

        const double data_share =
            1 - static_cast<double>(pilot_count()) / scenario_.coherence_symbols;
        double all_bps = 0;
        double all_w = 0;
        for (int site = 0; site < site_count; ++site) {
            dc::Count users = 0;
            double radiated_w = 0;
            double rate_bps = 0;
            for (std::size_t at = 0; at < count; ++at) {
                if (now.serving[at] == site) {
                    const double rate =
                        scenario_.bandwidth_hz * data_share * std::log2(1 + sinr[at]);
                    bits_[now.users[at]] += rate;
                    ++users;
                    radiated_w += data_share * sent_w[at];
                    rate_bps += rate;
                }
            }
            all_bps += rate_bps;
            all_w += dc::power_consumption(scenario_, design_.antennas, users, radiated_w, rate_bps)
                         .total_w;
        }
        std::sort(sinr.begin(), sinr.end());
        std::printf("step %2d: %zu users, median SINR %.2f, %.2f Mbit/J\n", number, count,
                    sinr[count / 2], all_bps / all_w / 1e6);
    }

private:
    [[nodiscard]] dc::Count pilot_count() const {
        return std::lround(design_.pilot_reuse * design_.users);
    }

    [[nodiscard]] double gain(dc::Count site, int user) const {
        return gains_[site * user_count + user];
    }

    /// The oldest users leave, and as many arrive. Each walks straight on, at its id in radians.
    void move_users(int step) {
        bits_.erase(bits_.begin(), bits_.begin() + arrivals_per_step);
        bits_.resize(user_count);
        std::iota(ids_.begin(), ids_.end(), step * arrivals_per_step);
        for (int user = 0; user < user_count; ++user) {
            const auto id = static_cast<double>(ids_[user]);
            users_km_[user] = {
                std::fmod(id * stride_km.x + step * step_km * std::cos(id), side_km),
                std::fmod(id * stride_km.y + step * step_km * std::sin(id), side_km)};
        }
    }

    /// Each site takes those of its users who have sent the least, on a run of pilots that shifts.
    [[nodiscard]] Schedule schedule(int step) const {
        std::vector<int> queue(user_count);
        std::iota(queue.begin(), queue.end(), 0);
        std::stable_sort(queue.begin(), queue.end(),
                         [&](int a, int b) { return bits_[a] < bits_[b]; });
        std::vector<dc::Count> taken(site_count);
        Schedule now;
        for (const int user : queue) {
            dc::Count site = 0;
            for (int other = 1; other < site_count; ++other) {
                site = gain(other, user) > gain(site, user) ? other : site;
            }
            if (taken[site] < design_.users) {
                now.users.push_back(user);
                now.serving.push_back(site);
                now.pilots.push_back((site * (design_.users + step) + taken[site]++) %
                                     pilot_count());
            }
        }
        return now;
    }

    dc::Scenario scenario_{.distortion = dc::Distortion::exact};
    dc::Sites layout_ = square_grid();
    dc::Channel channel_{{.shadowing_db = shadowing_db}, layout_, {.seed = 1}};
    dc::Design design_;
    dc::Workspace workspace_;
    std::vector<dc::Point> users_km_ = std::vector<dc::Point>(user_count);
    std::vector<std::uint64_t> ids_ = std::vector<std::uint64_t>(user_count);
    std::vector<double> bits_ = std::vector<double>(user_count);
    std::vector<double> gains_ = std::vector<double>(site_count * user_count);
};

}  // namespace

int main() try {
    Simulator simulator;
    for (int step = 1; step <= 10; ++step) {
        simulator.step(step);
    }
} catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
}
