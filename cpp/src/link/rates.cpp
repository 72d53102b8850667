// Shares a call's work among threads. Clusters are taken a few at a time, so that only their sites'
// models and their sums are held. How the blocks are cut into tasks depends on the network alone,
// and the sums are added in order, so threads change no bit.

#include <functional>
#include <memory>

#include "link/bounds.hpp"
#include "support/check.hpp"

namespace densecell {

using namespace detail;

namespace {

/// A call has about so many tasks, if its blocks allow it and their sums stay within these bytes.
constexpr std::size_t wanted_tasks = 32;
constexpr std::size_t most_bytes_of_split_sums = 8'000'000;

/// Each thread is given clusters until they hold this much. A few large ones then stay in the
/// cache.
constexpr double bytes_per_thread = 4e6;

/// No more clusters are taken, and no more threads used, once they would hold this much.
constexpr double most_bytes_at_once = 4e9;

/// Where sites are shared, most of a cluster's bytes are scratch, and about this share is held.
constexpr double held_share = 1.0 / 8;

/// With more complex vectors of scratch, a group of blocks is too slow to run without checkpoints.
constexpr std::size_t most_scratch_unchecked = 100'000;

class LinkRun {
public:
    LinkRun(const LinkInputs& inputs, const Workers& workers)
        : inputs_(&inputs),
          workers_(&workers),
          bounds_(inputs),
          scratch_(workers.size()),
          groups_(groups_of(lanes, static_cast<std::size_t>(inputs.method->blocks))) {}

    link::Rates run() {
        const std::span<const Cluster> clusters = inputs_->clusters;
        const bool shares_sites = inputs_->shares_sites();
        workers_->expect(static_cast<double>(clusters.size() * groups_));
        models_.resize(shares_sites ? inputs_->sites : 0);
        workers_->for_each(models_.size(), [&](std::size_t site, std::size_t) {
            if (!inputs_->served[site].empty()) {
                models_[site].build(*inputs_, static_cast<std::uint32_t>(site), *workers_);
            }
        });
        for (std::size_t first = 0, end = 0; first < clusters.size(); first = end) {
            const auto threads = static_cast<double>(workers_->size());
            double bytes = 0;
            for (; end < clusters.size() && bytes < most_bytes_at_once / 2 &&
                   (end - first < workers_->size() || bytes < threads * bytes_per_thread);
                 ++end) {
                const double own = ClusterPlan::bytes_for(*inputs_, clusters[end]);
                bytes += shares_sites ? held_share * own : own + SiteModel::bytes_for(*inputs_);
            }
            run_clusters(clusters.subspan(first, end - first));
        }
        return bounds_.rates(*workers_);
    }

private:
    struct Task {
        const ClusterPlan* plan;
        std::size_t first_group;
        std::size_t end_group;
        std::vector<double> sums;
    };

    void run_task(Task& task, Buffer<float>& scratch) const {
        const ClusterJob& job = task.plan->job();
        scratch.resize(scratch_of(job).size * 2 * lanes);
        task.sums.resize(job.layout.size * batches);
        FadingJob blocks{0, 0, task.plan->needs_double(), scratch.data(), task.sums.data()};
        if (scratch_of(job).size > most_scratch_unchecked) {
            blocks.checkpoint = {[](const Workers* workers) { workers->checkpoint(); }, workers_};
        }
        for (std::size_t group = task.first_group; group < task.end_group; ++group) {
            blocks.first = group * lanes;
            blocks.end =
                std::min(blocks.first + lanes, static_cast<std::size_t>(inputs_->method->blocks));
            inputs_->kernels->add_blocks(job, blocks);
            workers_->advance(1);
            workers_->checkpoint();
        }
    }

