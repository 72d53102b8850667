#pragma once

// A link's gain and its square, averaged over the line of sight, the shadowing and the azimuth.
// They stand in for links that are not drawn, and come from the very kernel that draws the others.

#include <array>
#include <vector>

#include "geometry/sampler.hpp"
#include "radio/channel.hpp"

namespace densecell::detail {

/// Something for a user on each floor.
using ByFloor = std::array<double, most_floors>;

inline ByFloor plus_times(ByFloor sums, double factor, const ByFloor& values) {
    for (std::size_t floor = 0; floor < most_floors; ++floor) {
        sums[floor] += factor * values[floor];
    }
    return sums;
}

class MeanGain {
public:
    struct Row {
        ByFloor gain{};
        ByFloor squared{};
    };

    MeanGain(const LinkModel& channel, const Deployment& deployment);

    /// The table starts here.
    [[nodiscard]] double least_distance() const { return least_distance_; }

    /// Which row is nearest to a distance and a site's height.
    [[nodiscard]] std::uint32_t find(double squared_distance, double height_m) const;
    [[nodiscard]] const Row& row(std::uint32_t index) const { return rows_[index]; }

    /// On an infinite plane: the gain's integral outside the window, over the window's area.
    [[nodiscard]] const ByFloor& outside() const { return outside_; }

private:
    [[nodiscard]] double distance(std::size_t row) const;
    void fill(const LinkModel& channel, double height_m, std::size_t first_row, Row* rows) const;
    void integrate_outside(const LinkModel& channel, Point window);

    double least_distance_;
    double least_height_m_;
    std::size_t heights_;
    std::vector<Row> rows_;  ///< [height][distance]
    ByFloor outside_{};
};

}  // namespace densecell::detail
