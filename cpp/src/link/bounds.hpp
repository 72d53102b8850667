#pragma once

// From the clusters' sums over blocks to each user's rates. Every figure is worked out for all
// blocks, and again with each batch left out, which gives its standard error by the jackknife.

#include <array>

#include "link/cluster_plan.hpp"

namespace densecell::detail {

/// Without each batch, and last with all.
inline constexpr std::size_t samples = batches + 1;

template <class T>
using BySample = std::array<T, samples>;

class LinkBounds {
public:
    /// It refers to the inputs.
    explicit LinkBounds(const LinkInputs& inputs);

    static double bytes_for(const LinkInputs& inputs);

    /// `sums` follow the plan's layout, and hold `batches` numbers each.
    void add(const ClusterPlan& plan, std::span<const double> sums);

    [[nodiscard]] link::Rates rates(const Workers& workers) const;

private:
    using Complex = std::complex<double>;

    /// E v^H h at one of a user's sites, for a user on its pilot, over the root of that site's
    /// Delta.
    struct UplinkMean {
        std::uint32_t site;
        std::uint32_t sharer;
        BySample<Complex> value;
    };

    struct User {
        BySample<double> ergodic_rate{};

        std::uint32_t sites = 0;
        std::vector<UplinkMean> uplink_means;

        BySample<double> beams_variance{};
        BySample<double> other_cells{};
        std::vector<BySample<Complex>> beams_means;  ///< by sharer, summed over its beams
        std::vector<BySample<double>> learnt_rates;  ///< by level, less the cost of learning
    };

    [[nodiscard]] BySample<double> mean(std::size_t index) const;
    [[nodiscard]] BySample<Complex> complex_mean(std::size_t index) const;
    [[nodiscard]] Estimate jackknife(const BySample<double>& rates) const;
    void add_hardening(const ClusterPlan& plan, std::size_t member);
    void add_beams(const ClusterPlan& plan);
    void add_errors(const ClusterPlan& plan, std::size_t site,
                    std::span<const BySample<double>> weights,
                    std::span<BySample<double>> powers) const;
    void add_learning(const ClusterPlan& plan, std::size_t member);
    [[nodiscard]] BySample<double> uplink_rates(std::size_t user) const;
    [[nodiscard]] double downlink_rate(std::size_t user, std::size_t sample) const;

    const LinkInputs* inputs_;
    BySample<double> per_block_{};
    Indices places_;  ///< by user: among those on its pilot
    std::vector<User> users_;
    std::span<const double> sums_;  ///< of the cluster that is being added
};

}  // namespace densecell::detail
