#pragma once

// A scenario's channel in a network's own unit of length, and the users' share of its draws. Gains
// are relative to `unit_loss`, so that single precision holds them at any scale.

#include <span>

#include "densecell/scenario.hpp"
#include "kernels/kernels.hpp"
#include "model/pathloss.hpp"

namespace densecell::detail {

/// Outdoors, and on the ground floor.
inline constexpr double handset_height_m = 1.5;

/// Outdoors, and each floor.
inline constexpr std::size_t most_floors = 9;

/// The loss of a link whose gain is 1, where the slopes are those of `pathloss`.
double unit_loss_of(const Scenario& scenario, const PathLoss& pathloss);

class LinkModel {
public:
    /// `periods` are the shifts by which the network wraps around.
    LinkModel(const Scenario& scenario, double unit_km, std::span<const Point> periods);

    [[nodiscard]] const Scenario& scenario() const { return scenario_; }
    [[nodiscard]] const ChannelModel& model() const { return model_; }
    [[nodiscard]] double unit_km() const { return unit_km_; }

    /// The loss of a link whose gain is 1.
    [[nodiscard]] double unit_loss() const { return unit_loss_; }

    /// Of a site that has no height of its own.
    [[nodiscard]] double site_height_m() const;

    /// One more than the highest floor that a user can be on.
    [[nodiscard]] std::size_t floors() const;

    /// The shortest offset that wrapping around makes equivalent to this one.
    [[nodiscard]] Point shortest(Point offset) const;

    /// A user on a floor, 0 for outdoors, at a depth.
    [[nodiscard]] Handset handset_on(std::uint32_t floor, double depth_m) const;

    // These take one lane of a row of a `RandomJob`'s words, from the stream of handsets.

    [[nodiscard]] Handset handset(Point position, std::uint32_t id, std::uint32_t turn,
                                  const std::uint32_t* words) const;

    /// What all of a user's links lose indoors, linear.
    [[nodiscard]] double indoor_loss(const Handset& handset, const std::uint32_t* words) const;

private:
    Scenario scenario_;
    ChannelModel model_{};
    double unit_km_;
    double unit_loss_;
    double light_wall_db_ = 0;
    double heavy_wall_db_ = 0;
};

}  // namespace densecell::detail
