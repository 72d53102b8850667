#pragma once

// All that one site's MMSE estimates need, worked out in double precision. With K = q R a link's
// covariance, and one white vector u for each pilot:
//
//     L L^H = I / g + sum of K over the pilot,    A = K L^-H,    estimate = A u,
//     C = K - A A^H,    Z = I + sum of C over all users.
//
// Local scattering is real in a fixed basis, in which the rates are the same.

#include "link/inputs.hpp"
#include "support/buffer.hpp"

namespace densecell::detail {

/// A padded matrix. An empty one is the identity.
using SquareMatrix = std::vector<double>;

/// Clears its negligible entries, and gives null for the identity.
const double* for_kernels(SquareMatrix& matrix);

class SiteModel {
public:
    static double bytes_for(const LinkInputs& inputs);

    /// It reuses its memory, and refers to the inputs.
    void build(const LinkInputs& inputs, std::uint32_t site, const Workers& workers);

    /// Without the regulariser.
    [[nodiscard]] ClusterSite view() const {
        return {site_, colours_.data(), root_entries_, nullptr, downlink_scales_.data()};
    }

    /// The receiver's D, for a cluster that knows some users and not the others.
    [[nodiscard]] SquareMatrix regulariser(const Indices& known, const Indices& others) const;

    /// The mean power of a user's estimate.
    [[nodiscard]] double estimated(std::size_t user) const { return estimated_[user]; }

    /// No less than the same in the basis in which Z is the identity.
    [[nodiscard]] double whitened(std::size_t user) const { return whitened_[user]; }

    /// C, if there is a downlink.
    [[nodiscard]] const double* error(std::size_t user) const {
        return &errors_[user * inputs_->matrix_size()];
    }

private:
    void find_lags();
    void write_covariance(std::span<const std::uint32_t> users, double diagonal,
                          double* matrix) const;
    double estimate(std::uint32_t user, double* scratch, double* error, float* colour) const;
    void whiten_colours(const SquareMatrix& whitening, bool for_good);

    const LinkInputs* inputs_ = nullptr;
    std::uint32_t site_ = 0;
    std::vector<std::complex<double>> lags_;  ///< [user][lag]: the first column of K
    Buffer<float> colours_;                   ///< by user: A^T
    Buffer<double> errors_;
    std::vector<SquareMatrix> whitenings_;  ///< by pilot: L^-1
    std::vector<double> estimated_;
    std::vector<double> whitened_;
    std::vector<double> downlink_scales_;
    SquareMatrix noise_;  ///< Z
    SquareMatrix noise_root_;
    const double* root_entries_ = nullptr;
};

/// Turns a matrix that is at least the identity times `least` into its root, and returns its
/// whitening.
SquareMatrix take_root(const LinkInputs& inputs, SquareMatrix& matrix, double least);

}  // namespace densecell::detail
