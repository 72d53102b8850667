#pragma once

// A live network, checked and arranged for running rules on it.

#include "densecell/live.hpp"
#include "support/workers.hpp"

namespace densecell::detail::sleep {

inline constexpr Count minutes_per_day = 1440;

/// A cell is overloaded only if it also carries this much more than was measured.
inline constexpr float least_added_load = 0.02F;

/// Intervals, from the first to before the end.
struct Period {
    std::size_t first;
    std::size_t end;
};

struct Neighbour {
    std::uint32_t cell;
    float share;
};

/// By cell.
using Neighbours = std::vector<std::vector<Neighbour>>;

/// A cell's rule. With none, it never falls asleep.
struct Thresholds {
    float sleep_below = 0;
    float cover_below = 0;
    float wake_above = 1;
    live::Window window{};
    bool has_own_list = false;  ///< it watches those after its anchor in the grid's list
};

void check_window(const live::Window& window);

inline bool is_within(const live::Window& window, Count minute) {
    return window.start < window.end ? window.start <= minute && minute < window.end
                                     : window.start <= minute || minute < window.end;
}

/// It refers to the network's arrays, which must outlive it.
struct Grid {
    /// The capacities are found from one period.
    Grid(const live::Network& given, Period for_capacities, double highest_load,
         double traffic_growth, const Workers& workers);

    /// NaN where the cell is not available.
    [[nodiscard]] float load(std::size_t interval, std::size_t cell) const;
    [[nodiscard]] float traffic(std::size_t interval, std::size_t cell) const;

    [[nodiscard]] Count minute_of(std::size_t step) const {
        return (network.start_minutes[step / repeats] +
                static_cast<Count>(step % repeats) * step_minutes) %
               minutes_per_day;
    }
    [[nodiscard]] double days_in(Period period) const {
        return static_cast<double>(period.end - period.first) *
               static_cast<double>(network.interval_minutes) / minutes_per_day;
    }

    /// Each share times exp(2 N(0, 1)), with a cell's sum for each carrier restored.
    [[nodiscard]] Neighbours with_wrong_shares(std::uint64_t draw) const;

    live::Network network;
    std::size_t cells;
    Count step_minutes;
    std::size_t repeats;  ///< steps in an interval
    float max_load;
    float scale;  ///< of the traffic

    // By cell.
    std::vector<float> capacities;  ///< NaN where there is none
    Neighbours neighbours;
    std::vector<std::vector<std::uint32_t>> watched;  ///< the anchor first
    std::vector<std::uint32_t> sleepers;              ///< those that may sleep

private:
    void find_capacities(Period period, const Workers& workers);
    void relate();
};

}  // namespace densecell::detail::sleep
