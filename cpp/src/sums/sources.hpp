#pragma once

// What each user of a drop sends. It is worked out once, and read by every method of summing.

#include <optional>

#include "geometry/network.hpp"
#include "model/pathloss.hpp"

namespace densecell::detail {

/// A network's users as transmitters: where they are and what they send, for sums in `Real`.
/// Powers are in units in which channel inversion sends the path loss itself.
template <class Real>
class Sources {
public:
    /// Takes the first `users` of each cell. Without a rule they invert their channels. The network
    /// and the path loss must outlive the use of this.
    void prepare(const Kernels& kernels, const Network& network, std::size_t users,
                 const PathLoss& pathloss, const std::optional<PowerRule>& rule,
                 const Workers& workers, bool for_near_jobs = true);

    [[nodiscard]] const Kernels& kernels() const { return *kernels_; }
    [[nodiscard]] const Network& network() const { return *network_; }
    [[nodiscard]] const TileTree& tree() const { return *network_->tree; }
    [[nodiscard]] const PathLoss& pathloss() const { return *pathloss_; }
    [[nodiscard]] std::size_t users() const { return users_; }

    /// A tile's users' path loss to their own sites, and their transmit power.
    [[nodiscard]] const double* loss(std::size_t tile) const {
        return &loss_[tile * users_ * lanes];
    }
    [[nodiscard]] const double* power(std::size_t tile) const {
        return inverted_ ? loss(tile) : &power_[tile * users_ * lanes];
    }

    /// Adds the users of some cells to a tile's two sums, pair by pair.
    void add_near(std::size_t tile, std::span<const std::uint32_t> cells, double* sum_r,
                  double* sum_r2, Buffer<Real>& scratch) const;

private:
    const Kernels* kernels_ = nullptr;
    const Network* network_ = nullptr;
    const PathLoss* pathloss_ = nullptr;
    std::size_t users_ = 0;
    bool inverted_ = true;
    Buffer<Real> x_;
    Buffer<Real> y_;
    Buffer<Real> log_power_;
    Buffer<double> loss_;
    Buffer<double> power_;
};

}  // namespace densecell::detail
