#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "densecell/types.hpp"

namespace densecell {

/// How a base station combines its antennas: maximum ratio, zero-forcing, regularised zero-forcing,
/// single-cell MMSE or multicell MMSE. The last three have no closed-form bound.
enum class Receiver { mrc, zf, rzf, s_mmse, m_mmse };

/// How hardware distortion enters the SINR: as in the paper's eq. 8, or as eqs. 3 to 5 imply.
enum class Distortion { paper, exact };

/// The path loss: a power law in one or more slopes, or a model of 3GPP TR 38.901 (urban macro,
/// urban micro or rural macro), which brings its own line of sight and shadowing.
enum class Propagation { slopes, uma, umi, rma };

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
    /// block. RZF and S-MMSE pay the same, M-MMSE has the pilots in place of K, and MRC pays none.
    double zf_j_per_operation = 0;

    Receiver receiver = Receiver::mrc;
    Distortion distortion = Distortion::paper;

    /// Replace `pathloss_exponent` below each limit. Limits and exponents rise outward, and the
    /// path loss stays continuous.
    std::vector<Slope> near_slopes{};

    // A field that the chosen propagation or antenna ignores must keep its default.

    Propagation propagation = Propagation::slopes;
    double shadowing_db = 0;   ///< its standard deviation, under slopes
    double carrier_ghz = 3.5;  ///< for the 3GPP models
    double indoor_share = 0;   ///< of the users, for the 3GPP models

    /// If empty: the model's own 25, 10 or 35 m, or under slopes the paper's flat plane.
    std::optional<double> site_height_m{};

    /// 1 is isotropic. Above 1, each sector is a cell, with its own antennas, users and power.
    Count sectors = 1;
    Count elements_per_antenna = 1;  ///< a sector's antenna is a column of these
    double downtilt_deg = 0;         ///< of that column, below the horizon

    bool spread_pilots = false;  ///< a pilot fills all pilot symbols, not the paper's one

    double site_amplifier_efficiency = 0.3;  ///< for the downlink
    double handset_noise_dbm_per_hz = -165;  ///< for the downlink
    double sleep_power_w = 0;                ///< of a sleeping cell

    double high_loss_share = 0.5;  ///< of the indoor users in UMa and UMi, behind high-loss walls
};

/// Throws `InputError` unless every field is in range. Every function that takes a scenario does
/// so.
void validate(const Scenario& scenario);

/// "urban-macro", "urban-micro" or "rural-macro". Their hardware figures are illustrative.
Scenario preset(std::string_view name);

}  // namespace densecell
