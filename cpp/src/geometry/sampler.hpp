#pragma once

// Turns a layout into drops. A drop depends on the seed and its own number alone, whatever the
// threads.

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "densecell/layout.hpp"
#include "geometry/ensemble_plan.hpp"
#include "geometry/network.hpp"
#include "geometry/site_plan.hpp"
#include "geometry/voronoi.hpp"

namespace densecell::detail {

/// What sampling and simulation need to know of a layout of any kind.
struct Deployment {
    Deployment(const Layout& layout, const Workers& workers);
    explicit Deployment(const Ensemble& given);

    /// Puts another window of the same infinite grid in the place of its own.
    void use_torus(SitePlan sites);

    /// A drop's sites and cells if they were built beforehand, or null.
    [[nodiscard]] const SitePlan* plan_of(Count drop) const;

    /// Throws `InputError` if there are not so many different drops, or no drop of this number.
    void check_drops(Count drops) const;
    void check_drop(Count drop) const;

    /// The sites of the largest drop, where that is known, and otherwise `cells`.
    [[nodiscard]] double most_cells() const { return ensemble ? ensemble->most_sites : cells; }

    /// The width and height that hold the sites of every drop.
    [[nodiscard]] Point extent() const;

    /// The length of one unit of the networks that are drawn, at a resolved density.
    [[nodiscard]] double unit_km(double bs_density) const;

    /// The same for a density that the caller may have left out, where it is then 1.
    [[nodiscard]] double checked_unit_km(std::optional<double> bs_density) const;

    /// Whether a site is in the statistics.
    [[nodiscard]] bool counts(std::size_t list_index) const {
        return !own_density || !fixed || fixed->counted[list_index] != 0;
    }

    std::shared_ptr<const SitePlan> fixed;  ///< null if the sites are drawn anew in each drop
    double cells = 0;                       ///< expected in a drop
    Point wrap = no_wrap;
    bool infinite = false;                ///< the torus stands for the whole plane
    std::optional<double> own_density{};  ///< only `Sites` and an `Ensemble` have one
    bool hexagonal = false;
    std::vector<Point> periods;                    ///< the shifts by which it wraps around
    std::vector<Mast> masts;                       ///< by list index, if the sites have any
    std::shared_ptr<const EnsemblePlan> ensemble;  ///< null for any other layout
};

/// Each kind of random number has a stream of its own.
enum class Stream : std::uint8_t { sites, users, handsets, links, pilots, fading };

RandomKey random_key(std::uint64_t seed, Count drop, Stream stream);

/// A drop's sites, and the area that is nearest to each.
struct Areas {
    const TileTree* tree;
    std::span<const Shape> shapes;  ///< by tree index
};

/// Draws drops, reusing its memory.
class Sampler {
public:
    Sampler(const Deployment& deployment, std::uint64_t seed)
        : deployment_(&deployment), seed_(seed) {}

    /// Valid until the next call.
    const Network& draw(Count drop, std::size_t users, const Workers& workers);

    /// The sites alone, or with their areas. These too are valid until the next call.
    const TileTree& draw_tree(Count drop, const Workers& workers);
    Areas draw_areas(Count drop, const Workers& workers);

    [[nodiscard]] const Kernels& kernels() const { return *kernels_; }

private:
    struct alignas(64) Scratch {
        VoronoiBuilder builder;
        std::array<Shape, lanes> shapes;
    };

    void draw_sites(std::uint64_t drop);
    void draw_shapes(std::size_t tile, VoronoiBuilder& builder, Shape* shapes) const;
    void draw_users(Count drop, std::size_t tile, const Shape* cells);

    const Deployment* deployment_;
    const Kernels* kernels_ = &active_kernels();
    std::uint64_t seed_;
    std::vector<Point> sites_;
    TileTree tree_;
    std::vector<Shape> shapes_;
    Network network_;
    std::vector<Scratch> scratch_;
};

}  // namespace densecell::detail
