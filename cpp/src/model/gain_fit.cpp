#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "model/pathloss.hpp"

namespace densecell::detail {
namespace {

using Coefficients = std::array<double, GainFit::many_terms>;

/// Interpolates (x + 1.5)^-power at the Chebyshev points of [-1/2, 1/2]. Lowest power first.
Coefficients interpolate_power(double power, std::size_t terms) {
    Coefficients points{};
    Coefficients values{};
    for (std::size_t at = 0; at < terms; ++at) {
        const double angle = (static_cast<double>(at) + 0.5) / static_cast<double>(terms);
        points[at] = std::cos(std::numbers::pi * angle) / 2;
        values[at] = std::pow(points[at] + 1.5, -power);
    }
    // Newton's divided differences, which are then multiplied out in place.
    for (std::size_t order = 1; order < terms; ++order) {
        for (std::size_t at = terms - 1; at >= order; --at) {
            values[at] = (values[at] - values[at - 1]) / (points[at] - points[at - order]);
        }
    }
    for (std::size_t order = terms - 1; order-- > 0;) {
        for (std::size_t at = order; at + 1 < terms; ++at) {
            values[at] -= points[order] * values[at + 1];
        }
    }
    return values;
}

}  // namespace

GainFit fit_gain(const Slopes& slopes) {
    GainFit fit{};
    if (slopes.count > 1) {
        return fit;
    }
    const double power = slopes.lines[0].half_exponent;
    fit.terms = power <= 2 ? GainFit::few_terms : GainFit::many_terms;
    const Coefficients rising = interpolate_power(power, fit.terms);
    for (std::size_t at = 0; at < fit.terms; ++at) {
        fit.coefficients[fit.terms - 1 - at] = static_cast<float>(rising[at]);
    }
    for (int stored = 80; stored < 144; stored += 8) {  // e + 127
        const int place = stored / 8 % 8;
        const double high = std::exp2(std::min(100.0, -power * (stored - 127)));
        fit.high[place] = fit.high[place + 8] = static_cast<float>(high);
        fit.low[place] = fit.low[place + 8] = static_cast<float>(std::exp2(-power * place));
    }
    return fit;
}

}  // namespace densecell::detail
