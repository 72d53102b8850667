#pragma once

// Standard errors across drops. The users of one drop are not independent, so only drops count as
// samples.

#include <algorithm>
#include <cmath>

#include "densecell/simulation.hpp"

namespace densecell::detail {

/// The ratio of two totals over independent drops, with its standard error by the delta method.
/// Spreads are kept about the running means (Welford), so nothing cancels when they are small.
class Ratio {
public:
    void add(double top, double bottom) {
        ++count_;
        const double top_step = top - top_;
        const double bottom_step = bottom - bottom_;
        top_ += top_step / count_;
        bottom_ += bottom_step / count_;
        top_spread_ += top_step * (top - top_);
        bottom_spread_ += bottom_step * (bottom - bottom_);
        joint_spread_ += top_step * (bottom - bottom_);
    }

    [[nodiscard]] Estimate estimate() const {
        const double ratio = top_ / bottom_;
        const double spread =
            top_spread_ - 2 * ratio * joint_spread_ + ratio * ratio * bottom_spread_;
        return {ratio, count_ > 1
                           ? std::sqrt(std::max(spread, 0.0) / (count_ * (count_ - 1))) / bottom_
                           : not_a_number};
    }

private:
    double count_ = 0;
    double top_ = 0;
    double bottom_ = 0;
    double top_spread_ = 0;
    double bottom_spread_ = 0;
    double joint_spread_ = 0;
};

}  // namespace densecell::detail
