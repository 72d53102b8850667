#include "sums/workspace.hpp"

#include <algorithm>
#include <string>

#include "model/link.hpp"
#include "model/validate.hpp"
#include "support/check.hpp"

namespace densecell {

Workspace::Workspace(Count threads) : memory_(std::make_unique<detail::GainMemory>()) {
    detail::check_count("threads", threads, 1, detail::limit::threads);
    memory_->scratch.resize(static_cast<std::size_t>(threads));
}

Workspace::~Workspace() = default;
Workspace::Workspace(Workspace&& other) noexcept = default;
Workspace& Workspace::operator=(Workspace&& other) noexcept = default;

namespace detail {
namespace {

void check_sizes_and_shares(const Gains& gains, std::size_t sites) {
    const std::size_t users = gains.serving.size();
    check_length("pilots", gains.pilots.size(), "serving", users);
    if (const std::size_t given = gains.antennas_per_site.size();
        users > 0 && given > 0 && given != sites) {
        refuse("antennas_per_site", "empty, or one for each of " + std::to_string(sites) + " sites",
               std::to_string(given) + " values");
    }
    if (!gains.data_share.empty()) {
        check_length("data_share", gains.data_share.size(), "serving", users);
    }
    for (const double share : gains.data_share) {
        check_range("each of data_share", share, 0, 1, "It is data power over pilot power");
    }
}

/// Tells the sums which of their users the site serves.
void mark_own(const BlockJob& job, std::size_t row, std::span<const std::uint32_t> users) {
    for (const std::uint32_t user : users) {
        PilotSums& sums = job.sums[job.pilots[user]];
        if (job.receiver == Receiver::zf) {
            sums.own_squares[row] = 1;  // any weight above 0 nulls the pilot, even of a silent user
        } else if (is_strongest(job, row, user) && sums.own_strongest[row] == 0) {
            sums.own_strongest[row] = 1;
        } else {
            sums.own_squares[row] +=
                share_of(job, user) * job.rows[row][user] * job.rows[row][user];
        }
    }
}

}  // namespace

std::size_t checked_sites(std::span<const double> received_snr, std::size_t users) {
    check_count("the number of users", static_cast<Count>(users), 0, limit::users_per_drop);
    const std::size_t sites = users == 0 ? 0 : received_snr.size() / users;
    if (sites * users != received_snr.size() || (sites == 0 && users > 0)) {
        refuse("received_snr", "a row of " + std::to_string(users) + " users for each site",
               std::to_string(received_snr.size()) + " values");
    }
    check_count("the number of sites", static_cast<Count>(sites), 0, limit::cells);
    return sites;
}

void check_rows(std::string_view name, std::span<const double> rows, std::size_t users,
                const Allowed& allowed, std::size_t first_site) {
    for (std::size_t at = 0; at < rows.size(); ++at) {
        if (!(rows[at] >= allowed.least && rows[at] <= allowed.greatest)) {
            refuse("each of " + std::string(name),
                   "from " + show(allowed.least) + " to " + show(allowed.greatest),
                   show(rows[at]) + " for site " + std::to_string(first_site + at / users) +
                       " and user " + std::to_string(at % users),
                   allowed.hint);
        }
    }
}

GainMemory& GainMemory::prepared(Workspace& workspace, const Scenario& scenario,
                                 const Gains& gains) {
    validate(scenario);
    if (gains.antennas_per_site.empty()) {
        check_count("antennas", gains.antennas, 1, limit::antennas);
    }
    for (const Count antennas : gains.antennas_per_site) {
        check_count("each site's antennas", antennas, 0, limit::antennas);
    }
    check_range("pilot_gain", gains.pilot_gain, 1e-9, 1e9);
    if (!workspace.memory_) {
        workspace = Workspace();  // it was moved from
    }
    GainMemory& memory = *workspace.memory_;
    memory.gains = gains;
    memory.receiver = scenario.receiver;
    memory.link = link_of(scenario);
    memory.sites = checked_sites(gains.received_snr, gains.serving.size());
    check_sizes_and_shares(gains, memory.sites);
    memory.schedule.arrange(gains, memory.sites);
    if (scenario.receiver == Receiver::zf) {
        memory.schedule.check_for_zero_forcing(gains, memory.sites);
    }
    std::size_t pilots = memory.schedule.pilot_count();
    if (memory.scratch.size() == 1) {  // it must not allocate when these users change their pilots
        pilots = std::max(pilots, std::min<std::size_t>(gains.serving.size(), limit::symbols));
    }
    for (GainScratch& own : memory.scratch) {
        own.sums.resize(pilots);
        own.shared.resize(pilots);
    }
    return memory;
}

std::span<const std::uint32_t> GainMemory::served(std::size_t site) const {
    const std::span<const std::uint32_t> cell = schedule.cell(site);
    const auto antennas = static_cast<double>(antennas_at(gains, site));
    return array_gain(link, antennas, static_cast<double>(cell.size())) > 0 ? cell : cell.first(0);
}

BlockJob GainMemory::receive(std::size_t block, GainScratch& own, bool with_unnulled) const {
    const std::size_t first = block * row_block;
    BlockJob job{.sites = std::min(row_block, sites - first),
                 .users = gains.serving.size(),
                 .pilots = schedule.pilots(),
                 .pilot_count = schedule.pilot_count(),
                 .shares = gains.data_share.empty() ? nullptr : gains.data_share.data(),
                 .receiver = receiver,
                 .link = link,
                 .pilot_noise = 1 / gains.pilot_gain,
                 .sums = own.sums.data()};
    for (std::size_t row = 0; row < row_block; ++row) {
        const std::size_t site = std::min(first + row, sites - 1);
        job.rows[row] = &gains.received_snr[site * job.users];
        if (row < job.sites && !served(site).empty()) {
            job.antennas[row] = static_cast<double>(antennas_at(gains, site));
        }
    }
    const bool in_range = kernels->sum_pilots(job);
    for (std::size_t row = 0; row < job.sites; ++row) {
        if (!in_range) {
            check_rows("received_snr", {job.rows[row], job.users}, job.users, {}, first + row);
        }
        if (receiver != Receiver::mrc && receiver != Receiver::m_mmse) {  // these treat all alike
            mark_own(job, row, served(first + row));
        }
    }
    kernels->suppress_block(job, with_unnulled);
    return job;
}

}  // namespace detail
}  // namespace densecell
