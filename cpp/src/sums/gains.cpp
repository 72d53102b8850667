#include "densecell/gains.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "densecell/errors.hpp"
#include "kernels/kernels.hpp"
#include "model/link.hpp"
#include "sums/schedule.hpp"
#include "support/buffer.hpp"
#include "support/check.hpp"
#include "support/workers.hpp"

namespace densecell {

using namespace detail;

namespace {

constexpr double greatest_snr = 1e60;

/// Looks for the value that made a sum suspect.
void check_values(const Gains& gains) {
    const std::size_t users = gains.serving.size();
    for (std::size_t at = 0; at < gains.received_snr.size(); ++at) {
        if (const double value = gains.received_snr[at]; !(value >= 0 && value <= greatest_snr)) {
            refuse("each of received_snr", "from 0 to " + show(greatest_snr),
                   show(value) + " for site " + std::to_string(at / users) + " and user " +
                       std::to_string(at % users),
                   "It is linear, not in dB");
        }
    }
}

struct Call {
    const Kernels& kernels;
    const Gains& gains;
    const Schedule& schedule;
    Link link;
    std::size_t sites;
    std::span<double> sinr;

    /// `sums` points at the site's own column of a `PilotJob`'s sums.
    void finish_site(std::size_t site, const double* sums, double received) const {
        const double* row = &gains.received_snr[site * sinr.size()];
        const double pilot_noise = 1 / gains.pilot_gain;
        const auto pilot_of = [&](std::uint32_t user) -> Pilot<double> {
            const double* on_pilot = sums + std::size_t{schedule.pilots()[user]} * 2 * row_block;
            return {row[user], pilot_noise + on_pilot[0],
                    on_pilot[row_block] - row[user] * row[user]};
        };
        const std::span<const std::uint32_t> cell = schedule.cell(site);
        if (link.nulling > 0) {
            for (const std::uint32_t user : cell) {
                received -= nulled_power(link, pilot_of(user));
            }
        }
        const double residual = 1 + std::max(received, 0.0);
        const double gain =
            array_gain(link, static_cast<double>(gains.antennas), static_cast<double>(cell.size()));
        for (const std::uint32_t user : cell) {
            const auto [signal, disturbance] = user_sinr(link, gain, pilot_of(user), residual);
            sinr[user] = signal / disturbance;
        }
    }

    void run_block(std::size_t block, Buffer<double>& sums) const {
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
            if (!none_negative || !(received[row] <= greatest_snr)) {
                check_values(gains);
            }
            finish_site(first + row, &sums[row], received[row]);
        }
    }
};

}  // namespace

struct Workspace::Memory {
    const Kernels* kernels = &active_kernels();
    Schedule schedule;
    std::vector<Buffer<double>> sums;  ///< one for each thread
};

Workspace::Workspace(Count threads) : memory_(std::make_unique<Memory>()) {
    check_count("threads", threads, 1, limit::threads);
    memory_->sums.resize(static_cast<std::size_t>(threads));
}

Workspace::~Workspace() = default;
Workspace::Workspace(Workspace&& other) noexcept = default;
Workspace& Workspace::operator=(Workspace&& other) noexcept = default;

void sinr_from_gains(const Scenario& scenario, const Gains& gains, std::span<double> sinr,
                     Workspace& workspace) {
    validate(scenario);
    check_count("antennas", gains.antennas, 1, limit::antennas);
    check_range("pilot_gain", gains.pilot_gain, 1e-9, 1e9);
    const std::size_t users = gains.serving.size();
    check_count("the number of users", static_cast<Count>(users), 0, limit::users_per_drop);
    if (gains.pilots.size() != users || sinr.size() != users) {
        refuse(gains.pilots.size() != users ? "pilots" : "sinr",
               "as long as serving (" + std::to_string(users) + ")",
               std::to_string(gains.pilots.size() != users ? gains.pilots.size() : sinr.size()) +
                   " values");
    }
    const std::size_t sites = users == 0 ? 0 : gains.received_snr.size() / users;
    if (sites * users != gains.received_snr.size() || (sites == 0 && users > 0)) {
        refuse("received_snr", "a row of " + std::to_string(users) + " users for each site",
               std::to_string(gains.received_snr.size()) + " values");
    }
    check_count("the number of sites", static_cast<Count>(sites), 0, limit::cells);
    if (!workspace.memory_) {
        workspace = Workspace();  // it was moved from
    }

    auto& [kernels, schedule, sums] = *workspace.memory_;
    schedule.arrange(gains, sites);
    if (scenario.receiver == Receiver::zf) {
        schedule.check_for_zero_forcing(gains, sites);
    }
    for (Buffer<double>& buffer : sums) {
        buffer.resize(users * 2 * row_block);  // enough for any pilots
    }
    const Call call{*kernels, gains, schedule, link_of(scenario), sites, sinr};
    const std::size_t blocks = groups_of(row_block, sites);
    if (sums.size() == 1) {
        for (std::size_t block = 0; block < blocks; ++block) {
            call.run_block(block, sums[0]);
        }
        return;
    }
    Workers({.threads = static_cast<Count>(sums.size())})
        .for_each(blocks, [&](std::size_t block, std::size_t worker) {
            call.run_block(block, workspace.memory_->sums[worker]);
        });
}

void sinr_from_gains(const Scenario& scenario, const Gains& gains, std::span<double> sinr) {
    Workspace workspace;
    sinr_from_gains(scenario, gains, sinr, workspace);
}

}  // namespace densecell
