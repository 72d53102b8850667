#include <numeric>

#include "model/power.hpp"
#include "radio/link_sinr.hpp"
#include "simulation/drop_simulator.hpp"
#include "simulation/service.hpp"

namespace densecell::detail {
namespace {

/// The gains that one drop may keep, if several passes read them: 128 MB.
constexpr std::size_t most_kept_gains = std::size_t{1} << 25U;

/// If one pass does, keeping them pays only while they stay in the cache: 8 MB.
constexpr std::size_t most_gains_read_once = std::size_t{1} << 21U;

class ByLinks final : public DropSimulator {
public:
    explicit ByLinks(const Workload& workload)
        : workload_(&workload),
          drop_(workload.deployment, workload.seed),
          power_(workload.load_groups.size()),
          sinr_(workload.entries.size()),
          downlink_sinr_(workload.entries.size()) {}

    void simulate(Batch& batch, std::size_t place, const Workers& workers) override {
        const Workload& workload = *workload_;
        const Count number = batch.first_drop + static_cast<Count>(place);
        const bool one_pass = workload.load_groups.size() == 1 && !workload.downlink &&
                              workload.pilots == Pilots::averaged;
        for (std::size_t radio = 0; radio < workload.radios.size(); ++radio) {
            drop_.draw(*workload.radios[radio], number, workload.users,
                       one_pass ? most_gains_read_once : most_kept_gains, workers);
            for (const SumGroup& sum_group : workload.sum_groups) {
                for (const std::size_t group : sum_group.load_groups) {
                    if (sum_group.radio == radio) {
                        simulate_group(sum_group, group, batch, place, workers);
                    }
                }
            }
        }
    }

    void hand_over(Batch& batch) override {
        move_histograms(power_, batch.power);
        move_histograms(sinr_, batch.sinr);
        move_histograms(downlink_sinr_, batch.downlink_sinr);
    }

private:
    void simulate_group(const SumGroup& sum_group, std::size_t group, Batch& batch,
                        std::size_t place, const Workers& workers) {
        const Workload& workload = *workload_;
        const LoadGroup& load_group = workload.load_groups[group];
        sums_.select(drop_, load_group.users);
        sums_.send(sum_group.rule, workers);
        batch.load_groups[place * workload.load_groups.size() + group] = gather(sum_group, group);
        const Count number = batch.first_drop + static_cast<Count>(place);
        if (sum_group.pilots > 0) {
            use_pilots(workload.deal_for(sum_group, number), workers);
        }
        link_sinr_.use(sums_);
        for (const std::size_t index : load_group.entries) {
            workers.checkpoint();
            const std::size_t at = place * workload.entries.size() + index;
            find_sinr(workload.entries[index], workers);
            score(index, batch, at);
            if (workload.keep_users) {
                batch.users[at] = describe_users(workload.entries[index], number);
            }
        }
        workers.advance(1 / static_cast<double>(workload.load_groups.size()));
    }

    [[nodiscard]] const AttachedUser& user_at(std::size_t at) const {
        return drop_.users()[sums_.users()[at]];
    }

    void record(Distribution& distribution, std::span<const double> values) {
        selected_.clear();
        for (const std::size_t at : sums_.counted()) {
            selected_.push_back(values[at]);
        }
        distribution.add(selected_);
    }

    /// The moments are those of the cells that filled.
    LoadGroupTotals gather(const SumGroup& sum_group, std::size_t group) {
        const auto full = static_cast<float>(sums_.users_per_cell());
        LoadGroupTotals totals;
        for (const CellRows::Cell& cell : drop_.network().rows().cells()) {
            totals.cells += cell.counted ? 1 : 0;
            if (!cell.counted || sums_.loads()[cell.number] < full) {
                continue;
            }
            double sum = 0;
            for (std::size_t rank = 0; rank < sums_.users_per_cell(); ++rank) {
                const double sum_r = sums_.sum_r(cell.number, rank);
                totals.sum_r2 += sums_.sum_r2(cell.number, rank);
                totals.sum_r_squared += sum_r * sum_r;
                totals.sum_r_crossed += 2 * sum * sum_r;
                sum += sum_r;
            }
            totals.sum_r += sum;
        }
        const double cap = sum_group.rule ? std::exp2(sum_group.rule->cap) : infinity;
        for (const std::size_t at : sums_.counted()) {
            totals.loss += sums_.loads()[user_at(at).cell] == full ? user_at(at).loss : 0;
            totals.power += sums_.sent()[at];
            totals.capped += sums_.sent()[at] >= cap ? 1 : 0;
        }
        record(power_[group], sums_.sent());
        return totals;
    }

    void use_pilots(const PilotDealer::Deal& deal, const Workers& workers) {
        const CellRows& rows = drop_.network().rows();
        pilots_.resize(rows.numbers() * deal.users);
        for (std::size_t first = 0; first < rows.numbers(); first += lanes) {
            std::array<std::uint32_t, lanes> cells{};
            for (std::size_t lane = 0; lane < lanes; ++lane) {
                cells[lane] = rows.exists(first + lane) ? rows.list_indices()[first + lane] : 0;
            }
            dealer_.deal(deal, cells, &pilots_[first * deal.users], deal.users);
        }
        sums_.use_pilots(pilots_, deal.pilots, workers);
    }

