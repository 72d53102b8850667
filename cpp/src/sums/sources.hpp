#pragma once

#include <optional>
#include <vector>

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
                 const Workers& workers);

    /// After `prepare`: copies the users into a record for each cell, if a `SiteJob` will gain.
    void prepare_records(const Workers& workers);

    /// Null unless they have been prepared.
    [[nodiscard]] const Real* records() const { return has_records_ ? records_.data() : nullptr; }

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

    /// The boxes around the users of a cell and of a node of the tree.
    [[nodiscard]] Box cell_box(std::size_t slot) const {
        const double* edges = &cell_boxes_[4 * slot];
        return {{edges[0], edges[1]}, {edges[2], edges[3]}};
    }
    [[nodiscard]] const Box& node_box(std::size_t node) const { return node_boxes_[node]; }

    /// The farthest that a user lies from its site along either axis.
    [[nodiscard]] double reach() const { return reach_; }

    /// A job with all that describes the network filled in.
    [[nodiscard]] NearJob<Real> near_job() const;

private:
    double bound_tile(std::size_t tile);

    const Kernels* kernels_ = nullptr;
    const Network* network_ = nullptr;
    const PathLoss* pathloss_ = nullptr;
    std::size_t users_ = 0;
    bool inverted_ = true;
    bool has_records_ = false;
    double reach_ = 0;
    Buffer<Real> x_;
    Buffer<Real> y_;
    Buffer<Real> log_power_;
    Buffer<Real> records_;
    Buffer<double> loss_;
    Buffer<double> power_;
    Buffer<double> cell_boxes_;
    std::vector<Box> node_boxes_;
    std::vector<double> tile_reaches_;
};

}  // namespace densecell::detail
