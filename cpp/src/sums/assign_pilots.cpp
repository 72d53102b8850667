// Greedy pilot assignment, from the weakest user up.

#include <algorithm>
#include <numeric>
#include <string>
#include <vector>

#include "densecell/gains.hpp"
#include "sums/workspace.hpp"

namespace densecell {

using namespace detail;

namespace {

/// Each user's SNR at its own site, if all of them can be given a pilot.
std::vector<double> checked_own_snr(std::span<const double> received_snr,
                                    std::span<const Count> serving, Count count) {
    const std::size_t users = serving.size();
    const std::size_t sites = checked_sites(received_snr, users);
    check_count("count", count, 1, limit::symbols);
    check_rows("received_snr", received_snr, users);
    std::vector<Count> sizes(sites);
    std::vector<double> own(users);
    for (std::size_t user = 0; user < users; ++user) {
        if (serving[user] < 0 || serving[user] >= static_cast<Count>(sites)) {
            refuse("each of serving", "one of the " + std::to_string(sites) + " sites",
                   show(serving[user]) + " for user " + std::to_string(user));
        }
        const auto site = static_cast<std::size_t>(serving[user]);
        ++sizes[site];
        own[user] = received_snr[site * users + user];
        if (own[user] == 0) {
            refuse("received_snr", "above 0 at a user's own site",
                   "0 for user " + std::to_string(user));
        }
    }
    if (const auto most = std::ranges::max_element(sizes); most != sizes.end() && *most > count) {
        refuse("count",
               "at least the " + show(*most) + " users of site " +
                   std::to_string(most - sizes.begin()),
               show(count));
    }
    return own;
}

}  // namespace

std::vector<Count> assign_pilots(std::span<const double> received_snr,
                                 std::span<const Count> serving, Count count,
                                 const Execution& execution) {
    const Workers workers(execution);
    const std::vector<double> own = checked_own_snr(received_snr, serving, count);
    const std::size_t users = serving.size();
    const auto relative = [&](std::size_t user, std::size_t victim) {
        return received_snr[static_cast<std::size_t>(serving[victim]) * users + user] / own[victim];
    };
    std::vector<std::size_t> order(users);
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](std::size_t user) { return own[user]; });

    std::vector<Count> pilots(users);
    std::vector<std::pair<bool, double>> costs;  // by pilot: whether the cell has it, and its cost
    workers.expect(static_cast<double>(users));
    for (std::size_t done = 0; done < users; ++done) {
        workers.checkpoint();
        const std::size_t user = order[done];
        costs.assign(std::min(static_cast<std::size_t>(count), done + 1), {});
        for (const std::size_t other : std::span(order).first(done)) {
            auto& [taken, cost] = costs[static_cast<std::size_t>(pilots[other])];
            const double suffered = relative(other, user);
            const double caused = relative(user, other);
            taken = taken || serving[other] == serving[user];
            cost += suffered * suffered + caused * caused;
        }
        pilots[user] = std::ranges::min_element(costs) - costs.begin();
        workers.advance(1);
    }
    return pilots;
}

}  // namespace densecell
