#pragma once

// What the calls on a host's gains have in common: the checks of the input, the memory behind a
// `Workspace`, its threads, and what a block of sites receives and suppresses.

#include <algorithm>
#include <cstddef>
#include <span>
#include <string_view>
#include <vector>

#include "densecell/gains.hpp"
#include "kernels/kernels.hpp"
#include "sums/schedule.hpp"
#include "support/buffer.hpp"
#include "support/workers.hpp"

namespace densecell::detail {

/// The number of the matrix's rows, if it has a column for each user.
std::size_t checked_sites(std::span<const double> received_snr, std::size_t users);

/// What the entries of an array may be.
struct Allowed {
    double least = 0;
    double greatest = greatest_gain;
    std::string_view hint = "It is linear, not in dB";
};

/// Checks a matrix's rows of `users` entries, from that of `first_site` on.
void check_rows(std::string_view name, std::span<const double> rows, std::size_t users,
                const Allowed& allowed = {}, std::size_t first_site = 0);

/// A sum of terms from 0 up, from which any one can be left out with no loss of digits.
struct SplitSum {
    double largest;
    double rest;

    void add(double term) {
        rest += std::min(largest, term);
        largest = std::max(largest, term);
    }
    [[nodiscard]] double total() const { return largest + rest; }
    [[nodiscard]] double without(double term) const { return rest + (largest - term); }
};

/// One thread's memory, by pilot.
struct GainScratch {
    Buffer<PilotSums> sums;
    Buffer<SplitSum> shared;  ///< for the downlink: a sum over the users of a pilot, at one site
};

struct GainMemory {
    /// Checks all but the matrix's values, arranges the users, and makes room for their pilots.
    static GainMemory& prepared(Workspace& workspace, const Scenario& scenario, const Gains& gains);

    /// Calls `task(index, scratch)` for each index below `count`. One thread allocates nothing.
    template <class Task>
    void for_each(std::size_t count, const Task& task) {
        if (scratch.size() == 1 && workers == nullptr) {
            for (std::size_t index = 0; index < count; ++index) {
                task(index, scratch[0]);
            }
            return;
        }
        (workers != nullptr ? *workers : Workers({.threads = static_cast<Count>(scratch.size())}))
            .for_each(count,
                      [&](std::size_t index, std::size_t worker) { task(index, scratch[worker]); });
    }

    [[nodiscard]] std::size_t blocks() const { return groups_of(row_block, sites); }

    /// The users that a site serves: none if it sleeps, or has too few antennas for zero-forcing.
    [[nodiscard]] std::span<const std::uint32_t> served(std::size_t site) const;

    /// Checks a block's rows, and finds what its sites receive and suppress.
    BlockJob receive(std::size_t block, GainScratch& own, bool with_unnulled) const;

    const Kernels* kernels = &active_kernels();
    const Workers* workers = nullptr;  ///< of a long call, which can be cancelled
    Gains gains;                       ///< of the current call
    Receiver receiver{};
    Link link{};
    std::size_t sites = 0;
    Schedule schedule;
    std::vector<GainScratch> scratch;  ///< one for each thread
    Buffer<double> disturbance;        ///< in the downlink: a row of users for each group of sites
};

inline double share_of(const BlockJob& job, std::size_t user) {
    return job.shares != nullptr ? job.shares[user] : 1;
}

/// Whether the user is the one that `PilotSums` keeps apart at this site, or its equal.
inline bool is_strongest(const BlockJob& job, std::size_t row, std::size_t user) {
    const PilotSums& sums = job.sums[job.pilots[user]];
    return job.rows[row][user] == sums.strongest[row] &&
           share_of(job, user) == sums.strongest_share[row];
}

/// What a site receives on a user's pilot, without the sum of squares.
inline Pilot<double> pilot_of(const BlockJob& job, std::size_t row, std::size_t user) {
    const PilotSums& sums = job.sums[job.pilots[user]];
    const double snr = job.rows[row][user];
    return {snr, sums.rest[row] + (sums.strongest[row] - snr), 0, job.pilot_noise};
}

// The two directions, for a memory that is prepared. Each writes the SINRs, and the
// disturbances over the noise unless that span is empty. The uplink skips those of unserved users.
// In the downlink, a `noise` of 0 leaves the interference alone.

void find_uplink(GainMemory& memory, std::span<double> sinr, std::span<double> disturbance = {});
void find_downlink(GainMemory& memory, const DownlinkGains& downlink, std::span<double> sinr,
                   std::span<double> disturbance = {}, double noise = 1);

}  // namespace densecell::detail
