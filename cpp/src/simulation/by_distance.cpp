#include "densecell/errors.hpp"
#include "model/link.hpp"
#include "simulation/drop_simulator.hpp"
#include "sums/tile_sums.hpp"

namespace densecell::detail {
namespace {

/// What the tree may add to a sum's error. Single precision takes the rest of 1e-4.
constexpr double tree_tolerance = 5e-5;

/// One sum group's users, in the forms that the sums take.
struct Senders {
    const SumGroup* group = nullptr;
    Sources<float> sources;
    Multipoles multipoles;
    ReachingCells reaching;
    std::vector<PerSum<double>> far;  ///< to add to each sum, by the number of users per cell
};

/// Where a tile's results are added.
struct DropTotals {
    LoadGroupTotals* load_groups;
    DesignTotals* designs;
    SiteTotals* sites;  ///< [design][site]; unused unless sites are kept
};

/// Finds a tile's sums, and its users' SINR under each design. Spare lanes and sites in the margin
/// are computed, but never counted. One thread's own.
class alignas(64) TileScorer {
public:
    TileScorer(const Workload& workload, const Senders& senders)
        : workload_(&workload),
          senders_(&senders),
          power_histograms_(workload.load_groups.size()),
          sinr_histograms_(workload.entries.size()) {
        for (Buffer<double>* buffer : {&own_, &sum_r_, &sum_r2_, &sinr_}) {
            buffer->resize(workload.users * lanes);
        }
    }

    void simulate(std::size_t tile, const DropTotals& totals, const Workers& workers) {
        const Sources<float>& sources = senders_->sources;
        if (workload_->method == SumMethod::reach) {
            sums_.sum_within(sources, senders_->reaching, tile);
        } else if (workload_->method == SumMethod::all_pairs) {
            sums_.sum_all(sources, tile, workers);
        } else {
            sums_.sum_by_tree(sources, senders_->multipoles, tile, tree_tolerance, workers);
        }
        counted_.clear();
        for (std::size_t lane = 0; lane < sources.tree().sites_in(tile); ++lane) {
            if (workload_->deployment.counts(sources.tree().list_index(tile * lanes + lane))) {
                counted_.push_back(lane);
            }
        }
        for (const std::size_t load_group : senders_->group->load_groups) {
            score(tile, load_group, totals, workers);
        }
    }

    void hand_over(Batch& batch) {
        move_histograms(power_histograms_, batch.power);
        move_histograms(sinr_histograms_, batch.sinr);
    }

private:
    using Lanes = std::array<double, lanes>;

    [[nodiscard]] double total(const Lanes& values) const {
        double sum = 0;
        for (const std::size_t lane : counted_) {
            sum += values[lane];
        }
        return sum;
    }

