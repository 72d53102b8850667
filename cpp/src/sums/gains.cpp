// The uplink from a host's own gains, a block of sites at a time.

#include "densecell/gains.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "kernels/kernels.hpp"
#include "model/link.hpp"
#include "sums/workspace.hpp"

namespace densecell {

using namespace detail;

namespace {

struct Call {
    const Kernels& kernels;
    const Gains& gains;
    const Schedule& schedule;
    Link link;
    std::size_t sites;
    std::span<double> sinr;

    [[nodiscard]] double gain_at(std::size_t site) const {
        return array_gain_at(link, gains, schedule, site);
    }

    template <class PilotOf>
    void write_sinr(std::size_t site, const PilotOf& pilot_of, double residual) const {
        const double gain = gain_at(site);
        for (const std::uint32_t user : schedule.cell(site)) {
            const Terms<double> terms = uplink_terms(link, pilot_of(user), residual);
            sinr[user] = gain * terms.signal / disturbance_at(terms, gain);
        }
    }

    /// Zero-forcing at one site, from sums in which nothing is subtracted.
    void null_exactly(std::size_t site, std::vector<ForeignSums>& foreign) const {
        const double* row = &gains.received_snr[site * sinr.size()];
        std::fill_n(foreign.begin(), schedule.pilot_count(), ForeignSums{});
        for (std::size_t user = 0; user < sinr.size(); ++user) {
            if (gains.serving[user] != static_cast<Count>(site)) {
                ForeignSums& sums = foreign[schedule.pilots()[user]];
                sums.crossed += 2 * sums.power * row[user];
                sums.power += row[user];
                sums.squares += row[user] * row[user];
            }
        }
        const auto pilot_of = [&](std::uint32_t user) -> Pilot<double> {
            const ForeignSums& sums = foreign[schedule.pilots()[user]];
            return {row[user], sums.power, sums.squares, 1 / gains.pilot_gain};
        };

        double residual = 1;
        for (const std::uint32_t user : schedule.cell(site)) {
            ForeignSums& sums = foreign[schedule.pilots()[user]];
            residual += unnulled_power(link, pilot_of(user), sums.crossed);
            sums.nulled = true;
        }
        for (std::size_t pilot = 0; pilot < schedule.pilot_count(); ++pilot) {
            residual += foreign[pilot].nulled ? 0 : foreign[pilot].power;
        }
        write_sinr(site, pilot_of, residual);
    }

    /// `sums` points at the site's own column of a `PilotJob`'s sums.
    void finish_site(std::size_t site, const double* sums, double received,
                     GainScratch& scratch) const {
        if (gain_at(site) <= 0) {
            return;
        }
        const double* row = &gains.received_snr[site * sinr.size()];
        const double pilot_noise = 1 / gains.pilot_gain;
        const auto pilot_of = [&](std::uint32_t user) -> Pilot<double> {
            const double* on_pilot = sums + std::size_t{schedule.pilots()[user]} * 2 * row_block;
            return {row[user], on_pilot[0] - row[user], on_pilot[row_block] - row[user] * row[user],
                    pilot_noise};
        };
        double residual = 1 + received;
        if (link.nulling > 0) {
            for (const std::uint32_t user : schedule.cell(site)) {
                const Pilot<double> pilot = pilot_of(user);
                residual -=
                    link.contamination * (pilot.own * pilot.own + pilot.squares) / total(pilot);
            }
            // The differences above have then lost more than five of their sixteen digits.
            if (received * gain_at(site) > 1e5 * residual) {
                null_exactly(site, scratch.foreign);
                return;
            }
        }
        write_sinr(site, pilot_of, residual);
    }

    void run_block(std::size_t block, GainScratch& scratch) const {
        Buffer<double>& sums = scratch.sums;
        const std::size_t first = block * row_block;
        const std::size_t rows = std::min(row_block, sites - first);
        std::fill_n(sums.data(), schedule.pilot_count() * 2 * row_block, 0.0);
        PilotJob job{
            .rows = {}, .pilots = schedule.pilots(), .users = sinr.size(), .sums = sums.data()};
        for (std::size_t row = 0; row < row_block; ++row) {
            job.rows[row] = &gains.received_snr[(first + std::min(row, rows - 1)) * sinr.size()];
        }
        const bool none_negative = kernels.sum_pilots(job);

        std::array<double, row_block> received{};
        for (std::size_t pilot = 0; pilot < schedule.pilot_count(); ++pilot) {
            for (std::size_t row = 0; row < row_block; ++row) {
                received[row] += sums[pilot * 2 * row_block + row];
            }
        }
        for (std::size_t row = 0; row < rows; ++row) {
            if (!none_negative || !(received[row] <= greatest_gain)) {
                check_row("received_snr", {job.rows[row], sinr.size()}, first + row);
            }
            finish_site(first + row, &sums[row], received[row], scratch);
        }
    }
};

}  // namespace

void sinr_from_gains(const Scenario& scenario, const Gains& gains, std::span<double> sinr,
                     Workspace& workspace) {
    GainMemory& memory = GainMemory::prepared(workspace, scenario, gains, sinr);
    for (GainScratch& own : memory.scratch) {  // enough for any pilots
        own.sums.resize(sinr.size() * 2 * row_block);
        own.foreign.resize(std::max(sinr.size(), own.foreign.size()));
    }
    const Call call{*memory.kernels, gains, memory.schedule, link_of(scenario), memory.sites, sinr};
    memory.for_each(groups_of(row_block, memory.sites),
                    [&](std::size_t block, GainScratch& own) { call.run_block(block, own); });
}

void sinr_from_gains(const Scenario& scenario, const Gains& gains, std::span<double> sinr) {
    Workspace workspace;
    sinr_from_gains(scenario, gains, sinr, workspace);
}

}  // namespace densecell
