#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "densecell/execution.hpp"
#include "densecell/layout.hpp"
#include "densecell/scenario.hpp"

namespace densecell {

/// Which realisation of a channel is wanted. On a Poisson or hexagonal layout, the sites are those
/// that `sample` gives for the same three values.
struct Realisation {
    std::optional<double> bs_density{};  ///< if empty: the layout's own, otherwise 1 per km^2
    std::uint64_t seed = 0;
    Count drop = 0;
};

/// One sector of a site, or a whole site that has none.
struct Cell {
    Count site = 0;
    double azimuth_deg = not_a_number;  ///< NaN if it is isotropic
};

/// A layout's cells under a scenario, site after site. A site's own bearings keep their order.
std::vector<Cell> cells(const Scenario& scenario, const Layout& layout,
                        const Realisation& realisation = {});

/// Writes the linear gain of every link, as a row of users for each of `cells`: the antenna, less
/// the path loss and the loss indoors, with shadowing. Where the layout wraps around, each site is
/// seen at its nearest image.
///
/// A link's random draws follow from the seed, the drop, and the indices of its user and site. So a
/// user that moves keeps its shadowing, and more users leave the earlier ones as they were.
void channel_gains(const Scenario& scenario, const Layout& layout, std::span<const Point> users_km,
                   std::span<double> gains, const Realisation& realisation = {},
                   const Execution& execution = {});

}  // namespace densecell
