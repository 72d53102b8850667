#include "radio/mean_gain.hpp"

#include <numbers>

#include "model/pathloss.hpp"

namespace densecell::detail {
namespace {

// Distances double every 32 rows, and end at 16 times the network's size. Heights double every 4.
constexpr std::size_t rows_per_octave = 32;
constexpr std::size_t octaves = 24;
constexpr std::size_t distances = octaves * rows_per_octave;
constexpr double heights_per_octave = 4;

/// The azimuths that a pattern is averaged over. It is symmetric, so they fill half a turn.
constexpr std::size_t directions = 18;

/// Adds the links of one kind: hidden, seen, or seen over clutter of one height in `shares`.
void add_kind(const LinkOdds& odds, const FixedDraws& kind, double shares,
              std::span<const float> gains, std::size_t floor, MeanGain::Row* rows) {
    for (std::size_t lane = 0; lane < lanes; ++lane) {
        const double sight = std::min(1.0F, odds.sight[lane]);
        const double clutter =
            kind.clutter > 0 ? odds.clutter[lane] / shares : 1 - odds.clutter[lane];
        const double probability = kind.sight > 0 ? 1 - sight : sight * clutter;
        const double nepers = odds.shadowing_db[lane] * std::numbers::ln10 / 10;
        const double shadowing = std::exp(nepers * nepers / 2);
        const double weight = probability * lanes / static_cast<double>(gains.size());
        for (std::size_t at = lane; at < gains.size(); at += lanes) {
            const double gain = shadowing * gains[at];
            rows[lane].gain[floor] += weight * gain;
            rows[lane].squared[floor] += weight * gain * gain * shadowing * shadowing;
        }
    }
}

}  // namespace

MeanGain::MeanGain(const LinkModel& channel, const Deployment& deployment)
    : least_height_m_(channel.site_height_m()) {
    const Point size = deployment.extent();
    least_distance_ = std::ldexp(std::sqrt(squared_length(size)), 4 - static_cast<int>(octaves));
    double greatest_height_m = least_height_m_;
    for (const Mast& mast : deployment.masts) {
        least_height_m_ = std::min(least_height_m_, mast.height_m.value_or(infinity));
        greatest_height_m = std::max(greatest_height_m, mast.height_m.value_or(0));
    }
    heights_ = 1 + static_cast<std::size_t>(std::ceil(
                       heights_per_octave * std::log2(greatest_height_m / least_height_m_)));

    rows_.resize(heights_ * distances);
    for (std::size_t height = 0; height < heights_; ++height) {
        const double height_m =
            least_height_m_ * std::exp2(static_cast<double>(height) / heights_per_octave);
        for (std::size_t first = 0; first < distances; first += lanes) {
            fill(channel, height_m, first, &rows_[height * distances + first]);
        }
    }
    if (deployment.infinite) {
        integrate_outside(channel, deployment.wrap);
    }
}

double MeanGain::distance(std::size_t row) const {
    return least_distance_ * std::exp2(static_cast<double>(row) / rows_per_octave);
}

std::uint32_t MeanGain::find(double squared_distance, double height_m) const {
    const auto nearest = [](double place, std::size_t count) {
        return static_cast<std::size_t>(
            std::clamp(place + 0.5, 0.0, static_cast<double>(count - 1)));
    };
    const double octave = std::log2(squared_distance / (least_distance_ * least_distance_)) / 2;
    const std::size_t height =
        heights_ == 1
            ? 0
            : nearest(heights_per_octave * std::log2(height_m / least_height_m_), heights_);
    return static_cast<std::uint32_t>(height * distances +
                                      nearest(octave * rows_per_octave, distances));
}

void MeanGain::fill(const LinkModel& channel, double height_m, std::size_t first_row,
                    Row* rows) const {
    ChannelModel model = channel.model();
    model.periods = 0;
    const std::size_t sectors = model.sectored ? directions : 1;
    std::array<SiteBlock, 2> blocks{};
    blocks[1].first_row = static_cast<std::uint32_t>(sectors);
    std::array<float, directions * lanes> azimuths{};
    for (std::size_t lane = 0; lane < lanes; ++lane) {
        blocks[0].y[lane] = -distance(first_row + lane);
        blocks[0].height_m[lane] = static_cast<float>(height_m);
        for (std::size_t sector = 0; sector < sectors; ++sector) {
            azimuths[sector * lanes + lane] =
                (static_cast<float>(sector) + 0.5F) * 180 / directions;
        }
    }

    const Kernels& kernels = active_kernels();
    const double mean_depth_m = (model.loss == LossModel::rma ? 10.0 : 25.0) / 3;
    for (std::uint32_t floor = 0; floor < channel.floors(); ++floor) {
        const Handset handset = channel.handset_on(floor, mean_depth_m);
        const std::uint32_t clutter_heights = handset.clearance > 0 ? floor - 4 : 0;
        std::vector<FixedDraws> kinds{
            {.sight = 2, .clutter = 0, .clutter_height = 0.5F, .normal = 0},
            {.sight = 0, .clutter = 0, .clutter_height = 0.5F, .normal = 0}};
        for (std::uint32_t at = 0; at < clutter_heights; ++at) {
            kinds.push_back(
                {0, 1, (static_cast<float>(at) + 0.5F) / static_cast<float>(clutter_heights), 0});
        }
        for (const FixedDraws& kind : kinds) {
            const TileRange range{0, 1};
            std::array<float, directions * lanes> gains{};
            LinkOdds odds{};
            kernels.draw_links({{&model, {}, blocks.data(), azimuths.data()},
                                &handset,
                                1,
                                &range,
                                1,
                                gains.data(),
                                &kind,
                                &odds});
            add_kind(odds, kind, clutter_heights, std::span(gains).first(sectors * lanes), floor,
                     rows);
        }
    }
}

void MeanGain::integrate_outside(const LinkModel& channel, Point window) {
    using std::numbers::pi;
    // Each row's ring is taken in parts, since its angle outside the window changes fast.
    constexpr int parts = 8;
    const double step = std::numbers::ln2 / rows_per_octave;
    const auto beyond = [](double half_side, double radius) {
        return 4 * std::acos(std::min(1.0, half_side / radius));
    };
    for (std::size_t at = 0; at < distances; ++at) {
        const double radius = distance(at);
        double angle = 0;
        for (int part = 0; part < parts; ++part) {
            const double within = radius * std::exp(step * ((part + 0.5) / parts - 0.5));
            angle += std::min(2 * pi, beyond(window.x / 2, within) + beyond(window.y / 2, within));
        }
        const double share = radius * radius * step * angle / parts / (window.x * window.y);
        outside_ = plus_times(outside_, share, rows_[at].gain);
    }

    // Past the table only a slope matters; the 3GPP models are as steep as the default one.
    const PathLoss pathloss(channel.scenario(), channel.unit_km());
    const double last = distance(distances - 1);
    const double tail = pathloss.at(last) * pathloss.tail(1, last * std::exp(step / 2));
    outside_ = plus_times(outside_, tail / (window.x * window.y), rows_[distances - 1].gain);
}

}  // namespace densecell::detail
