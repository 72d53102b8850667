#pragma once

// The fields of a scenario by name, and the names of their choices. The Python bindings and the
// MATLAB gateway both read a scenario through this one list.

#include <string>
#include <type_traits>
#include <vector>

#include "densecell/scenario.hpp"

namespace densecell::detail {

/// Selects the list of one struct.
template <class T>
using Of = std::type_identity<T>;

/// The fields that decide a link's gain. Each comes with its name, as a pointer to the member.
void for_each_channel_member(const auto& visit) {
    visit("pathloss_exponent", &Scenario::pathloss_exponent);
    visit("pathloss_db_at_1km", &Scenario::pathloss_db_at_1km);
    visit("near_slopes", &Scenario::near_slopes);
    visit("propagation", &Scenario::propagation);
    visit("shadowing_db", &Scenario::shadowing_db);
    visit("carrier_ghz", &Scenario::carrier_ghz);
    visit("indoor_share", &Scenario::indoor_share);
    visit("high_loss_share", &Scenario::high_loss_share);
    visit("site_height_m", &Scenario::site_height_m);
    visit("sectors", &Scenario::sectors);
    visit("elements_per_antenna", &Scenario::elements_per_antenna);
    visit("downtilt_deg", &Scenario::downtilt_deg);
}

void for_each_member(Of<Scenario>, const auto& visit) {
    for_each_channel_member(visit);
    visit("coherence_symbols", &Scenario::coherence_symbols);
    visit("bandwidth_hz", &Scenario::bandwidth_hz);
    visit("noise_dbm_per_hz", &Scenario::noise_dbm_per_hz);
    visit("impairment", &Scenario::impairment);
    visit("amplifier_efficiency", &Scenario::amplifier_efficiency);
    visit("static_power_w", &Scenario::static_power_w);
    visit("circuit_power_per_user_w", &Scenario::circuit_power_per_user_w);
    visit("circuit_power_per_antenna_w", &Scenario::circuit_power_per_antenna_w);
    visit("processing_j_per_symbol", &Scenario::processing_j_per_symbol);
    visit("coding_j_per_bit", &Scenario::coding_j_per_bit);
    visit("zf_j_per_operation", &Scenario::zf_j_per_operation);
    visit("receiver", &Scenario::receiver);
    visit("distortion", &Scenario::distortion);
    visit("spread_pilots", &Scenario::spread_pilots);
    visit("site_amplifier_efficiency", &Scenario::site_amplifier_efficiency);
    visit("handset_noise_dbm_per_hz", &Scenario::handset_noise_dbm_per_hz);
    visit("sleep_power_w", &Scenario::sleep_power_w);
}

// The names for each choice, in the order of the enum.
inline std::vector<std::string> choices(Receiver) {
    return {"mrc", "zf", "rzf", "s-mmse", "m-mmse"};
}
inline std::vector<std::string> choices(Distortion) { return {"paper", "exact"}; }
inline std::vector<std::string> choices(Propagation) { return {"slopes", "uma", "umi", "rma"}; }

}  // namespace densecell::detail
