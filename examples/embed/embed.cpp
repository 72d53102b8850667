// A small system-level simulator. It owns the positions, the shadowing, the power control and the
// scheduler. It asks densecell for the design, and then for SINR and power at each step.

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <densecell/densecell.hpp>
#include <exception>
#include <numbers>
#include <random>
#include <vector>

namespace dc = densecell;

namespace {

constexpr int sites_per_side = 4;
constexpr int site_count = sites_per_side * sites_per_side;
constexpr double side_km = 1;
constexpr int user_count = 400;
constexpr double step_km = 0.01;
constexpr double shadowing_db = 6;
constexpr double handset_w = 0.2;

struct User {
    dc::Point position;
    double heading = 0;
    std::vector<double> shadow_db = std::vector<double>(site_count);
    std::vector<double> loss = std::vector<double>(site_count);
    double bits = 0;
};

/// The users who send in one step.
struct Schedule {
    std::vector<User*> users;
    std::vector<dc::Count> serving;
    std::vector<dc::Count> pilots;
};

class Simulator {
public:
    Simulator() : users_(user_count) {
        for (int site = 0; site < site_count; ++site) {
            const double spacing = side_km / sites_per_side;
            sites_.push_back(
                {(site % sites_per_side + 0.5) * spacing, (site / sites_per_side + 0.5) * spacing});
        }
        for (User& user : users_) {
            user.position = {side_km * uniform_(random_), side_km * uniform_(random_)};
            user.heading = 2 * std::numbers::pi * uniform_(random_);
            std::generate(user.shadow_db.begin(), user.shadow_db.end(),
                          [&] { return normal_(random_); });
        }
        const dc::Sites layout(sites_, {{{0, 0}, {side_km, 0}, {side_km, side_km}, {0, side_km}}});
        const dc::Measured measured = dc::measure(scenario_, layout);
        const dc::Result best = dc::optimize(scenario_, {.sinr = 3}, &measured);
        design_ = best.design;
        std::printf("design: %d antennas, %d users, reuse %.2f, %.2f Mbit/J by the bound\n",
                    static_cast<int>(design_.antennas), static_cast<int>(design_.users),
                    design_.pilot_reuse, best.energy_efficiency / 1e6);
    }

    void step(int number) {
        move_users();
        const Schedule now = schedule();
        const std::size_t count = now.users.size();
        const double noise_w = dc::noise_power_w(scenario_);

        std::vector<double> sent_w(count);
        std::vector<double> snr(site_count * count);
        for (std::size_t at = 0; at < count; ++at) {
            const std::vector<double>& loss = now.users[at]->loss;
            sent_w[at] = std::min(handset_w, design_.snr * noise_w * loss[now.serving[at]]);
            for (int site = 0; site < site_count; ++site) {
                snr[site * count + at] = sent_w[at] / loss[site] / noise_w;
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
                    now.users[at]->bits += rate;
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

    void move_users() {
        for (User& user : users_) {
            user.position = {
                std::fmod(user.position.x + step_km * std::cos(user.heading) + side_km, side_km),
                std::fmod(user.position.y + step_km * std::sin(user.heading) + side_km, side_km)};
            for (int site = 0; site < site_count; ++site) {
                user.loss[site] =
                    std::hypot(user.position.x - sites_[site].x, user.position.y - sites_[site].y);
            }
            dc::pathloss(scenario_, user.loss, user.loss);
            for (int site = 0; site < site_count; ++site) {
                user.shadow_db[site] = 0.8 * user.shadow_db[site] + 0.6 * normal_(random_);
                user.loss[site] *= std::pow(10, user.shadow_db[site] / 10);
            }
        }
    }

    /// Each site takes those of its users who have sent the least, on a random run of pilots.
    Schedule schedule() {
        std::sort(users_.begin(), users_.end(),
                  [](const User& a, const User& b) { return a.bits < b.bits; });
        std::vector<dc::Count> taken(site_count);
        std::vector<dc::Count> first_pilot(site_count);
        std::generate(first_pilot.begin(), first_pilot.end(),
                      [&] { return random_() % pilot_count(); });
        Schedule now;
        for (User& user : users_) {
            const auto site =
                std::min_element(user.loss.begin(), user.loss.end()) - user.loss.begin();
            if (taken[site] < design_.users) {
                now.users.push_back(&user);
                now.serving.push_back(site);
                now.pilots.push_back((first_pilot[site] + taken[site]++) % pilot_count());
            }
        }
        return now;
    }

    dc::Scenario scenario_{.distortion = dc::Distortion::exact};
    dc::Design design_;
    dc::Workspace workspace_;
    std::vector<dc::Point> sites_;
    std::vector<User> users_;
    std::mt19937 random_{1};
    std::uniform_real_distribution<> uniform_;
    std::normal_distribution<> normal_{0, shadowing_db};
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
