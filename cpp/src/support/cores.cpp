// How many cores a process may use.

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <thread>

#ifdef __linux__
#include <sched.h>
#endif

#include "support/check.hpp"
#include "support/workers.hpp"

namespace densecell {
namespace {

Count cores_in_mask() {
#ifdef __linux__
    cpu_set_t mask;
    if (sched_getaffinity(0, sizeof mask, &mask) == 0) {
        return CPU_COUNT(&mask);
    }
#endif
    return std::max<Count>(1, std::thread::hardware_concurrency());
}

/// One group's own quota. Where there is none, version 2 writes "max" and version 1 writes -1.
std::optional<Count> quota_in(const std::string& folder) {
    Count quota = 0;
    Count period = 0;
    if (std::ifstream both(folder + "/cpu.max"); both) {
        both >> quota >> period;
    } else {
        std::ifstream(folder + "/cpu.cfs_quota_us") >> quota;
        std::ifstream(folder + "/cpu.cfs_period_us") >> period;
    }
    if (quota <= 0 || period <= 0) {
        return std::nullopt;
    }
    return 1 + (quota - 1) / period;
}

}  // namespace

std::optional<Count> detail::cpu_quota(const std::string& root) {
    std::optional<Count> least;
    std::ifstream groups(root + "/proc/self/cgroup");
    std::string number;
    std::string controllers;  // none in version 2
    std::string group;
    while (std::getline(groups, number, ':') && std::getline(groups, controllers, ':') &&
           std::getline(groups, group)) {
        if (!controllers.empty() && ("," + controllers + ",").find(",cpu,") == std::string::npos) {
            continue;
        }
        // A parent's quota binds too, and a container sees its own group as the top one.
        const std::string top = root + "/sys/fs/cgroup" + (controllers.empty() ? "" : "/cpu");
        for (std::size_t end = group.size(); end != std::string::npos;
             end = end == 0 ? std::string::npos : group.rfind('/', end - 1)) {
            if (const std::optional<Count> quota = quota_in(top + group.substr(0, end))) {
                least = std::min(*quota, least.value_or(*quota));
            }
        }
    }
    return least;
}

Count default_threads() {
    // Reading it takes longer than a search does, so it is read once.
    static const Count quota = detail::cpu_quota().value_or(detail::limit::threads);
    Count threads = std::min({cores_in_mask(), quota, detail::limit::threads});
    for (const char* name : {"SLURM_CPUS_PER_TASK", "OMP_NUM_THREADS"}) {
        // These variables belong to other programs, so a value that is no count is ignored.
        const char* text = std::getenv(name);
        const Count value = text != nullptr ? std::strtoll(text, nullptr, 10) : 0;
        if (value > 0) {
            threads = std::min(threads, value);
        }
    }
    return threads;
}

}  // namespace densecell
