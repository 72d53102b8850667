#include "simulation/tally.hpp"

#include <stdexcept>

#include "model/power.hpp"
#include "model/validate.hpp"

namespace densecell::detail {

Tally::Tally(const Workload& workload)
    : workload_(&workload),
      load_groups_(workload.load_groups.size()),
      designs_(workload.entries.size()) {
    for (DesignSums& design : designs_) {
        design.sites.resize(workload.kept_sites);
    }
}

Tally::OperatingPoint Tally::operating_point(const DesignEntry& entry, double cells, double bits,
                                             double power) const {
    const Scenario& s = workload_->scenario;
    const auto users = static_cast<double>(entry.design.users);
    const double rate =
        s.bandwidth_hz * data_share(s, users, entry.design.pilot_reuse) * bits / cells;
    const double radiated =
        sending_share(s, users, entry.design.pilot_reuse) * entry.watts * power / cells;
    return {rate,
            consumption(s, static_cast<double>(entry.design.antennas), users, radiated, rate)};
}

void Tally::add(const Batch& batch) {
    const auto count = static_cast<std::size_t>(batch.drops);
    const std::size_t kept = workload_->kept_sites;
    if (batch.first_drop != drops_ || batch.load_groups.size() != count * load_groups_.size() ||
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
        const DesignEntry& entry = workload_->entries[index];
        if (!entry.load_group) {
            continue;
        }
        DesignSums& sums = designs_[index];
        sums.sinr.merge(batch.sinr[index]);
        for (std::size_t drop = 0; drop < count; ++drop) {
            const LoadGroupTotals& load_group =
                batch.load_groups[drop * load_groups_.size() + *entry.load_group];
            const std::size_t at = drop * designs_.size() + index;
            sums.totals += batch.designs[at];
            double rate = 0;
            double watts = 0;
            if (load_group.cells > 0) {
                const auto [mean_rate, power] = operating_point(
                    entry, load_group.cells, batch.designs[at].bits, load_group.power);
                rate = mean_rate * load_group.cells;
                watts = power.total_w * load_group.cells;
            }
            const double users = load_group.cells * static_cast<double>(entry.design.users);
            sums.spectral_efficiency.add(rate / workload_->scenario.bandwidth_hz, users);
            sums.energy_efficiency.add(rate, watts);
            for (std::size_t site = 0; site < kept; ++site) {
                sums.sites[site].bits += batch.sites[at * kept + site].bits;
                sums.sites[site].power += batch.sites[at * kept + site].power;
            }
        }
    }
}

Simulation Tally::result(const DesignEntry& entry, const LoadGroupSums& load_group,
                         const DesignSums& sums) const {
    const LoadGroupTotals& totals = load_group.totals;
    const auto per_cell = static_cast<double>(entry.design.users);
    const double users = totals.cells * per_cell;
    Simulation run{.design = entry.design,
                   .feasible = true,
                   .drops = drops_,
                   .empty_drops = load_group.empty_drops};
    if (totals.cells == 0) {
        return run;
    }
    check_bounded(sums.sinr.state().greatest);

    run.power = operating_point(entry, totals.cells, sums.totals.bits, totals.power).power;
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
    run.moments = {.m1 = unit * totals.sum_r / users,
                   .m2 = unit * unit * totals.sum_r2 / users,
                   .same = unit * unit * totals.sum_r_squared / users,
                   .other = per_cell > 1
                                ? unit * unit * totals.sum_r_crossed / (users * (per_cell - 1))
                                : not_a_number,
                   .mean_pathloss = entry.unit_loss * totals.loss / users};

    const auto drops = static_cast<double>(drops_);
    for (const SiteTotals& site : sums.sites) {
        const auto [rate, power] = operating_point(entry, drops, site.bits, site.power);
        run.per_site.push_back({rate / (workload_->scenario.bandwidth_hz * per_cell),
                                entry.watts * site.power / (drops * per_cell),
                                bits_per_joule(rate, power.total_w)});
    }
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
