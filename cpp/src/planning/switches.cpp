#include "planning/switches.hpp"

#include <set>

#include "support/check.hpp"

namespace densecell::detail {

Switches::Switches(const RadioNetwork& network, const Planning& planning)
    : of_area(network.tree().sites()), area_counts(network.tree().sites()) {
    const std::set<Count> steps(planning.antennas.begin(), planning.antennas.end());
    check_count("the number of steps in antennas", static_cast<Count>(steps.size()), 1,
                limit::antenna_steps);
    for (const Count step : steps) {
        check_count("each of antennas", step, 1, limit::symbols);
        antennas.push_back(static_cast<float>(step));
    }
    std::vector<bool> may_sleep(of_area.size(), planning.sleep);
    for (const Count site : planning.keep_awake) {
        check_count("each site of keep_awake", site, 0, static_cast<Count>(of_area.size()) - 1);
        may_sleep[static_cast<std::size_t>(site)] = false;
    }

    const CellRows& rows = network.rows();
    const std::vector<Mast>& masts = network.deployment().masts;
    of_cell.assign(rows.numbers(), static_cast<std::uint32_t>(rows.numbers()));
    for (const CellRows::Cell& cell : rows.cells()) {
        const std::size_t area = rows.tile_of(cell.number) * lanes + cell.number % lanes;
        if (of_area[area].empty() || (!masts.empty() && !masts[cell.site].azimuths_deg.empty())) {
            of_area[area].push_back(static_cast<std::uint32_t>(all.size()));
            all.push_back({static_cast<std::uint32_t>(area), 0, cell.counted,
                           cell.counted && may_sleep[cell.site]});
        }
        ++all.back().cells;
        of_cell[cell.number] = of_area[area].back();
        area_counts[area] = cell.counted;
    }
    for (std::uint32_t& index : of_cell) {
        index = std::min(index, static_cast<std::uint32_t>(all.size()));
    }
}

std::vector<float> Switches::antennas_of(const Steps& steps) const {
    std::vector<float> by_cell(of_cell.size());
    for (std::size_t cell = 0; cell < by_cell.size(); ++cell) {
        if (of_cell[cell] < all.size() && steps[of_cell[cell]] != asleep) {
            by_cell[cell] = antennas[static_cast<std::size_t>(steps[of_cell[cell]])];
        }
    }
    return by_cell;
}

}  // namespace densecell::detail
