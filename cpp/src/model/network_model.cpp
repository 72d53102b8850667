#include "model/network_model.hpp"

#include <cmath>
#include <numbers>

#include "densecell/errors.hpp"
#include "densecell/theory.hpp"
#include "model/bound.hpp"
#include "model/pathloss.hpp"
#include "model/power.hpp"
#include "model/scenario_fields.hpp"
#include "model/validate.hpp"
#include "support/check.hpp"

namespace densecell::detail {
namespace {

/// The path loss in a Poisson network with shadowing, over that without. To users who attach to the
/// strongest site it looks like an unshadowed network, denser by exp(2 sigma^2/alpha^2).
double shadowing_factor(const Scenario& scenario) {
    const double sigma = scenario.shadowing_db * std::numbers::ln10 / 10;
    return std::exp(-sigma * sigma / scenario.pathloss_exponent);
}

void check_has_closed_form(const Scenario& scenario) {
    const char* field = beyond_distance(scenario);
    if (field == nullptr) {
        return;
    }
    const bool only_shadowing = std::string_view(field) == "shadowing_db";
    if (only_shadowing && scenario.near_slopes.empty()) {
        return;
    }
    throw InputError(std::string(field) + (only_shadowing ? " with near_slopes" : "") +
                     " has no closed form, so a layout must be measured. Give evaluate or optimize "
                     "a layout: Poisson(), Hexagonal(), a site list, or what measure returns. On "
                     "the command line, give --layout poisson, --layout hexagonal or --sites");
}

Moments paper_moments(const Scenario& scenario, double density) {
    const PathLoss pathloss(scenario, unit_km_of(density));
    const PoissonMeans means = poisson_means(pathloss);
    const double product = means.m1 * means.m1 + means.m2;
    return {means.m1, means.m2, product, product,
            means.loss * pathloss.at_unit() * shadowing_factor(scenario)};
}

void check_measured(const Scenario& scenario, const Measured& measured) {
    if (measured.pathloss_exponent != scenario.pathloss_exponent) {
        refuse("pathloss_exponent",
               "the one that the layout was measured with, " + show(measured.pathloss_exponent),
               show(scenario.pathloss_exponent), "Measure the layout again for this scenario");
    }
    Scenario channel = measured.channel;
    channel.pathloss_exponent = measured.pathloss_exponent;
    channel.near_slopes = measured.near_slopes;
    channel.pathloss_db_at_1km = scenario.pathloss_db_at_1km;  // which alone may differ
    for_each_channel_member([&](const char* name, auto member) {
        if (scenario.*member != channel.*member) {
            throw InputError(std::string(name) +
                             " must be as it was when the layout was measured. Measure the layout "
                             "again for this scenario");
        }
    });
    // The search's bounds rest on these relations, which hold for the moments of any real layout.
    const Moments& m = measured.moments;
    check_range("the measured m1", m.m1, 0, 1e100);
    check_range("the measured m2", m.m2, 0, m.m1 * 1.001);
    check_range("the measured same", m.same, 0, 1e200);
    check_range("the measured other", m.other, 0, m.same * 1.001);
    check_range("the measured mean_pathloss", m.mean_pathloss, 1e-300, 1e300);
    check_range("the measured bs_density", measured.bs_density, 1e-300, 1e300);
    check_range("the measured pathloss_db_at_1km", measured.pathloss_db_at_1km, 0, 1000);
    check_range("the measured cells_per_site", measured.cells_per_site.value_or(1), 1, 1000);
}

}  // namespace

Scenario channel_of(const Scenario& scenario) {
    Scenario channel;
    for_each_channel_member([&](const char*, auto member) { channel.*member = scenario.*member; });
    return channel;
}

NetworkModel::NetworkModel(const Scenario& scenario, const Measured* measured)
    : scenario_(&scenario), measured_(measured) {
    validate(scenario);
    check_mrc_or_zf(scenario, "the closed-form bound");
    link_ = link_of(scenario);
    noise_w_ = detail::noise_w(scenario);
    if (measured != nullptr) {
        check_measured(scenario, *measured);
        unit_moments_ = measured->moments;
        return;
    }
    check_has_closed_form(scenario);
    if (scenario.near_slopes.empty()) {
        unit_moments_ = paper_moments(scenario, 1);
    }
}

double NetworkModel::cells_per_site() const {
    const auto sectors = static_cast<double>(scenario_->sectors);
    return measured_ == nullptr ? sectors : measured_->cells_per_site.value_or(sectors);
}

std::optional<double> NetworkModel::own_density() const {
    if (measured_ != nullptr && (measured_->density_fixed || measured_->own_heights ||
                                 fixes_scale(*scenario_) != nullptr)) {
        return measured_->bs_density;
    }
    return std::nullopt;
}

double NetworkModel::resolve_density(std::optional<double> asked) const {
    return detail::resolve_density(*scenario_, asked, own_density());
}

double NetworkModel::loss_factor(double density) const {
    const double half_exponent = scenario_->pathloss_exponent / 2;
    if (measured_ == nullptr) {
        return std::pow(density, -half_exponent);
    }
    return std::pow(measured_->bs_density / density, half_exponent) *
           from_db(scenario_->pathloss_db_at_1km - measured_->pathloss_db_at_1km);
}

Moments NetworkModel::moments(double density) const {
    if (measured_ == nullptr && !scenario_->near_slopes.empty()) {
        return paper_moments(*scenario_, density);
    }
    Moments scaled = unit_moments_;
    scaled.mean_pathloss *= loss_factor(density);
    return scaled;
}

double NetworkModel::share_above_handset(double snr, double density) const {
    if (density == infinity) {
        return 0;
    }
    const double bearable_loss = watts_from_dbm(handset_dbm) / (snr * noise_w_);
    if (measured_ != nullptr) {
        return measured_->pathloss.share_above(bearable_loss / loss_factor(density));
    }
    const PathLoss pathloss(*scenario_, unit_km_of(density));
    const double reach =
        pathloss.distance_at(bearable_loss / (pathloss.at_unit() * shadowing_factor(*scenario_)));
    return reach > limit::coordinate_km ? 0 : 1 - theory::distance_cdf(reach, 1);
}

Result NetworkModel::evaluate(const Design& design, const Moments& moments) const {
    const auto users = static_cast<double>(design.users);
    const double density = design.bs_density.value_or(infinity);
    const double gain = array_gain(link_, static_cast<double>(design.antennas), users);
    const Bound bound = BoundTerms(*scenario_, link_, moments, users).at(gain);
    const double sinr = bound.sinr(design.pilot_reuse, 1 / design.snr);
    check_bounded(sinr);
    const double sent_w = density == infinity ? 0 : design.snr * noise_w_ * moments.mean_pathloss;
    Result result = result_at(*scenario_, design, sinr, sent_w);
    result.share_above_23_dbm = share_above_handset(design.snr, density);
    return result;
}

Result result_at(const Scenario& s, const Design& design, double sinr, double sent_w) {
    const auto users = static_cast<double>(design.users);
    Result result{.design = design, .feasible = true, .sinr = sinr};
    result.spectral_efficiency = data_share(s, users, design.pilot_reuse) * bits_per_symbol(sinr);
    result.rate_bps = s.bandwidth_hz * users * result.spectral_efficiency;
    result.power = consumption(s, static_cast<double>(design.antennas), users,
                               users * sending_share(s, users, design.pilot_reuse) * sent_w,
                               result.rate_bps, 0, users * design.pilot_reuse);
    result.energy_efficiency = bits_per_joule(result.rate_bps, result.power.total_w);
    return result;
}

}  // namespace densecell::detail
