#pragma once

// The library's inputs, from MATLAB structs with the same field names.

#include "arrays.hpp"

namespace densecell::matlab {

inline Scenario scenario_from(const Value& given) {
    Fields fields(given);
    const std::optional<Value> name = fields.find("preset");
    Scenario scenario = name ? preset(name->text()) : Scenario{};
    fields.read_members(scenario);
    fields.finish();
    return scenario;
}

inline Design design_from(const Value& given) {
    Fields fields(given);
    Design design;
    fields.need("antennas").read(design.antennas);
    fields.need("users").read(design.users);
    fields.need("pilot_reuse").read(design.pilot_reuse);
    fields.read_members(design, {"antennas", "users", "pilot_reuse"});
    fields.finish();
    return design;
}

/// A row of bearings, and a height, for each site. NaN is passed over.
inline Sites with_masts(const Sites& sites, Fields& fields) {
    const std::optional<Value> azimuths = fields.find("azimuths_deg");
    const std::optional<Value> heights = fields.find("heights_m");
    std::vector<Mast> masts(sites.positions_km().size());
    if (azimuths) {
        const Matrix bearings = azimuths->matrix();
        if (bearings.rows != masts.size()) {
            azimuths->refuse("a row for each site");
        }
        for (std::size_t at = 0; at < bearings.values.size(); ++at) {
            if (!std::isnan(bearings.values[at])) {
                masts[at / bearings.columns].azimuths_deg.push_back(bearings.values[at]);
            }
        }
    }
    if (heights) {
        const std::vector<double> heights_m = heights->reals();
        if (heights_m.size() != masts.size()) {
            heights->refuse("one for each site");
        }
        for (std::size_t site = 0; site < masts.size(); ++site) {
            if (!std::isnan(heights_m[site])) {
                masts[site].height_m = heights_m[site];
            }
        }
    }
    return azimuths || heights ? sites.with_masts(masts) : sites;
}

inline Layout layout_from(const Value& given) {
    Fields fields(given);
    const Value kind = fields.need("kind");
    Layout layout;
    if (const std::size_t choice = kind.choice({"poisson", "hexagonal", "sites"}); choice == 0) {
        Poisson& poisson = layout.emplace<Poisson>();
        fields.read("cells", poisson.cells);
        fields.read("far_field", poisson.far_field);
    } else if (choice == 1) {
        fields.read("rings", layout.emplace<Hexagonal>().rings);
    } else {
        std::vector<Ring> region;
        if (const std::optional<Value> outline = fields.find("region_km")) {
            region.push_back(outline->points());
        }
        double margin_km = 0;
        fields.read("margin_km", margin_km);
        layout = with_masts(Sites(fields.need("positions_km").points(), region, margin_km), fields);
    }
    fields.finish();
    return layout;
}

inline Search search_from(Fields& fields) {
    Search search;
    fields.read_members(search, {"bs_density", "best_density"});
    if (const std::optional<Value> density = fields.find("bs_density")) {
        if (mxIsChar(density->array)) {
            search.best_density = density->choice({"best"}) == 0;
        } else {
            density->read(search.bs_density);
        }
    }
    return search;
}

}  // namespace densecell::matlab
