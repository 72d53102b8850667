#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "densecell/execution.hpp"
#include "densecell/layout.hpp"
#include "densecell/scenario.hpp"

namespace densecell {

class Ensemble;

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
/// user that moves keeps its shadowing, and more users leave the earlier ones as they were. For
/// users who come, go and move, use `Channel`.
void channel_gains(const Scenario& scenario, const Layout& layout, std::span<const Point> users_km,
                   std::span<double> gains, const Realisation& realisation = {},
                   const Execution& execution = {});

/// A channel for time steps. Whether a user is indoors, and its floor, depth and wall, follow from
/// the seed and its id. Shadowing and line of sight belong to the place, and are correlated over
/// distance. Each link alone has the distribution of `channel_gains`. Copies share their data.
class Channel {
public:
    /// `decorrelation_m` replaces the shadowing's own distance: TR 38.901's, or 50 m under slopes.
    Channel(const Scenario& scenario, const Layout& layout, const Realisation& realisation = {},
            std::optional<double> decorrelation_m = {});
    Channel(const Scenario& scenario, const Ensemble& ensemble, const Realisation& realisation = {},
            std::optional<double> decorrelation_m = {});

    [[nodiscard]] std::span<const Cell> cells() const;

    /// Writes the linear gains as a row of users for each cell. A user's gains depend on its id and
    /// its place alone, so any subset in any order gets the same bits. Unless `indoor` is empty, it
    /// says who is. With no `execution`, the call stays on its thread and allocates nothing.
    void gains(std::span<const Point> users_km, std::span<const std::uint64_t> ids,
               std::span<double> gains, std::span<const std::uint8_t> indoor = {},
               const std::optional<Execution>& execution = {}) const;

private:
    struct State;

    std::shared_ptr<const State> state_;
};

}  // namespace densecell
