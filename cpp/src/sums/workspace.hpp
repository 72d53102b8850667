#pragma once

// What the uplink and the downlink from a host's gains have in common: the checks of the input, the
// memory behind a `Workspace`, and its threads.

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

/// The limit on a host's gains and powers, which keeps their products finite.
inline constexpr double greatest_gain = 1e60;

/// Refuses a matrix whose row for this site holds a value that is negative, too large or NaN.
void check_row(std::string_view name, std::span<const double> row, std::size_t site);

/// G of one site. Where it is not positive, the site serves nobody and radiates nothing.
double array_gain_at(const Link& link, const Gains& gains, const Schedule& schedule,
                     std::size_t site);

/// For the uplink: sums over the users of other cells that share one pilot.
struct ForeignSums {
    double power = 0;
    double squares = 0;
    double crossed = 0;  ///< power^2 - squares
    bool nulled = false;
};

/// A sum of terms from 0 up, from which any one can be left out with no loss of digits.
struct SplitSum {
    double largest = 0;
    double rest = 0;

    void add(double term) {
        rest += std::min(largest, term);
        largest = std::max(largest, term);
    }
    [[nodiscard]] double total() const { return largest + rest; }
    [[nodiscard]] double without(double term) const { return rest + (largest - term); }
};

/// For the downlink: what one site hears on a pilot, and sends along its estimate.
struct Beam {
    SplitSum snr;        ///< of all users on the pilot
    SplitSum power_w;    ///< for the site's own users on it
    double per_tau = 0;  ///< 1 / tau, or 0 if the site has no user on the pilot
    double nulling = 0;  ///< z, likewise
};

/// One thread's memory.
struct GainScratch {
    Buffer<double> sums;
    std::vector<ForeignSums> foreign;  ///< by pilot
    std::vector<Beam> beams;           ///< by pilot
};

struct GainMemory {
    /// Checks all but the matrix's values, arranges the users, and sets every SINR to 0.
    static GainMemory& prepared(Workspace& workspace, const Scenario& scenario, const Gains& gains,
                                std::span<double> sinr);

    /// Calls `task(index, scratch)` for each index below `count`. One thread allocates nothing.
    template <class Task>
    void for_each(std::size_t count, const Task& task) {
        if (scratch.size() == 1) {
            for (std::size_t index = 0; index < count; ++index) {
                task(index, scratch[0]);
            }
            return;
        }
        Workers({.threads = static_cast<Count>(scratch.size())})
            .for_each(count,
                      [&](std::size_t index, std::size_t worker) { task(index, scratch[worker]); });
    }

    const Kernels* kernels = &active_kernels();
    std::size_t sites = 0;
    Schedule schedule;
    std::vector<GainScratch> scratch;  ///< one for each thread
    Buffer<double> disturbance;        ///< in the downlink: a row of users for each group of sites
};

}  // namespace densecell::detail
