#pragma once

// Units, the shares of a coherence block, and the power model. The bound and the simulation both
// use these, so they count watts alike.

#include <cmath>
#include <numbers>

#include "densecell/design.hpp"
#include "densecell/scenario.hpp"

namespace densecell::detail {

inline double from_db(double db) { return std::pow(10.0, db / 10); }
inline double watts_from_dbm(double dbm) { return from_db(dbm - 30); }

/// What a handset of the usual power class can send.
inline constexpr double handset_dbm = 23;

inline double noise_w(const Scenario& scenario) {
    return watts_from_dbm(scenario.noise_dbm_per_hz) * scenario.bandwidth_hz;
}

inline double handset_noise_w(const Scenario& scenario) {
    return watts_from_dbm(scenario.handset_noise_dbm_per_hz) * scenario.bandwidth_hz;
}

inline double bits_per_symbol(double sinr) { return std::log1p(sinr) * std::numbers::log2e; }

/// The share of a coherence block that carries data. Exactly 0 at the largest reuse, S/K.
inline double data_share(const Scenario& scenario, double users, double reuse) {
    return 1 - reuse / (static_cast<double>(scenario.coherence_symbols) / users);
}

/// The symbols that one pilot fills, which is also its gain over the noise.
inline double pilot_gain(const Scenario& scenario, double users, double reuse) {
    return scenario.spread_pilots ? users * reuse : 1;
}

/// The share in which a user sends: its pilot, and the uplink's part of the data.
inline double sending_share(const Scenario& scenario, double users, double reuse,
                            double downlink_share = 0) {
    return data_share(scenario, users, reuse) * (1 - downlink_share) +
           pilot_gain(scenario, users, reuse) / static_cast<double>(scenario.coherence_symbols);
}

/// Eq. 13, for one base station. `radiated_w` is the time average of all that its users send, and
/// `downlink_radiated_w` of what it sends itself. Only M-MMSE's arithmetic depends on the `pilots`.
inline Power consumption(const Scenario& s, double antennas, double users, double radiated_w,
                         double rate_bps, double downlink_radiated_w = 0, double pilots = 0) {
    double joules_per_symbol = s.processing_j_per_symbol * antennas * users;
    if (s.receiver != Receiver::mrc && users > 0) {
        const double order = s.receiver == Receiver::m_mmse ? pilots : users;
        joules_per_symbol += s.zf_j_per_operation * order * order * (antennas + order / 3) /
                             static_cast<double>(s.coherence_symbols);
    }
    Power power{.transmit_w = radiated_w / s.amplifier_efficiency,
                .static_w = s.static_power_w,
                .users_w = s.circuit_power_per_user_w * users,
                .antennas_w = s.circuit_power_per_antenna_w * antennas,
                .processing_w = joules_per_symbol * s.bandwidth_hz,
                .coding_w = s.coding_j_per_bit * rate_bps,
                .downlink_w = downlink_radiated_w / s.site_amplifier_efficiency};
    power.total_w = power.transmit_w + power.static_w + power.users_w + power.antennas_w +
                    power.processing_w + power.coding_w + power.downlink_w;
    return power;
}

/// The part of that which depends on neither the rate nor the transmit power.
inline double circuit_w(const Scenario& scenario, double antennas, double users) {
    return consumption(scenario, antennas, users, 0, 0).total_w;
}

/// Of a sleeping cell, whose users may still send.
inline Power sleep_consumption(const Scenario& s, double radiated_w = 0) {
    Power power = consumption(s, 0, 0, radiated_w, 0);
    power.static_w = s.sleep_power_w;
    power.total_w = power.transmit_w + power.static_w;
    return power;
}

/// Of a cell with no users. With no antennas it sleeps.
inline double idle_w(const Scenario& scenario, double antennas) {
    return antennas > 0 ? circuit_w(scenario, antennas, 0) : sleep_consumption(scenario).total_w;
}

inline double bits_per_joule(double rate_bps, double power_w) {
    return rate_bps == 0 ? 0 : rate_bps / power_w;
}

}  // namespace densecell::detail