    void run_clusters(std::span<const Cluster> clusters) {
        std::vector<std::unique_ptr<ClusterPlan>> plans(clusters.size());
        const bool shares_sites = inputs_->shares_sites();
        models_.resize(std::max(models_.size(), shares_sites ? 0 : clusters.size()));
        workers_->for_each(plans.size(), [&](std::size_t at, std::size_t) {
            std::vector<const SiteModel*> models;
            for (const std::uint32_t site : clusters[at].sites) {
                if (!shares_sites) {
                    models_[at].build(*inputs_, site, *workers_);
                }
                models.push_back(&models_[shares_sites ? site : at]);
            }
            plans[at] = std::make_unique<ClusterPlan>(*inputs_, clusters[at], std::move(models));
        });
        std::vector<Task> tasks;
        for (const std::unique_ptr<ClusterPlan>& plan : plans) {
            const std::size_t bytes = plan->job().layout.size * batches * sizeof(double);
            const std::size_t parts =
                std::min({groups_, groups_of(inputs_->clusters.size(), wanted_tasks),
                          1 + most_bytes_of_split_sums / bytes});
            for (std::size_t part = 0; part < parts; ++part) {
                tasks.push_back(
                    {plan.get(), part * groups_ / parts, (part + 1) * groups_ / parts, {}});
            }
        }
        workers_->for_each(tasks.size(), [&](std::size_t at, std::size_t worker) {
            run_task(tasks[at], scratch_[worker]);
        });
        for (std::size_t at = 0; at < tasks.size(); ++at) {
            std::vector<double>& sums = tasks[at].sums;
            if (tasks[at].first_group > 0) {
                std::ranges::transform(sums, tasks[at - 1].sums, sums.begin(), std::plus());
            }
            if (tasks[at].end_group == groups_) {
                bounds_.add(*tasks[at].plan, sums);
                workers_->checkpoint();
            }
        }
    }

    const LinkInputs* inputs_;
    const Workers* workers_;
    LinkBounds bounds_;
    std::vector<Buffer<float>> scratch_;  ///< by worker
    std::size_t groups_;                  ///< of `lanes` blocks
    std::vector<SiteModel> models_;       ///< by site if they are shared, else by cluster in hand
};

}  // namespace

link::Rates link::rates(const Network& network, const Method& method, const Execution& execution) {
    const Workers offered(execution);
    const LinkInputs inputs(network, method, offered);
    double cluster_bytes = 1;
    for (const Cluster& cluster : inputs.clusters) {
        cluster_bytes = std::max(cluster_bytes, ClusterPlan::bytes_for(inputs, cluster));
    }
    const auto models = static_cast<double>(inputs.shares_sites() ? inputs.sites : 1);
    const double bytes =
        cluster_bytes + models * SiteModel::bytes_for(inputs) + LinkBounds::bytes_for(inputs);
    check_range("the gigabytes that must be held at once", std::round(bytes / 1e8) / 10, 0,
                limit::fading_gigabytes,
                "Use fewer antennas, users or sites in a cluster, or more pilots");
    const Workers workers =
        offered.at_most(static_cast<std::size_t>(1 + most_bytes_at_once / cluster_bytes));
    return LinkRun(inputs, workers).run();
}

std::vector<std::uint8_t> link::clusters(std::span<const double> received_snr,
                                         std::span<const Count> pilots) {
    const std::size_t users = pilots.size();
    const std::size_t sites = checked_snr_rows(received_snr, users);
    const Indices numbers = checked_pilots(pilots);
    std::vector<std::uint8_t> serves(received_snr.size());
    // Of each group of links, the first of the strongest serves.
    const auto serve_strongest = [&](std::size_t first, std::size_t end, std::size_t groups,
                                     const auto& group_of) {
        std::vector<std::size_t> strongest(groups, end);
        for (std::size_t link = first; link < end; ++link) {
            std::size_t& best = strongest[group_of(link % users)];
            best = best == end || received_snr[link] > received_snr[best] ? link : best;
        }
        for (const std::size_t link : strongest) {
            serves[link] = 1;
        }
    };
    serve_strongest(0, serves.size(), users, std::identity());
    const std::size_t pilot_count = std::ranges::max(numbers) + 1;
    for (std::size_t site = 0; site < sites; ++site) {
        serve_strongest(site * users, (site + 1) * users, pilot_count,
                        [&](std::size_t user) { return numbers[user]; });
    }
    return serves;
}

}  // namespace densecell
