#pragma once

// Stands in for a distant group of users by a few moments. Every estimate of the error is a proven
// bound.

#include <array>
#include <vector>

#include "sums/sources.hpp"

namespace densecell::detail {

/// Something that exists once for the sums of r and once for those of r^2.
template <class T>
using PerSum = std::array<T, 2>;

/// For each node of the tree and each user index: the moments of the users' positions about the
/// node's centre, weighted by their powers and by their squared powers.
class Multipoles {
public:
    /// How a node's expansions would serve a tile.
    struct Estimate {
        PerSum<double> error{infinity, infinity};  ///< at most this, at any of its sites and users
        PerSum<double> least{};                    ///< what the node adds at least
        Point centre;                              ///< on a torus, of the copy nearest the tile
        std::size_t slope = 0;
        std::size_t node = 0;
        bool sum_r2_matters = true;  ///< if not, the error is that of leaving it out
    };

    template <class Real>
    void build(const Sources<Real>& sources, const Workers& workers);

    /// A sum of r^2 that is below `negligible` is left out.
    [[nodiscard]] Estimate estimate(std::size_t node, const Box& tile, double negligible) const;

    /// [user][term]
    [[nodiscard]] const double* moments(std::size_t node, std::size_t sum) const {
        return &moments_[(2 * node + sum) * users_ * expansion_terms];
    }

private:
    struct Node {
        Point centre;
        Point half_size;
        double radius = 0;
        // Over the user indices.
        PerSum<double> least_weight{};
        PerSum<double> greatest_weight{};
        PerSum<double> greatest_remainder{};  ///< of weight times distance^(expansion_order + 1)
    };

    double* moments_of(std::size_t node, std::size_t sum) {
        return &moments_[(2 * node + sum) * users_ * expansion_terms];
    }
    void add_users(std::size_t node, const Network& network, const double* power);
    void add_child(std::size_t node, std::size_t child);
    void summarize(std::size_t node);

    const PathLoss* pathloss_ = nullptr;
    Point wrap_ = no_wrap;
    std::size_t users_ = 0;
    std::array<PerSum<double>, max_slopes> first_omitted_{};  ///< bounds that term's coefficient
    std::vector<Node> nodes_;
    std::vector<Box> boxes_;  ///< around the users of each node
    Buffer<double> moments_;
};

}  // namespace densecell::detail
