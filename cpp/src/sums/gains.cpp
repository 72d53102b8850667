// The uplink from a host's own gains, a block of sites at a time.

#include "densecell/gains.hpp"

#include <algorithm>
#include <cstdint>

#include "sums/workspace.hpp"

namespace densecell {

using namespace detail;

namespace {

/// The data share scales a user's signal and its own distortion.
Terms<double> terms_of(const BlockJob& job, std::size_t row, std::size_t user) {
    const PilotSums& sums = job.sums[job.pilots[user]];
    const double share = share_of(job, user);
    Pilot<double> pilot = pilot_of(job, row, user);
    const double strongest = sums.strongest_share[row] * sums.strongest[row] * sums.strongest[row];
    pilot.squares = sums.rest_squares[row];
    if (!is_strongest(job, row, user)) {
        pilot.squares += strongest - share * pilot.own * pilot.own;
    }
    Link link = job.link;
    link.signal *= share;
    link.self_distortion *= share;
    return uplink_terms(link, pilot, job.residuals[row]);
}

}  // namespace

void detail::find_uplink(GainMemory& memory, std::span<double> sinr,
                         std::span<double> disturbance) {
    std::ranges::fill(sinr, 0.0);
    memory.for_each(memory.blocks(), [&](std::size_t block, GainScratch& own) {
        const BlockJob job = memory.receive(block, own, false);
        for (std::size_t row = 0; row < job.sites; ++row) {
            for (const std::uint32_t user : memory.served(block * row_block + row)) {
                const Terms<double> terms = terms_of(job, row, user);
                const double times_tau = disturbance_at(terms, job.gains[row]);
                sinr[user] = job.gains[row] * terms.signal / times_tau;
                if (!disturbance.empty()) {
                    disturbance[user] = times_tau * job.sums[job.pilots[user]].per_tau[row];
                }
            }
        }
    });
}

void sinr_from_gains(const Scenario& scenario, const Gains& gains, std::span<double> sinr,
                     Workspace& workspace) {
    GainMemory& memory = GainMemory::prepared(workspace, scenario, gains);
    check_length("sinr", sinr.size(), "serving", gains.serving.size());
    find_uplink(memory, sinr);
}

void sinr_from_gains(const Scenario& scenario, const Gains& gains, std::span<double> sinr) {
    Workspace workspace;
    sinr_from_gains(scenario, gains, sinr, workspace);
}

}  // namespace densecell
