#pragma once

// From a drop under full load to each user's SINR, in stages, so that designs share what they can:
// the uplink's sums depend on K and on what users send, the terms also on the pilots, and only the
// last step on the antennas and on the level of the downlink's power.

#include "radio/loaded_drop.hpp"

namespace densecell::detail {

/// The users that one K keeps, and what the cells receive from them. Powers are in the units of a
/// sum group: received SNRs under a rule, and otherwise multiples of the design's SNR.
class UplinkSums {
public:
    void find(const LoadedDrop& drop, std::size_t users_per_cell,
              const std::optional<PowerRule>& rule, const Workers& workers);

    [[nodiscard]] const LoadedDrop& drop() const { return *drop_; }
    [[nodiscard]] std::size_t users_per_cell() const { return users_per_cell_; }

    /// Their places among the drop's users. The next three are in the same order.
    [[nodiscard]] std::span<const std::uint32_t> users() const { return users_; }
    [[nodiscard]] std::span<const std::uint32_t> cells() const { return cells_; }
    [[nodiscard]] std::span<const double> sent() const { return sent_; }
    [[nodiscard]] std::span<const double> own() const { return own_; }

    /// By cell number: how many users it has.
    [[nodiscard]] std::span<const float> loads() const { return loads_; }

    /// I and J at a cell, from the other cells' users of one rank.
    [[nodiscard]] double sum_r(std::size_t cell, std::size_t rank) const {
        return unit_ * sums_[2 * rank * loads_.size() + cell] + far_[cell];
    }
    [[nodiscard]] double sum_r2(std::size_t cell, std::size_t rank) const {
        return unit_ * unit_ * sums_[(2 * rank + 1) * loads_.size() + cell];
    }

    /// The greatest power that a cell receives from a user of its own.
    [[nodiscard]] double unit() const { return unit_; }

private:
    void select(const std::optional<PowerRule>& rule);

    const LoadedDrop* drop_ = nullptr;
    std::size_t users_per_cell_ = 0;
    std::vector<std::uint32_t> users_;
    std::vector<std::uint32_t> cells_;
    std::vector<double> sent_;
    std::vector<double> own_;
    std::vector<float> loads_;
    std::vector<std::vector<std::uint32_t>> by_rank_;  ///< places in `users_`
    double unit_ = 1;
    Buffer<float> sums_;  ///< [rank][sum][cell], in that unit
    std::vector<double> far_;
};

/// With G the array gain of a user's cell and p the downlink's watts per user:
///
///     1 / uplink SINR   = up / G + up_floor
///     1 / downlink SINR = (down + down_noise / p) / G + down_floor
struct UserTerms {
    double nulled;  ///< the antennas, less G
    double up;
    double up_floor;
    double down;
    double down_noise;
    double down_floor;

    [[nodiscard]] double uplink_sinr(double antennas) const {
        const double gain = antennas - nulled;
        return gain / (up + gain * up_floor);
    }
    [[nodiscard]] double downlink_sinr(double antennas, double watts) const {
        const double gain = antennas - nulled;
        return gain / (down + down_noise / watts + gain * down_floor);
    }
};

class SinrTerms {
public:
    /// `noise` is in the unit of the sums.
    void find_uplink(const UplinkSums& sums, double reuse, double noise);

    /// After `find_uplink`. A cell sends at most `most_shares` times the power per user, and
    /// the users' losses are in units of `unit_loss`.
    void find_downlink(double most_shares, double unit_loss, const Workers& workers);

    /// In the order of the sums' users.
    [[nodiscard]] std::span<const UserTerms> users() const { return users_; }

private:
    const UplinkSums* sums_ = nullptr;
    double reuse_ = 1;
    std::vector<Pilot<double>> pilots_;
    std::vector<UserTerms> users_;
    std::vector<double> residuals_;  ///< by cell number
    std::vector<float> shares_;      ///< by cell number
    std::vector<float> leaks_;       ///< [rank][cell]
};

}  // namespace densecell::detail
