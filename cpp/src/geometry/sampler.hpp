#pragma once

// Turns a layout into drops. A drop depends on the seed and its own number alone, whatever the
// threads.

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "densecell/layout.hpp"
#include "geometry/network.hpp"
#include "geometry/site_plan.hpp"
#include "geometry/voronoi.hpp"

namespace densecell::detail {

/// What sampling and simulation need to know of a layout of any kind.
struct Deployment {
    Deployment(const Layout& layout, const Workers& workers);

    /// The length of one unit of the networks that are drawn, at a resolved density.
    [[nodiscard]] double unit_km(double bs_density) const;

    std::shared_ptr<const SitePlan> fixed;  ///< null if the sites are drawn anew in each drop
    double cells = 0;                       ///< expected in a drop
    Point wrap = no_wrap;
    bool infinite = false;                ///< the torus stands for the whole plane
    std::optional<double> own_density{};  ///< only `Sites` have one
};

/// Draws drops, reusing its memory.
class Sampler {
public:
    Sampler(const Deployment& deployment, std::uint64_t seed)
        : deployment_(&deployment), seed_(seed) {}

    /// Valid until the next call. If `areas` is given, it receives each cell's area, by tree index.
    const Network& draw(Count drop, std::size_t users, const Workers& workers,
                        std::vector<double>* areas = nullptr);

private:
    struct alignas(64) Scratch {
        VoronoiBuilder builder;
        std::array<Shape, lanes> shapes;
    };

    void draw_sites(std::uint64_t drop);
    void draw_users(std::uint64_t drop, std::size_t tile,
                    const std::array<const Shape*, lanes>& cells);

    const Deployment* deployment_;
    const Kernels* kernels_ = &active_kernels();
    std::uint64_t seed_;
    std::vector<Point> sites_;
    TileTree tree_;
    Network network_;
    std::vector<Scratch> scratch_;
};

}  // namespace densecell::detail
