#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "densecell/execution.hpp"
#include "densecell/layout.hpp"

namespace densecell {

struct Sampling {
    Count users = 10;                    ///< per cell
    std::optional<double> bs_density{};  ///< if empty: the layout's own, otherwise 1 per km^2
    std::uint64_t seed = 0;
    Count drop = 0;  ///< which of the seed's drops
};

/// One realisation of a layout.
struct Drop {
    std::vector<Point> sites_km{};

    /// User k of site n is at n * users + k. On a torus it may lie outside the window, next to its
    /// site.
    std::vector<Point> users_km{};

    std::vector<double> cell_areas_km2{};
    std::optional<Point> wrap_km{};  ///< the torus's width and height, if there is one
};

/// The sites of a drop, with users exactly uniform in each cell: the very drop that `simulate` uses
/// under that seed and number. Asking for more users keeps the earlier ones.
Drop sample(const Layout& layout, const Sampling& sampling = {}, const Execution& execution = {});

}  // namespace densecell
