#include "geometry/site_plan.hpp"

#include <array>
#include <numeric>
#include <tuple>
#include <utility>

#include "densecell/errors.hpp"
#include "geometry/region.hpp"
#include "geometry/voronoi.hpp"
#include "model/validate.hpp"
#include "support/check.hpp"

namespace densecell {

using namespace detail;

namespace {

Box checked_bounds(std::span<const Ring> rings) {
    Box bounds;
    std::size_t vertices = 0;
    for (const Ring& ring : rings) {
        check_count("the number of points in a ring of region", static_cast<Count>(ring.size()), 3,
                    limit::region_vertices);
        for (const Point& point : ring) {
            check_position("region", vertices++, point);
            bounds.include(point);
        }
    }
    check_count("the number of points in region", static_cast<Count>(vertices), 3,
                limit::region_vertices);
    check_range("the width of region, in km,", bounds.size().x, 1e-15, infinity);
    check_range("the height of region, in km,", bounds.size().y, 1e-15, infinity);
    return bounds;
}

void cut_tile(SitePlan& fixed, const Region& region, double margin, std::size_t tile,
              VoronoiBuilder& builder) {
    const TileTree& tree = fixed.tree;
    std::array<Polygon, lanes> cells;
    Box extent = tree.box(tile);
    builder.start(tree, tile);
    for (std::size_t lane = 0; lane < tree.sites_in(tile); ++lane) {
        cells[lane] = builder.cell(tile * lanes + lane, region.bounds());
        for (const Point& vertex : cells[lane].vertices()) {
            extent.include(tree.site(tile * lanes + lane) + vertex);
        }
    }

    const Region band = region.band(extent.low.y - margin - 1, extent.high.y + margin + 1);
    for (std::size_t lane = 0; lane < tree.sites_in(tile); ++lane) {
        const std::size_t tree_index = tile * lanes + lane;
        const std::size_t index = tree.list_index(tree_index);
        if (!cells[lane].vertices().empty()) {
            fixed.cells[tree_index] = band.intersection(cells[lane], tree.site(tree_index));
        }
        fixed.cell_areas_km2[index] =
            fixed.cells[tree_index].area() * fixed.unit_km * fixed.unit_km;
        fixed.counted[index] = band.edge_is_near(tree.site(tree_index), margin) ? 0 : 1;
        for (const Point& vertex : cells[lane].vertices()) {
            fixed.voronoi_cells_km[index].push_back(fixed.unit_km *
                                                    (tree.site(tree_index) + vertex));
        }
    }
}

void check_cells(const SitePlan& fixed, double margin_km) {
    for (std::size_t index = 0; index < fixed.positions_km.size(); ++index) {
        if (!(fixed.cell_areas_km2[index] > 0)) {
            const Point position = fixed.positions_km[index];
            throw InputError("every site must serve part of region, but the one at position " +
                             std::to_string(index) + ", (" + show(position.x) + ", " +
                             show(position.y) + "), is nearest to none of it");
        }
    }
    require(std::find(fixed.counted.begin(), fixed.counted.end(), 1) != fixed.counted.end(),
            "margin_km", "small enough to leave a site inside the margin", margin_km);
}

std::size_t checked_index(const SitePlan& fixed, Count site) {
    check_count("site", site, 0, static_cast<Count>(fixed.positions_km.size()) - 1);
    return static_cast<std::size_t>(site);
}

}  // namespace

namespace detail {

void check_sites(std::span<const Point> positions_km) {
    check_count("the number of sites", static_cast<Count>(positions_km.size()), 1, limit::cells);
    for (std::size_t index = 0; index < positions_km.size(); ++index) {
        check_position("positions_km", index, positions_km[index]);
    }
}

void check_distinct(std::span<const Point> positions, const Box& bounds) {
    std::vector<std::tuple<double, double, std::size_t>> sorted;
    sorted.reserve(positions.size());
    // Single precision cannot tell apart sites that are closer than this.
    const double grain = power_of_two_near(1e-17 * std::sqrt(squared_length(bounds.size())));
    for (const Point& position : positions) {
        sorted.emplace_back(std::round(position.x / grain), std::round(position.y / grain),
                            sorted.size());
    }
    std::sort(sorted.begin(), sorted.end());
    for (std::size_t at = 1; at < sorted.size(); ++at) {
        const auto [x, y, index] = sorted[at];
        if (const auto [earlier_x, earlier_y, earlier] = sorted[at - 1];
            x == earlier_x && y == earlier_y) {
            refuse("positions_km", "distinct",
                   "(" + show(positions[index].x) + ", " + show(positions[index].y) +
                       ") at positions " + std::to_string(earlier) + " and " +
                       std::to_string(index),
                   "Sectors and bands of one mast are one site");
        }
    }
}

double unit_km_in(std::span<const Ring> region_km, double sites) {
    const Point size = checked_bounds(region_km).size();
    return power_of_two_near(std::sqrt(size.x * size.y / sites));
}

std::shared_ptr<const SitePlan> cut_cells(std::span<const Point> positions_km,
                                          std::vector<Ring> region_km, double margin_km,
                                          double unit_km, const Workers& workers) {
    check_distinct(positions_km, checked_bounds(region_km));
    const std::size_t count = positions_km.size();
    const auto fixed = std::make_shared<SitePlan>();
    fixed->unit_km = unit_km;
    fixed->positions_km.assign(positions_km.begin(), positions_km.end());
    fixed->region_km = std::move(region_km);
    fixed->cells.resize(count);
    fixed->cell_areas_km2.resize(count);
    fixed->voronoi_cells_km.resize(count);
    fixed->counted.resize(count);

    std::vector<Point> scaled = fixed->positions_km;
    for (Point& position : scaled) {
        position = 1 / fixed->unit_km * position;
    }
    fixed->tree.build(scaled, no_wrap, workers);
    const Region region(fixed->region_km, 1 / fixed->unit_km);
    std::vector<VoronoiBuilder> builders(workers.size());
    fixed->tree.for_each_tile(workers, [&](std::size_t tile, std::size_t worker) {
        cut_tile(*fixed, region, margin_km / fixed->unit_km, tile, builders[worker]);
        workers.advance(1);
    });
    check_cells(*fixed, margin_km);
    fixed->area_km2 =
        std::accumulate(fixed->cell_areas_km2.begin(), fixed->cell_areas_km2.end(), 0.0);
    return fixed;
}

}  // namespace detail

Sites::Sites(std::span<const Point> positions_km, std::vector<Ring> region_km, double margin_km,
             const Execution& execution) {
    check_sites(positions_km);
    check_range("margin_km", margin_km, 0, limit::coordinate_km);
    const std::size_t count = positions_km.size();
    if (region_km.empty()) {
        region_km.push_back(convex_hull(positions_km));
    }
    const double unit_km = unit_km_in(region_km, static_cast<double>(count));
    const Workers workers(execution);
    workers.expect(static_cast<double>(groups_of(lanes, count)));
    plan_ = cut_cells(positions_km, std::move(region_km), margin_km, unit_km, workers);
}

Sites Sites::with_masts(std::vector<Mast> masts) const {
    if (masts.size() != positions_km().size()) {
        refuse("azimuths_deg and heights_m",
               "one for each of the " + std::to_string(positions_km().size()) + " sites",
               std::to_string(masts.size()));
    }
    for (const Mast& mast : masts) {
        check_count("the number of a site's azimuths_deg",
                    static_cast<Count>(mast.azimuths_deg.size()), 0, limit::sectors);
        for (const double azimuth : mast.azimuths_deg) {
            check_range("each of azimuths_deg", azimuth, -360, 720, "It is a bearing in degrees");
        }
        if (const std::optional<double> height_m = mast.height_m) {
            check_height("each of heights_m", *height_m);
        }
    }
    Sites copy = *this;
    copy.masts_ = std::make_shared<const std::vector<Mast>>(std::move(masts));
    return copy;
}

std::span<const Mast> Sites::masts() const { return masts_ ? *masts_ : std::span<const Mast>(); }
std::span<const Point> Sites::positions_km() const { return plan_->positions_km; }
std::span<const double> Sites::cell_areas_km2() const { return plan_->cell_areas_km2; }
std::span<const Ring> Sites::region_km() const { return plan_->region_km; }
double Sites::area_km2() const { return plan_->area_km2; }
double Sites::bs_density() const { return static_cast<double>(positions_km().size()) / area_km2(); }
bool Sites::counted(Count site) const { return plan_->counted[checked_index(*plan_, site)] != 0; }
Ring Sites::voronoi_cell_km(Count site) const {
    return plan_->voronoi_cells_km[checked_index(*plan_, site)];
}

}  // namespace densecell
