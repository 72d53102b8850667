#include "simulation/drop_simulator.hpp"
#include "simulation/tile_scorer.hpp"

namespace densecell::detail {
namespace {

/// What the tree may add to a sum's error. Single precision takes the rest of 1e-4.
constexpr double tree_tolerance = 5e-5;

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
            scorers_.emplace_back(workload);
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
                    simulate_tile(tile, sum_group, scorers_[worker], part, workers);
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
        sources_.prepare(*workload_->kernels, network, sum_group.users, sum_group.pathloss,
                         sum_group.rule, workers, !sum_group.reaches);
        far_.assign(sum_group.users + 1, {});
        if (workload_->method == SumMethod::tree) {
            multipoles_.build(sources_, workers);
        } else if (sum_group.reaches) {
            reaching_.prepare(sources_, *sum_group.reaches, workers, sum_group.pilots);
        }
        if (workload_->deployment.infinite) {
            find_far_field(sum_group);
        }
    }

    void deal_pilots(const PilotDealer::Deal& deal, const Workers& workers) {
        const TileTree& tree = sources_.tree();
        dealers_.resize(workers.size());
        tree.for_each_tile(workers, [&](std::size_t tile, std::size_t worker) {
            std::array<std::uint32_t, lanes> cells{};
            for (std::size_t lane = 0; lane < tree.sites_in(tile); ++lane) {
                cells[lane] = static_cast<std::uint32_t>(tree.list_index(tile * lanes + lane));
            }
            dealers_[worker].deal(deal, cells, reaching_.pilots_of(tile * lanes),
                                  record_size(deal.users));
        });
    }

    /// What all users of one index send outside the window around them, integrated over the plane.
    [[nodiscard]] PerSum<double> beyond_window(std::size_t user, PerSum<double> gain) const {
        const TileTree& tree = sources_.tree();
        PerSum<double> sums{};
        for (std::size_t tree_index = 0; tree_index < tree.sites(); ++tree_index) {
            const double power =
                sources_.power(tree_index / lanes)[user * lanes + tree_index % lanes];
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
                                             ? reaching_.beyond(users - 1)
                                             : beyond_window(users - 1, sum_group.beyond_window);
            for (std::size_t sum = 0; sum < 2; ++sum) {
                sent[sum] += added[sum];
                far_[users][sum] =
                    sent[sum] / (workload_->deployment.cells * static_cast<double>(users));
            }
        }
    }

    void simulate_tile(std::size_t tile, const SumGroup& sum_group, TileScorer& scorer,
                       const DropTotals& totals, const Workers& workers) const {
        switch (workload_->method) {
            case SumMethod::reach:
                scorer.sums().sum_within(sources_, reaching_, tile);
                break;
            case SumMethod::all_pairs:
                scorer.sums().sum_all(sources_, tile, workers);
                break;
            default:
                scorer.sums().sum_by_tree(sources_, multipoles_, tile, tree_tolerance, workers);
                break;
        }
        for (const std::size_t load_group : sum_group.load_groups) {
            scorer.score(sources_, reaching_, tile, sum_group, load_group,
                         far_[workload_->load_groups[load_group].users], totals, workers);
        }
    }

    const Workload* workload_;
    Sampler sampler_;
    Sources<float> sources_;
    Multipoles multipoles_;
    ReachingCells reaching_;
    std::vector<PilotDealer> dealers_;
    std::vector<TileScorer> scorers_;
    std::vector<PerSum<double>> far_;  ///< by the number of users per cell
    std::vector<LoadGroupTotals> load_group_totals_;
    std::vector<DesignTotals> design_totals_;
};

}  // namespace

std::unique_ptr<DropSimulator> simulator_by_distance(const Workload& workload) {
    return std::make_unique<ByDistance>(workload);
}

}  // namespace densecell::detail
