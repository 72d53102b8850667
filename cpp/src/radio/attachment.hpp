#pragma once

// Fills a network's cells under full load. In each turn every area sends out one user, who attaches
// to the strongest cell. A cell keeps its first K, and after 20 K sectors turns it stays short.
// Users do not depend on K, so those that a smaller K keeps are among those of a larger one.

#include "radio/radio_network.hpp"

namespace densecell::detail {

struct AttachedUser {
    Handset handset;
    double loss;          ///< to its cell, indoors included, over the channel's unit loss
    float gain;           ///< to its cell, as the link kernel gives it
    std::uint32_t area;   ///< the tree index of the site whose area it stands in
    std::uint32_t cell;   ///< its number in the rows
    std::uint32_t rank;   ///< k: how many came to that cell before it
    std::uint32_t reach;  ///< in its area's list
    std::uint32_t order;  ///< within its turn
    bool in_range;
    const float* gains = nullptr;  ///< to the cells within its reach, if they were kept

    [[nodiscard]] std::uint32_t turn() const { return handset.id[1]; }
};

/// How many turns the cells get to find their users.
std::size_t turns_for(const Scenario& scenario, std::size_t users_per_cell);

/// The users that are kept, area by area and then turn by turn. Their gains go into `store`, which
/// gets at most `room` values.
std::vector<AttachedUser> fill_cells(const RadioNetwork& network, std::size_t users_per_cell,
                                     Buffer<float>& store, std::size_t room,
                                     const Workers& workers);

}  // namespace densecell::detail
