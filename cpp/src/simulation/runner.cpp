#include "simulation/runner.hpp"

#include "simulation/tile_scorer.hpp"

namespace densecell::detail {
namespace {

/// What the tree may add to a sum's error. Single precision takes the rest of 1e-4.
constexpr double tree_tolerance = 5e-5;

/// A drop with more users than this is too large to hold once for each thread.
constexpr double most_users_per_thread = 1e6;

}  // namespace

/// The memory for simulating one drop at a time, on any number of threads.
class Runner::Crew {
public:
    explicit Crew(const Plan& plan) : plan_(&plan), sampler_(plan.deployment, plan.seed) {}

    void simulate(Count drop, const Ledger& ledger, const Workers& workers) {
        const Plan& plan = *plan_;
        const Network& network = sampler_.draw(drop, plan.users, workers);
        const std::size_t tiles = network.tree->tiles();
        while (scorers_.size() < workers.size()) {
            scorers_.emplace_back(plan);
        }

        // Totals are kept by blocks of tiles, whose size depends on the drop alone, and added in
        // order. Which thread takes which block then changes no bit.
        const std::size_t block = std::max<std::size_t>(2, tiles / 512);
        const std::size_t blocks = groups_of(block, tiles);
        cohort_totals_.assign(blocks * plan.cohorts.size(), {});
        design_totals_.assign(blocks * plan.entries.size(), {});
        for (const Plan::Channel& channel : plan.channels) {
            prepare(network, channel, workers);
            workers.for_each(blocks, [&](std::size_t at, std::size_t worker) {
                const Ledger part{&cohort_totals_[at * plan.cohorts.size()],
                                  &design_totals_[at * plan.entries.size()], ledger.sites};
                for (std::size_t tile = at * block; tile < std::min(tiles, (at + 1) * block);
                     ++tile) {
                    workers.checkpoint();
                    simulate_tile(tile, channel, scorers_[worker], part, workers);
                }
                workers.advance(1 / static_cast<double>(blocks * plan.channels.size()));
            });
        }
        for (std::size_t at = 0; at < cohort_totals_.size(); ++at) {
            ledger.cohorts[at % plan.cohorts.size()] += cohort_totals_[at];
        }
        for (std::size_t at = 0; at < design_totals_.size(); ++at) {
            ledger.designs[at % plan.entries.size()] += design_totals_[at];
        }
    }

    void hand_over(Batch& batch) {
        for (TileScorer& scorer : scorers_) {
            scorer.hand_over(batch);
        }
    }

private:
    void prepare(const Network& network, const Plan::Channel& channel, const Workers& workers) {
        sources_.prepare(*plan_->kernels, network, channel.users, channel.pathloss, channel.rule,
                         workers, !channel.reaches);
        far_.assign(channel.users + 1, {});
        if (plan_->method == Plan::Method::tree) {
            multipoles_.build(sources_, workers);
        } else if (channel.reaches) {
            reaching_.prepare(sources_, *channel.reaches, workers);
        }
        if (plan_->deployment.infinite) {
            find_far_field(channel);
        }
    }

    /// What all users of one index send outside the window around them, integrated over the plane.
    [[nodiscard]] PerSum<double> beyond_window(std::size_t user, PerSum<double> gain) const {
        const TileTree& tree = sources_.tree();
        PerSum<double> sums{};
        for (std::size_t slot = 0; slot < tree.sites(); ++slot) {
            const double power = sources_.power(slot / lanes)[user * lanes + slot % lanes];
            sums[0] += gain[0] * power;
            sums[1] += gain[1] * power * power;
        }
        return sums;
    }

    // What is not summed has the power per unit of area that the drop's own users send.
    void find_far_field(const Plan::Channel& channel) {
        PerSum<double> sent{};
        for (std::size_t users = 1; users <= channel.users; ++users) {
            const PerSum<double> added = channel.reaches
                                             ? reaching_.beyond(users - 1)
                                             : beyond_window(users - 1, channel.beyond_window);
            for (std::size_t sum = 0; sum < 2; ++sum) {
                sent[sum] += added[sum];
                far_[users][sum] =
                    sent[sum] / (plan_->deployment.cells * static_cast<double>(users));
            }
        }
    }

