#pragma once

#include <vector>

#include "densecell/design.hpp"
#include "densecell/moments.hpp"
#include "densecell/scenario.hpp"

/// The paper's results, one function each. A function throws `InputError` for a scenario in which
/// its result does not hold, and `InfeasibleError` where the target `sinr` cannot be met.
/// Spread pilots count, and so does shadowing under one slope. Other channels have no closed form.
namespace densecell::theory {

/// Lemma 1: the density (per km) and the distribution function of the distance to the nearest site.
double distance_pdf(double distance_km, double bs_density);
double distance_cdf(double distance_km, double bs_density);

/// Appendix B: the moments for a user dropped anywhere in a Poisson network.
Moments moments(const Scenario& scenario, double bs_density = infinity);

/// Eq. 2: a user's mean transmit power.
double mean_transmit_power_w(const Scenario& scenario, double snr, double bs_density);

/// Lemma 4: every target below this can be met with enough antennas, and no other.
double sinr_limit(const Scenario& scenario, double bs_density = infinity);

/// Theorem 1: the pilot reuse that gives exactly `sinr`. It may lie outside [1, S/K], and is
/// infinite if no reuse is enough. M and K may be real.
double optimal_pilot_reuse(const Scenario& scenario, double sinr, double antennas, double users,
                           double snr = infinity, double bs_density = infinity);

// The rest hold at infinite density, for maximum-ratio combining and one slope. M and K are real.

/// Theorem 3: the best K at a fixed M/K.
double optimal_users(const Scenario& scenario, double sinr, double antennas_per_user);

/// Theorem 4: the best M/K at a fixed K.
double optimal_antennas_per_user(const Scenario& scenario, double sinr, double users);

struct Step {
    double antennas = 0;
    double users = 0;
    double energy_efficiency = 0;  ///< bit/J
};

/// The alternating algorithm from a feasible start, which is the first step returned. Each later
/// step applies Theorem 3 and then Theorem 4, until M and K stop changing.
std::vector<Step> alternate(const Scenario& scenario, double sinr, double antennas, double users);

/// The best whole M and K, found by searching outward from a real-valued solution.
Result integer_search(const Scenario& scenario, double sinr, double antennas, double users);

}  // namespace densecell::theory
