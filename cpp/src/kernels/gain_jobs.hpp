#pragma once

// The kernels' interface for a host's gain matrix. A block of its rows is worked on at once, with a
// site in each lane. Symbols are those of suppression.hpp, and x is a user's data share.

#include <cstddef>
#include <cstdint>

#include "kernels/suppression.hpp"

namespace densecell::detail {

inline constexpr std::size_t row_block = 8;

/// The limit on a host's gains and powers, which keeps their products finite.
inline constexpr double greatest_gain = 1e60;

/// What each site of a block receives on one pilot. The strongest user is kept out of the sums, so
/// that any user can be left out of a total with no loss of digits.
struct PilotSums {
    double strongest[row_block];        ///< its q
    double rest[row_block];             ///< the sum of q over the others
    double rest_squares[row_block];     ///< of x q^2
    double rest_data[row_block];        ///< of x q
    double strongest_share[row_block];  ///< its x
    double own_strongest[row_block];    ///< 1 if the site serves it, otherwise 0
    double own_squares[row_block];      ///< the site's own users' part of `rest_squares`
    double per_tau[row_block];
    Estimated<double[row_block]> estimated;
    double unnulled[row_block];  ///< 1 - c z

    // In the downlink, a site disturbs a user of another cell by
    // d [base + per_gap (strongest - q) + per_snr q].
    double base[row_block];
    double per_gap[row_block];
    double per_snr[row_block];  ///< before `radiate`, the watts for the site's own users
};

/// `sum_pilots` writes the first five sums and clears the next two, which the caller then sets.
/// `suppress_block` writes those up to `unnulled`, and the array gains and residuals.
struct BlockJob {
    const double* rows[row_block]{};  ///< the last site also fills the lanes that are left over
    std::size_t sites;
    std::size_t users;
    const std::uint32_t* pilots;
    std::size_t pilot_count;
    const double* shares;  ///< null where each x is 1
    Receiver receiver;
    Link link;
    double pilot_noise;
    double antennas[row_block]{};  ///< 0 where a site serves nobody
    PilotSums* sums;
    double gains[row_block]{};
    double residuals[row_block]{};
};

/// Adds what a block's sites send in the downlink to the disturbance of other cells' users.
struct RadiateJob {
    const double* rows[row_block];  ///< of d
    double total_w[row_block];
    std::size_t first_site;
    const Count* serving;
    double* disturbance;
};

}  // namespace densecell::detail
