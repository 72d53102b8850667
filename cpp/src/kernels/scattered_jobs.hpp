#pragma once

// The interface of the kernels that score one drop of scattered users, with the users as lanes. All
// arrays by user are padded to a multiple of `lanes`.

#include "kernels/link_jobs.hpp"
#include "kernels/sinr_formula.hpp"

namespace densecell::detail {

/// A small network's gains for one drop, as a column of users for each cell. A pass then costs time
/// only for the cells that are awake.
struct GainColumns {
    const float* gains;  ///< [cell number][user]
    std::size_t users;
    const std::uint32_t* awake;  ///< cell numbers
    std::size_t awake_count;
    float* own_gain;  ///< by user, like the next: `attach` writes them, and the others read them
    std::uint32_t* own_cell;
};

/// The constants of the SINR under one network's settings. Uplink powers are received SNRs.
struct ScatteredModel {
    LinkOf<float> link;
    float base;  ///< a user sends the lesser of `cap` and base * loss^compensation
    float compensation;
    float cap;
    float per_pilot;
    float pilot_noise;
    float uplink_target;
    float downlink_target;
    float handset_noise;
};

/// One drop's users. Each stage reads what stands above it, and writes its own part. The caller
/// writes the parts between them.
struct ScatteredUsers {
    std::size_t count;
    const float* indoor_loss;
    const float* own_gain;

    // `send`
    float* loss;
    float* sent;
    float* own;

    float* sum_r;  ///< at a user's cell
    float* sum_r2;

    // `estimate`
    float* left;  ///< its own power, less what zero-forcing nulls on its pilot
    float* per_tau;

    float* residual;    ///< of its cell, without the noise
    float* load;        ///< of its cell
    float* radiated_w;  ///< for each of that cell's users
    float* heard;       ///< from the other cells, over its own gain
    float* leak;

    // `find_needs`
    float* need;
};

}  // namespace densecell::detail
