#include "densecell/theory.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "densecell/errors.hpp"
#include "model/bound.hpp"
#include "model/network_model.hpp"
#include "model/power.hpp"
#include "support/check.hpp"

namespace densecell::theory {

using namespace detail;
using std::numbers::pi;

namespace {

void check_distance_law(double distance_km, double bs_density) {
    check_distance(distance_km);
    check_range("bs_density", bs_density, limit::least_density, limit::greatest_density);
}

void check_amount(std::string_view name, double value) { check_range(name, value, 1e-9, 1e12); }

/// The real-valued problem at infinite density. With c = M/K antennas per user,
///
///     beta / S = (a0 c + a1) / (a2 c - a3),
///
/// which is Theorem 4's notation with a0 and a1 taken per user.
class Relaxation {
public:
    Relaxation(const Scenario& scenario, double sinr) : scenario_(scenario), sinr_(sinr) {
        if (scenario.receiver != Receiver::mrc) {
            refuse("receiver", "'mrc' for Theorems 3 and 4", "another",
                   "optimize takes any receiver");
        }
        if (!scenario.near_slopes.empty()) {
            refuse("near_slopes", "empty for Theorems 3 and 4",
                   std::to_string(scenario.near_slopes.size()) + " of them",
                   "They hold at infinite density with one slope. optimize takes any slopes");
        }
        check_sinr(sinr);
        const BoundTerms terms(scenario, link_of(scenario), moments(scenario), 1);
        a0_ = sinr * terms.b1_per_gain / symbols();
        a1_ = sinr * terms.b1.fixed / symbols();
        a2_ = terms.signal - sinr * terms.b2_per_gain;
        a3_ = sinr * terms.b2.fixed;
    }

    [[nodiscard]] double best_users(double ratio) const {
        const double g = checked_reuse(ratio, infinity) / symbols();
        const double fixed = scenario_.static_power_w;
        const double linear =
            scenario_.circuit_power_per_user_w + scenario_.circuit_power_per_antenna_w * ratio;
        const double square = scenario_.processing_j_per_symbol * scenario_.bandwidth_hz * ratio;
        require(fixed > 0, "static_power_w", "positive for Theorem 3, or the best K is 0", fixed);
        // Eq. 28, arranged so that nothing cancels.
        return 1 / (g + std::sqrt(g * g + (square + g * linear) / fixed));
    }

    [[nodiscard]] double best_ratio(double users) const {
        const double a0 = a0_ * users;
        const double a1 = a1_ * users;
        if (a2_ <= a0 || users >= symbols()) {
            throw InfeasibleError("no number of antennas gives sinr " + show(sinr_) + " with " +
                                  show(users) + " users");
        }
        const double a4 = circuit_w(scenario_, 0, users);
        const double a5 = circuit_w(scenario_, users, users) - a4;
        // Eq. 31, factored.
        const double stationary =
            (a1 + a3_ +
             std::sqrt((a1 + a0 * a3_ / a2_) *
                       (a1 + a3_ + (a2_ - a0) * (a5 > 0 ? a4 / a5 : infinity)))) /
            (a2_ - a0);
        // Eq. 32: the ratio at which beta falls to 1, if it ever does.
        const double margin = a2_ - a0_ * symbols();
        const double at_reuse_1 = margin > 0 ? (a1_ * symbols() + a3_) / margin : infinity;
        const double best = std::min(stationary, at_reuse_1);
        require(best < infinity, "circuit_power_per_antenna_w",
                "positive for Theorem 4, or more antennas are always better", a5);
        return best;
    }

    [[nodiscard]] Step step(double ratio, double users) const {
        const double reuse = checked_reuse(ratio, symbols() / users);
        const double rate = scenario_.bandwidth_hz * users * data_share(scenario_, users, reuse) *
                            bits_per_symbol(sinr_);
        const Power power = consumption(scenario_, ratio * users, users, 0, rate);
        return {ratio * users, users, bits_per_joule(rate, power.total_w)};
    }

private:
    [[nodiscard]] double symbols() const {
        return static_cast<double>(scenario_.coherence_symbols);
    }

    [[nodiscard]] double checked_reuse(double ratio, double greatest) const {
        const double reuse = symbols() * (a0_ * ratio + a1_) / (a2_ * ratio - a3_);
        if (reuse >= 1 - 1e-9 && reuse < greatest) {
            return reuse;
        }
        throw InfeasibleError(
            show(ratio, 6) + " antennas per user are too " +
            (reuse > 0 && reuse < 1
                 ? "many for sinr " + show(sinr_) + ": pilot reuse 1 exceeds it"
                 : "few for sinr " + show(sinr_) + ": no pilot reuse that fits reaches it"));
    }

    const Scenario& scenario_;
    double sinr_;
    double a0_, a1_, a2_, a3_;
};

}  // namespace

double distance_pdf(double distance_km, double bs_density) {
    check_distance_law(distance_km, bs_density);
    return 2 * pi * bs_density * distance_km *
           std::exp(-pi * bs_density * distance_km * distance_km);
}

double distance_cdf(double distance_km, double bs_density) {
    check_distance_law(distance_km, bs_density);
    return -std::expm1(-pi * bs_density * distance_km * distance_km);
}

Moments moments(const Scenario& scenario, double bs_density) {
    const NetworkModel model(scenario, nullptr);
    return model.moments(model.resolve_density(bs_density));
}

double mean_transmit_power_w(const Scenario& scenario, double snr, double bs_density) {
    check_snr(snr);
    const double loss = moments(scenario, bs_density).mean_pathloss;
    return bs_density == infinity ? 0 : snr * noise_w(scenario) * loss;
}

double sinr_limit(const Scenario& scenario, double bs_density) {
    const BoundTerms terms(scenario, link_of(scenario), moments(scenario, bs_density), 1);
    return terms.limit(static_cast<double>(scenario.coherence_symbols));
}

double optimal_pilot_reuse(const Scenario& scenario, double sinr, double antennas, double users,
                           double snr, double bs_density) {
    check_sinr(sinr);
    check_amount("antennas", antennas);
    check_amount("users", users);
    check_snr(snr);
    const Link link = link_of(scenario);
    const BoundTerms terms(scenario, link, moments(scenario, bs_density), users);
    const double gain = array_gain(link, antennas, users);
    return gain > 0 ? terms.at(gain).reuse_for(sinr, 1 / snr) : infinity;
}

double optimal_users(const Scenario& scenario, double sinr, double antennas_per_user) {
    check_amount("antennas_per_user", antennas_per_user);
    return Relaxation(scenario, sinr).best_users(antennas_per_user);
}

double optimal_antennas_per_user(const Scenario& scenario, double sinr, double users) {
    check_amount("users", users);
    return Relaxation(scenario, sinr).best_ratio(users);
}

std::vector<Step> alternate(const Scenario& scenario, double sinr, double antennas, double users) {
    constexpr std::size_t most_steps = 100'000;
    check_amount("antennas", antennas);
    check_amount("users", users);
    const Relaxation problem(scenario, sinr);
    double ratio = antennas / users;
    std::vector<Step> path{problem.step(ratio, users)};
    for (double change = 1; change > 1e-13 && path.size() < most_steps;) {
        const Step before = path.back();
        users = problem.best_users(ratio);
        ratio = problem.best_ratio(users);
        path.push_back(problem.step(ratio, users));
        change = std::max(std::abs(users / before.users - 1),
                          std::abs(ratio * users / before.antennas - 1));
    }
    return path;
}

}  // namespace densecell::theory
