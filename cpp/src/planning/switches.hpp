#pragma once

// What a plan can switch. A switch is one cell, or all the cells of a site whose sectors are only
// assumed: a plan that told those apart would rest on bearings that nobody knows.

#include "densecell/plan.hpp"
#include "radio/radio_network.hpp"

namespace densecell::detail {

/// For each switch, which of the antenna steps its cells have on, from 0.
using Steps = std::vector<int>;
inline constexpr int asleep = -1;

struct Switches {
    struct Switch {
        std::uint32_t area;  ///< its site's tree index
        double cells;
        bool counted;  ///< if not, it is in the margin, and keeps all its antennas
        bool may_sleep;
    };

    Switches(const RadioNetwork& network, const Planning& planning);

    [[nodiscard]] int top() const { return static_cast<int>(antennas.size()) - 1; }

    /// By cell number.
    [[nodiscard]] std::vector<float> antennas_of(const Steps& steps) const;

    std::vector<float> antennas;  ///< by step, rising
    std::vector<Switch> all;
    std::vector<std::uint32_t> of_cell;  ///< by cell number; `all.size()` where there is no cell
    std::vector<std::vector<std::uint32_t>> of_area;
    std::vector<bool> area_counts;
};

}  // namespace densecell::detail
