#pragma once

// The path loss, the line of sight and the antenna of one link, with a site in each lane. The 3GPP
// models are those of TR 38.901, as docs/radio.md writes them. Lengths are in metres.

#include "kernels/link_jobs.hpp"
#include "kernels/trigonometry.hpp"

namespace densecell::detail {
namespace {

struct Geometry {
    Floats east;  ///< from the site to the user
    Floats north;
    Floats flat;
    Floats site_height;
    Floats above;  ///< the site, over the user
};

struct Draws {
    Floats sight;
    Floats clutter;
    Floats clutter_height;
    Floats normal;
};

struct Loss {
    Floats db;  ///< before shadowing
    Floats shadowing_db;
    Floats sight;
    Floats clutter;
    Floats in_range;
};

DENSECELL_INLINE Loss slopes_loss(const ChannelModel& model, const Lines<float>& lines,
                                  const Geometry& link) {
    const Floats flat = link.flat * (1 / model.unit_m);
    const Floats above = link.above * (1 / model.unit_m);
    Floats loss[1] = {flat * flat + (above * above + Format<float>::tiny)};
    lines.log_loss<true>(loss);
    return {3.0103F * loss[0], broadcast(model.shadowing_db), Floats{}, Floats{}, broadcast(1.0F)};
}

/// C(x), by which a high floor sees over its surroundings.
DENSECELL_INLINE Floats clearance_at(Floats x, const Handset& user) {
    const Floats grown = user.clearance * 1.25e-6F * x * x * x * decay(x * (1 / 150.0F));
    return x > 18 ? grown : Floats{};
}

template <bool Macro>
DENSECELL_INLINE Loss urban_loss(const ChannelModel& model, const Handset& user,
                                 const Geometry& link, const Draws& draws) {
    const Floats d = greater(link.flat, broadcast(10.0F));
    const Floats x = greater(d - user.depth_m, broadcast(18.0F));
    const Floats open = 18 / x;
    Floats sight = open + decay(x * (Macro ? 1 / 63.0F : 1 / 36.0F)) * (1 - open);
    Floats clutter{};
    Floats environment = broadcast(1.0F);
    if (Macro && user.clearance > 0) {
        sight *= 1 + clearance_at(lesser(x, broadcast(5000.0F)), user);
        clutter = 1 - 1 / (1 + clearance_at(lesser(d, broadcast(5000.0F)), user));
        const float choices = (user.height_m - 10.5F) / 3;
        const Floats drawn = 12 + 3 * nearest_whole(draws.clutter_height * choices - 0.5F);
        const Floats usable = drawn < link.site_height ? drawn : environment;
        environment = draws.clutter < 1 - clutter ? environment : usable;
    }
    sight = d > 5000 ? Floats{} : sight;

    const Floats lg_r = 0.5F * lg(d * d + link.above * link.above);
    const Floats bend = (link.site_height - environment) * (user.height_m - environment) *
                        (model.carrier_ghz / 0.075F);
    const Floats before = (Macro ? 22.0F : 21.0F) * lg_r;
    const Floats beyond =
        40 * lg_r - (Macro ? 9.0F : 9.5F) * lg(bend * bend + link.above * link.above);
    const Floats seen =
        (Macro ? 28 : 32.4F) + 20 * model.lg_carrier + (d <= bend ? before : beyond);
    const float raised = user.height_m - 1.5F;
    const Floats hidden = Macro ? (13.54F + 20 * model.lg_carrier - 0.6F * raised) + 39.08F * lg_r
                                : (22.4F + 21.3F * model.lg_carrier - 0.3F * raised) + 35.3F * lg_r;

    const auto is_seen = draws.sight < sight;
    const Floats outdoors = is_seen ? broadcast(4.0F) : broadcast(Macro ? 6 : 7.82F);
    return {is_seen ? seen : greater(seen, hidden), user.floor > 0 ? broadcast(7.0F) : outdoors,
            sight, clutter, d > 5000 ? Floats{} : broadcast(1.0F)};
}

DENSECELL_INLINE Loss rural_loss(const ChannelModel& model, const Handset& user,
                                 const Geometry& link, const Draws& draws) {
    const Floats d = greater(link.flat, broadcast(10.0F));
    const Floats sight = decay(greater(d - user.depth_m - 10, Floats{}) * 1e-3F);
    const Floats r = root(d * d + link.above * link.above);
    const Floats lg_r = lg(r);
    const Floats lg_height = lg(link.site_height);

    const Floats bend = link.site_height * (31.415927F * model.carrier_ghz);  // 2 pi H 1.5 f / 0.3
    const auto before = d <= bend;
    const Floats lg_near = before ? lg_r : lg_height + (1.4971499F + model.lg_carrier);
    const float at_one_metre = 32.441772F + 20 * model.lg_carrier - 0.701F;  // 20 lg(40 pi f / 3)
    const Floats seen =
        at_one_metre + 20.478F * lg_near + 0.0014F * (before ? r : bend) + 40 * (lg_r - lg_near);
    constexpr float at_handset_height = 0.0009190F;  // 4.97 - 3.2 lg^2(11.75 * 1.5)
    const Floats hidden = (157.04F + 20 * model.lg_carrier + at_handset_height) -
                          (24.37F - 92.5F / (link.site_height * link.site_height)) * lg_height +
                          (43.42F - 3.1F * lg_height) * (lg_r - 3);

    const auto is_seen = draws.sight < sight;
    const Floats if_seen = before ? broadcast(4.0F) : broadcast(6.0F);
    const Floats outdoors = is_seen ? if_seen : broadcast(8.0F);
    const Floats range = is_seen ? broadcast(10000.0F) : broadcast(5000.0F);
    return {is_seen ? seen : greater(seen, hidden), user.floor > 0 ? broadcast(8.0F) : outdoors,
            sight, Floats{}, d > range ? Floats{} : broadcast(1.0F)};
}

/// What all the sectors of a site have in common towards one user.
struct Aspect {
    Floats bearing;
    Floats vertical_db;  ///< the element's attenuation
    Floats column;       ///< the column's gain, linear

    DENSECELL_INLINE Aspect(const ChannelModel& model, const Geometry& link)
        : bearing(degrees_towards(link.east, link.north)), column(broadcast(1.0F)) {
        const Floats below = degrees_towards(link.above, link.flat);
        vertical_db = (12 / (65.0F * 65)) * below * below;  // at most 23, so its limit never binds
        if (model.elements > 1) {
            const Floats slant =
                root(link.flat * link.flat + (link.above * link.above + Format<float>::tiny));
            const Floats turns = 0.5F * (link.above / slant - model.sine_of_tilt);
            const Floats one = magnitude<float>(turns - nearest_whole(turns)) + 1e-9F;
            const Floats all = model.elements * one;
            const Floats ratio =
                sine_of_half_turns(all - nearest_whole(all)) / sine_of_half_turns(one);
            column = ratio * ratio * (1 / model.elements) + 1e-7F;
        }
    }

    [[nodiscard]] DENSECELL_INLINE Floats element_db(Floats azimuth) const {
        const Floats apart = bearing - azimuth;
        const Floats off = apart < -180 ? apart + 360 : apart;
        return 8 - lesser((12 / (65.0F * 65)) * off * off + vertical_db, broadcast(30.0F));
    }
};

}  // namespace
}  // namespace densecell::detail
