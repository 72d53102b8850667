#include "model/pathloss.hpp"

#include <algorithm>
#include <numbers>
#include <utility>

#include "model/power.hpp"

namespace densecell::detail {

using std::numbers::pi;

PathLoss::PathLoss(const Scenario& scenario, double unit_km) {
    const std::size_t outer = scenario.near_slopes.size();
    slopes_.count = outer + 1;
    slopes_.lines[outer] = {scenario.pathloss_exponent / 2, 0};
    limits_[outer] = infinity;
    for (std::size_t slope = outer; slope-- > 0;) {
        const Line next = slopes_.lines[slope + 1];
        const double half = scenario.near_slopes[slope].exponent / 2;
        limits_[slope] = scenario.near_slopes[slope].limit_km / unit_km;
        const double knee = 2 * std::log2(limits_[slope]);
        slopes_.lines[slope] = {half, next.intercept + (next.half_exponent - half) * knee};
    }
    const double above_outer_line = slopes_.lines[slope_at(1)].intercept;
    for (std::size_t slope = 0; slope <= outer; ++slope) {
        slopes_.lines[slope].intercept -= above_outer_line;
    }
    at_unit_ = from_db(scenario.pathloss_db_at_1km) *
               std::pow(unit_km, scenario.pathloss_exponent) * std::exp2(above_outer_line);
}

double PathLoss::at(double distance) const {
    const Line line = slopes_.lines[slope_at(distance)];
    const double power = std::pow(distance, 2 * line.half_exponent);
    return line.intercept == 0 ? power : power * std::exp2(line.intercept);
}

double PathLoss::distance_at(double loss) const {
    // The path loss is the greatest of its lines, so it passes `loss` where the first of them does.
    double distance = infinity;
    for (std::size_t slope = 0; slope < slopes_.count; ++slope) {
        const Line line = slopes_.lines[slope];
        const double rise = std::log2(loss) - line.intercept;
        if (line.half_exponent > 0) {
            distance = std::min(distance, std::exp2(rise / (2 * line.half_exponent)));
        } else if (rise < 0) {
            return 0;
        }
    }
    return distance;
}

double PathLoss::tail(int power, double radius) const {
    double sum = 0;
    for (std::size_t slope = slope_at(radius); slope < slopes_.count; ++slope) {
        // The integral of x^(growth - 1) from 1 to e^span, which is the span itself at no growth.
        const double growth = 2 - 2 * power * slopes_.lines[slope].half_exponent;
        const double span = std::log(limits_[slope] / radius);
        const double integral = growth == 0 ? span : std::expm1(growth * span) / growth;
        const double loss = at(radius);
        sum += 2 * pi * radius * radius * integral / (power == 1 ? loss : loss * loss);
        radius = limits_[slope];
    }
    return sum;
}

namespace {

/// The positive half of the eight-point Gauss-Legendre rule: nodes and weights.
constexpr std::array<std::pair<double, double>, 4> gauss_legendre{{
    {0.1834346424956498, 0.3626837833783620},
    {0.5255324099163290, 0.3137066458778873},
    {0.7966664774136267, 0.2223810344533745},
    {0.9602898564975363, 0.1012285362903763},
}};

/// Integrates over y = log(pi d^2), in panels that end at each knee. By Lemma 1, e^y is
/// exponential.
PoissonMeans by_quadrature(const PathLoss& pathloss) {
    constexpr double first = -32;
    constexpr double last = 4.5;
    PoissonMeans means{};
    std::size_t slope = 0;
    for (double low = first; low < last;) {
        const double knee = std::log(pi * pathloss.limit(slope) * pathloss.limit(slope));
        if (knee <= low) {
            ++slope;
            continue;
        }
        const double high = std::min({low + std::max(0.5, -low / 3), knee, last});
        for (const auto& [node, weight] : gauss_legendre) {
            for (const double side : {-node, node}) {
                const double area = std::exp((low + high + side * (high - low)) / 2);
                const double distance = std::sqrt(area / pi);
                const double share = weight * (high - low) / 2 * area * std::exp(-area);
                const double loss = pathloss.at(distance);
                means.m1 += share * loss * pathloss.tail(1, distance);
                means.m2 += share * loss * loss * pathloss.tail(2, distance);
                means.loss += share * loss;
            }
        }
        low = high;
    }
    return means;
}

}  // namespace

double PathLoss::outside_square(int power, double side) const {
    double mean = 0;  // over the directions of one eighth of the square
    for (const auto& [node, weight] : gauss_legendre) {
        for (const double angle : {(1 - node) * pi / 8, (1 + node) * pi / 8}) {
            mean += weight / 2 * tail(power, side / 2 / std::cos(angle));
        }
    }
    return mean;
}

PoissonMeans poisson_means(const PathLoss& pathloss) {
    if (pathloss.slopes().count > 1) {
        return by_quadrature(pathloss);
    }
    const double alpha = 2 * pathloss.slopes().lines[0].half_exponent;
    return {2 / (alpha - 2), 1 / (alpha - 1), std::tgamma(alpha / 2 + 1) / std::pow(pi, alpha / 2)};
}

}  // namespace densecell::detail
