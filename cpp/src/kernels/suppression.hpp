#pragma once

// How far each receiver suppresses what arrives on each pilot, for numbers and for vectors of them.
// A site's combiners are (sum over the pilots of lambda y y^H / tau + rho I)^-1 y. In a large array
// they keep the share 1 - kappa of a pilot's estimated channel, where gamma solves
//
//     rho gamma + sum kappa = M,    kappa = lambda gamma / (1 + lambda gamma).
//
// The array gain is then G = M - sum kappa^2, and the nulling of a pilot z = 1 - (1 - kappa)^2.
// MRC and zero-forcing are the two ends, gamma = 0 and gamma without bound. The functions are
// static for the reason in sinr_formula.hpp.

#include <cstddef>
#include <cstring>

#include "densecell/scenario.hpp"
#include "kernels/sinr_formula.hpp"

namespace densecell::detail {

/// Whether it lies between the two ends.
[[maybe_unused]] static bool is_regularised(Receiver receiver) {
    return receiver != Receiver::mrc && receiver != Receiver::zf;
}

/// The power on one pilot that a site can estimate: c / tau times a sum of squared powers.
template <class T>
struct Estimated {
    T own;      ///< of the site's own users
    T foreign;  ///< of the others
};

template <class T>
struct Suppression {
    T gamma;
    T gain;      ///< G
    T residual;  ///< N: all that the site receives, noise included, less what it nulls
};

/// lambda.
template <class T>
static T weight_of(Receiver receiver, const Estimated<T>& pilot) {
    return receiver == Receiver::m_mmse ? pilot.own + pilot.foreign : pilot.own;
}

/// 1 - kappa.
template <class T>
static T kept_share(Receiver receiver, const Estimated<T>& pilot, T gamma) {
    return 1 / (1 + weight_of(receiver, pilot) * gamma);
}

template <class T>
static bool any_positive(T values) {
    double numbers[sizeof values / sizeof(0.0)];
    std::memcpy(numbers, &values, sizeof values);
    bool any = false;
    for (const double number : numbers) {
        any = any || number > 0;
    }
    return any;
}

/// Newton's method, which rises to the root from these lower bounds. A kappa near 1 is summed as 1
/// less its kept share, so that no digits are lost where the pilots use up the antennas.
template <class T, class PilotAt>
static T solve_for_gamma(Receiver receiver, T antennas, T rho, std::size_t pilots,
                         const PilotAt& pilot_at) {
    constexpr double tolerance = 1e-5;  // of the last step; the error is about its square
    constexpr int most_steps = 1000;    // each at least doubles a gamma that is far too low
    const T zero{};
    T weights{};
    T used{};
    for (std::size_t pilot = 0; pilot < pilots; ++pilot) {
        const T weight = weight_of(receiver, pilot_at(pilot));
        weights += weight;
        used += weight > 0 ? zero + 1 : zero;
    }
    const T if_all_nulled = (antennas - used) / rho;
    const T if_none_nulled = antennas / (rho + weights);
    T gamma = if_all_nulled > if_none_nulled ? if_all_nulled : if_none_nulled;
    for (int round = 0; round < most_steps; ++round) {
        T spare = antennas;
        T kappas{};
        T slope = rho;
        for (std::size_t pilot = 0; pilot < pilots; ++pilot) {
            const T weight = weight_of(receiver, pilot_at(pilot));
            const T strength = weight * gamma;
            const T kept = 1 / (1 + strength);
            spare -= strength > 1 ? zero + 1 : zero;
            kappas += strength > 1 ? -kept : strength * kept;
            slope += weight * kept * kept;
        }
        const T step = (spare - kappas - rho * gamma) / slope;
        gamma += step;
        if (!any_positive(step - tolerance * gamma)) {
            break;
        }
    }
    return gamma;
}

/// `unestimated` is all the power that the site receives, less the noise and what `pilot_at(pilot)`
/// gives as `Estimated` for each pilot. N is summed from these parts, so nothing cancels.
template <class T, class PilotAt>
static Suppression<T> suppress(Receiver receiver, T antennas, double noise, T unestimated,
                               std::size_t pilots, const PilotAt& pilot_at) {
    constexpr double least_rho = 1e-100;  // without noise, RZF is then zero-forcing
    constexpr double unbounded = 1e200;
    const T zero{};
    Suppression<T> found{zero + (receiver == Receiver::zf ? unbounded : 0), antennas,
                         noise + unestimated};
    if (is_regularised(receiver)) {
        T rho = receiver == Receiver::rzf ? zero + noise : found.residual;
        for (std::size_t pilot = 0; receiver == Receiver::s_mmse && pilot < pilots; ++pilot) {
            rho += pilot_at(pilot).foreign;
        }
        found.gamma = solve_for_gamma(receiver, antennas, rho + least_rho, pilots, pilot_at);
    }
    T fraction{};  // of the gain, beside its whole number
    for (std::size_t pilot = 0; pilot < pilots; ++pilot) {
        const Estimated<T> estimated = pilot_at(pilot);
        const T kept = kept_share(receiver, estimated, found.gamma);
        const T kappa = 1 - kept;
        found.gain -= kept < 0.5 ? zero + 1 : zero;
        fraction += kept < 0.5 ? kept * (1 + kappa) : -kappa * kappa;
        found.residual += kept * kept * (estimated.own + estimated.foreign);
    }
    found.gain += fraction;
    return found;
}

}  // namespace densecell::detail
