// The downlink from a host's own gains. Each site adds to the disturbance of every user, and no
// term is negative, so a strong user costs no digits.

#include <algorithm>
#include <cstdint>
#include <functional>

#include "densecell/errors.hpp"
#include "densecell/gains.hpp"
#include "sums/workspace.hpp"
#include "support/check.hpp"

namespace densecell {

using namespace detail;

namespace {

/// Blocks are summed in this many groups, whatever the threads, so that those change no bit.
constexpr std::size_t most_block_groups = 16;

void check_downlink(const Gains& gains, const DownlinkGains& downlink) {
    if (!gains.data_share.empty()) {
        throw InputError("data_share is for the uplink: leave it empty in the downlink");
    }
    check_length("gain_over_noise", downlink.gain_over_noise.size(), "received_snr",
                 gains.received_snr.size());
    check_length("power_w", downlink.power_w.size(), "serving", gains.serving.size());
    for (const double power_w : downlink.power_w) {
        if (!(power_w >= 0 && power_w <= greatest_gain)) {
            check_range("each of power_w", power_w, 0, greatest_gain, "It is in watts, not in dBm");
        }
    }
}

struct DownlinkCall {
    const GainMemory& memory;
    const DownlinkGains& downlink;
    std::span<double> signal;

    /// Writes a site's powers into the job, and the signal and disturbance for its own users.
    void serve(const BlockJob& block, std::size_t row, SplitSum* beam_w, RadiateJob& job) const {
        const auto users = memory.served(job.first_site + row);
        for (const std::uint32_t user : users) {
            beam_w[block.pilots[user]] = {};
        }
        double total_w = 0;
        for (const std::uint32_t user : users) {
            beam_w[block.pilots[user]].add(downlink.power_w[user]);
            total_w += downlink.power_w[user];
        }
        job.total_w[row] = total_w;
        Link link = block.link;
        for (const std::uint32_t user : users) {
            const std::size_t pilot = block.pilots[user];
            const double own_w = downlink.power_w[user];
            // Partial nulling is full nulling with more leakage, which spares us taking 1 - z.
            link.leakage = block.sums[pilot].unnulled[row];
            const Terms<double> terms =
                downlink_terms(link, 1.0, pilot_of(block, row, user),
                               {total_w, own_w, beam_w[pilot].without(own_w)});
            const double scale = job.rows[row][user] * block.sums[pilot].per_tau[row];
            job.disturbance[user] += scale * disturbance_at(terms, block.gains[row]);
            signal[user] = scale * block.gains[row] * terms.signal;
            block.sums[pilot].per_snr[row] = beam_w[pilot].total();
        }
    }

    void transmit(std::size_t index, GainScratch& own, std::span<double> disturbance) const {
        const BlockJob block = memory.receive(index, own, true);
        RadiateJob job{.rows = {},
                       .total_w = {},
                       .first_site = index * row_block,
                       .serving = memory.gains.serving.data(),
                       .disturbance = disturbance.data()};
        for (std::size_t row = 0; row < row_block; ++row) {
            const std::size_t site = std::min(job.first_site + row, memory.sites - 1);
            job.rows[row] = &downlink.gain_over_noise[site * block.users];
        }
        for (std::size_t pilot = 0; pilot < block.pilot_count; ++pilot) {
            std::ranges::fill(block.sums[pilot].per_snr, 0.0);
        }
        for (std::size_t row = 0; row < block.sites; ++row) {
            serve(block, row, own.shared.data(), job);
        }
        const bool in_range = memory.kernels->radiate(block, job);
        for (std::size_t row = 0; !in_range && row < block.sites; ++row) {
            check_rows("gain_over_noise", {job.rows[row], block.users}, block.users, {},
                       job.first_site + row);
        }
    }
};

}  // namespace

void detail::find_downlink(GainMemory& memory, const DownlinkGains& downlink,
                           std::span<double> sinr, std::span<double> disturbance, double noise) {
    const std::size_t users = sinr.size();
    const std::size_t groups = std::min(most_block_groups, memory.blocks());
    memory.disturbance.resize(most_block_groups * users);
    std::ranges::fill(sinr, 0.0);
    const DownlinkCall call{memory, downlink, sinr};
    memory.for_each(groups, [&](std::size_t group, GainScratch& own) {
        const std::span part(&memory.disturbance[group * users], users);
        std::ranges::fill(part, 0.0);
        for (std::size_t block = group; block < memory.blocks(); block += groups) {
            call.transmit(block, own, part);
        }
    });
    const std::span sums(memory.disturbance.data(), users);
    for (std::size_t group = 1; group < groups; ++group) {
        std::transform(sums.begin(), sums.end(), &memory.disturbance[group * users], sums.begin(),
                       std::plus{});
    }
    for (std::size_t user = 0; user < users; ++user) {
        sums[user] += noise;
        sinr[user] /= sums[user];
    }
    if (!disturbance.empty()) {
        std::ranges::copy(sums, disturbance.begin());
    }
}

void downlink_sinr_from_gains(const Scenario& scenario, const Gains& gains,
                              const DownlinkGains& downlink, std::span<double> sinr,
                              Workspace& workspace) {
    GainMemory& memory = GainMemory::prepared(workspace, scenario, gains);
    check_length("sinr", sinr.size(), "serving", gains.serving.size());
    check_downlink(gains, downlink);
    find_downlink(memory, downlink, sinr);
}

void downlink_sinr_from_gains(const Scenario& scenario, const Gains& gains,
                              const DownlinkGains& downlink, std::span<double> sinr) {
    Workspace workspace;
    downlink_sinr_from_gains(scenario, gains, downlink, sinr, workspace);
}

}  // namespace densecell
