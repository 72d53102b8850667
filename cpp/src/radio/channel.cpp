// The heights, depths and walls are those of 3GPP TR 38.901, section 7.4.

#include "radio/channel.hpp"

#include <numbers>

#include "geometry/plane.hpp"
#include "model/power.hpp"
#include "support/philox.hpp"

namespace densecell::detail {
namespace {

constexpr float scale_db = 120;

/// A wall of glass and concrete.
double wall_db(double glass_share, double glass_db, double carrier_ghz) {
    const double concrete_db = 5 + 4 * carrier_ghz;
    return 5 - 10 * std::log10(glass_share * from_db(-glass_db) +
                               (1 - glass_share) * from_db(-concrete_db));
}

double high_half(std::uint32_t word) { return uniform<16>(word >> 16U); }
double low_half(std::uint32_t word) { return uniform<16>(word & 0xffffU); }

}  // namespace

double unit_loss_of(const Scenario& scenario, const PathLoss& pathloss) {
    return scenario.propagation == Propagation::slopes ? pathloss.at_unit() : from_db(scale_db);
}

LinkModel::LinkModel(const Scenario& scenario, double unit_km, std::span<const Point> periods)
    : scenario_(scenario), unit_km_(unit_km) {
    const PathLoss pathloss(scenario, unit_km);
    const bool slopes = scenario.propagation == Propagation::slopes;
    const double carrier = scenario.carrier_ghz;
    unit_loss_ = unit_loss_of(scenario, pathloss);
    light_wall_db_ = wall_db(0.3, 2 + 0.2 * carrier, carrier);
    heavy_wall_db_ = wall_db(0.7, 23 + 0.3 * carrier, carrier);

    model_.loss = static_cast<LossModel>(scenario.propagation);
    model_.slopes = pathloss.slopes();
    model_.unit_m = static_cast<float>(1000 * unit_km);
    model_.shadowing_db = static_cast<float>(scenario.shadowing_db);
    model_.carrier_ghz = static_cast<float>(carrier);
    model_.lg_carrier = static_cast<float>(std::log10(carrier));
    model_.scale_db = slopes ? 0 : scale_db;
    model_.sectored = scenario.sectors > 1;
    model_.elements = static_cast<float>(scenario.elements_per_antenna);
    model_.sine_of_tilt =
        static_cast<float>(std::sin(scenario.downtilt_deg * std::numbers::pi / 180));
    for (const Point& period : periods) {
        model_.period_x[model_.periods] = period.x;
        model_.period_y[model_.periods] = period.y;
        ++model_.periods;
    }
}

double LinkModel::site_height_m() const {
    constexpr double by_model[] = {handset_height_m, 25, 10, 35};
    return scenario_.site_height_m.value_or(by_model[static_cast<std::size_t>(model_.loss)]);
}

std::size_t LinkModel::floors() const {
    if (scenario_.indoor_share == 0) {
        return 1;
    }
    return model_.loss == LossModel::rma ? 2 : most_floors;
}

Point LinkModel::shortest(Point offset) const {
    for (std::size_t step = 0; step < 2 * model_.periods; ++step) {
        const Point period{model_.period_x[step % model_.periods],
                           model_.period_y[step % model_.periods]};
        offset = offset - std::nearbyint(dot(offset, period) / squared_length(period)) * period;
    }
    return offset;
}

Handset LinkModel::handset_on(std::uint32_t floor, double depth_m) const {
    const double height = handset_height_m + (floor > 1 ? 3 * (floor - 1) : 0);
    const double over = model_.loss == LossModel::uma && height > 13 ? (height - 13) / 10 : 0;
    return {0,
            0,
            {},
            static_cast<float>(height),
            static_cast<float>(floor > 0 ? depth_m : 0),
            static_cast<float>(over * std::sqrt(over)),
            floor};
}

Handset LinkModel::handset(Point position, std::uint32_t id, std::uint32_t turn,
                           const std::uint32_t* words) const {
    const bool rural = model_.loss == LossModel::rma;
    std::uint32_t floor = 0;
    if (uniform<31>(words[0] >> 1U) < scenario_.indoor_share) {
        const auto storeys = 4 + static_cast<std::uint32_t>(5 * high_half(words[lanes]));
        floor = rural ? 1 : 1 + static_cast<std::uint32_t>(storeys * low_half(words[lanes]));
    }
    const double depth = std::min(high_half(words[2 * lanes]), low_half(words[2 * lanes]));
    Handset handset = handset_on(floor, (rural ? 10 : 25) * depth);
    handset.x = position.x;
    handset.y = position.y;
    handset.id[0] = id;
    handset.id[1] = turn;
    return handset;
}

double LinkModel::indoor_loss(const Handset& handset, const std::uint32_t* words) const {
    if (handset.floor == 0) {
        return 1;
    }
    // The draw that put the user indoors is still uniform below the share, and its last bit is
    // free.
    const double within = uniform<31>(words[0] >> 1U) / scenario_.indoor_share;
    const double wall_draw = ((words[0] & 1U) != 0 ? within : 1 + within) / 2;
    const bool heavy = model_.loss != LossModel::rma && wall_draw < scenario_.high_loss_share;
    // Box and Muller's method, with 20 bits for the radius and 12 for the angle.
    const std::uint32_t word = words[3 * lanes];
    const auto radius = static_cast<float>(uniform<20>(word >> 12U));
    const auto angle = static_cast<float>(std::numbers::pi * uniform<12>(word & 0xfffU));
    const double normal = std::sqrt(-2 * std::log(radius)) * std::cos(angle);
    const double wall = heavy ? heavy_wall_db_ + 6.5 * normal : light_wall_db_ + 4.4 * normal;
    return std::exp(std::numbers::ln10 / 10 * (wall + 0.5 * handset.depth_m));
}

}  // namespace densecell::detail
