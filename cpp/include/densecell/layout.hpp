#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <variant>
#include <vector>

#include "densecell/execution.hpp"
#include "densecell/types.hpp"

namespace densecell {

namespace detail {
struct SitePlan;
}

/// Sites scattered uniformly and independently, anew in each drop, on a square torus.
struct Poisson {
    double cells = 1000;  ///< the expected number of sites in a drop

    /// Estimate the infinite plane. If false, nothing outside the torus interferes, as in the
    /// paper.
    bool far_field = true;
};

/// Throws `InputError` unless `cells` is in range.
void validate(const Poisson& layout);

/// The hexagonal grid. Neighbours lie at bearings of 30, 90, ... degrees, and a site's first sector
/// faces the one at 30.
struct Hexagonal {
    /// So many rings of sites around one, wrapped around: 2 gives 19 sites. If empty, infinite.
    std::optional<Count> rings{};
};

/// Throws `InputError` unless `rings` is in range.
void validate(const Hexagonal& layout);

/// A site's own antennas. What is left empty follows the scenario.
struct Mast {
    std::vector<double> azimuths_deg{};  ///< a bearing for each sector, clockwise from the y axis
    std::optional<double> height_m{};
};

/// A closed line of points. The last is joined to the first.
using Ring = std::vector<Point>;

/// Fixed sites, each serving the part of a region that is nearest to it. Copies share their data.
class Sites {
public:
    /// `region_km` is the area inside an odd number of its rings, which must not cross; if empty,
    /// the sites' convex hull. Sites nearer than `margin_km` to its edge interfere, but are left
    /// out of the statistics. Throws `InputError` if two sites coincide or one serves no area.
    explicit Sites(std::span<const Point> positions_km, std::vector<Ring> region_km = {},
                   double margin_km = 0, const Execution& execution = {});

    /// The same sites, each with its mast.
    [[nodiscard]] Sites with_masts(std::vector<Mast> masts) const;

    /// One for each site, or none.
    [[nodiscard]] std::span<const Mast> masts() const;

    [[nodiscard]] std::span<const Point> positions_km() const;
    [[nodiscard]] std::span<const double> cell_areas_km2() const;
    [[nodiscard]] std::span<const Ring> region_km() const;
    [[nodiscard]] double area_km2() const;
    [[nodiscard]] double bs_density() const;

    /// Whether a site is in the statistics, that is, not in the margin.
    [[nodiscard]] bool counted(Count site) const;

    /// A site's convex Voronoi cell within the region's bounding box, counter-clockwise.
    [[nodiscard]] Ring voronoi_cell_km(Count site) const;

    /// For the library's own use.
    [[nodiscard]] const std::shared_ptr<const detail::SitePlan>& plan() const { return plan_; }

private:
    std::shared_ptr<const detail::SitePlan> plan_;
    std::shared_ptr<const std::vector<Mast>> masts_;
};

using Layout = std::variant<Poisson, Hexagonal, Sites>;

}  // namespace densecell
