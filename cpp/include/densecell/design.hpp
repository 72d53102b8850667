#pragma once

#include <optional>

#include "densecell/types.hpp"

namespace densecell {

/// How users of different cells come to share pilots. The last two need a whole number of pilots,
/// so reuse times users is rounded.
enum class Pilots {
    averaged,  ///< each collision counts by its probability, 1 / reuse. Not for M-MMSE
    random,    ///< in each drop, each cell draws distinct pilots
    pattern,   ///< reuse 1, 3, 4 or 7 on the infinite hexagonal grid, with one sector
};

/// What the designer chooses.
struct Design {
    Count antennas = 0;      ///< M, per base station
    Count users = 0;         ///< K, per cell
    double pilot_reuse = 1;  ///< beta: real, from 1 to coherence_symbols / users
    double snr = infinity;   ///< received per antenna, linear

    /// Base stations per km^2. If empty: the layout's own where it has one, otherwise infinite.
    std::optional<double> bs_density{};
};

/// Stands where a batch search found no design. It can be passed on, and gives NaN figures.
inline constexpr Design no_design{0, 0, not_a_number, not_a_number, not_a_number};

/// Throws `InputError` unless every field is in range or the design is `no_design`.
void validate(const Design& design);

/// Watts per base station, its users' handsets included.
struct Power {
    double transmit_w = not_a_number;    ///< drawn by the handsets' amplifiers
    double static_w = not_a_number;      ///< C0
    double users_w = not_a_number;       ///< C1 K
    double antennas_w = not_a_number;    ///< D0 M
    double processing_w = not_a_number;  ///< D1 W M K, and zero-forcing's extra arithmetic
    double coding_w = not_a_number;      ///< A times the rate
    double total_w = not_a_number;
    double downlink_w = not_a_number;  ///< drawn by the site's amplifiers, and part of the total
};

/// A design and its figures by the closed-form bound. All are NaN unless `feasible`.
struct Result {
    Design design = no_design;  ///< with `bs_density` filled in
    bool feasible = false;
    double sinr = not_a_number;                 ///< linear
    double spectral_efficiency = not_a_number;  ///< bit/symbol/user, after pilot overhead
    double rate_bps = not_a_number;             ///< per base station
    double energy_efficiency = not_a_number;    ///< bit/J
    Power power{};
    double share_above_23_dbm = not_a_number;  ///< of users who need more than a handset can send

    /// Whether that cap of `optimize` held the design back: a higher one may give more bit/J.
    bool max_antennas_binds = false;
    bool max_users_binds = false;

    /// After a search by simulation, the harmonic mean of the SINR on fresh drops. It then stands
    /// in for the bound, and `sinr` is the exact target if there was one, and otherwise its mean.
    Estimate simulated_sinr{};
};

}  // namespace densecell
