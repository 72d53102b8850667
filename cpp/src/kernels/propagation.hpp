#pragma once

// The path loss, the line of sight and the antenna, with a link in each lane. The 3GPP models are
// those of TR 38.901, as docs/radio.md writes them.

#include "kernels/link_jobs.hpp"
#include "kernels/trigonometry.hpp"

namespace densecell::detail {
namespace {

/// The users' ends of some links, as in `Handset`.
struct UserEnds {
    FloatBits id[2][Bundle::parts];
    Bundle height_m;
    Bundle depth_m;
    Bundle clearance;
    Bundle floor;
    bool any_clearance;
};

struct SiteEnds {
    FloatBits list_index[Bundle::parts];
    Bundle east;  ///< from the site to the user, in the network's unit
    Bundle north;
    Bundle height_m;
};

/// In metres, but for the first.
struct Geometry {
    Bundle flat_units;  ///< above 0
    Bundle flat;
    Bundle site_height;
    Bundle above;  ///< the site, over the user
};

struct Draws {
    Bundle sight;
    Bundle clutter;
    Bundle clutter_height;
    Bundle normal;
};

struct Loss {
    Bundle db;  ///< before shadowing
    Bundle shadowing_db;
    Bundle sight;
    Bundle clutter;
    Bundle in_range;
};

DENSECELL_INLINE Loss slopes_loss(const ChannelModel& model, const Lines<float>& lines,
                                  const Bundle& squared_flat, const Bundle& above_m) {
    const Bundle above = above_m * (1 / model.unit_m);
    const Bundle loss = lines.log_loss<true>(squared_flat + above * above);
    return {10 * lg_of_two * loss, model.shadowing_db, 0, 0, 1};
}

/// C(x), by which a high floor sees over its surroundings.
DENSECELL_INLINE Bundle clearance_at(const Bundle& x, const UserEnds& users) {
    return where(x > 18, (users.clearance * 1.25e-6F * x) * (x * x) * decay(x, 150), 0);
}

template <bool Macro>
DENSECELL_INLINE Loss urban_loss(const ChannelModel& model, const UserEnds& users,
                                 const Geometry& link, const Draws& draws) {
    const Bundle d = maximum(link.flat, 10);
    const Bundle x = maximum(d - users.depth_m, 18);
    const Bundle open = 18 / x;
    Bundle sight = open + decay(x, Macro ? 63 : 36) * (1 - open);
    Bundle odds_of_clutter = 0;
    Bundle environment = 1;
    if (Macro && users.any_clearance) {
        sight = sight + sight * clearance_at(x, users);
        odds_of_clutter = clearance_at(minimum(d, 5000), users);
        const Bundle choices = users.height_m * (1 / 3.0F) - 3.5F;
        const Bundle drawn = 12 + 3 * nearest_whole(draws.clutter_height * choices - 0.5F);
        const Bundle usable = where(drawn < link.site_height, drawn, 1);
        environment = where(draws.clutter * odds_of_clutter + draws.clutter > 1, usable, 1);
    }
    sight = where(d > 5000, 0, sight);
    const Bundle::Condition is_seen = draws.sight < sight;

    const Bundle lg_r = 0.5F * lg_of_two * log2(d * d + link.above * link.above);
    const Bundle bend = (link.site_height - environment) * (users.height_m - environment) *
                        (model.carrier_ghz / 0.075F);
    const Bundle before = (Macro ? 22.0F : 21.0F) * lg_r;
    const Bundle beyond =
        40 * lg_r - (Macro ? 9.0F : 9.5F) * lg_of_two * log2(bend * bend + link.above * link.above);
    const Bundle seen =
        (Macro ? 28 : 32.4F) + 20 * model.lg_carrier + where(d > bend, beyond, before);
    const Bundle raised = users.height_m - 1.5F;
    const Bundle hidden = Macro ? (13.54F + 20 * model.lg_carrier - 0.6F * raised) + 39.08F * lg_r
                                : (22.4F + 21.3F * model.lg_carrier - 0.3F * raised) + 35.3F * lg_r;

    const Bundle outdoors = where(is_seen, 4, Macro ? 6 : 7.82F);
    return {where(is_seen, seen, maximum(seen, hidden)), where(users.floor > 0, 7, outdoors), sight,
            odds_of_clutter / (1 + odds_of_clutter), where(d > 5000, 0, 1)};
}

DENSECELL_INLINE Loss rural_loss(const ChannelModel& model, const UserEnds& users,
                                 const Geometry& link, const Draws& draws) {
    const Bundle d = maximum(link.flat, 10);
    const Bundle sight = decay(maximum(d - users.depth_m - 10, 0), 1000);
    const Bundle r = square_root(d * d + link.above * link.above);
    const Bundle lg_r = lg_of_two * log2(r);
    const Bundle lg_height = lg_of_two * log2(link.site_height);

    const Bundle bend = link.site_height * (31.415927F * model.carrier_ghz);  // 2 pi H 1.5 f / 0.3
    const Bundle::Condition beyond = d > bend;
    const Bundle lg_near = where(beyond, lg_height + (1.4971499F + model.lg_carrier), lg_r);
    const float at_one_metre = 32.441772F + 20 * model.lg_carrier - 0.701F;  // 20 lg(40 pi f / 3)
    const Bundle seen =
        at_one_metre + 20.478F * lg_near + 0.0014F * where(beyond, bend, r) + 40 * (lg_r - lg_near);
    constexpr float at_handset_height = 0.0009190F;  // 4.97 - 3.2 lg^2(11.75 * 1.5)
    const Bundle hidden = (157.04F + 20 * model.lg_carrier + at_handset_height) -
                          (24.37F - 92.5F / (link.site_height * link.site_height)) * lg_height +
                          (43.42F - 3.1F * lg_height) * (lg_r - 3);

    const Bundle::Condition is_seen = draws.sight < sight;
    const Bundle outdoors = where(is_seen, where(beyond, 6, 4), 8);
    const Bundle range = where(is_seen, 10000, 5000);
    return {where(is_seen, seen, maximum(seen, hidden)), where(users.floor > 0, 8, outdoors), sight,
            0, where(d > range, 0, 1)};
}

/// The gain of a column of elements, linear.
DENSECELL_INLINE Bundle column_gain(const ChannelModel& model, const Bundle& sine_below) {
    const Bundle turns = 0.5F * sine_below - 0.5F * model.sine_of_tilt;
    const Bundle one = absolute(turns - nearest_whole(turns)) + 1e-9F;
    const Bundle all = model.elements * one;
    const Bundle ratio = sine_of_half_turns(all - nearest_whole(all)) / sine_of_half_turns(one);
    return ratio * ratio * (1 / model.elements) + 1e-7F;
}

/// What all the sectors of a site have in common towards one user. Levels are log2 of a gain.
struct Aspect {
    Bundle factor;  ///< the column's gain, or the whole gain where there are no sectors
    Bundle back_bearing;
    Bundle ahead;   ///< the level of an element that faces the user
    Bundle behind;  ///< the least level of any

