#pragma once

// Joins a scenario to the moments of a layout, for `evaluate` and the search. It checks both once,
// so that they need not.

#include <optional>

#include "densecell/design.hpp"
#include "densecell/moments.hpp"
#include "densecell/scenario.hpp"
#include "model/link.hpp"

namespace densecell::detail {

/// The scenario's propagation and antennas, with every other field at its default.
Scenario channel_of(const Scenario& scenario);

/// A scenario on a layout, as the closed forms see it: the paper's moments or measured ones, at any
/// density. It refers to its arguments, which must outlive it.
class NetworkModel {
public:
    /// Validates both. Without `measured`, the layout is the paper's Poisson network, and a channel
    /// with no closed form is refused.
    NetworkModel(const Scenario& scenario, const Measured* measured);

    [[nodiscard]] const Scenario& scenario() const { return *scenario_; }
    [[nodiscard]] const Link& link() const { return link_; }
    [[nodiscard]] double noise_w() const { return noise_w_; }

    /// The mean over the layout's sites.
    [[nodiscard]] double cells_per_site() const;

    /// The layout's own density, if it has one.
    [[nodiscard]] std::optional<double> own_density() const;

    [[nodiscard]] double resolve_density(std::optional<double> asked) const;

    /// At a resolved density. The mean path loss is 0 if that is infinite.
    [[nodiscard]] Moments moments(double density) const;

    /// The figures of a design that fits the scenario and has a resolved density.
    [[nodiscard]] Result evaluate(const Design& design, const Moments& moments) const;

private:
    /// The path loss at a density, as a multiple of the one that `unit_moments_` holds.
    [[nodiscard]] double loss_factor(double density) const;
    [[nodiscard]] double share_above_handset(double snr, double density) const;

    const Scenario* scenario_;
    const Measured* measured_;
    Link link_{};
    double noise_w_ = 0;
    Moments unit_moments_;  ///< as measured, or the paper's at unit density
};

/// A design's rate and power if every user has this SINR, and sends so many watts on average.
Result result_at(const Scenario& scenario, const Design& design, double sinr, double sent_w);

}  // namespace densecell::detail
