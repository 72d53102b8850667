#include "model/validate.hpp"

#include <cmath>

#include "densecell/errors.hpp"
#include "kernels/slopes.hpp"
#include "kernels/suppression.hpp"
#include "model/pathloss.hpp"
#include "model/power.hpp"
#include "model/scenario_fields.hpp"
#include "support/check.hpp"

namespace densecell {

using namespace detail;

namespace {

void check_slopes(const Scenario& scenario) {
    if (scenario.near_slopes.size() >= max_slopes) {
        refuse("near_slopes", "at most " + std::to_string(max_slopes - 1) + " slopes",
               std::to_string(scenario.near_slopes.size()));
    }
    Slope inner;
    for (const Slope& slope : scenario.near_slopes) {
        check_range("each limit_km of near_slopes", slope.limit_km, 1e-6, 1e3,
                    "It is in kilometres: 100 m is 0.1");
        require(slope.limit_km > inner.limit_km, "each limit_km of near_slopes",
                "above the one before it", slope.limit_km);
        check_range("each exponent of near_slopes", slope.exponent, inner.exponent,
                    scenario.pathloss_exponent, "Exponents rise outward, up to pathloss_exponent");
        inner = slope;
    }
}

void check_unused(bool is_default, std::string_view name, std::string_view needs) {
    if (!is_default) {
        throw InputError(std::string(name) + " would be ignored: it needs " + std::string(needs));
    }
}

void check_channel(const Scenario& s) {
    check_range("shadowing_db", s.shadowing_db, 0, 20, "It is a standard deviation in dB");
    check_range("carrier_ghz", s.carrier_ghz, 0.4, 100, "It is in GHz: 3500 MHz is 3.5");
    check_range("indoor_share", s.indoor_share, 0, 1, "It is a fraction: 80% is 0.8");
    check_range("high_loss_share", s.high_loss_share, 0, 1, "It is a fraction: 50% is 0.5");
    if (s.site_height_m) {
        check_height("site_height_m", *s.site_height_m);
    }
    check_count("sectors", s.sectors, 1, limit::sectors);
    check_count("elements_per_antenna", s.elements_per_antenna, 1, 64);
    check_range("downtilt_deg", s.downtilt_deg, -90, 90, "It is in degrees below the horizon");

    const Scenario plain;
    if (s.propagation == Propagation::slopes) {
        constexpr std::string_view needs = "propagation 'uma', 'umi' or 'rma'";
        check_unused(s.carrier_ghz == plain.carrier_ghz, "carrier_ghz", needs);
        check_unused(s.indoor_share == plain.indoor_share, "indoor_share", needs);
    } else {
        constexpr std::string_view needs = "propagation 'slopes', since a 3GPP model has its own";
        check_unused(s.pathloss_exponent == plain.pathloss_exponent, "pathloss_exponent", needs);
        check_unused(s.pathloss_db_at_1km == plain.pathloss_db_at_1km, "pathloss_db_at_1km", needs);
        check_unused(s.near_slopes.empty(), "near_slopes", needs);
        check_unused(s.shadowing_db == 0, "shadowing_db", needs);
    }
    if (s.indoor_share == 0 || s.propagation == Propagation::rma) {
        check_unused(s.high_loss_share == plain.high_loss_share, "high_loss_share",
                     "propagation 'uma' or 'umi', and an indoor_share above 0");
    }
    if (s.sectors == 1) {
        check_unused(s.elements_per_antenna == 1, "elements_per_antenna", "sectors above 1");
        check_unused(s.downtilt_deg == 0, "downtilt_deg", "sectors above 1");
    }
}

/// Where a model of TR 38.901 can be trusted. UMa and UMi are specified for one height each, so
/// their ranges are those of the models that they came from: ITU-R M.2135, and below the rooftops.
struct ModelRange {
    std::string_view name;
    std::string_view specified_for;
    double least_height_m;
    double most_height_m;
    double most_ghz;
};

constexpr double least_model_ghz = 0.5;

ModelRange range_of(Propagation model) {
    if (model == Propagation::rma) {
        return {"RMa", "10 to 150 m", 10, 150, 30};
    }
    return model == Propagation::uma
               ? ModelRange{"UMa", "25 m, and holds from 10 to 150 m", 10, 150, 100}
               : ModelRange{"UMi", "10 m, and holds from 3 to 25 m", 3, 25, 100};
}

bool pilots_fit(const Scenario& scenario, const Design& design) {
    return design.pilot_reuse <=
           static_cast<double>(scenario.coherence_symbols) / static_cast<double>(design.users);
}

bool antennas_suffice(const Scenario& scenario, const Design& design) {
    return !forces_zeros(scenario, design.snr) || design.antennas > design.users;
}

}  // namespace

void validate(const Scenario& s) {
    check_count("coherence_symbols", s.coherence_symbols, 2, limit::symbols);
    require(s.pathloss_exponent > 2 && s.pathloss_exponent <= 10, "pathloss_exponent",
            "above 2 and at most 10", s.pathloss_exponent);
    check_range("pathloss_db_at_1km", s.pathloss_db_at_1km, 1, 300,
                "It is a loss in dB, not a linear ratio or a gain: 1e13 is 130 dB");
    check_range("bandwidth_hz", s.bandwidth_hz, 1e3, 1e13, "It is in Hz: 20 MHz is 20e6");
    check_range("noise_dbm_per_hz", s.noise_dbm_per_hz, -250, -100,
                "It is in dBm per Hz, not in joules, watts or dBm: 1e-20 J is -170 dBm/Hz");
    require(s.impairment >= 0 && s.impairment < 1, "impairment", "at least 0 and below 1",
            s.impairment);
    check_range("amplifier_efficiency", s.amplifier_efficiency, 1e-6, 1,
                "It is a fraction: 39% is 0.39");
    check_range("static_power_w", s.static_power_w, 0, 1e12);
    check_range("circuit_power_per_user_w", s.circuit_power_per_user_w, 0, 1e12);
    check_range("circuit_power_per_antenna_w", s.circuit_power_per_antenna_w, 0, 1e12);
    check_range("processing_j_per_symbol", s.processing_j_per_symbol, 0, 1, "It is in joules");
    check_range("coding_j_per_bit", s.coding_j_per_bit, 0, 1, "It is in joules");
    check_range("zf_j_per_operation", s.zf_j_per_operation, 0, 1, "It is in joules");
    check_range("site_amplifier_efficiency", s.site_amplifier_efficiency, 1e-6, 1,
                "It is a fraction: 30% is 0.3");
    check_range("handset_noise_dbm_per_hz", s.handset_noise_dbm_per_hz, -250, -100,
                "It is in dBm per Hz: a noise figure of 9 dB is -165");
    check_range("sleep_power_w", s.sleep_power_w, 0, 1e12);
    check_slopes(s);
    check_channel(s);
}

void validate(const Design& design) {
    if (is_no_design(design)) {
        return;
    }
    check_count("antennas", design.antennas, 1, limit::antennas);
    check_count("users", design.users, 1, limit::symbols);
    check_range("pilot_reuse", design.pilot_reuse, 1, limit::symbols);
    check_snr(design.snr);
    if (design.bs_density) {
        check_density("bs_density", *design.bs_density);
    }
}

namespace detail {

std::optional<std::string> doubt_about_height(const Scenario& s, double height_m) {
    const ModelRange range = range_of(s.propagation);
    if (s.propagation == Propagation::slopes ||
        !(height_m < range.least_height_m || height_m > range.most_height_m)) {
        return std::nullopt;
    }
    return std::string(range.name) + " is specified for masts of " +
           std::string(range.specified_for) +
           ". Beyond that its path loss is wrong, and so is the coverage";
}

std::vector<std::string> doubts_about(const Scenario& s) {
    std::vector<std::string> doubts;
    if (!s.near_slopes.empty() && s.near_slopes.back().limit_km >= 10) {
        const double limit = s.near_slopes.back().limit_km;
        doubts.push_back("near_slopes has a limit of " + show(limit) +
                         " km. Limits are in kilometres: " + show(limit) + " m is " +
                         show(limit / 1000));
    } else if (PathLoss(s, 1).at_unit() < from_db(75)) {  // free space loses that at 135 MHz
        doubts.push_back("pathloss_db_at_1km is " + show(s.pathloss_db_at_1km) +
                         " dB, less than free space loses. If that is the loss at 1 m, give " +
                         show(s.pathloss_db_at_1km + 30 * s.pathloss_exponent, 6));
    }
    if (const auto doubt = doubt_about_height(s, s.site_height_m.value_or(not_a_number))) {
        doubts.push_back("site_height_m is " + show(s.site_height_m.value_or(0)) + ", but " +
                         *doubt);
    }
    if (const ModelRange range = range_of(s.propagation);
        s.carrier_ghz < least_model_ghz || s.carrier_ghz > range.most_ghz) {
        doubts.push_back("carrier_ghz is " + show(s.carrier_ghz) + ", but " +
                         std::string(range.name) + " is specified from " + show(least_model_ghz) +
                         " to " + show(range.most_ghz) + " GHz");
    }
    return doubts;
}

void check_antennas_cost(const Scenario& s, bool capped) {
    if (!capped && s.circuit_power_per_antenna_w == 0 && s.processing_j_per_symbol == 0 &&
        (s.receiver == Receiver::mrc || s.zf_j_per_operation == 0)) {
        throw InputError(
            "max_antennas must be given when antennas cost no power (circuit_power_per_antenna_w "
            "and processing_j_per_symbol are 0), since more are then never worse");
    }
}

void check_height(std::string_view name, double height_m) {
    if (!(height_m > 1.5 && height_m <= 500)) {
        refuse(name, "above 1.5 and at most 500", show(height_m),
               "It is in metres above the ground, not in kilometres or above the sea");
    }
}

const char* beyond_distance(const Scenario& s) {
    if (s.propagation != Propagation::slopes) {
        return "propagation";
    }
    if (s.sectors > 1) {
        return "sectors";
    }
    if (s.site_height_m) {
        return "site_height_m";
    }
    return s.shadowing_db > 0 ? "shadowing_db" : nullptr;
}

const char* fixes_scale(const Scenario& s) {
    if (s.propagation != Propagation::slopes) {
        return "propagation";
    }
    if (s.site_height_m) {
        return "site_height_m";
    }
    return s.near_slopes.empty() ? nullptr : "near_slopes";
}

bool forces_zeros(const Scenario& scenario, double snr) {
    return scenario.receiver == Receiver::zf ||
           (scenario.receiver == Receiver::rzf && snr == infinity);
}

void check_mrc_or_zf(const Scenario& scenario, std::string_view job) {
    if (is_regularised(scenario.receiver)) {
        refuse("receiver", "'mrc' or 'zf' for " + std::string(job),
               "'" + choices(scenario.receiver)[static_cast<std::size_t>(scenario.receiver)] + "'",
               "Its SINR has no closed form. simulate and optimize take every receiver");
    }
}

bool is_no_design(const Design& design) {
    return design.antennas == 0 && design.users == 0 && std::isnan(design.pilot_reuse);
}

bool fits(const Scenario& scenario, const Design& design) {
    return !is_no_design(design) && pilots_fit(scenario, design) &&
           antennas_suffice(scenario, design);
}

void check_fits(const Scenario& scenario, const Design& design) {
    validate(scenario);
    validate(design);
    if (is_no_design(design)) {
        return;
    }
    if (!pilots_fit(scenario, design)) {
        refuse("pilot_reuse times users",
               "at most coherence_symbols (" + show(scenario.coherence_symbols) + ")",
               show(design.pilot_reuse) + " times " + show(design.users));
    }
    if (!antennas_suffice(scenario, design)) {
        refuse("antennas", "above users (" + show(design.users) + ") for zero-forcing",
               show(design.antennas),
               scenario.receiver == Receiver::rzf ? "RZF is that at an infinite snr" : "");
    }
}

void check_bounded(double sinr) {
    if (sinr > 1e90) {  // the MMSE receivers stop short of infinity
        refuse("snr", "finite when nothing else limits the SINR", "inf",
               "Zero-forcing with ideal hardware leaves a lone cell no interference");
    }
}

void check_same_density(std::optional<double> asked, double own) {
    if (asked && !(std::abs(*asked - own) <= 1e-9 * own)) {
        refuse("bs_density", "left out, or the layout's own " + show(own) + " per square kilometre",
               show(*asked));
    }
}

double resolve_density(const Scenario& scenario, std::optional<double> asked,
                       std::optional<double> own) {
    if (own) {
        check_same_density(asked, *own);
        return *own;
    }
    const double density = asked.value_or(infinity);
    check_density("bs_density", density);
    if (density == infinity && !scenario.near_slopes.empty()) {
        throw InputError(
            "bs_density must be finite with near_slopes, got inf (the default). With several "
            "slopes interference grows with density, so the infinite limit is no longer the "
            "optimum, and may not exist. Give a density, or 'best' to have optimize find one");
    }
    if (density == infinity && fixes_scale(scenario) != nullptr) {
        refuse("bs_density", std::string("finite with this ") + fixes_scale(scenario),
               "inf (the default)", "The channel then depends on distances in metres");
    }
    return density;
}

}  // namespace detail
}  // namespace densecell