    /// `db` is the gain without the antenna. The limits keep every gain a normal number.
    DENSECELL_INLINE void find(const ChannelModel& model, const SiteEnds& sites,
                               const Geometry& link, const Bundle& db) {
        const Bundle peak = minimum(maximum(octaves_per_db * db + octaves_per_db * 8, -92), 100);
        behind = peak - 30 * octaves_per_db;
        const Bundle slant =
            square_root(link.flat * link.flat + (link.above * link.above + Format<float>::tiny));
        const Bundle below = degrees_of(link.above, link.flat, slant);
        ahead = peak - curvature * below * below;  // at most 23 dB, so its own limit never binds
        // A user at the foot of the mast counts as north of it.
        const Bundle to_north =
            degrees_of(sites.north + 1e-18F, absolute(sites.east), link.flat_units);
        back_bearing = 180 + times_sign(90 - to_north, sites.east);
        factor = model.elements > 1 ? column_gain(model, link.above / slant) : 1;
    }

    [[nodiscard]] DENSECELL_INLINE Bundle sector_gain(const Bundle& azimuth) const {
        const Bundle off = absolute(back_bearing - azimuth) - 180;
        return factor * two_to_the(maximum(ahead - curvature * off * off, behind));
    }

private:
    static constexpr float curvature = octaves_per_db * 12 / (65 * 65);
};

}  // namespace
}  // namespace densecell::detail
