#pragma once

// A demand, checked and laid over the sites' areas. An area is known by its site's tree index.

#include "densecell/plan.hpp"
#include "geometry/site_plan.hpp"

namespace densecell::detail {

class AreaDemand {
public:
    /// It refers to the sites, which must outlive it.
    AreaDemand(const Demand& demand, const SitePlan& sites, const Workers& workers);

    [[nodiscard]] std::size_t hours() const { return totals_.size(); }
    [[nodiscard]] std::size_t areas() const { return shares_.size(); }

    /// The mean number of active users in the whole network.
    [[nodiscard]] double total(std::size_t hour) const { return totals_[hour]; }

    /// The same by area. An hour with no user that counts gets a trace of them, so that one who
    /// turns up is still served.
    [[nodiscard]] std::vector<double> rates(std::size_t hour) const;

    /// The sum of something by area, without the margin.
    [[nodiscard]] double counted(std::span<const double> by_area) const;

    /// The first hour with the same demand in every area.
    [[nodiscard]] std::size_t first_alike(std::size_t hour) const { return first_alike_[hour]; }

    /// For messages: "hour 3", or "hour 3 (22:00)".
    [[nodiscard]] std::string name_of(std::size_t hour) const;

    /// Where an area's users stand, relative to its site.
    [[nodiscard]] const Shape& shape(std::size_t area) const {
        return shapes_.empty() ? sites_->cells[area] : shapes_[area];
    }

private:
    void spread_points(const Demand& demand, const Workers& workers);
    [[nodiscard]] double rate(std::size_t hour, std::size_t area) const;

    const SitePlan* sites_;
    double active_users_;
    std::vector<double> profile_;
    bool by_site_;
    std::vector<std::string> clock_;
    std::vector<double> shares_;
    std::vector<double> totals_;
    std::vector<std::size_t> first_alike_;
    std::vector<Shape> shapes_;  ///< weighted, if the users follow points
};

}  // namespace densecell::detail
