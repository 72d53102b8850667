#include "simulation/runner.hpp"

namespace densecell::detail {
namespace {

/// A drop with more users than this is too large to hold once for each thread.
constexpr double most_users_per_thread = 1e6;

// Work, in units of one user's SINR under one design.
constexpr std::size_t work_of_links = 200;  // of one user, like the next
constexpr std::size_t work_of_sums = 20;
constexpr double least_work_to_share = 1e6;

}  // namespace

Runner::Runner(const Workload& workload, const Workers& workers)
    : workload_(&workload), workers_(&workers), simulators_(workers.size()) {}

Batch Runner::run(Count first_drop, Count drops) {
    const Workload& workload = *workload_;
    const auto count = static_cast<std::size_t>(drops);
    const std::size_t site_totals = workload.entries.size() * workload.kept_sites;
    Batch batch{first_drop,
                drops,
                std::vector<LoadGroupTotals>(count * workload.load_groups.size()),
                std::vector<DesignTotals>(count * workload.entries.size()),
                std::vector<SiteTotals>(count * site_totals),
                std::vector<Distribution>(workload.load_groups.size()),
                std::vector<Distribution>(workload.entries.size())};
    const bool by_links = workload.method == SumMethod::links;
    if (by_links) {
        batch.links.resize(batch.designs.size());
        batch.site_links.resize(batch.sites.size());
        batch.downlink_sinr.resize(workload.entries.size());
        batch.users.resize(workload.keep_users ? batch.designs.size() : 0);
    }
    if (workload.sum_groups.empty()) {
        return batch;
    }

    const auto simulate = [&](std::size_t at, std::size_t simulator, const Workers& workers) {
        if (!simulators_[simulator]) {
            simulators_[simulator] =
                by_links ? simulator_by_links(workload) : simulator_by_distance(workload);
        }
        simulators_[simulator]->simulate(batch, at, workers);
    };
    // Drops that are left over from whole rounds are shared too, unless they are too small to gain.
    const double users = workload.cells * static_cast<double>(workload.users);
    const double work = users * static_cast<double>(workload.entries.size() +
                                                    (by_links ? work_of_links : work_of_sums));
    const std::size_t shared = users > most_users_per_thread ? count
                               : work > least_work_to_share  ? count % workers_->size()
                                                             : 0;
    const Workers alone = workers_->alone();
    workers_->for_each(count - shared,
                       [&](std::size_t at, std::size_t worker) { simulate(at, worker, alone); });
    for (std::size_t at = count - shared; at < count; ++at) {
        simulate(at, 0, *workers_);
    }

    for (const std::unique_ptr<DropSimulator>& simulator : simulators_) {
        if (simulator) {
            simulator->hand_over(batch);
        }
    }
    return batch;
}

void Runner::run_in_batches(Count first_drop, Count drops,
                            const std::function<void(const Batch&)>& take) {
    constexpr std::size_t bytes_per_thread = 4'000'000;
    const std::size_t bytes_per_drop =
        1 + workload_->load_groups.size() * sizeof(LoadGroupTotals) +
        workload_->entries.size() *
            (sizeof(DesignTotals) + sizeof(LinkTotals) +
             workload_->kept_sites * (sizeof(SiteTotals) + sizeof(LinkTotals)));
    const auto most = static_cast<Count>(
        workers_->size() * std::clamp<std::size_t>(bytes_per_thread / bytes_per_drop, 1, 1024));
    for (Count done = 0; done < drops; done += most) {
        workers_->checkpoint();
        take(run(first_drop + done, std::min(most, drops - done)));
    }
}

}  // namespace densecell::detail
