// docs/radio.md gives the sources of these figures.

#include <string>

#include "densecell/scenario.hpp"
#include "support/check.hpp"

namespace densecell {

Scenario preset(std::string_view name) {
    Scenario s{.bandwidth_hz = 100e6,
               .noise_dbm_per_hz = -169,
               .receiver = Receiver::zf,
               .distortion = Distortion::exact,
               .indoor_share = 0.8,
               .sectors = 3,
               .spread_pilots = true};
    if (name == "urban-micro") {
        s.propagation = Propagation::umi;
        s.sleep_power_w = 3;
        return s;
    }

    s.static_power_w = 550;
    s.circuit_power_per_antenna_w = 5.3;
    s.processing_j_per_symbol = 0;
    s.coding_j_per_bit = 0;
    s.sleep_power_w = 420;
    s.site_amplifier_efficiency = 0.28;
    s.elements_per_antenna = 3;
    if (name == "urban-macro") {
        s.propagation = Propagation::uma;
        s.downtilt_deg = 6;
        return s;
    }
    if (name == "rural-macro") {
        s.propagation = Propagation::rma;
        s.indoor_share = 0.5;
        s.downtilt_deg = 2;
        return s;
    }
    detail::refuse("preset", "urban-macro, urban-micro or rural-macro",
                   "'" + std::string(name.substr(0, 60)) + "'");
}

}  // namespace densecell
