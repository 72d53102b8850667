#pragma once

#include <optional>
#include <vector>

#include "densecell/distribution.hpp"
#include "densecell/scenario.hpp"

namespace densecell {

/// All that the SINR bound needs to know of a layout. I_k and J_k are as in interference.hpp.
struct Moments {
    double m1 = not_a_number;             ///< E[I_k]
    double m2 = not_a_number;             ///< E[J_k]
    double same = not_a_number;           ///< E[I_k^2]
    double other = not_a_number;          ///< E[I_i I_k] for two users of one cell
    double mean_pathloss = not_a_number;  ///< to a user's own site, linear
};

/// A layout's moments, as `measure` returns them. They serve every scenario with the same
/// propagation and antennas, whatever its `pathloss_db_at_1km`. They serve other densities only
/// under a single slope without heights, and on a layout that has no density of its own.
struct Measured {
    Moments moments{};
    Distribution pathloss{};  ///< to a user's own site, linear
    Count drops = 0;

    double bs_density = 1;       ///< at which the moments were measured
    bool density_fixed = false;  ///< whether it is the layout's own

    double pathloss_exponent = not_a_number;
    double pathloss_db_at_1km = not_a_number;
    std::vector<Slope> near_slopes{};

    /// Holds the other fields of the propagation and the antennas. The three above overrule its
    /// own.
    Scenario channel{};

    std::optional<double> cells_per_site{};  ///< the mean; if empty, the channel's sectors
    bool own_heights = false;                ///< whether any site had a height of its own
};

}  // namespace densecell
