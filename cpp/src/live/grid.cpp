#include "live/grid.hpp"

#include <cmath>
#include <map>
#include <numbers>

#include "support/check.hpp"
#include "support/philox.hpp"

namespace densecell::detail::sleep {
namespace {

constexpr Count longest_step_minutes = 15;

/// Nearer to full, a cell's load no longer follows its traffic.
constexpr float most_load_for_capacity = 0.9F;

constexpr float unavailable = std::numeric_limits<float>::quiet_NaN();

void check_readings(const char* name, std::span<const float> values, std::size_t size,
                    double greatest) {
    check_length(name, values.size(), "the intervals times the cells", size);
    for (const float value : values) {
        if (value < 0 || value > greatest) {
            check_range(name, value, 0, greatest);
        }
    }
}

}  // namespace

void check_window(const live::Window& window) {
    check_count("a window's start", window.start, 0, minutes_per_day - 1);
    check_count("a window's end", window.end, 0, minutes_per_day - 1);
}

Grid::Grid(const live::Network& given, Period for_capacities, double highest_load,
           double traffic_growth, const Workers& workers)
    : network(given),
      cells(given.cells.size()),
      step_minutes(std::clamp<Count>(given.interval_minutes, 1, longest_step_minutes)),
      repeats(static_cast<std::size_t>(given.interval_minutes / step_minutes)),
      max_load(static_cast<float>(highest_load)),
      scale(static_cast<float>(1 + traffic_growth)) {
    check_range("max_load", highest_load, 0.05, 1, "It is a fraction: 60% is 0.6");
    check_range("traffic_growth", traffic_growth, -0.9, 4, "It is a fraction: 10% more is 0.1");
    require(given.interval_minutes > 0 && given.interval_minutes <= 60 &&
                given.interval_minutes % step_minutes == 0,
            "interval_minutes", "from 1 to 15, or 30, 45 or 60",
            static_cast<double>(given.interval_minutes));
    const std::size_t readings = cells * given.start_minutes.size();
    check_count("the number of cells times the number of intervals", static_cast<Count>(readings),
                1, limit::readings);
    for (const Count minute : given.start_minutes) {
        check_count("each of start_minutes", minute, 0, minutes_per_day - 1);
    }
    check_readings("load", given.load, readings, 1);
    check_readings("volume", given.volume, given.volume.empty() ? 0 : readings, 1e30);
    check_readings("asleep", given.asleep, given.asleep.empty() ? 0 : readings, 1);
    for (const live::Cell& cell : given.cells) {
        for (const double watts : {cell.idle_w, cell.load_w, cell.sleep_w}) {
            check_range("each cell's idle_w, load_w and sleep_w", watts, 0, 1e6);
        }
        check_range("each cell's bandwidth_mhz", cell.bandwidth_mhz, 1e-3, 1e5);
        check_range("each cell's frequency_mhz", cell.frequency_mhz, 0, 1e6);
    }
    find_capacities(for_capacities, workers);
    relate();
}

void Grid::find_capacities(Period period, const Workers& workers) {
    std::vector<double> volumes(cells);
    std::vector<double> loads(cells);
    for (std::size_t row = period.first; row < period.end && !network.volume.empty(); ++row) {
        workers.checkpoint();
        for (std::size_t cell = 0, at = row * cells; cell < cells; ++cell, ++at) {
            if (network.load[at] > 0 && network.load[at] < most_load_for_capacity &&
                network.volume[at] >= 0) {
                volumes[cell] += network.volume[at];
                loads[cell] += network.load[at];
            }
        }
    }
    for (std::size_t cell = 0; cell < cells; ++cell) {
        const double capacity = network.volume.empty() ? network.cells[cell].bandwidth_mhz
                                                       : volumes[cell] / loads[cell];
        capacities.push_back(capacity > 0 ? static_cast<float>(capacity) : unavailable);
    }
}

void Grid::relate() {
    neighbours.resize(cells);
    watched.resize(cells);
    std::vector<const live::Relation*> anchors(cells);
    for (const live::Relation& relation : network.relations) {
        check_count("each relation's cell", relation.cell, 0, static_cast<Count>(cells) - 1);
        check_count("each relation's neighbour", relation.neighbour, 0,
                    static_cast<Count>(cells) - 1);
        require(relation.neighbour != relation.cell, "each relation's neighbour", "another cell",
                static_cast<double>(relation.cell));
        check_range("each relation's share", relation.share, 1e-9, 1);
        const auto cell = static_cast<std::size_t>(relation.cell);
        const auto neighbour = static_cast<std::uint32_t>(relation.neighbour);
        neighbours[cell].push_back({neighbour, static_cast<float>(relation.share)});
        if (relation.watched) {
            watched[cell].push_back(neighbour);
        }
        if (network.cells[neighbour].is_coverage &&
            (anchors[cell] == nullptr || relation.share > anchors[cell]->share)) {
            anchors[cell] = &relation;
        }
    }
    for (std::uint32_t cell = 0; cell < cells; ++cell) {
        if (network.cells[cell].is_coverage || anchors[cell] == nullptr) {
            watched[cell].clear();
            continue;
        }
        const auto anchor = static_cast<std::uint32_t>(anchors[cell]->neighbour);
        std::erase(watched[cell], anchor);
        watched[cell].insert(watched[cell].begin(), anchor);
        sleepers.push_back(cell);
    }
}

float Grid::load(std::size_t interval, std::size_t cell) const {
    const std::size_t at = interval * cells + cell;
    const bool available = capacities[cell] > 0 &&
                           (network.volume.empty() || network.volume[at] >= 0) &&
                           (network.asleep.empty() || network.asleep[at] == 0);
    return available ? scale * network.load[at] : unavailable;
}

float Grid::traffic(std::size_t interval, std::size_t cell) const {
    const std::size_t at = interval * cells + cell;
    return scale *
           (network.volume.empty() ? network.load[at] * capacities[cell] : network.volume[at]);
}

Neighbours Grid::with_wrong_shares(std::uint64_t draw) const {
    constexpr double spread = 2;
    Neighbours wrong = neighbours;
    for (const std::uint32_t cell : sleepers) {
        std::map<double, std::pair<float, float>> sums;  // by carrier: before and after
        for (Neighbour& each : wrong[cell]) {
            const Words bits = philox({cell, each.cell, draw, 0}, 0);
            const double normal = std::sqrt(-2 * std::log(uniform<52>(bits[0] >> 12))) *
                                  std::cos(std::numbers::pi * uniform<52>(bits[1] >> 12));
            auto& [before, after] = sums[network.cells[each.cell].frequency_mhz];
            before += each.share;
            each.share *= static_cast<float>(std::exp(spread * normal));
            after += each.share;
        }
        for (Neighbour& each : wrong[cell]) {
            const auto [before, after] = sums[network.cells[each.cell].frequency_mhz];
            each.share *= before / after;
        }
    }
    return wrong;
}

}  // namespace densecell::detail::sleep
