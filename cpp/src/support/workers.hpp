#pragma once

// Threads, progress and cancellation. Threads live only as long as one loop, so a fork finds none.

#include <algorithm>
#include <cstddef>
#include <functional>
#include <memory>
#include <string>

#include "densecell/execution.hpp"

namespace densecell::detail {

/// The threads of one call, with its progress and its cancellation.
class Workers {
public:
    /// `worker` is below `size()`, and no two tasks run with the same one at once.
    using Task = std::function<void(std::size_t index, std::size_t worker)>;

    explicit Workers(const Execution& execution);

    [[nodiscard]] std::size_t size() const { return threads_; }

    /// Fewer threads of the same call. One is for loops inside a task.
    [[nodiscard]] Workers at_most(std::size_t threads) const;
    [[nodiscard]] Workers alone() const { return at_most(1); }

    /// The same threads, for work that `advance` is not to count.
    [[nodiscard]] Workers uncounted() const;

    /// Runs the task for every index below `count`. The first exception stops the rest, and is
    /// thrown again here.
    void for_each(std::size_t count, const Task& task) const;

    /// The same for small tasks, which are handed out `run` at a time.
    template <class SmallTask>
    void for_each_in_runs(std::size_t count, std::size_t run, const SmallTask& task) const {
        for_each((count + run - 1) / run, [&](std::size_t at, std::size_t worker) {
            for (std::size_t index = at * run; index < std::min(count, (at + 1) * run); ++index) {
                task(index, worker);
            }
        });
    }

    /// Reports progress if it is due, and throws if the call has been stopped. Loops that can run
    /// for more than a few milliseconds call it, from any thread.
    void checkpoint() const;

    /// Progress is the sum of what `advance` was told, over the total that `expect` was last told.
    void expect(double total) const;
    void advance(double done) const;

private:
    struct Monitor;

    std::shared_ptr<Monitor> monitor_;
    std::size_t threads_;
    bool counts_ = true;
};

/// The tightest CPU quota of this process's control groups, in cores and rounded up, as a container
/// sets it. `root` is put before every path that is read.
std::optional<Count> cpu_quota(const std::string& root = "");

/// The number of groups of `size` that `count` things fill.
constexpr std::size_t groups_of(std::size_t size, std::size_t count) {
    return (count + size - 1) / size;
}

}  // namespace densecell::detail
