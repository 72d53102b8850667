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

namespace detail {

/// Sums over the users of other cells that share one pilot.
struct ForeignSums {
    double power = 0;
    double squares = 0;
    double crossed = 0;  ///< power^2 - squares
    bool nulled = false;
};

/// One thread's memory.
struct GainScratch {
    Buffer<double> sums;
    std::vector<ForeignSums> foreign;  ///< by pilot
};

}  // namespace detail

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

    [[nodiscard]] double gain_at(std::size_t site) const {
        return array_gain(link, static_cast<double>(gains.antennas),
                          static_cast<double>(schedule.cell(site).size()));
    }

    template <class PilotOf>
    void write_sinr(std::size_t site, const PilotOf& pilot_of, double residual) const {
        const double gain = gain_at(site);
        for (const std::uint32_t user : schedule.cell(site)) {
            const auto [signal, disturbance] = user_sinr(link, gain, pilot_of(user), residual);
            sinr[user] = signal / disturbance;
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
            if (!none_negative || !(received[row] <= greatest_snr)) {
                check_values(gains);
            }
            finish_site(first + row, &sums[row], received[row], scratch);
        }
    }
};

}  // namespace

struct Workspace::Memory {
    const Kernels* kernels = &active_kernels();
    Schedule schedule;
    std::vector<GainScratch> scratch;  ///< one for each thread
};

Workspace::Workspace(Count threads) : memory_(std::make_unique<Memory>()) {
    check_count("threads", threads, 1, limit::threads);
    memory_->scratch.resize(static_cast<std::size_t>(threads));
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

    auto& [kernels, schedule, scratch] = *workspace.memory_;
    schedule.arrange(gains, sites);
    if (scenario.receiver == Receiver::zf) {
        schedule.check_for_zero_forcing(gains, sites);
    }
    for (GainScratch& own : scratch) {  // enough for any pilots
        own.sums.resize(users * 2 * row_block);
        own.foreign.resize(std::max(users, own.foreign.size()));
    }
    const Call call{*kernels, gains, schedule, link_of(scenario), sites, sinr};
    const std::size_t blocks = groups_of(row_block, sites);
    if (scratch.size() == 1) {
        for (std::size_t block = 0; block < blocks; ++block) {
            call.run_block(block, scratch[0]);
        }
        return;
    }
    Workers({.threads = static_cast<Count>(scratch.size())})
        .for_each(blocks, [&](std::size_t block, std::size_t worker) {
            call.run_block(block, workspace.memory_->scratch[worker]);
        });
}

void sinr_from_gains(const Scenario& scenario, const Gains& gains, std::span<double> sinr) {
    Workspace workspace;
    sinr_from_gains(scenario, gains, sinr, workspace);
}

}  // namespace densecell
