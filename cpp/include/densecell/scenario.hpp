#pragma once

#include <vector>

#include "densecell/types.hpp"

namespace densecell {

/// How a base station combines its antennas: maximum ratio or zero-forcing.
enum class Receiver { mrc, zf };

/// How hardware distortion enters the SINR: as in the paper's eq. 8, or as eqs. 3 to 5 imply.
enum class Distortion { paper, exact };

/// A path-loss exponent that holds below a distance.
struct Slope {
    double limit_km = 0;
    double exponent = 0;

    friend bool operator==(const Slope&, const Slope&) = default;
};

/// What the designer cannot choose: propagation and hardware. Defaults are the paper's Table I.
struct Scenario {
    Count coherence_symbols = 400;              ///< S, symbols per coherence block
    double pathloss_exponent = 3.76;            ///< alpha, above 2
    double pathloss_db_at_1km = 130;            ///< omega; anchors the outermost slope
    double bandwidth_hz = 20e6;                 ///< W, symbols per second
    double noise_dbm_per_hz = -170;             ///< sigma^2
    double impairment = 0.05;                   ///< epsilon, in [0, 1)
    double amplifier_efficiency = 0.39;         ///< eta
    double static_power_w = 10;                 ///< C0, per base station
    double circuit_power_per_user_w = 0.1;      ///< C1
    double circuit_power_per_antenna_w = 0.2;   ///< D0
    double processing_j_per_symbol = 1.56e-10;  ///< D1, per antenna and user
    double coding_j_per_bit = 1.15e-9;          ///< A, coding and backhaul

    /// The price of each of the M K^2 + K^3/3 operations that zero-forcing adds to a coherence
    /// block. Maximum-ratio combining does not pay it.
    double zf_j_per_operation = 0;

    Receiver receiver = Receiver::mrc;
    Distortion distortion = Distortion::paper;

    /// Replace `pathloss_exponent` below each limit. Limits and exponents rise outward, and the
    /// path loss stays continuous.
    std::vector<Slope> near_slopes{};
};

/// Throws `InputError` unless every field is in range. Every function that takes a scenario does
/// so.
void validate(const Scenario& scenario);

}  // namespace densecell
