#pragma once

// The checked entries of an `Ensemble`, all in one unit of length. On a torus only the sites are
// kept, and each drop finds their cells. In a region the cells are cut once.

#include <memory>
#include <vector>

#include "densecell/ensemble.hpp"
#include "geometry/site_plan.hpp"

namespace densecell::detail {

struct EnsemblePlan {
    static const std::shared_ptr<const EnsemblePlan>& of(const Ensemble& ensemble) {
        return ensemble.plan_;
    }

    [[nodiscard]] std::size_t size() const { return on_torus.size() + in_region.size(); }

    // One of these two is empty.
    std::vector<std::vector<Point>> on_torus;
    std::vector<std::shared_ptr<const SitePlan>> in_region;

    Point wrap = no_wrap;
    double unit_km = 1;
    double area_km2 = 0;
    double mean_sites = 0;
    double most_sites = 0;
};

}  // namespace densecell::detail
