#pragma once

// How one cluster is worked out: which users it draws, where it solves, and what it sums.

#include "link/site_model.hpp"

namespace densecell::detail {

/// The levels of interference at which the learnt bound is summed are this many octaves apart.
inline constexpr double level_octaves = 0.75;

/// Its job refers to it, to the inputs and to the sites' models.
class ClusterPlan {
public:
    ClusterPlan(const LinkInputs& inputs, const Cluster& cluster,
                std::vector<const SiteModel*> models);
    ClusterPlan(const ClusterPlan&) = delete;
    ClusterPlan& operator=(const ClusterPlan&) = delete;
    ~ClusterPlan() = default;

    /// At most, for its sums and one thread's scratch.
    static double bytes_for(const LinkInputs& inputs, const Cluster& cluster);

    [[nodiscard]] const ClusterJob& job() const { return job_; }
    [[nodiscard]] const Indices& members() const { return cluster_->members; }
    [[nodiscard]] const SiteModel& model(std::size_t site) const { return *models_[site]; }

    /// Whether its powers lie beyond the range of single precision.
    [[nodiscard]] bool needs_double() const { return needs_double_; }

private:
    [[nodiscard]] std::vector<bool> find_negligible(const Indices& candidates) const;
    void list_users(const Indices& known, const Indices& others);
    void describe_members();
    void prepare_learning();

    const LinkInputs* inputs_;
    const Cluster* cluster_;
    std::vector<const SiteModel*> models_;
    ClusterJob job_;
    bool needs_double_ = false;

    std::vector<ClusterSite> sites_;
    std::vector<SquareMatrix> regularisers_;
    Indices users_;
    Indices sharers_;
    Indices sharer_starts_{0};
    std::vector<double> scales_;
    std::vector<double> powers_w_;
    std::vector<double> levels_;
    std::vector<float> error_roots_;
};

}  // namespace densecell::detail
