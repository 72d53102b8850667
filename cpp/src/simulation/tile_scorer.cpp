#include "simulation/tile_scorer.hpp"

#include "densecell/errors.hpp"
#include "model/link.hpp"
#include "model/power.hpp"

namespace densecell::detail {

TileScorer::TileScorer(const Workload& workload)
    : workload_(&workload),
      power_histograms_(workload.load_groups.size()),
      sinr_histograms_(workload.entries.size()) {
    for (Buffer<double>* buffer : {&own_, &sum_r_, &sum_r2_, &sinr_}) {
        buffer->resize(workload.users * lanes);
    }
}

void TileScorer::hand_over(Batch& batch) {
    move_histograms(power_histograms_, batch.power);
    move_histograms(sinr_histograms_, batch.sinr);
}

void TileScorer::find_counted(std::size_t tile, const TileTree& tree) {
    const Deployment& deployment = workload_->deployment;
    counted_.clear();
    for (std::size_t lane = 0; lane < tree.sites_in(tile); ++lane) {
        if (deployment.counts(tree.list_index(tile * lanes + lane))) {
            counted_.push_back(lane);
        }
    }
}

double TileScorer::total(const Lanes& values) const {
    double sum = 0;
    for (const std::size_t lane : counted_) {
        sum += values[lane];
    }
    return sum;
}

void TileScorer::record(Distribution& distribution, const double* values, std::size_t users) {
    if (counted_.size() == lanes) {
        distribution.add({values, users * lanes});
        return;
    }
    selected_.clear();
    for (std::size_t user = 0; user < users; ++user) {
        for (const std::size_t lane : counted_) {
            selected_.push_back(values[user * lanes + lane]);
        }
    }
    distribution.add(selected_);
}

LoadGroupTotals TileScorer::gather(const Sources<float>& sources, std::size_t tile,
                                   const SumGroup& sum_group, std::size_t users,
                                   PerSum<double> far) {
    const double* loss = sources.loss(tile);
    const double* power = sources.power(tile);
    const std::size_t values = users * lanes;
    const auto by_lane = [values](const auto& term) {
        Lanes sums{};
        for (std::size_t start = 0; start < values; start += lanes) {
            for (std::size_t lane = 0; lane < lanes; ++lane) {
                sums[lane] += term(start + lane);
            }
        }
        return sums;
    };
    double* sum_r = sum_r_.data();
    double* sum_r2 = sum_r2_.data();
    // An expansion may stray below zero by its error.
    std::transform(sums_.sum_r(), sums_.sum_r() + values, sum_r,
                   [far](double sum) { return std::abs(sum + far[0]); });
    std::transform(sums_.sum_r2(), sums_.sum_r2() + values, sum_r2,
                   [far](double sum) { return std::abs(sum + far[1]); });

    const Lanes interference = by_lane([sum_r](std::size_t at) { return sum_r[at]; });
    const Lanes squares = by_lane([sum_r](std::size_t at) { return sum_r[at] * sum_r[at]; });
    sent_ = by_lane([power](std::size_t at) { return power[at]; });
    LoadGroupTotals totals{
        .cells = static_cast<double>(counted_.size()),
        .sum_r = total(interference),
        .sum_r2 = total(by_lane([sum_r2](std::size_t at) { return sum_r2[at]; })),
        .sum_r_squared = total(squares),
        .power = total(sent_)};

    if (sum_group.rule) {
        double* own = own_.data();
        std::transform(power, power + values, loss, own, std::divides<>());
        received_ = by_lane([own](std::size_t at) { return own[at]; });
        const double cap = std::exp2(sum_group.rule->cap) * (1 - 1e-12);
        totals.capped =
            total(by_lane([power, cap](std::size_t at) { return power[at] >= cap ? 1.0 : 0.0; }));
        totals.loss = total(by_lane([loss](std::size_t at) { return loss[at]; }));
        if (!(totals.sum_r < 0x1p59)) {
            throw InputError(
                "snr and max_dbm must keep the received SNRs below 170 dB, and do not at this "
                "bs_density");
        }
    } else {
        received_.fill(static_cast<double>(users));
        totals.loss = totals.power;
    }

    Lanes crossed{};
    for (std::size_t lane = 0; lane < lanes; ++lane) {
        crossed[lane] = interference[lane] * interference[lane] - squares[lane];
        received_[lane] += interference[lane];
    }
    totals.sum_r_crossed = std::max(total(crossed), 0.0);
    return totals;
}

/// Replaces each user's sums by those on its own pilot. The mean of the far users, `far` for each
/// index, is spread over all pilots and adds nothing to their squares.
void TileScorer::use_drawn_pilots(const ReachingCells& cells, std::size_t tile, std::size_t users,
                                  double far) {
    const auto [sum_r, sum_r2] = sums_.by_pilot();
    const std::size_t values = cells.pilot_count() * lanes;
    const double each = far * static_cast<double>(users) / static_cast<double>(cells.pilot_count());
    std::transform(sum_r, sum_r + values, sum_r, [each](double sum) { return sum + each; });
    own_by_pilot_.assign(values, 0);
    for (std::size_t lane = 0; lane < lanes; ++lane) {
        const std::uint32_t* pilots = cells.pilots_of(tile * lanes + lane);
        for (std::size_t user = 0, at = lane; user < users; ++user, at += lanes) {
            const std::size_t on_pilot = pilots[user] * lanes + lane;
            own_by_pilot_[on_pilot] = own_[at];
            sum_r_[at] = sum_r[on_pilot];
            sum_r2_[at] = sum_r2[on_pilot];
        }
    }
}

/// Gives the job each cell's own array gain and residual. Averaged, each user stands for a pilot.
void TileScorer::suppress(const DesignEntry& entry, std::size_t drawn_pilots, SinrJob& job) {
    const bool drawn = drawn_pilots > 0;
    const std::size_t pilots = drawn ? drawn_pilots : job.users;
    job.reuse = drawn ? 1 : job.reuse;
    scratch_.resize(2 * pilots * lanes);
    workload_->kernels->suppress({.receiver = workload_->scenario.receiver,
                                  .link = job.link,
                                  .antennas = static_cast<double>(entry.design.antennas),
                                  .noise = job.noise,
                                  .pilot_noise = job.pilot_noise,
                                  .reuse = job.reuse,
                                  .pilots = pilots,
                                  .own = drawn ? own_by_pilot_.data() : own_.data(),
                                  .sum_r = drawn ? sums_.by_pilot()[0] : job.sum_r,
                                  .sum_r2 = drawn ? sums_.by_pilot()[1] : job.sum_r2,
                                  .scratch = scratch_.data(),
                                  .gains = gains_.data(),
                                  .residuals = residuals_.data(),
                                  .kept = nullptr});
    job.gains = gains_.data();
    job.residuals = residuals_.data();
}

void TileScorer::score(const Sources<float>& sources, const ReachingCells& cells, std::size_t tile,
                       const SumGroup& sum_group, std::size_t load_group, PerSum<double> far,
                       const DropTotals& totals, const Workers& workers) {
    const Workload& workload = *workload_;
    const TileTree& tree = sources.tree();
    const std::size_t users = workload.load_groups[load_group].users;
    find_counted(tile, tree);
    totals.load_groups[load_group] += gather(sources, tile, sum_group, users, far);
    record(power_histograms_[load_group], sources.power(tile), users);

    if (workload.suppresses() && !sum_group.rule) {
        std::fill_n(own_.data(), users * lanes, 1.0);
    }
    if (sum_group.pilots > 0) {
        use_drawn_pilots(cells, tile, users, far[0]);
    }

    const Link link = link_of(workload.scenario);
    for (const std::size_t index : workload.load_groups[load_group].entries) {
        if (index % 256 == 0) {
            workers.checkpoint();
        }
        const DesignEntry& entry = workload.entries[index];
        Lanes bits{};
        Lanes inverse{};
        SinrJob job{
            .own = sum_group.rule ? own_.data() : nullptr,
            .sum_r = sum_r_.data(),
            .sum_r2 = sum_r2_.data(),
            .received = received_.data(),
            .users = users,
            .link = link,
            .gain = array_gain(link, static_cast<double>(entry.design.antennas),
                               static_cast<double>(users)),
            .reuse = entry.design.pilot_reuse,
            .noise = entry.noise,
            .pilot_noise = entry.noise / pilot_gain(workload.scenario, static_cast<double>(users),
                                                    entry.design.pilot_reuse),
            .sinr = sinr_.data(),
            .bits = bits.data(),
            .inverse = inverse.data()};
        if (workload.suppresses()) {
            suppress(entry, sum_group.pilots, job);
        }
        workload.kernels->sinr(job);
        totals.designs[index] += {total(bits), total(inverse)};
        record(sinr_histograms_[index], sinr_.data(), users);
        for (std::size_t lane = 0; workload.kept_sites > 0 && lane < tree.sites_in(tile); ++lane) {
            totals.sites[index * workload.kept_sites + tree.list_index(tile * lanes + lane)] = {
                bits[lane], sent_[lane]};
        }
    }
}

}  // namespace densecell::detail
