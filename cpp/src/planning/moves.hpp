#pragma once

// The moves that change which switches are awake.
//
// A move mostly affects its own neighbourhood, so one scoring of the network tries a batch of
// distant moves, and each is charged with the change in cost of the areas around it. That keeps the
// number of scorings from growing with the network.

#include "planning/evaluator.hpp"

namespace densecell::detail::planner {

enum class MoveKind { sleep, wake, swap };

struct Move {
    std::optional<std::uint32_t> sleeps;  ///< a switch, like the next
    std::optional<std::uint32_t> wakes;
    double change = 0;  ///< in watts at fixed prices, when it was last tried
};

/// The moves around one solution. It refers to the problem and to `allowed`, which must outlive it.
class Moves {
public:
    /// Only switches that are awake in `allowed` may wake.
    Moves(const Problem& problem, const Steps& allowed, const Steps& steps);

    /// All sleeps or wakes, or the nearest swaps. Successive rounds take different swaps.
    [[nodiscard]] std::vector<Move> of_kind(MoveKind kind, std::size_t round = 0) const;

    [[nodiscard]] bool is_possible(const Move& move, const Steps& steps) const;
    [[nodiscard]] Solution after(Solution solution, std::span<const Move> moves) const;

    /// The same with as many more pilots as each awake switch then has more users. Pilots that were
    /// tuned to the old loads would turn the sleepers' users away, and block the move.
    [[nodiscard]] Solution after_with_pilots(const Solution& solution,
                                             std::span<const Move> moves) const;

    /// Every switch that can swaps, each round with another. No single swap leads back from that.
    [[nodiscard]] Solution shaken(Solution solution, std::size_t round) const;

    /// Takes the first moves whose surroundings, of so many radii, do not overlap. It also drops
    /// those that are no longer possible.
    std::vector<Move> take_batch(std::vector<Move>& moves, const Steps& steps,
                                 double radii = 1) const;

    /// Sets each move's change, from the areas' costs before and after the whole batch.
    void charge(std::vector<Move>& batch, std::span<const double> before,
                std::span<const double> after) const;

    /// Tries the moves against one solution, and returns them with the best first.
    std::vector<Move> ranked(std::vector<Move> moves, Evaluator& evaluator, const Candidate& from,
                             const Goal& goal) const;

private:
    [[nodiscard]] std::vector<std::uint32_t> areas_near(std::size_t area, double distance) const;
    [[nodiscard]] std::size_t area_of(const Move& move) const;
    [[nodiscard]] double squared_distance(std::size_t area, std::size_t other) const;

    const Problem* problem_;
    const Steps* allowed_;
    Steps steps_;
    std::vector<double> radii_;  ///< by area: how far its neighbourhood goes
};

}  // namespace densecell::detail::planner