    void find_sinr(const DesignEntry& entry, const Workers& workers) {
        const Workload& workload = *workload_;
        const Design& design = entry.design;
        link_sinr_.find_uplink(
            {.antennas = static_cast<double>(design.antennas),
             .reuse = workload.pilots == Pilots::averaged ? design.pilot_reuse : 1,
             .noise = entry.noise,
             .pilot_noise = entry.pilot_noise},
            up_);
        down_.assign(up_.size(), 0);
        if (const std::optional<Downlink>& downlink = workload.downlink) {
            link_sinr_.find_downlink(watts_from_dbm(downlink->per_user_dbm), most_shares(*downlink),
                                     entry.unit_loss, workers, down_);
        }
    }

    /// `at` is the place of this drop and design in the batch.
    void score(std::size_t index, Batch& batch, std::size_t at) {
        const Workload& workload = *workload_;
        const Design& design = workload.entries[index].design;
        const std::optional<Downlink>& downlink = workload.downlink;
        const double pilots = static_cast<double>(design.users) * design.pilot_reuse;
        const SinrTargets targets = targets_for(workload.scenario, workload.service,
                                                downlink ? downlink->share : 0, pilots);
        const std::size_t first_site = at * workload.kept_sites;
        const auto add = [&](const CellRows::Cell& cell, const LinkTotals& more) {
            if (cell.counted) {
                batch.links[at] += more;
            }
            if (workload.kept_sites > 0) {
                batch.site_links[first_site + cell.site] += more;
            }
        };

        const CellRows& rows = drop_.network().rows();
        const double most = downlink ? most_shares(*downlink) : 0;
        for (const CellRows::Cell& cell : rows.cells()) {
            const double load = sums_.loads()[cell.number];
            const Power power = consumption(workload.scenario, static_cast<double>(design.antennas),
                                            load, 0, 0, 0, pilots);
            add(cell, {.cells = 1,
                       .full_cells = load == static_cast<double>(design.users) ? 1.0 : 0.0,
                       .users = load,
                       .processing_w = power.processing_w,
                       .downlink_shares = std::min(load, most)});
        }
        for (std::size_t user = 0; user < up_.size(); ++user) {
            const CellRows::Cell& cell = rows.numbered(user_at(user).cell);
            const double bits = bits_per_symbol(up_[user]);
            add(cell, {.out_of_range = user_at(user).in_range ? 0.0 : 1.0,
                       .downlink_bits = downlink ? bits_per_symbol(down_[user]) : 0,
                       .covered = targets.met_by(up_[user], down_[user]) ? 1.0 : 0.0});
            if (cell.counted) {
                batch.designs[at] += {bits, 1 / up_[user]};
            }
            if (workload.kept_sites > 0) {
                batch.sites[first_site + cell.site].bits += bits;
                batch.sites[first_site + cell.site].power += sums_.sent()[user];
            }
        }
        record(sinr_[index], up_);
        if (downlink) {
            record(downlink_sinr_[index], down_);
        }
    }

    [[nodiscard]] std::vector<UserResult> describe_users(const DesignEntry& entry,
                                                         Count drop) const {
        const CellRows& rows = drop_.network().rows();
        const double unit_km = workload_->deployment.unit_km(entry.design.bs_density.value_or(1));
        std::vector<std::size_t> order(up_.size());
        std::iota(order.begin(), order.end(), 0);
        std::sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
            return std::pair(rows.list_index(user_at(a).cell), user_at(a).rank) <
                   std::pair(rows.list_index(user_at(b).cell), user_at(b).rank);
        });
        std::vector<UserResult> users;
        for (const std::size_t at : order) {
            const AttachedUser& user = user_at(at);
            users.push_back({.drop = drop,
                             .site = rows.numbered(user.cell).site,
                             .cell = static_cast<Count>(rows.list_index(user.cell)),
                             .position_km = unit_km * Point{user.handset.x, user.handset.y},
                             .gain = 1 / (user.loss * entry.unit_loss),
                             .transmit_power_w = entry.watts * sums_.sent()[at],
                             .sinr = up_[at],
                             .downlink_sinr = workload_->downlink ? down_[at] : not_a_number});
        }
        return users;
    }

    const Workload* workload_;
    LoadedDrop drop_;
    UplinkSums sums_;
    LinkSinr link_sinr_;
    PilotDealer dealer_;
    std::vector<std::uint32_t> pilots_;  ///< [cell number][rank]
    std::vector<double> up_;
    std::vector<double> down_;
    std::vector<double> selected_;
    std::vector<Distribution> power_;
    std::vector<Distribution> sinr_;
    std::vector<Distribution> downlink_sinr_;
};

}  // namespace

std::unique_ptr<DropSimulator> simulator_by_links(const Workload& workload) {
    return std::make_unique<ByLinks>(workload);
}

}  // namespace densecell::detail
