#include "simulation/tally.hpp"

#include <stdexcept>

#include "model/power.hpp"
#include "model/validate.hpp"

namespace densecell::detail {

Tally::Tally(const Workload& workload, Count first_drop)
    : workload_(&workload),
      first_drop_(first_drop),
      load_groups_(workload.load_groups.size()),
      designs_(workload.entries.size()) {
    for (DesignSums& design : designs_) {
        design.sites.resize(workload.kept_sites);
        if (workload.method == SumMethod::links) {
            design.site_links.resize(workload.kept_sites);
            design.site_coverage.resize(workload.kept_sites);
        }
    }
}

LinkTotals Tally::full_cells(const DesignEntry& entry, double cells) const {
    const auto users = static_cast<double>(entry.design.users);
    const Power power = consumption(workload_->scenario, static_cast<double>(entry.design.antennas),
                                    users, 0, 0, 0, users * entry.design.pilot_reuse);
    return {cells, cells, cells * users, cells * power.processing_w};
}

Tally::OperatingPoint Tally::operating_point(const DesignEntry& entry, const SiteTotals& totals,
                                             const LinkTotals& links) const {
    const Scenario& s = workload_->scenario;
    const std::optional<Downlink>& downlink = workload_->downlink;
    const auto users = static_cast<double>(entry.design.users);
    const double share = downlink ? downlink->share : 0;
    const double data = data_share(s, users, entry.design.pilot_reuse);
    const double up = s.bandwidth_hz * data * (1 - share) * totals.bits / links.cells;
    const double down = s.bandwidth_hz * data * share * links.downlink_bits / links.cells;
    const double radiated = sending_share(s, users, entry.design.pilot_reuse, share) * entry.watts *
                            totals.power / links.cells;
    const double downlink_w =
        downlink ? watts_from_dbm(downlink->per_user_dbm) * links.downlink_shares / links.cells : 0;

    Power power = consumption(s, static_cast<double>(entry.design.antennas),
                              links.users / links.cells, links.users > 0 ? radiated : 0, up + down,
                              data * share * downlink_w, users * entry.design.pilot_reuse);
    if (links.full_cells < links.cells) {  // zero-forcing's arithmetic is not linear in the users
        power.total_w += links.processing_w / links.cells - power.processing_w;
        power.processing_w = links.processing_w / links.cells;
    }
    return {up, down, power};
}

void Tally::add_drop(const Batch& batch, std::size_t drop, std::size_t index) {
    const DesignEntry& entry = workload_->entries[index];
    const LoadGroupTotals& group =
        batch.load_groups[drop * load_groups_.size() + entry.load_group.value_or(0)];
    const std::size_t at = drop * designs_.size() + index;
    const LinkTotals links = batch.links.empty() ? full_cells(entry, group.cells) : batch.links[at];
    DesignSums& sums = designs_[index];
    sums.totals += batch.designs[at];
    sums.links += links;

    OperatingPoint mean{0, 0, {.total_w = 0}};
    if (group.cells > 0) {
        mean = operating_point(entry, {batch.designs[at].bits, group.power}, links);
    }
    const double bandwidth = workload_->scenario.bandwidth_hz;
    sums.spectral_efficiency.add(mean.uplink_bps * group.cells / bandwidth, links.users);
    sums.downlink_efficiency.add(mean.downlink_bps * group.cells / bandwidth, links.users);
    sums.energy_efficiency.add((mean.uplink_bps + mean.downlink_bps) * group.cells,
                               mean.power.total_w * group.cells);
    sums.coverage.add(links.covered, links.users);
    sums.harmonic_sinr.add(links.users, batch.designs[at].inverse_sinr);

    const std::size_t first_site = at * workload_->kept_sites;
    for (std::size_t site = 0; site < sums.sites.size(); ++site) {
        sums.sites[site].bits += batch.sites[first_site + site].bits;
        sums.sites[site].power += batch.sites[first_site + site].power;
    }
    for (std::size_t site = 0; site < sums.site_links.size(); ++site) {
        const LinkTotals& more = batch.site_links[first_site + site];
        sums.site_links[site] += more;
        sums.site_coverage[site].add(more.covered, more.users);
    }
    if (!batch.users.empty()) {
        sums.users.insert(sums.users.end(), batch.users[at].begin(), batch.users[at].end());
    }
}

void Tally::add(const Batch& batch) {
    const auto count = static_cast<std::size_t>(batch.drops);
    const std::size_t kept = workload_->kept_sites;
    const bool by_links = workload_->method == SumMethod::links;
    if (batch.first_drop != first_drop_ + drops_ ||
        batch.links.size() != (by_links ? batch.designs.size() : 0) ||
        batch.downlink_sinr.size() != (by_links ? designs_.size() : 0) ||
        batch.load_groups.size() != count * load_groups_.size() ||
        batch.designs.size() != count * designs_.size() ||
        batch.sites.size() != batch.designs.size() * kept ||
        batch.power.size() != load_groups_.size() || batch.sinr.size() != designs_.size()) {
        throw std::logic_error("a batch of drops is out of order, or from another simulation");
    }
    drops_ += batch.drops;

    for (std::size_t index = 0; index < load_groups_.size(); ++index) {
        load_groups_[index].power.merge(batch.power[index]);
        for (std::size_t drop = 0; drop < count; ++drop) {
            const LoadGroupTotals& totals = batch.load_groups[drop * load_groups_.size() + index];
            load_groups_[index].totals += totals;
            load_groups_[index].empty_drops += totals.cells == 0 ? 1 : 0;
        }
    }
    for (std::size_t index = 0; index < designs_.size(); ++index) {
        if (!workload_->entries[index].load_group) {
            continue;
        }
        designs_[index].sinr.merge(batch.sinr[index]);
        if (by_links) {
            designs_[index].downlink_sinr.merge(batch.downlink_sinr[index]);
        }
        for (std::size_t drop = 0; drop < count; ++drop) {
            add_drop(batch, drop, index);
        }
    }
}

SiteResult Tally::site_result(const DesignEntry& entry, const DesignSums& sums,
                              std::size_t site) const {
    const LinkTotals links = sums.site_links.empty()
                                 ? full_cells(entry, static_cast<double>(drops_))
                                 : sums.site_links[site];
    const auto [up, down, power] = operating_point(entry, sums.sites[site], links);
    const double per_efficiency = workload_->scenario.bandwidth_hz * (links.users / links.cells);
    return {
        .spectral_efficiency = up / per_efficiency,
        .transmit_power_w = entry.watts * sums.sites[site].power / links.users,
        .energy_efficiency = bits_per_joule(up + down, power.total_w),
        .downlink_spectral_efficiency = workload_->downlink ? down / per_efficiency : not_a_number,
        .coverage = workload_->service ? sums.site_coverage[site].estimate() : Estimate{}};
}

Simulation Tally::result(const DesignEntry& entry, const LoadGroupSums& load_group,
                         const DesignSums& sums) const {
    const LoadGroupTotals& totals = load_group.totals;
    const auto per_cell = static_cast<double>(entry.design.users);
    const double users = sums.links.users;
    Simulation run{.design = entry.design,
                   .feasible = true,
                   .drops = drops_,
                   .empty_drops = load_group.empty_drops};
    if (totals.cells == 0) {
        return run;
    }
    check_bounded(sums.sinr.state().greatest);

    run.power = operating_point(entry, {sums.totals.bits, totals.power}, sums.links).power;
    run.spectral_efficiency = sums.spectral_efficiency.estimate();
    run.energy_efficiency =
        run.power.total_w == infinity ? Estimate{0, 0} : sums.energy_efficiency.estimate();
    run.harmonic_sinr = users / sums.totals.inverse_sinr;
    run.sinr = sums.sinr;
    run.transmit_power_w = load_group.power.scaled(entry.watts);
    run.share_at_cap = totals.capped / users;
    // The margin keeps users who are capped at exactly that power from counting as above it.
    run.share_above_23_dbm =
        entry.watts == infinity
            ? 1
            : run.transmit_power_w.share_above(watts_from_dbm(handset_dbm) * (1 + 1e-9));

    // With every user at the cap none is received at the design's SNR, the moments' unit.
    const double unit = totals.capped == users ? not_a_number : entry.per_snr;
    const double measured = sums.links.full_cells * per_cell;
    run.moments = {.m1 = unit * totals.sum_r / measured,
                   .m2 = unit * unit * totals.sum_r2 / measured,
                   .same = unit * unit * totals.sum_r_squared / measured,
                   .other = per_cell > 1
                                ? unit * unit * totals.sum_r_crossed / (measured * (per_cell - 1))
                                : not_a_number,
                   .mean_pathloss = entry.unit_loss * totals.loss / measured};

    run.share_short = 1 - sums.links.full_cells / totals.cells;
    run.share_out_of_range = sums.links.out_of_range / users;
    if (workload_->downlink) {
        run.downlink = {workload_->downlink->per_user_dbm, sums.downlink_efficiency.estimate(),
                        sums.downlink_sinr};
    }
    if (workload_->service) {
        run.coverage = sums.coverage.estimate();
    }
    for (std::size_t site = 0; site < sums.sites.size(); ++site) {
        run.per_site.push_back(site_result(entry, sums, site));
    }
    run.per_user = sums.users;
    return run;
}

std::vector<Simulation> Tally::results() const {
    std::vector<Simulation> runs;
    runs.reserve(designs_.size());
    for (std::size_t index = 0; index < designs_.size(); ++index) {
        const DesignEntry& entry = workload_->entries[index];
        runs.push_back(
            entry.load_group
                ? result(entry, load_groups_[*entry.load_group], designs_[index])
                : Simulation{.design = entry.design,
                             .drops = drops_,
                             .per_site = std::vector<SiteResult>(workload_->kept_sites)});
    }
    return runs;
}

}  // namespace densecell::detail
