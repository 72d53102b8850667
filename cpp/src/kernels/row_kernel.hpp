#pragma once

// Sums over one user's gains, and the greatest of them.

#include "kernels/link_jobs.hpp"
#include "kernels/vector.hpp"

namespace densecell::detail {
namespace {

/// The greatest gain in each lane so far, and its cell.
struct Leader {
    Floats gain{};
    FloatBits cell{};

    DENSECELL_INLINE void meet(Floats other, std::size_t first_cell) {
        cell = other > gain ? FloatBits{} + static_cast<std::uint32_t>(first_cell) : cell;
        gain = greater(other, gain);
    }

    /// Of equal gains, that of the lowest cell.
    [[nodiscard]] DENSECELL_INLINE Strongest strongest() const {
        const float most = across_lanes(gain, [](Floats a, Floats b) { return greater(a, b); });
        const Floats cells = gain == most ? to_floats(cell + lane_numbers()) : broadcast(0x1p30F);
        const float first = across_lanes(cells, [](Floats a, Floats b) { return lesser(a, b); });
        return {most, static_cast<std::uint32_t>(first)};
    }
};

/// Calls `visit(cell, gains)` for each vector of a user's gains.
template <class Visit>
DENSECELL_INLINE void for_each_vector(const UserRows user, const Visit& visit) {
    const float* gains = user.gains;
    for (const TileRange* range = user.ranges; range < user.ranges + user.range_count; ++range) {
        const std::size_t end = std::size_t{user.blocks[range->end].first_row} * lanes;
        for (std::size_t cell = std::size_t{user.blocks[range->first].first_row} * lanes;
             cell < end; cell += width<float>, gains += width<float>) {
            visit(cell, load(gains));
        }
    }
}

/// The same with the weighted gains, and 0 for the user's own cell.
template <class Visit>
DENSECELL_INLINE void for_each_interfered(const UserRows user, const Visit& visit) {
    const FloatBits own = user.own_cell - lane_numbers();
    const float weight = user.weight;
    for_each_vector(user, [&](std::size_t cell, Floats gains) {
        // The floor keeps the squares among the normal numbers, on which arithmetic is fast.
        const Floats r = greater(gains * weight, broadcast(1e-15F));
        visit(cell, own == static_cast<std::uint32_t>(cell) ? Floats{} : r);
    });
}

inline Strongest strongest_of(const UserRows& user, const float* awake) {
    Leader leader;
    for_each_vector(user, [&](std::size_t cell, Floats gains) {
        leader.meet(awake == nullptr ? gains : gains * load(awake + cell), cell);
    });
    return leader.strongest();
}

inline float greatest(const float* gains, std::size_t count) {
    Floats most{};
    for (std::size_t at = 0; at < count; at += width<float>) {
        most = greater(most, load(gains + at));
    }
    return across_lanes(most, [](Floats a, Floats b) { return greater(a, b); });
}

inline void add_uplink(const UserRows& user, float* sum_r, float* sum_r2) {
    for_each_interfered(user, [&](std::size_t cell, Floats r) {
        store(sum_r + cell, load(sum_r + cell) + r);
        store(sum_r2 + cell, load(sum_r2 + cell) + r * r);
    });
}

inline Heard hear_downlink(const UserRows& user, const Sending& given) {
    const Sending cells = given;
    Floats power{};
    Floats leaks{};
    Floats loaded_leaks{};
    for_each_interfered(user, [&](std::size_t cell, Floats r) {
        const Floats leak = r * r * load(cells.leak + cell);
        power += r * load(cells.power + cell);
        leaks += leak;
        if (cells.load != nullptr) {
            loaded_leaks += leak * load(cells.load + cell);
        }
    });
    return {total_of(power), total_of(leaks), total_of(loaded_leaks)};
}

}  // namespace
}  // namespace densecell::detail
