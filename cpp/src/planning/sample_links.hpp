#pragma once

// The sums over one sample's links, drop by drop. A small network's gains are copied into a column
// for each cell, so that sleeping cells cost no time. A large one's stay in each user's own rows,
// within its reach, and the mean of the rest is added.
//
// Here users stand in the order of the drops, and each drop is padded to whole vectors. A position
// in that order is called a seat.

#include "planning/user_pool.hpp"

namespace densecell::detail {

class SampleLinks {
public:
    /// It refers to the sample, which must outlive it.
    SampleLinks(const HourSample& sample, const Workers& workers);

    [[nodiscard]] std::size_t first_seat(std::size_t drop) const { return first_seats_[drop]; }
    [[nodiscard]] std::size_t seats() const { return first_seats_.back(); }
    [[nodiscard]] std::size_t seat_of(std::size_t user) const { return seats_[user]; }

    // By seat.
    [[nodiscard]] const float* indoor_losses() const { return indoor_losses_.data(); }
    [[nodiscard]] const float* own_gains() const { return own_gains_.data(); }
    [[nodiscard]] const std::uint32_t* own_cells() const { return own_cells_.data(); }

    [[nodiscard]] std::span<const std::uint32_t> awake() const { return awake_; }

    /// Gives each user the strongest of the cells that have antennas, which are by cell number.
    void attach(std::span<const float> antennas, const Workers& workers);

    // The arrays of the next two are by seat from the drop's first, or by cell number.

    /// Adds each of a drop's first users, whose gains count times its weight, to the cells' sums.
    void add_uplink(std::size_t drop, std::span<const float> weights, float* sum_r, float* sum_r2,
                    Buffer<float>& scratch);

    /// What each of a drop's users hears from the other cells, over its own gain.
    void hear_downlink(std::size_t drop, const Sending& cells, float* heard, float* leak,
                       Buffer<float>& scratch);

private:
    [[nodiscard]] GainColumns columns_of(std::size_t drop);
    [[nodiscard]] UserRows rows_of(std::size_t seat, Buffer<float>& scratch) const;
    void copy_columns(std::size_t drop);
    void attach_rows(std::span<const float> mask, bool none_woke, const Workers& workers);

    const HourSample* sample_;
    const LoadedDrop* links_;
    const Kernels* kernels_;
    bool by_columns_;
    std::vector<std::size_t> first_seats_;
    std::vector<std::uint32_t> seats_;       ///< by the sample's user
    std::vector<std::uint32_t> pool_users_;  ///< by seat; `unattached` in the padding
    std::vector<float> indoor_losses_;
    std::vector<float> own_gains_;
    std::vector<std::uint32_t> own_cells_;
    std::vector<Strongest> strongest_;  ///< by seat, of all cells; only where there are rows
    std::vector<std::uint32_t> awake_;
    Buffer<float> columns_;  ///< [drop][cell number][seat]
};

}  // namespace densecell::detail
