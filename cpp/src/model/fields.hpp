#pragma once

// The members of the public structs, under their Python names. The Python bindings and the MATLAB
// gateway read options and write results through these lists, so a new member needs one line here.

#include <tuple>

#include "densecell/densecell.hpp"
#include "model/scenario_fields.hpp"

namespace densecell::detail {

// Options.

inline std::vector<std::string> choices(PowerGoal) { return {"max-min", "max-product"}; }
inline std::vector<std::string> choices(Pilots) { return {"averaged", "random", "pattern"}; }

void for_each_member(Of<Design>, const auto& visit) {
    visit("antennas", &Design::antennas);
    visit("users", &Design::users);
    visit("pilot_reuse", &Design::pilot_reuse);
    visit("snr", &Design::snr);
    visit("bs_density", &Design::bs_density);
}

void for_each_member(Of<PowerControl>, const auto& visit) {
    visit("max_dbm", &PowerControl::max_dbm);
    visit("compensation", &PowerControl::compensation);
}

void for_each_member(Of<Downlink>, const auto& visit) {
    visit("share", &Downlink::share);
    visit("per_user_dbm", &Downlink::per_user_dbm);
    visit("max_dbm", &Downlink::max_dbm);
}

void for_each_member(Of<Service>, const auto& visit) {
    visit("uplink_bps", &Service::uplink_bps);
    visit("downlink_bps", &Service::downlink_bps);
    visit("coverage", &Service::coverage);
}

void for_each_member(Of<Search>, const auto& visit) {
    visit("sinr", &Search::sinr);
    visit("at_least", &Search::at_least);
    visit("best_density", &Search::best_density);
    visit("bs_density", &Search::bs_density);
    visit("user_density", &Search::user_density);
    visit("antennas", &Search::antennas);
    visit("users", &Search::users);
    visit("max_antennas", &Search::max_antennas);
    visit("max_users", &Search::max_users);
    visit("prune", &Search::prune);
    visit("pilots", &Search::pilots);
    visit("seed", &Search::seed);
}

void for_each_member(Of<MonteCarlo>, const auto& visit) {
    visit("drops", &MonteCarlo::drops);
    visit("seed", &MonteCarlo::seed);
    visit("power_control", &MonteCarlo::power_control);
    visit("downlink", &MonteCarlo::downlink);
    visit("service", &MonteCarlo::service);
    visit("keep_users", &MonteCarlo::keep_users);
    visit("pilots", &MonteCarlo::pilots);
}

void for_each_member(Of<Dimensioning>, const auto& visit) {
    visit("bs_density", &Dimensioning::bs_density);
    visit("user_density", &Dimensioning::user_density);
    visit("antennas", &Dimensioning::antennas);
    visit("users", &Dimensioning::users);
    visit("max_antennas", &Dimensioning::max_antennas);
    visit("max_users", &Dimensioning::max_users);
    visit("power_control", &Dimensioning::power_control);
    visit("downlink", &Dimensioning::downlink);
    visit("seed", &Dimensioning::seed);
}

void for_each_member(Of<Planning>, const auto& visit) {
    visit("antennas", &Planning::antennas);
    visit("power_control", &Planning::power_control);
    visit("downlink", &Planning::downlink);
    visit("sleep", &Planning::sleep);
    visit("keep_awake", &Planning::keep_awake);
    visit("floor", &Planning::floor);
}

inline std::vector<std::string> choices(link::Combiner) {
    return {"mrc", "zf", "rzf", "s-mmse", "m-mmse", "p-mmse"};
}
inline std::vector<std::string> choices(link::Combining) { return {"central", "local"}; }
inline std::vector<std::string> choices(link::Bound) { return {"ergodic", "hardening"}; }
inline std::vector<std::string> choices(link::PrecoderNorm) { return {"mean", "block"}; }

void for_each_member(Of<link::Method>, const auto& visit) {
    visit("receiver", &link::Method::receiver);
    visit("combining", &link::Method::combining);
    visit("bound", &link::Method::bound);
    visit("precoder_norm", &link::Method::precoder_norm);
    visit("data_symbols", &link::Method::data_symbols);
    visit("blocks", &link::Method::blocks);
    visit("seed", &link::Method::seed);
}

// Results.

void for_each_member(Of<Estimate>, const auto& visit) {
    visit("mean", &Estimate::mean);
    visit("stderr", &Estimate::standard_error);
}

void for_each_member(Of<Power>, const auto& visit) {
    visit("transmit_w", &Power::transmit_w);
    visit("static_w", &Power::static_w);
    visit("users_w", &Power::users_w);
    visit("antennas_w", &Power::antennas_w);
    visit("processing_w", &Power::processing_w);
    visit("coding_w", &Power::coding_w);
    visit("downlink_w", &Power::downlink_w);
    visit("total_w", &Power::total_w);
}

void for_each_member(Of<Moments>, const auto& visit) {
    visit("m1", &Moments::m1);
    visit("m2", &Moments::m2);
    visit("same", &Moments::same);
    visit("other", &Moments::other);
    visit("mean_pathloss", &Moments::mean_pathloss);
}

void for_each_member(Of<Result>, const auto& visit) {
    visit("design", &Result::design);
    visit("feasible", &Result::feasible);
    visit("sinr", &Result::sinr);
    visit("spectral_efficiency", &Result::spectral_efficiency);
    visit("rate_bps", &Result::rate_bps);
    visit("energy_efficiency", &Result::energy_efficiency);
    visit("power", &Result::power);
    visit("share_above_23_dbm", &Result::share_above_23_dbm);
    visit("max_antennas_binds", &Result::max_antennas_binds);
    visit("max_users_binds", &Result::max_users_binds);
    visit("simulated_sinr", &Result::simulated_sinr);
}

void for_each_member(Of<SiteResult>, const auto& visit) {
    visit("spectral_efficiency", &SiteResult::spectral_efficiency);
    visit("transmit_power_w", &SiteResult::transmit_power_w);
    visit("energy_efficiency", &SiteResult::energy_efficiency);
    visit("downlink_spectral_efficiency", &SiteResult::downlink_spectral_efficiency);
    visit("coverage", &SiteResult::coverage);
}

void for_each_member(Of<DownlinkResult>, const auto& visit) {
    visit("per_user_dbm", &DownlinkResult::per_user_dbm);
    visit("spectral_efficiency", &DownlinkResult::spectral_efficiency);
    visit("sinr_percentile", &DownlinkResult::sinr);
}

void for_each_member(Of<Simulation>, const auto& visit) {
    visit("design", &Simulation::design);
    visit("feasible", &Simulation::feasible);
    visit("drops", &Simulation::drops);
    visit("empty_drops", &Simulation::empty_drops);
    visit("spectral_efficiency", &Simulation::spectral_efficiency);
    visit("energy_efficiency", &Simulation::energy_efficiency);
    visit("harmonic_sinr", &Simulation::harmonic_sinr);
    visit("sinr_percentile", &Simulation::sinr);
    visit("transmit_power_percentile_w", &Simulation::transmit_power_w);
    visit("power", &Simulation::power);
    visit("moments", &Simulation::moments);
    visit("share_above_23_dbm", &Simulation::share_above_23_dbm);
    visit("share_at_cap", &Simulation::share_at_cap);
    visit("share_short", &Simulation::share_short);
    visit("share_out_of_range", &Simulation::share_out_of_range);
    visit("coverage", &Simulation::coverage);
    visit("downlink", &Simulation::downlink);
    visit("per_site", &Simulation::per_site);
    visit("max_antennas_binds", &Simulation::max_antennas_binds);
    visit("max_users_binds", &Simulation::max_users_binds);
}

void for_each_member(Of<Hour>, const auto& visit) {
    visit("antennas", &Hour::antennas);
    visit("pilots", &Hour::pilots);
    visit("snr", &Hour::snr);
    visit("per_user_dbm", &Hour::per_user_dbm);
    visit("active_users", &Hour::active_users);
    visit("power_w", &Hour::power_w);
    visit("site_power_w", &Hour::site_power_w);
    visit("coverage", &Hour::coverage);
    visit("area_coverage", &Hour::area_coverage);
}

void for_each_member(Of<live::Transmitter>, const auto& visit) {
    visit("site", &live::Transmitter::site);
    visit("x_km", &live::Transmitter::x_km);
    visit("y_km", &live::Transmitter::y_km);
    visit("frequency_mhz", &live::Transmitter::frequency_mhz);
    visit("azimuth_deg", &live::Transmitter::azimuth_deg);
    visit("height_m", &live::Transmitter::height_m);
    visit("tilt_deg", &live::Transmitter::tilt_deg);
    visit("power_dbm", &live::Transmitter::power_dbm);
    visit("bandwidth_mhz", &live::Transmitter::bandwidth_mhz);
    visit("is_coverage", &live::Transmitter::is_coverage);
}

void for_each_member(Of<live::Surveying>, const auto& visit) {
    visit("min_rsrp_dbm", &live::Surveying::min_rsrp_dbm);
    visit("max_coverage_loss", &live::Surveying::max_coverage_loss);
    visit("seed", &live::Surveying::seed);
}

void for_each_member(Of<Impact>, const auto& visit) {
    visit("all_on_coverage", &Impact::all_on_coverage);
    visit("all_on_area_coverage", &Impact::all_on_area_coverage);
    visit("share_losing_10_db", &Impact::share_losing_10_db);
    visit("share_moved_to_margin", &Impact::share_moved_to_margin);
}

void for_each_member(Of<live::Cell>, const auto& visit) {
    visit("idle_w", &live::Cell::idle_w);
    visit("load_w", &live::Cell::load_w);
    visit("sleep_w", &live::Cell::sleep_w);
    visit("bandwidth_mhz", &live::Cell::bandwidth_mhz);
    visit("frequency_mhz", &live::Cell::frequency_mhz);
    visit("is_coverage", &live::Cell::is_coverage);
}

void for_each_member(Of<live::Relation>, const auto& visit) {
    visit("cell", &live::Relation::cell);
    visit("neighbour", &live::Relation::neighbour);
    visit("share", &live::Relation::share);
    visit("watched", &live::Relation::watched);
}

/// A struct that has a list above.
template <class T>
concept Listed = requires { for_each_member(Of<T>{}, std::ignore); };

}  // namespace densecell::detail
