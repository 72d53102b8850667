#include "geometry/ensemble_plan.hpp"

#include <string>
#include <utility>

#include "densecell/errors.hpp"
#include "geometry/region.hpp"
#include "support/check.hpp"

namespace densecell {

using namespace detail;

namespace {

using Entries = std::span<const std::vector<Point>>;

/// Visits each entry, and names it in any error.
template <class Visit>
void for_each_entry(Entries entries, const Visit& visit) {
    for (std::size_t entry = 0; entry < entries.size(); ++entry) {
        try {
            visit(entries[entry]);
        } catch (const InputError& error) {
            throw InputError("entry " + std::to_string(entry) + ": " + error.what());
        }
    }
}

/// A plan that holds the numbers of sites, and nothing else yet.
std::shared_ptr<EnsemblePlan> count_sites(Entries entries) {
    check_count("the number of entries", static_cast<Count>(entries.size()), 1, limit::cells);
    auto plan = std::make_shared<EnsemblePlan>();
    Count total = 0;
    for_each_entry(entries, [&](const std::vector<Point>& sites) {
        check_sites(sites);
        total += static_cast<Count>(sites.size());
        plan->most_sites = std::max(plan->most_sites, static_cast<double>(sites.size()));
    });
    check_count("the number of sites in all entries", total, 1, limit::cells);
    plan->mean_sites = static_cast<double>(total) / static_cast<double>(entries.size());
    return plan;
}

/// A torus's far edges are its near ones.
std::vector<Point> within_window(std::vector<Point> sites, Point wrap_km) {
    for (std::size_t index = 0; index < sites.size(); ++index) {
        const auto [x, y] = sites[index];
        if (x < 0 || y < 0 || x > wrap_km.x || y > wrap_km.y) {
            refuse("positions_km",
                   "from (0, 0) to wrap_km, (" + show(wrap_km.x) + ", " + show(wrap_km.y) + ")",
                   "(" + show(x) + ", " + show(y) + ") at position " + std::to_string(index));
        }
        sites[index] = {std::fmod(x, wrap_km.x), std::fmod(y, wrap_km.y)};
    }
    return sites;
}

}  // namespace

Ensemble::Ensemble(Entries positions_km, Point wrap_km) {
    check_range("wrap_km", wrap_km.x, 1e-6, limit::coordinate_km);
    check_range("wrap_km", wrap_km.y, 1e-6, limit::coordinate_km);
    check_range("the width of wrap_km over its height", wrap_km.x / wrap_km.y, 1e-3, 1e3);
    const std::shared_ptr<EnsemblePlan> plan = count_sites(positions_km);
    plan->area_km2 = wrap_km.x * wrap_km.y;
    check_range("the sites per square kilometre", plan->mean_sites / plan->area_km2,
                limit::least_density, limit::greatest_density);
    plan->unit_km = power_of_two_near(std::sqrt(plan->area_km2 / plan->mean_sites));
    plan->wrap = 1 / plan->unit_km * wrap_km;
    for_each_entry(positions_km, [&](const std::vector<Point>& given) {
        std::vector<Point> sites = within_window(given, wrap_km);
        check_distinct(sites, {{0, 0}, wrap_km});
        for (Point& site : sites) {
            site = 1 / plan->unit_km * site;
        }
        plan->on_torus.push_back(std::move(sites));
    });
    plan_ = plan;
}

Ensemble::Ensemble(Entries positions_km, std::vector<Ring> region_km, const Execution& execution) {
    const std::shared_ptr<EnsemblePlan> plan = count_sites(positions_km);
    if (region_km.empty()) {
        std::vector<Point> all;
        for (const std::vector<Point>& sites : positions_km) {
            all.insert(all.end(), sites.begin(), sites.end());
        }
        region_km.push_back(convex_hull(all));
    }
    plan->unit_km = unit_km_in(region_km, plan->mean_sites);
    const Workers workers(execution);
    workers.expect(plan->mean_sites * static_cast<double>(positions_km.size()) / lanes);
    for_each_entry(positions_km, [&](const std::vector<Point>& sites) {
        plan->in_region.push_back(cut_cells(sites, region_km, 0, plan->unit_km, workers));
    });
    plan->area_km2 = plan->in_region.front()->area_km2;
    plan_ = plan;
}

Count Ensemble::size() const { return static_cast<Count>(plan_->size()); }
double Ensemble::area_km2() const { return plan_->area_km2; }
double Ensemble::bs_density() const { return plan_->mean_sites / plan_->area_km2; }

}  // namespace densecell
