#include "search/row.hpp"

#include <algorithm>
#include <cmath>

#include "model/power.hpp"
#include "support/minimize.hpp"

namespace densecell::detail {
namespace {

/// The best of `candidate(x)` for x from `low` up to, but not at, `high`. The cost is unimodal.
template <class Function>
Candidate best_between(const Function& candidate, double low, double high) {
    const Candidate at_low = candidate(low);
    if (at_low.cost <= candidate(low * (1 + 1e-7)).cost) {
        return at_low;
    }
    const auto cost = [&](double log_x) { return candidate(std::exp(log_x)).cost; };
    const Candidate inside =
        candidate(std::exp(minimize_real(cost, std::log(low), std::log(high)).at));
    return inside.cost < at_low.cost ? inside : at_low;
}

}  // namespace

Row::Row(const NetworkModel& model, const Moments& moments, Target target, Count users)
    : model_(&model),
      target_(target),
      target_bits_(bits_per_symbol(target.sinr)),
      users_(static_cast<double>(users)),
      greatest_reuse_(static_cast<double>(model.scenario().coherence_symbols) / users_),
      transmit_w_(users_ * model.noise_w() * moments.mean_pathloss /
                  model.scenario().amplifier_efficiency),
      terms_(model.scenario(), model.link(), moments, users_) {}

double Row::least_antennas() const {
    const double gain = target_.sinr > 0 ? terms_.gain_for(target_.sinr, greatest_reuse_) : 0;
    return std::max(1.0, std::floor(gain)) + model_->link().nulling * users_;
}

double Row::noiseless_sinr(double antennas, double reuse) const {
    if (antennas == infinity) {
        return terms_.limit(reuse);
    }
    const double gain = array_gain(model_->link(), antennas, users_);
    return gain > 0 ? terms_.at(gain).sinr(reuse, 0) : 0;
}

Candidate Row::at(Count antennas) const {
    const double gain = array_gain(model_->link(), static_cast<double>(antennas), users_);
    if (gain < 1 || greatest_reuse_ <= 1) {
        return {};
    }
    const Bound bound = terms_.at(gain);
    const double circuit = circuit_w(model_->scenario(), static_cast<double>(antennas), users_);
    Candidate best = target_.exact     ? at_sinr(bound, circuit, target_.sinr, target_bits_)
                     : transmit_w_ > 0 ? over_sinr(bound, circuit)
                                       : over_reuse(bound, circuit);
    best.antennas = antennas;
    best.users = static_cast<Count>(users_);
    return best;
}

double Row::cost(double circuit, double reuse, double noise, double bits) const {
    if (!(reuse < greatest_reuse_)) {
        return infinity;
    }
    const Scenario& scenario = model_->scenario();
    const double transmit =
        transmit_w_ > 0 ? transmit_w_ * sending_share(scenario, users_, reuse) / noise : 0;
    return (transmit + circuit) / (users_ * data_share(scenario, users_, reuse) * bits);
}

Candidate Row::at_sinr(const Bound& bound, double circuit, double sinr, double bits) const {
    Candidate best;
    if (transmit_w_ > 0) {
        // Between these two noise levels the reuse that meets the target runs from 1 to S/K.
        const double high = bound.noise_for(sinr, greatest_reuse_);
        if (high == 0) {
            return best;
        }
        const double low = bound.noise_for(sinr, 1);
        best.noise = best_noise(bound, circuit, sinr, low, high);
        best.reuse = best.noise == low ? 1 : std::max(1.0, bound.reuse_for(sinr, best.noise));
    } else {
        const double reuse = bound.reuse_for(sinr, 0);
        best.noise = 0;
        best.reuse = std::max(1.0, reuse);
        best.overshoots = reuse < 1;
    }
    best.cost = cost(circuit, best.reuse, best.noise, bits);
    return best;
}

// At a fixed SINR the cost is proportional to a/n + (a_pilot/n + C)/u(n), where C is the circuit
// power and u = 1 - beta K/S. Of the transmit power at unit SNR, a is drawn in proportion to u and
// a_pilot regardless: all and 1/S of it for the paper's pilot, none and all for a spread one.
//
// Either way the cost is convex in log n (see grid.cpp), so its derivative changes sign once. With
// beta = B1/Q it has the sign of the polynomial `slope`, whose root Newton's method finds within a
// shrinking bracket.
double Row::best_noise(const Bound& bound, double circuit, double sinr, double low,
                       double high) const {
    const Scenario& scenario = model_->scenario();
    const double a = scenario.spread_pilots ? 0 : transmit_w_;
    const double a_pilot =
        scenario.spread_pilots ? transmit_w_ : a / static_cast<double>(scenario.coherence_symbols);
    const double per_reuse = 1 / greatest_reuse_;
    const double allowed = bound.signal / sinr;

    struct Slope {
        double value;
        double derivative;
    };
    const auto slope = [&](double n) -> Slope {
        const double b1 = bound.b1.at(n);
        const double q = allowed - bound.b2.at(n);
        const double b1_rise = bound.b1.slope_at(n);
        const double q_fall = bound.b2.slope_at(n);
        const double uq = q - per_reuse * b1;
        const double uq_fall = q_fall + per_reuse * b1_rise;
        const double reuse_rise = b1_rise * q + b1 * q_fall;
        const double reuse_bend = bound.b1.square * q + b1 * bound.b2.square;
        const double price = (a_pilot + circuit * n) * n;
        return {per_reuse * price * reuse_rise - uq * (a * uq + a_pilot * q),
                per_reuse * ((a_pilot + 2 * circuit * n) * reuse_rise + 2 * price * reuse_bend) +
                    uq_fall * (2 * a * uq + a_pilot * q) + a_pilot * uq * q_fall};
    };
    if (low >= high || (low > 0 && slope(low).value >= 0)) {
        return low;
    }

    // The root if u fell in a straight line.
    const double q0 = allowed - bound.b2.fixed;
    const double steepness =
        per_reuse * circuit * (bound.b1.linear * q0 + bound.b1.fixed * bound.b2.linear);
    double noise =
        1 / (std::sqrt(steepness / transmit_w_) / (q0 - per_reuse * bound.b1.fixed) + 1 / high);
    for (int iteration = 0; iteration < 200; ++iteration) {
        if (!(noise > low && noise < high)) {
            noise = (low + high) / 2;
        }
        const Slope here = slope(noise);
        const double step = here.value / here.derivative;
        // The step that is still taken squares this error.
        if (std::abs(step) <= 1e-6 * std::min(noise, high - noise) || high - low <= 1e-15 * high) {
            return std::clamp(noise - step, low, high);
        }
        (here.value > 0 ? high : low) = noise;
        noise -= step;
    }
    return (low + high) / 2;
}

Candidate Row::over_reuse(const Bound& bound, double circuit) const {
    const double least = target_.sinr > 0 ? std::max(1.0, bound.reuse_for(target_.sinr, 0)) : 1;
    if (!(least < greatest_reuse_)) {
        return {};
    }
    const auto candidate = [&](double reuse) -> Candidate {
        const double bits = bits_per_symbol(bound.sinr(reuse, 0));
        return {.cost = cost(circuit, reuse, 0, bits), .reuse = reuse, .noise = 0};
    };
    return best_between(candidate, least, greatest_reuse_);
}

Candidate Row::over_sinr(const Bound& bound, double circuit) const {
    // However dear transmit power is, the best SINR stays far above the floor used here: at low SNR
    // the SINR falls with the square of the power, and the cost per bit rises again. A spread pilot
    // puts that off only until the noise reaches its gain, which is at most S, a million: the best
    // SINR is then about sqrt(2 G/S) or more.
    const double highest = std::min(bound.sinr(greatest_reuse_, 0), 1e100);
    const double lowest = std::max(target_.sinr, 1e-7 * std::min(1.0, highest));
    if (!(lowest < highest)) {
        return {};
    }
    const auto candidate = [&](double sinr) {
        return at_sinr(bound, circuit, sinr, bits_per_symbol(sinr));
    };
    return best_between(candidate, lowest, highest);
}

}  // namespace densecell::detail
