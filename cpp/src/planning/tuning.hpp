#pragma once

// Every number that steers the planner. docs/plan.md states the algorithm.

#include <array>
#include <cstddef>

namespace densecell::detail::planner {

struct Tuning {
    // Samples. Each has at least so many users, and so many whom the promise may miss.
    double search_users = 40'000;
    double search_missed = 400;
    double validation_users = 100'000;
    double validation_missed = 500;
    double figure_users = 50'000;
    double screening_share = 0.25;  ///< of the search sample
    double users_per_area = 60;     ///< the fewest in the search sample,
    double users_per_floor = 150;   ///< or this if areas have floors
    double figure_users_per_area = 100;
    std::size_t kept_gains = 100'000'000;  ///< in a sample; the rest are drawn again when needed
    std::size_t kept_figure_gains = 550'000'000;
    double most_error = 0.002;  ///< the standard error of a reported coverage
    double figure_drops = 6;    ///< the fewest
    int figure_rounds = 4;      ///< in which that sample may grow,
    double most_growth = 4;     ///< by at most this,
    double spare_growth = 1.3;  ///< and by this more than its error asks for

    // The cost. Each weight is the share of the avoidable watts that one unit is worth.
    double spare_weight = 0.02;    ///< of missing nobody, when the goal is met anyway
    double shortfall_weight = 10;  ///< of doubling the odds that a user is missed, above the goal
    double most_price = 3;         ///< the same, at most, when moves are compared
    double floor_weight = 100;     ///< of an area that serves nobody, in mean sites
    double softness = 0.25;        ///< a user is partly missed within this range of its array gain

    // Floors, as shares of an area's users.
    double floor_spare = 0.01;      ///< areas that just pass in a sample are mostly the lucky ones
    double all_on_slack = 0.005;    ///< below what every cell on gives, where that is the floor
    double floor_tolerance = 1e-3;  ///< a solution may fall this short for each area,
    double floor_tolerance_areas = 10;  ///< and for so many more
    int floor_rounds = 3;  ///< of raising antennas for floors, and lowering them elsewhere

    // Settings. The first are the best of a grid, whose powers are relative to the noise.
    std::array<double, 2> first_pilot_shares{0.06, 0.25};
    std::array<double, 3> first_uplink_snrs{0.05, 0.5, 5};
    std::array<double, 2> first_downlink_snrs{1, 30};
    double pilot_step = 0.4;  ///< in the simplex, relative to a step of the powers' logarithms
    double wide_step = 1;     ///< the simplex's first, far from the optimum,
    double fine_step = 0.4;   ///< and near it
    int steps_per_width = 32;
    double cost_spread = 1.5e-3;  ///< among its corners, at which it ends
    std::array<double, 6> pilots_per_user{1.1, 1.25, 1.4, 1.6, 2, 3};  ///< of a mean cell
    std::array<double, 2> power_boosts{3, 10};  ///< which may let cells do with fewer antennas

    // Moves.
    std::size_t neighbours = 6;    ///< awake sites in a move's neighbourhood, which sets its radius
    double swap_radii = 0.8;       ///< how far away a swap looks,
    double charged_radii = 3;      ///< how far a move is charged for changes,
    double thinning_radii = 0.45;  ///< and how far apart the sleeps of one thinning are
    double most_thinned = 0.3;     ///< of the awake switches, at once
    double least_thinned = 0.06;
    double forced = 0.33;  ///< the part of that share which sleeps even if it does not gain alone
    std::size_t least_tried = 2;       ///< moves of a kind, however they screen
    std::size_t swaps = 60;            ///< in a round, or two for each awake switch if that is more
    double least_gain = 0.005;         ///< of one awake switch's share of the cost; less is noise
    double doubt = 0.1;                ///< a move that screens this much worse still gets its trial
    int patience = 8;                  ///< batches in a row that may fail
    int most_rounds = 4;               ///< of swaps, sleeps and wakes
    std::size_t users_per_round = 75;  ///< in a cell; further rounds on fewer would overfit

    // With few switches awake, each move changes the best settings, and steps are coarse.
    static constexpr std::size_t few = 10;
    double soft_weight = 0.1;  ///< replaces the first two weights of a relaxed cost,
    double soft_growth = 0.4;  ///< and grows by this with the shortfall
    std::size_t most_descents = 4;
    std::size_t restarts = 4;   ///< of each promising descent, from a shaken solution
    double dearer = 1.3;        ///< fewer switches may cost at most this multiple of more
    double cheaper = 0.97;      ///< and a further start this multiple of the best so far
    double start_slack = 0.03;  ///< a start is dropped if its relaxed cost is this far behind

    // Validation, in standard errors of its sample.
    double safety = 0.6;            ///< the coverage must exceed the promise by this
    double tolerance = 0.7;         ///< and need come no closer than this
    double aim_step = 0.23;         ///< each failure aims this much further above the safety,
    double most_tightening = 5;     ///< but divides the goal by at most this
    int validations = 8;            ///< at most, or half as many once one has passed
    double goal_tolerance = 0.01;   ///< the share by which the search sample may miss its goal
    double first_correction = 0.2;  ///< the most by which an earlier validation tightens a new goal

    // The day.
    double notably_less = 0.9;  ///< an hour is searched once demand is below this share of the last
    int attempts = 5;           ///< to pass on the figures' sample
    double believed = 0.33;     ///< the part of a shortfall there that each attempt makes up
};

inline constexpr Tuning tuning;

}  // namespace densecell::detail::planner
