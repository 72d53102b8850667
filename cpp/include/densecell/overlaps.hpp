#pragma once

// Which cells of other carriers can take a cell's traffic, by the 3GPP channel. A cell's footprint
// is where it is the strongest of its carrier, with an RSRP of at least `min_rsrp_dbm`.

#include "densecell/live.hpp"
#include "densecell/scenario.hpp"

namespace densecell::live {

/// A cell's radio. The cells of one site share its area and their random draws.
struct Transmitter {
    Count site = 0;
    double x_km = 0;
    double y_km = 0;
    double frequency_mhz = 0;
    double azimuth_deg = not_a_number;  ///< NaN is isotropic
    double height_m = not_a_number;     ///< NaN is the scenario's, as for the tilt
    double tilt_deg = not_a_number;
    double power_dbm = 46;
    double bandwidth_mhz = 20;
    bool is_coverage = false;
};

struct Surveying {
    double min_rsrp_dbm = -110;
    double max_coverage_loss = 0.01;  ///< the share of a footprint that no coverage cell can take
    std::uint64_t seed = 0;
};

/// Why a cell may not sleep.
enum class Obstacle { none, is_coverage, no_bearing, small_footprint, coverage_loss };

struct Overlaps {
    std::vector<Relation> relations{};  ///< of the cells without an obstacle; none is under 0.02
    std::vector<Obstacle> obstacles{};  ///< by cell
};

/// A share is the part of a footprint on which a cell of another carrier is the strongest of its
/// own, and at most 3 dB weaker or else 6 dB above `min_rsrp_dbm`. Sites must be distinct.
Overlaps overlaps(const Scenario& scenario, std::span<const Point> sites_km,
                  std::span<const Transmitter> cells, const Surveying& surveying = {},
                  const Execution& execution = {});

}  // namespace densecell::live
