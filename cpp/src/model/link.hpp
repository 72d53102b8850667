#pragma once

// The constants e, c, s and z of the SINR formula. They are derived from a scenario here and
// nowhere else.

#include "densecell/scenario.hpp"
#include "kernels/sinr_formula.hpp"

namespace densecell::detail {

inline Link link_of(const Scenario& scenario) {
    const double distorted = scenario.impairment * scenario.impairment;
    const double clean = 1 - distorted;
    const bool exact = scenario.distortion == Distortion::exact;
    return {.signal = clean * clean,
            .contamination = exact ? 1 : clean,
            .leakage = exact ? 0 : distorted,
            .self_distortion = exact ? distorted * (1 + clean) : clean * distorted,
            .nulling = scenario.receiver == Receiver::zf ? 1.0 : 0.0};
}

}  // namespace densecell::detail
