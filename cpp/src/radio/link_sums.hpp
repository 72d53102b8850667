#pragma once

// What the cells of a drop under full load receive in the uplink. That depends only on K and on
// what users send, so designs that differ in their antennas and pilot reuse share it.

#include "radio/loaded_drop.hpp"

namespace densecell::detail {

/// The users that one K keeps, and what the cells receive from them. Powers are in the units of a
/// sum group: received SNRs under a rule, and otherwise multiples of the design's SNR.
class UplinkSums {
public:
    /// What the passes over the users read, close together.
    struct Member {
        UserRows rows;  ///< without gains if the drop did not keep them
        double loss;
        std::uint32_t pilot;  ///< where pilots are averaged, its rank stands for one

        [[nodiscard]] std::uint32_t cell() const { return rows.own_cell; }
    };

    /// Picks the users. It refers to the drop, which must stay as it is.
    void select(const LoadedDrop& drop, std::size_t users_per_cell);

    /// After `select`, and any number of times.
    void send(const std::optional<PowerRule>& rule, const Workers& workers);

    /// Sums again by drawn pilots, which are given as [cell number][rank]. It comes after `send`,
    /// and only `select` may follow it.
    void use_pilots(std::span<const std::uint32_t> by_rank, std::size_t count,
                    const Workers& workers);

    /// A user's gains over the gain to its own cell. They may be put in `scratch`.
    [[nodiscard]] UserRows rows_of(std::size_t at, Buffer<float>& scratch) const {
        const UserRows& rows = members_[at].rows;
        return rows.gains != nullptr ? rows : drop_->relative_gains(users_[at], scratch);
    }

    /// Starts to fetch the first gains of a user that a pass over all of them will soon reach.
    void look_ahead_from(std::size_t at) const;

    [[nodiscard]] const LoadedDrop& drop() const { return *drop_; }
    [[nodiscard]] std::size_t users_per_cell() const { return users_per_cell_; }
    [[nodiscard]] std::size_t pilots() const { return pilots_; }

    /// Their places among the drop's users. The next three are in the same order.
    [[nodiscard]] std::span<const std::uint32_t> users() const { return users_; }
    [[nodiscard]] std::span<const Member> members() const { return members_; }
    [[nodiscard]] std::span<const double> sent() const { return sent_; }
    [[nodiscard]] std::span<const double> own() const { return own_; }

    /// The places in that order of those whose cells are in the statistics.
    [[nodiscard]] std::span<const std::uint32_t> counted() const { return counted_; }

    /// By cell number: how many users it has.
    [[nodiscard]] std::span<const float> loads() const { return loads_; }

    /// I and J at a cell, from the other cells' users on one pilot.
    [[nodiscard]] double sum_r(std::size_t cell, std::size_t pilot) const {
        return unit_ * sums_[2 * pilot * loads_.size() + cell] + far_[cell];
    }
    [[nodiscard]] double sum_r2(std::size_t cell, std::size_t pilot) const {
        return unit_ * unit_ * sums_[(2 * pilot + 1) * loads_.size() + cell];
    }

    /// The greatest power that a cell receives from a user of its own.
    [[nodiscard]] double unit() const { return unit_; }

private:
    template <class Weight>
    void add_users(Buffer<float>& sums, const Weight& weight, const Workers& workers) const;
    void clear(Buffer<float>& sums) const;
    void sum_steady_users(double most_loss, const Workers& workers);

    const LoadedDrop* drop_ = nullptr;
    std::size_t users_per_cell_ = 0;
    std::size_t pilots_ = 0;
    std::vector<std::uint32_t> users_;
    std::vector<std::uint32_t> counted_;
    std::vector<Member> members_;
    std::vector<double> sent_;
    std::vector<double> own_;
    std::vector<float> loads_;
    double unit_ = 1;
    Buffer<float> sums_;  ///< [pilot][sum][cell], in that unit
    std::vector<double> far_;

    /// The users who are well below the power cap. Their power is proportional to the target SNR,
    /// so their sums are cached, and only scaled when it changes.
    struct Steady {
        double most_loss = 0;  ///< raised to the compensation; 0 while there are no sums
        double unit = 0;       ///< over the base
        Buffer<float> sums;
    };
    Steady steady_;
    std::vector<double> wanted_;  ///< each user's loss, raised to the compensation
    double compensation_ = 0;
    bool has_sent_ = false;
};

}  // namespace densecell::detail
