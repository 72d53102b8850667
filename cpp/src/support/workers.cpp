#include "support/workers.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#include <future>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include "densecell/errors.hpp"
#include "support/check.hpp"

namespace densecell {

std::string_view version() { return DENSECELL_VERSION; }

namespace detail {

using Clock = std::chrono::steady_clock;
constexpr std::chrono::milliseconds report_interval{100};
constexpr std::chrono::milliseconds poll_interval{10};  // while waiting for another thread

struct Workers::Monitor {
    std::function<bool(double)> progress;
    std::thread::id caller = std::this_thread::get_id();
    Clock::time_point last_report = Clock::now();
    std::atomic<bool> stopped = false;
    std::mutex mutex;  // guards the two below
    double done = 0;
    double total = 1;
};

Workers::Workers(const Execution& execution) : monitor_(std::make_shared<Monitor>()) {
    const Count threads = execution.threads ? *execution.threads : default_threads();
    check_count("threads", threads, 1, limit::threads);
    threads_ = static_cast<std::size_t>(threads);
    monitor_->progress = execution.progress;
}

Workers Workers::at_most(std::size_t threads) const {
    Workers fewer = *this;
    fewer.threads_ = std::min(threads_, threads);
    return fewer;
}

Workers Workers::uncounted() const {
    Workers quiet = *this;
    quiet.counts_ = false;
    return quiet;
}

void Workers::expect(double total) const {
    const std::scoped_lock lock(monitor_->mutex);
    monitor_->total = total;
}

void Workers::advance(double done) const {
    const std::scoped_lock lock(monitor_->mutex);
    monitor_->done += counts_ ? done : 0;
}

void Workers::checkpoint() const {
    Monitor& monitor = *monitor_;
    if (monitor.stopped.load(std::memory_order_relaxed)) {
        throw Cancelled();
    }
    if (!monitor.progress || std::this_thread::get_id() != monitor.caller ||
        Clock::now() - monitor.last_report < report_interval) {
        return;
    }
    std::unique_lock lock(monitor.mutex);
    const double share = std::min(1.0, monitor.done / monitor.total);
    lock.unlock();
    if (!monitor.progress(share)) {
        throw Cancelled();
    }
    monitor.last_report = Clock::now();
}

void Workers::for_each(std::size_t count, const Task& task) const {
    const std::size_t threads = std::min(threads_, count);
    if (threads <= 1) {
        for (std::size_t index = 0; index < count; ++index) {
            checkpoint();
            task(index, 0);
        }
        return;
    }

    std::atomic<std::size_t> next = 0;
    std::atomic<bool> failed = false;
    std::exception_ptr failure;

    const auto guarded = [&](const auto& work) {
        try {
            work();
        } catch (...) {
            if (!failed.exchange(true)) {
                failure = std::current_exception();
            }
            monitor_->stopped = true;
        }
    };
    const auto take_tasks = [&](std::size_t worker) {
        guarded([&] {
            for (std::size_t index = next++; index < count; index = next++) {
                checkpoint();
                task(index, worker);
            }
        });
    };

    std::vector<std::future<void>> helpers;
    helpers.reserve(threads - 1);
    try {
        for (std::size_t worker = 1; worker < threads; ++worker) {
            helpers.push_back(std::async(std::launch::async, take_tasks, worker));
        }
    } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch)
        // The system allows no more threads. Those that started do the work.
    }
    take_tasks(0);

    // The caller keeps reporting while the last tasks finish, so that they too can be cancelled.
    for (const std::future<void>& helper : helpers) {
        while (helper.wait_for(poll_interval) == std::future_status::timeout) {
            guarded([&] { checkpoint(); });
        }
    }
    if (failure) {
        std::rethrow_exception(failure);
    }
}

}  // namespace detail
}  // namespace densecell
