#include "sums/workspace.hpp"

#include <algorithm>
#include <string>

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

/// The number of sites, if the sizes of all spans agree.
std::size_t checked_sites(const Gains& gains, std::span<const double> sinr) {
    const std::size_t users = gains.serving.size();
    check_count("the number of users", static_cast<Count>(users), 0, limit::users_per_drop);
    check_length("pilots", gains.pilots.size(), "serving", users);
    check_length("sinr", sinr.size(), "serving", users);
    const std::size_t sites = users == 0 ? 0 : gains.received_snr.size() / users;
    if (sites * users != gains.received_snr.size() || (sites == 0 && users > 0)) {
        refuse("received_snr", "a row of " + std::to_string(users) + " users for each site",
               std::to_string(gains.received_snr.size()) + " values");
    }
    check_count("the number of sites", static_cast<Count>(sites), 0, limit::cells);
    if (const std::size_t given = gains.antennas_per_site.size();
        users > 0 && given > 0 && given != sites) {
        refuse("antennas_per_site", "empty, or one for each of " + std::to_string(sites) + " sites",
               std::to_string(given) + " values");
    }
    return sites;
}

}  // namespace

void check_row(std::string_view name, std::span<const double> row, std::size_t site) {
    for (std::size_t user = 0; user < row.size(); ++user) {
        if (const double value = row[user]; !(value >= 0 && value <= greatest_gain)) {
            refuse("each of " + std::string(name), "from 0 to " + show(greatest_gain),
                   show(value) + " for site " + std::to_string(site) + " and user " +
                       std::to_string(user),
                   "It is linear, not in dB");
        }
    }
}

double array_gain_at(const Link& link, const Gains& gains, const Schedule& schedule,
                     std::size_t site) {
    return array_gain(link, static_cast<double>(antennas_at(gains, site)),
                      static_cast<double>(schedule.cell(site).size()));
}

GainMemory& GainMemory::prepared(Workspace& workspace, const Scenario& scenario, const Gains& gains,
                                 std::span<double> sinr) {
    validate(scenario);
    check_mrc_or_zf(scenario, "a host's gains");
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
    memory.sites = checked_sites(gains, sinr);
    memory.schedule.arrange(gains, memory.sites);
    if (scenario.receiver == Receiver::zf) {
        memory.schedule.check_for_zero_forcing(gains, memory.sites);
    }
    std::ranges::fill(sinr, 0.0);
    return memory;
}

}  // namespace detail
}  // namespace densecell
