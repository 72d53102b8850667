#pragma once

// The search for which switches sleep. A move puts one to sleep, wakes one, or does both nearby.
//
// A move mostly affects its own neighbourhood, so one scoring of the network tries many distant
// moves at once, and each is charged with the change in cost of the areas around it. That keeps the
// number of scorings from growing with the network. The moves that gain are kept only if the whole
// network then gains too.

#include "planning/trials.hpp"

namespace densecell::detail {

struct Move {
    std::optional<std::uint32_t> sleeps;
    std::optional<std::uint32_t> wakes;
    double change = 0;  ///< in cost, when it was last tried

    [[nodiscard]] std::pair<std::uint32_t, std::uint32_t> key() const {
        return {sleeps.value_or(unattached), wakes.value_or(unattached)};
    }
};

class Switching {
public:
    /// Only switches that are awake in `allowed` may be. It changes the configuration in place, and
    /// refers to all its arguments, which must outlive it.
    Switching(const TileTree& tree, const Switches& switches, const Steps& allowed,
              Configuration& configuration);

    [[nodiscard]] std::size_t awake() const;

    /// Switches with the fewest users come first.
    [[nodiscard]] std::vector<Move> sleeps(Trials& trials) const;
    [[nodiscard]] std::vector<Move> wakes() const;

    /// About so many for each switch that is awake. Each round has others.
    [[nodiscard]] std::vector<Move> swaps(std::size_t each, std::size_t round) const;

    [[nodiscard]] Configuration after(std::span<const Move> moves) const;

    /// Tries the moves against the configuration as it is, and sorts them by their change in cost.
    void measure(Trials& trials, double price, std::vector<Move>& moves);

    /// Tries the moves in order, keeps those that gain, and returns how many they were. It ends
    /// once it has kept `most`, or has tried `patience` batches in a row in vain.
    std::size_t improve(Trials& trials, std::vector<Move> moves, std::size_t most, int patience);

private:
    /// The areas within a distance of one.
    [[nodiscard]] std::vector<std::uint32_t> areas_near(std::size_t area, double distance) const;
    void find_radii();
    [[nodiscard]] bool is_possible(const Move& move) const;
    [[nodiscard]] std::size_t area_of(const Move& move) const;
    std::vector<Move> take_batch(std::vector<Move>& moves) const;
    void charge(std::vector<Move>& batch, const Sized& before, const Sized& tried) const;

    const TileTree* tree_;
    const Switches* switches_;
    const Steps* allowed_;
    Configuration* configuration_;
    std::vector<double> radii_;  ///< by area: how far its neighbourhood goes
};

}  // namespace densecell::detail
