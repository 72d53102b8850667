#include "scattered/area_demand.hpp"

#include <map>
#include <numeric>

#include "densecell/errors.hpp"
#include "support/check.hpp"

namespace densecell::detail {
namespace {

/// The mean cell load in the energy data set of the ITU's AI/ML in 5G Challenge, hours 0 to 23.
constexpr std::array<double, 24> usual_day{0.80, 0.61, 0.42, 0.29, 0.21, 0.18, 0.18, 0.27,
                                           0.50, 0.65, 0.68, 0.73, 0.78, 0.88, 0.94, 0.88,
                                           0.91, 0.96, 0.98, 1.00, 0.93, 0.88, 0.90, 0.90};

void check_demand(const Demand& demand, std::size_t sites) {
    check_range("active_users", demand.active_users, 1e-3, limit::active_users);
    const bool points = demand.spread == Spread::points;
    const std::size_t weights = points                             ? demand.points_km.size()
                                : demand.spread == Spread::weights ? sites
                                                                   : 0;
    if (demand.weights.size() != weights ||
        (!points && (!demand.points_km.empty() || demand.grid_km))) {
        refuse("spread",
               "a weight for each of the " + std::to_string(sites) + " sites, or for each point",
               std::to_string(demand.weights.size()) + " weights");
    }
    for (const double weight : demand.weights) {
        check_range("each weight of spread", weight, 0, 1e100);
    }
    for (std::size_t at = 0; at < demand.points_km.size(); ++at) {
        check_position("spread", at, demand.points_km[at]);
    }
    check_range("grid_km", demand.grid_km.value_or(0), 0, 1e3, "It is in kilometres");

    const std::size_t columns = demand.profile_by_site ? sites : 1;
    if (demand.profile.size() % columns != 0 ||
        (demand.profile_by_site && demand.profile.empty())) {
        refuse("profile", "a row of " + std::to_string(sites) + " sites for each hour",
               std::to_string(demand.profile.size()) + " values");
    }
    check_count("the number of hours", static_cast<Count>(demand.profile.size() / columns), 0,
                limit::hours);
    for (const double share : demand.profile) {
        check_range("each share of profile", share, 0, demand.profile_by_site ? 1e9 : 10,
                    "It is a fraction of the peak: 80% is 0.8");
    }
}

/// The spacing of points that stand on a grid, perhaps a little turned. Otherwise 0.
double grid_spacing(const TileTree& points) {
    std::vector<double> gaps;
    for (std::size_t tile = 0; tile < points.tiles(); ++tile) {
        for (std::size_t a = 0; a < points.sites_in(tile) && points.sites_in(tile) > 3; ++a) {
            double least = infinity;
            for (std::size_t b = 0; b < points.sites_in(tile); ++b) {
                const double squared =
                    squared_length(points.site(tile * lanes + a) - points.site(tile * lanes + b));
                least = squared > 0 ? std::min(least, squared) : least;
            }
            gaps.push_back(std::sqrt(least));
        }
    }
    if (gaps.empty()) {
        return 0;
    }
    std::sort(gaps.begin(), gaps.end());
    const double middle = gaps[gaps.size() / 2];
    return middle < 1.02 * gaps[gaps.size() / 50] ? middle : 0;
}

}  // namespace

AreaDemand::AreaDemand(const Demand& demand, const SitePlan& sites, const Workers& workers)
    : sites_(&sites),
      active_users_(demand.active_users),
      profile_(demand.profile),
      by_site_(demand.profile_by_site),
      clock_(demand.clock),
      shares_(sites.tree.sites(), 1) {
    check_demand(demand, areas());
    if (profile_.empty()) {
        profile_.assign(usual_day.begin(), usual_day.end());
    }
    if (demand.spread == Spread::points) {
        spread_points(demand, workers);
    }
    for (std::size_t area = 0; area < areas(); ++area) {
        if (demand.spread == Spread::weights) {
            shares_[area] = demand.weights[sites.tree.list_index(area)];
        } else if (demand.spread != Spread::sites) {
            shares_[area] = shape(area).area();
        }
    }
    if (!(counted(shares_) > 0)) {
        throw InputError(
            "spread must put users in the region, inside its margin. Points must be in km, on the "
            "plane of the sites: read_demand converts a file");
    }
    const double sum = std::accumulate(shares_.begin(), shares_.end(), 0.0);
    for (double& share : shares_) {
        share /= sum;
    }

    const std::size_t columns = by_site_ ? areas() : 1;
    totals_.resize(profile_.size() / columns);
    std::map<std::vector<double>, std::size_t> firsts;
    for (std::size_t hour = 0; hour < hours(); ++hour) {
        const std::span row = std::span(profile_).subspan(hour * columns, columns);
        first_alike_.push_back(firsts.try_emplace({row.begin(), row.end()}, hour).first->second);
        for (std::size_t area = 0; by_site_ && area < areas(); ++area) {
            totals_[hour] += rate(hour, area);
        }
        totals_[hour] = by_site_ ? totals_[hour] : active_users_ * profile_[hour];
    }
    check_range("the active users of the busiest hour", std::ranges::max(totals_), 1e-3,
                1.0001 * limit::active_users);
    if (!clock_.empty() && clock_.size() != hours()) {
        refuse("clock", "a label for each of the " + std::to_string(hours()) + " hours",
               std::to_string(clock_.size()));
    }
}

std::string AreaDemand::name_of(std::size_t hour) const {
    return "hour " + std::to_string(hour) + (clock_.empty() ? "" : " (" + clock_[hour] + ")");
}

double AreaDemand::rate(std::size_t hour, std::size_t area) const {
    const std::size_t at = by_site_ ? hour * areas() + sites_->tree.list_index(area) : hour;
    return active_users_ * shares_[area] * profile_[at];
}

double AreaDemand::counted(std::span<const double> by_area) const {
    double sum = 0;
    for (std::size_t area = 0; area < areas(); ++area) {
        sum += by_area[area] * sites_->counted[sites_->tree.list_index(area)];
    }
    return sum;
}

std::vector<double> AreaDemand::rates(std::size_t hour) const {
    std::vector<double> rates(areas());
    for (std::size_t area = 0; area < areas(); ++area) {
        rates[area] = rate(hour, area);
    }
    const bool empty = counted(rates) == 0;
    for (std::size_t area = 0; empty && area < areas(); ++area) {
        rates[area] += 1e-9 * shares_[area];
    }
    return rates;
}

// A square's weight is spread over its part inside the region, which takes a first pass to find.
void AreaDemand::spread_points(const Demand& demand, const Workers& workers) {
    std::vector<Point> points = demand.points_km;
    for (Point& point : points) {
        point = 1 / sites_->unit_km * point;
    }
    TileTree tree;
    tree.build(points, no_wrap, workers);
    const double spacing = grid_spacing(tree);
    const double side = demand.grid_km ? *demand.grid_km / sites_->unit_km : spacing;
    if (spacing > 0 && side > 10 * spacing) {
        refuse("grid_km",
               "at most ten times the grid's spacing of " + show(spacing * sites_->unit_km, 4),
               show(side * sites_->unit_km, 6), "It is in kilometres");
    }
    // In this unit, a site's area is about 1.
    const double covered = std::clamp(side * side, 1.0, static_cast<double>(areas()));
    check_range("the points of spread times the sites under each square",
                std::round(covered * static_cast<double>(points.size())), 0, limit::demand_parts,
                "Give fewer points, or a smaller grid_km");
    const Point half = std::max(side, 1e-5) * Point{0.5, 0.5};

    const auto for_each_part = [&](std::size_t area, const auto& visit) {
        workers.checkpoint();
        const Shape& whole = sites_->cells[area];
        const Point site = sites_->tree.site(area);
        const Point reach = half + Point{whole.extent(), whole.extent()};
        const Box around{site - reach, site + reach};
        const auto visit_tile = [&](std::size_t tile) {
            for (std::size_t at = tile * lanes; at < tile * lanes + tree.sites_in(tile); ++at) {
                const Point centre = tree.site(at) - site;
                whole.for_each_part_in({centre - half, centre + half}, [&](const Polygon& part) {
                    visit(tree.list_index(at), part);
                });
            }
        };
        tree.descend([&](std::size_t node) { return overlap(tree.nodes()[node].box, around); },
                     visit_tile);
    };
    shapes_.resize(areas());
    std::vector<double> inside(points.size());
    Shape measured;
    for (std::size_t area = 0; area < areas() && !points.empty(); ++area) {
        for_each_part(area, [&](std::size_t point, const Polygon& part) {
            measured.clear();
            measured.add(part);
            inside[point] += measured.area();
        });
    }
    for (std::size_t area = 0; area < areas() && !points.empty(); ++area) {
        for_each_part(area, [&](std::size_t point, const Polygon& part) {
            shapes_[area].add(part, inside[point] > 0 ? demand.weights[point] / inside[point] : 0);
        });
    }
}

}  // namespace densecell::detail
