#pragma once

// The sums over one sample's links, drop by drop. They are held in one of three ways:
//
// - Columns: a small network's gains, cell by cell, so that sleeping cells cost no time.
// - Rows: each user's own gains within its reach, with the mean of the rest.
// - Shortlists: each user's few strongest, with the mean of the rest, if the pool has them.

#include <memory>

#include "scattered/user_pool.hpp"

namespace densecell::detail {

class SampleLinks {
public:
    using Drop = HourSample::Drop;

    /// In the way that suits the sample. They refer to it, so it must outlive them.
    static std::unique_ptr<SampleLinks> of(const HourSample& sample, const Workers& workers);

    explicit SampleLinks(const HourSample& sample);
    SampleLinks(const SampleLinks&) = delete;
    SampleLinks& operator=(const SampleLinks&) = delete;
    virtual ~SampleLinks() = default;

    // By seat.
    [[nodiscard]] const float* own_gains() const { return own_gains_.data(); }
    [[nodiscard]] const std::uint32_t* own_cells() const { return own_cells_.data(); }

    [[nodiscard]] std::span<const std::uint32_t> awake() const { return awake_; }

    /// Gives each user the strongest of the cells that have antennas, which are by cell number.
    void attach(std::span<const float> antennas, const Workers& workers);

    // The arrays of the next two are by seat from the drop's first, or by cell number.

    /// Adds each of a drop's first users, whose gains count times its weight, to the cells' sums.
    virtual void add_uplink(const Drop& drop, std::span<const float> weights, float* sum_r,
                            float* sum_r2, Buffer<float>& scratch) = 0;

    /// What each of a drop's users hears from the other cells, over its own gain.
    virtual void hear_downlink(const Drop& drop, const Sending& cells, float* heard, float* leak,
                               Buffer<float>& scratch) = 0;

    /// Whether those leave out a far field, which the next two then give.
    [[nodiscard]] virtual bool has_far_field() const { return false; }

    /// Sets what each cell receives of it, if each seat's gains count times its weight.
    virtual void far_uplink(std::span<const float> /*weights*/,
                            std::span<float> /*by_cell*/) const {}

    /// Sets what each seat hears of it, if the cells send these powers.
    virtual void far_downlink(std::span<const float> /*powers*/,
                              std::span<float> /*by_seat*/) const {}

protected:
    static constexpr std::size_t users_in_run = 8192;  ///< that a thread attaches at a time

    /// `mask` is 1 for the cells that are awake, and otherwise 0.
    virtual void find_own_cells(std::span<const float> mask, const Workers& workers) = 0;

    /// All the gains of the user in a seat, which may be put in `scratch`.
    [[nodiscard]] UserRows rows_of(std::size_t seat, Buffer<float>& scratch) const {
        UserRows rows =
            sample_->pool->links().relative_gains(sample_->users[sample_->seated[seat]], scratch);
        rows.own_cell = own_cells_[seat];
        return rows;
    }

    void set_own_cell(std::size_t seat, Strongest cell) {
        own_gains_[seat] = cell.gain;
        own_cells_[seat] = cell.gain > 0 ? cell.cell : unattached;
    }

    const HourSample* sample_;
    const Kernels* kernels_;
    std::vector<float> own_gains_;
    std::vector<std::uint32_t> own_cells_;
    std::vector<std::uint32_t> awake_;
};

std::unique_ptr<SampleLinks> links_in_columns(const HourSample& sample, const Workers& workers);
std::unique_ptr<SampleLinks> links_in_rows(const HourSample& sample, const Workers& workers);
std::unique_ptr<SampleLinks> links_in_shortlists(const HourSample& sample);

}  // namespace densecell::detail