    void record(Distribution& distribution, const double* values, std::size_t users) {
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

    LoadGroupTotals gather(std::size_t tile, std::size_t users) {
        const std::optional<PowerRule>& rule = senders_->group->rule;
        const PerSum<double> far = senders_->far[users];
        const double* loss = senders_->sources.loss(tile);
        const double* power = senders_->sources.power(tile);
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

        if (rule) {
            double* own = own_.data();
            std::transform(power, power + values, loss, own, std::divides<>());
            received_ = by_lane([own](std::size_t at) { return own[at]; });
            const double cap = std::exp2(rule->cap) * (1 - 1e-12);
            totals.capped = total(
                by_lane([power, cap](std::size_t at) { return power[at] >= cap ? 1.0 : 0.0; }));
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

    /// Replaces each user's sums by those on its own pilot. The mean of the far users is spread
    /// over all pilots, and adds nothing to their squares.
    void use_drawn_pilots(std::size_t tile, std::size_t users) {
        const ReachingCells& cells = senders_->reaching;
        const double far = senders_->far[users][0];
        const auto [sum_r, sum_r2] = sums_.by_pilot();
        const std::size_t values = cells.pilot_count() * lanes;
        const double each =
            far * static_cast<double>(users) / static_cast<double>(cells.pilot_count());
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

    /// Gives the job each cell's own array gain and residual. Averaged, each user stands for a
    /// pilot.
    void suppress(const DesignEntry& entry, SinrJob& job) {
        const bool drawn = senders_->group->pilots > 0;
        const std::size_t pilots = drawn ? senders_->group->pilots : job.users;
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

    void score(std::size_t tile, std::size_t load_group, const DropTotals& totals,
               const Workers& workers) {
        const Workload& workload = *workload_;
        const SumGroup& sum_group = *senders_->group;
        const TileTree& tree = senders_->sources.tree();
        const std::size_t users = workload.load_groups[load_group].users;
        totals.load_groups[load_group] += gather(tile, users);
        record(power_histograms_[load_group], senders_->sources.power(tile), users);

        if (workload.suppresses() && !sum_group.rule) {
            std::fill_n(own_.data(), users * lanes, 1.0);
        }
        if (sum_group.pilots > 0) {
            use_drawn_pilots(tile, users);
        }

        const Link link = link_of(workload.scenario);
        for (const std::size_t index : workload.load_groups[load_group].entries) {
            if (index % 256 == 0) {
                workers.checkpoint();
            }
            const DesignEntry& entry = workload.entries[index];
            Lanes bits{};
            Lanes inverse{};
            SinrJob job{.own = sum_group.rule ? own_.data() : nullptr,
                        .sum_r = sum_r_.data(),
                        .sum_r2 = sum_r2_.data(),
                        .received = received_.data(),
                        .users = users,
                        .link = link,
                        .gain = array_gain(link, static_cast<double>(entry.design.antennas),
                                           static_cast<double>(users)),
                        .reuse = entry.design.pilot_reuse,
                        .noise = entry.noise,
                        .pilot_noise = entry.pilot_noise,
                        .sinr = sinr_.data(),
                        .bits = bits.data(),
                        .inverse = inverse.data()};
            if (workload.suppresses()) {
                suppress(entry, job);
            }
            workload.kernels->sinr(job);
            totals.designs[index] += {total(bits), total(inverse)};
            record(sinr_histograms_[index], sinr_.data(), users);
            for (std::size_t lane = 0; workload.kept_sites > 0 && lane < tree.sites_in(tile);
                 ++lane) {
                totals.sites[index * workload.kept_sites + tree.list_index(tile * lanes + lane)] = {
                    bits[lane], sent_[lane]};
            }
        }
    }

    const Workload* workload_;
    const Senders* senders_;
    TileSums<float> sums_;
    std::vector<std::size_t> counted_;  ///< the lanes that are in the statistics
    Lanes received_{};
    Lanes sent_{};
    Buffer<double> own_;
    Buffer<double> sum_r_;
    Buffer<double> sum_r2_;
    Buffer<double> sinr_;
    std::vector<double> own_by_pilot_;
    Buffer<double> scratch_;
    Lanes gains_{};
    Lanes residuals_{};
    std::vector<double> selected_;
    std::vector<Distribution> power_histograms_;
    std::vector<Distribution> sinr_histograms_;
};

class ByDistance final : public DropSimulator {
public:
    explicit ByDistance(const Workload& workload)
        : workload_(&workload), sampler_(workload.deployment, workload.seed) {}

    void simulate(Batch& batch, std::size_t place, const Workers& workers) override {
        const Workload& workload = *workload_;
        const Count drop = batch.first_drop + static_cast<Count>(place);
        const DropTotals totals{
            &batch.load_groups[place * workload.load_groups.size()],
            &batch.designs[place * workload.entries.size()],
            batch.sites.data() + place * workload.entries.size() * workload.kept_sites};
        const Network& network = sampler_.draw(drop, workload.users, workers);
        const std::size_t tiles = network.tree->tiles();
        while (scorers_.size() < workers.size()) {
            scorers_.emplace_back(workload, senders_);
        }

        // Totals are kept by blocks of tiles, whose size depends on the drop alone, and added in
        // order. Which thread takes which block then changes no bit.
        const std::size_t block = std::max<std::size_t>(2, tiles / 512);
        const std::size_t blocks = groups_of(block, tiles);
        load_group_totals_.assign(blocks * workload.load_groups.size(), {});
        design_totals_.assign(blocks * workload.entries.size(), {});
        for (const SumGroup& sum_group : workload.sum_groups) {
            prepare(network, sum_group, workers);
            if (sum_group.pilots > 0) {
                deal_pilots(workload.deal_for(sum_group, drop), workers);
            }
            workers.for_each(blocks, [&](std::size_t at, std::size_t worker) {
                const DropTotals part{&load_group_totals_[at * workload.load_groups.size()],
                                      &design_totals_[at * workload.entries.size()], totals.sites};
                for (std::size_t tile = at * block; tile < std::min(tiles, (at + 1) * block);
                     ++tile) {
                    workers.checkpoint();
                    scorers_[worker].simulate(tile, part, workers);
                }
                workers.advance(1 / static_cast<double>(blocks * workload.sum_groups.size()));
            });
        }
        for (std::size_t at = 0; at < load_group_totals_.size(); ++at) {
            totals.load_groups[at % workload.load_groups.size()] += load_group_totals_[at];
        }
        for (std::size_t at = 0; at < design_totals_.size(); ++at) {
            totals.designs[at % workload.entries.size()] += design_totals_[at];
        }
    }

    void hand_over(Batch& batch) override {
        for (TileScorer& scorer : scorers_) {
            scorer.hand_over(batch);
        }
    }

private:
    void prepare(const Network& network, const SumGroup& sum_group, const Workers& workers) {
        senders_.group = &sum_group;
        senders_.sources.prepare(*workload_->kernels, network, sum_group.users, sum_group.pathloss,
                                 sum_group.rule, workers, !sum_group.reaches);
        senders_.far.assign(sum_group.users + 1, {});
        if (workload_->method == SumMethod::tree) {
            senders_.multipoles.build(senders_.sources, workers);
        } else if (sum_group.reaches) {
            senders_.reaching.prepare(senders_.sources, *sum_group.reaches, workers,
                                      sum_group.pilots);
        }
        if (workload_->deployment.infinite) {
            find_far_field(sum_group);
        }
    }

    void deal_pilots(const PilotDealer::Deal& deal, const Workers& workers) {
        const TileTree& tree = senders_.sources.tree();
        dealers_.resize(workers.size());
        tree.for_each_tile(workers, [&](std::size_t tile, std::size_t worker) {
            std::array<std::uint32_t, lanes> cells{};
            for (std::size_t lane = 0; lane < tree.sites_in(tile); ++lane) {
                cells[lane] = static_cast<std::uint32_t>(tree.list_index(tile * lanes + lane));
            }
            dealers_[worker].deal(deal, cells, senders_.reaching.pilots_of(tile * lanes),
                                  record_size(deal.users));
        });
    }

    /// What all users of one index send outside the window around them, integrated over the plane.
    [[nodiscard]] PerSum<double> beyond_window(std::size_t user, PerSum<double> gain) const {
        const TileTree& tree = senders_.sources.tree();
        PerSum<double> sums{};
        for (std::size_t tree_index = 0; tree_index < tree.sites(); ++tree_index) {
            const double power =
                senders_.sources.power(tree_index / lanes)[user * lanes + tree_index % lanes];
            sums[0] += gain[0] * power;
            sums[1] += gain[1] * power * power;
        }
        return sums;
    }

    // What is not summed has the power per unit of area that the drop's own users send.
    void find_far_field(const SumGroup& sum_group) {
        PerSum<double> sent{};
        for (std::size_t users = 1; users <= sum_group.users; ++users) {
            const PerSum<double> added = sum_group.reaches
                                             ? senders_.reaching.beyond(users - 1)
                                             : beyond_window(users - 1, sum_group.beyond_window);
            for (std::size_t sum = 0; sum < 2; ++sum) {
                sent[sum] += added[sum];
                senders_.far[users][sum] =
                    sent[sum] / (workload_->deployment.cells * static_cast<double>(users));
            }
        }
    }

    const Workload* workload_;
    Sampler sampler_;
    Senders senders_;
    std::vector<PilotDealer> dealers_;
    std::vector<TileScorer> scorers_;
    std::vector<LoadGroupTotals> load_group_totals_;
    std::vector<DesignTotals> design_totals_;
};

}  // namespace

std::unique_ptr<DropSimulator> simulator_by_distance(const Workload& workload) {
    return std::make_unique<ByDistance>(workload);
}

}  // namespace densecell::detail