    void simulate_tile(std::size_t tile, const Plan::Channel& channel, TileScorer& scorer,
                       const Ledger& ledger, const Workers& workers) const {
        switch (plan_->method) {
            case Plan::Method::reach:
                scorer.sums().sum_within(sources_, reaching_, tile);
                break;
            case Plan::Method::all_pairs:
                scorer.sums().sum_all(sources_, tile, workers);
                break;
            case Plan::Method::tree:
                scorer.sums().sum_by_tree(sources_, multipoles_, tile, tree_tolerance, workers);
                break;
        }
        for (const std::size_t cohort : channel.cohorts) {
            scorer.score(sources_, tile, channel, cohort, far_[plan_->cohorts[cohort].users],
                         ledger, workers);
        }
    }

    const Plan* plan_;
    Sampler sampler_;
    Sources<float> sources_;
    Multipoles multipoles_;
    ReachingCells reaching_;
    std::vector<TileScorer> scorers_;
    std::vector<PerSum<double>> far_;  ///< by the number of users per cell
    std::vector<CohortTotals> cohort_totals_;
    std::vector<DesignTotals> design_totals_;
};

Runner::Runner(const Plan& plan, const Workers& workers)
    : plan_(&plan), workers_(&workers), crews_(workers.size()) {}

Runner::~Runner() = default;

Batch Runner::run(Count first_drop, Count drops) {
    const Plan& plan = *plan_;
    const auto count = static_cast<std::size_t>(drops);
    const std::size_t site_totals = plan.entries.size() * plan.kept_sites;
    Batch batch{first_drop,
                drops,
                std::vector<CohortTotals>(count * plan.cohorts.size()),
                std::vector<DesignTotals>(count * plan.entries.size()),
                std::vector<SiteTotals>(count * site_totals),
                std::vector<Distribution>(plan.cohorts.size()),
                std::vector<Distribution>(plan.entries.size())};
    if (plan.channels.empty()) {
        return batch;
    }

    const auto simulate = [&](std::size_t at, std::size_t crew, const Workers& workers) {
        if (!crews_[crew]) {
            crews_[crew] = std::make_unique<Crew>(plan);
        }
        const Ledger ledger{&batch.cohorts[at * plan.cohorts.size()],
                            &batch.designs[at * plan.entries.size()],
                            batch.sites.data() + at * site_totals};
        crews_[crew]->simulate(first_drop + static_cast<Count>(at), ledger, workers);
    };
    // Drops that are left over from whole rounds are shared too, unless they are too small to gain.
    const double users = plan.deployment.cells * static_cast<double>(plan.users);
    const double work = users * static_cast<double>(plan.entries.size() + 20);
    const std::size_t shared = users > most_users_per_thread ? count
                               : work > 1e6                  ? count % workers_->size()
                                                             : 0;
    const Workers alone = workers_->alone();
    workers_->for_each(count - shared,
                       [&](std::size_t at, std::size_t worker) { simulate(at, worker, alone); });
    for (std::size_t at = count - shared; at < count; ++at) {
        simulate(at, 0, *workers_);
    }

    for (const std::unique_ptr<Crew>& crew : crews_) {
        if (crew) {
            crew->hand_over(batch);
        }
    }
    return batch;
}

void Runner::run_in_batches(Count first_drop, Count drops,
                            const std::function<void(const Batch&)>& take) {
    constexpr std::size_t bytes_per_thread = 4'000'000;
    const std::size_t bytes_per_drop =
        1 + plan_->cohorts.size() * sizeof(CohortTotals) +
        plan_->entries.size() * (sizeof(DesignTotals) + plan_->kept_sites * sizeof(SiteTotals));
    const auto most = static_cast<Count>(
        workers_->size() * std::clamp<std::size_t>(bytes_per_thread / bytes_per_drop, 1, 1024));
    for (Count done = 0; done < drops; done += most) {
        workers_->checkpoint();
        take(run(first_drop + done, std::min(most, drops - done)));
    }
}

}  // namespace densecell::detail
