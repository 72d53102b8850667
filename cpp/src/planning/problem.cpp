#include "planning/problem.hpp"

#include <set>

#include "support/check.hpp"

namespace densecell::detail::planner {

Problem::Problem(const RadioNetwork& radio, const Promise& promised, const Planning& planning)
    : network(&radio), promise(promised), floor(planning.floor), of_area(radio.tree().sites()) {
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

    const CellRows& rows = radio.rows();
    const std::vector<Mast>& masts = radio.deployment().masts;
    of_cell.assign(rows.numbers(), unattached);
    for (const CellRows::Cell& cell : rows.cells()) {
        const std::size_t area = rows.tile_of(cell.number) * lanes + cell.number % lanes;
        if (of_area[area].empty() || (!masts.empty() && !masts[cell.site].azimuths_deg.empty())) {
            of_area[area].push_back(static_cast<std::uint32_t>(switches.size()));
            switches.push_back({static_cast<std::uint32_t>(area), 0, cell.counted,
                                cell.counted && may_sleep[cell.site]});
        }
        ++switches.back().cells;
        of_cell[cell.number] = of_area[area].back();
    }
}

std::vector<float> Problem::antennas_of(const Steps& steps) const {
    std::vector<float> by_cell(of_cell.size());
    for (std::size_t cell = 0; cell < by_cell.size(); ++cell) {
        if (of_cell[cell] < switches.size() && steps[of_cell[cell]] != asleep) {
            by_cell[cell] = antennas[static_cast<std::size_t>(steps[of_cell[cell]])];
        }
    }
    return by_cell;
}

// The odds grow without bound as nobody is served, so serving nobody for no watts never wins.
double Problem::value_of(const Cost& cost, const Goal& goal, bool few) const {
    const auto odds = [](double share) { return share / std::max(1 - share, 1e-9); };
    const double excess = odds(cost.missed) / odds(goal.missed) - 1;
    double weight = excess > 0 ? tuning.shortfall_weight : tuning.spare_weight;
    if (few && goal.sizing == Sizing::relaxed) {
        weight = tuning.soft_weight + tuning.soft_growth * std::max(0.0, excess);
    }
    return std::log(std::max(cost.watts, 1e-12)) + weight * excess;
}

double Problem::floor_weight() const {
    return std::max(1.0, tuning.floor_weight / static_cast<double>(of_area.size()));
}

}  // namespace densecell::detail::planner
