#pragma once

#include <span>
#include <vector>

#include "densecell/design.hpp"
#include "densecell/moments.hpp"
#include "densecell/scenario.hpp"

namespace densecell {

/// A design's figures by the closed-form bound (Proposition 1 and eq. 13), on the `measured` layout
/// or, without one, on the paper's Poisson network.
///
/// Throws `InputError` if the pilots do not fit in a coherence block, or if zero-forcing has no
/// more antennas than users. Without `measured` it also throws for a 3GPP model, sectors, a site
/// height, or shadowing with near slopes, which have no closed form. Nor have RZF and MMSE.
Result evaluate(const Scenario& scenario, const Design& design, const Measured* measured = nullptr);

/// The same for many designs. Those that do not fit the scenario come back with `feasible` false.
std::vector<Result> evaluate(const Scenario& scenario, std::span<const Design> designs,
                             const Measured* measured = nullptr);

/// What one base station and its users consume, for hosts with their own rates and power control.
/// `radiated_w` is the time average of all that its users send, and `downlink_radiated_w` of what
/// it sends itself. `users` may be 0. With 0 antennas it sleeps, and `static_w` is its sleep power.
/// The number of `pilots` must be given where `zf_j_per_operation` prices M-MMSE.
Power power_consumption(const Scenario& scenario, Count antennas, Count users, double radiated_w,
                        double rate_bps, double downlink_radiated_w = 0, Count pilots = 0);

/// The path loss at a distance along the ground, linear, before shadowing and the antenna's gain. A
/// site's height counts. Throws `InputError` for a 3GPP model.
double pathloss(const Scenario& scenario, double distance_km);

/// The same at many distances. `losses` may be the same memory as `distances_km`.
void pathloss(const Scenario& scenario, std::span<const double> distances_km,
              std::span<double> losses);

/// The noise power in the whole band.
double noise_power_w(const Scenario& scenario);

}  // namespace densecell
