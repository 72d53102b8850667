// Shares a call's work among threads. Clusters are taken a few at a time, so that only their sites'
// models and their sums are held. How the blocks are cut into tasks depends on the network alone,
// and the sums are added in order, so threads change no bit.

#include <map>
#include <memory>
#include <numeric>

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

class LinkRun {
public:
    LinkRun(const LinkInputs& inputs, const Workers& workers)
        : inputs_(&inputs),
          workers_(&workers),
          bounds_(inputs),
          scratch_(workers.size()),
          groups_(groups_of(lanes, static_cast<std::size_t>(inputs.method->blocks))) {}

    link::Rates run(bool shares_sites) {
        const std::span<const Cluster> clusters = inputs_->clusters;
        workers_->expect(static_cast<double>(clusters.size() * groups_));
        if (shares_sites) {
            build_models(clusters);
        }
        for (std::size_t first = 0, end = 0; first < clusters.size(); first = end) {
            const auto threads = static_cast<double>(workers_->size());
            double bytes = 0;
            for (; end < clusters.size() && bytes < most_bytes_at_once / 2 &&
                   (end - first < workers_->size() || bytes < threads * bytes_per_thread);
                 ++end) {
                bytes += ClusterPlan::bytes_for(*inputs_, clusters[end]) / (shares_sites ? 8 : 1) +
                         (shares_sites ? 0
                                       : SiteModel::bytes_for(*inputs_) *
                                             static_cast<double>(clusters[end].sites.size()));
            }
            if (!shares_sites) {
                build_models(clusters.subspan(first, end - first));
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

    void build_models(std::span<const Cluster> clusters) {
        Indices sites;
        model_of_.clear();
        for (const Cluster& cluster : clusters) {
            for (const std::uint32_t site : cluster.sites) {
                if (model_of_.try_emplace(site, sites.size()).second) {
                    sites.push_back(site);
                }
            }
        }
        models_.resize(std::max(models_.size(), sites.size()));
        workers_->for_each(sites.size(), [&](std::size_t at, std::size_t) {
            models_[at].build(*inputs_, sites[at], *workers_);
        });
    }

    void run_task(Task& task, Buffer<float>& scratch) const {
        const ClusterJob& job = task.plan->job();
        scratch.resize(scratch_of(job).size * 2 * lanes);
        task.sums.resize(job.layout.size * batches);
        FadingJob blocks{0, 0, task.plan->needs_double(), scratch.data(), task.sums.data()};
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
        workers_->for_each(plans.size(), [&](std::size_t at, std::size_t) {
            std::vector<const SiteModel*> models;
            for (const std::uint32_t site : clusters[at].sites) {
                models.push_back(&models_[model_of_.at(site)]);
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
    std::vector<SiteModel> models_;
    std::map<std::uint32_t, std::size_t> model_of_;  ///< by site
};

}  // namespace

link::Rates link::rates(const Network& network, const Method& method, const Execution& execution) {
    const Workers offered(execution);
    const LinkInputs inputs(network, method, offered);
    const bool shares_sites = !inputs.cellular && method.combining == Combining::central;
    double cluster_bytes = 1;
    for (const Cluster& cluster : inputs.clusters) {
        cluster_bytes = std::max(cluster_bytes, ClusterPlan::bytes_for(inputs, cluster));
    }
    const auto models = static_cast<double>(shares_sites ? inputs.sites : 1);
    check_working_memory(cluster_bytes + models * SiteModel::bytes_for(inputs) +
                         LinkBounds::bytes_for(inputs));
    const Workers workers =
        offered.at_most(static_cast<std::size_t>(1 + most_bytes_at_once / cluster_bytes));
    return LinkRun(inputs, workers).run(shares_sites);
}

std::vector<std::uint8_t> link::clusters(std::span<const double> received_snr,
                                         std::span<const Count> pilots) {
    const std::size_t users = pilots.size();
    const std::size_t sites = checked_snr_rows(received_snr, users);
    std::vector<std::uint8_t> serves(received_snr.size());
    std::vector<std::size_t> strongest_links(users);
    std::iota(strongest_links.begin(), strongest_links.end(), 0);
    for (std::size_t site = 0; site < sites; ++site) {
        std::map<Count, std::size_t> strongest_on;  // by pilot
        for (std::size_t user = 0, link = site * users; user < users; ++user, ++link) {
            require(pilots[user] >= 0, "each of pilots", "at least 0",
                    static_cast<double>(pilots[user]));
            for (std::size_t* best :
                 {&strongest_links[user],
                  &strongest_on.try_emplace(pilots[user], link).first->second}) {
                *best = received_snr[link] > received_snr[*best] ? link : *best;
            }
        }
        for (const auto& [pilot, link] : strongest_on) {
            serves[link] = 1;
        }
    }
    for (const std::size_t link : strongest_links) {
        serves[link] = 1;
    }
    return serves;
}

}  // namespace densecell
