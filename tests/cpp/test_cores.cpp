#include <filesystem>
#include <fstream>
#include <map>
#include <random>
#include <string>

#include "harness.hpp"
#include "support/workers.hpp"

namespace {

/// The quota of a made-up machine that has these files, or 0 for none.
densecell::Count quota_with(const std::map<std::string, std::string>& files) {
    namespace fs = std::filesystem;
    const fs::path root =
        fs::temp_directory_path() / ("densecell-" + std::to_string(std::random_device{}()));
    for (const auto& [name, text] : files) {
        fs::create_directories((root / name).parent_path());
        std::ofstream(root / name) << text;
    }
    const densecell::Count quota = densecell::detail::cpu_quota(root.string()).value_or(0);
    fs::remove_all(root);
    return quota;
}

}  // namespace

TEST(a_containers_cpu_quota_is_found) {
    const std::string groups = "proc/self/cgroup";
    CHECK(quota_with({}) == 0);
    CHECK(quota_with({{groups, "0::/\n"}, {"sys/fs/cgroup/cpu.max", "max 100000\n"}}) == 0);
    CHECK(quota_with({{groups, "0::/\n"}, {"sys/fs/cgroup/cpu.max", "150000 100000\n"}}) == 2);
    CHECK(quota_with({{groups, "0::/pod/job\n"},
                      {"sys/fs/cgroup/pod/cpu.max", "300000 100000\n"},
                      {"sys/fs/cgroup/pod/job/cpu.max", "800000 100000\n"}}) == 3);
    CHECK(quota_with({{groups, "5:cpuset:/other\n4:cpu,cpuacct:/docker/abc\n"},
                      {"sys/fs/cgroup/cpu/cpu.cfs_quota_us", "50000\n"},
                      {"sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n"}}) == 1);
    CHECK(quota_with({{groups, "4:cpu:/\n"},
                      {"sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1\n"},
                      {"sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n"}}) == 0);
}
