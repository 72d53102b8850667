#include "dimensioning/common_drops.hpp"

#include "densecell/errors.hpp"
#include "model/power.hpp"
#include "model/validate.hpp"
#include "simulation/workload.hpp"
#include "support/minimize.hpp"

namespace densecell::detail {
namespace {

/// Beyond the numbers that a simulation can reach.
constexpr Count first_search_drop = 1U << 30U;

constexpr double most_search_drops = 30'000;

/// The gains that all drops may keep between them: 512 MB.
constexpr std::size_t most_common_gains = std::size_t{1} << 27U;

}  // namespace

CommonDrops::CommonDrops(const Scenario& scenario, const Service& service,
                         const Deployment& deployment, const Dimensioning& options,
                         const Workers& workers)
    : scenario_(&scenario),
      service_(&service),
      deployment_(&deployment),
      options_(&options),
      workers_(&workers),
      downlink_(implied_downlink(service, options.downlink)),
      counted_cells_(expected_cells(scenario, deployment)),
      terms_(workers.size()) {
    if (deployment.own_density) {
        const std::vector<std::uint8_t>& counted = deployment.fixed->counted;
        counted_cells_ *=
            static_cast<double>(std::count(counted.begin(), counted.end(), 1)) / deployment.cells;
    }
}

double CommonDrops::density_for(Count users) const {
    if (options_->user_density) {
        return *options_->user_density / static_cast<double>(users * scenario_->sectors);
    }
    return resolve_density(*scenario_, options_->bs_density, deployment_->own_density);
}

Count CommonDrops::drops_for(Count users_per_cell, double users) const {
    const double drops = users / (counted_cells_ * static_cast<double>(users_per_cell));
    return static_cast<Count>(std::ceil(std::min(drops, most_search_drops)));
}

template <class Task>
void CommonDrops::for_each_drop(const Task& task) {
    if (used_ < workers_->size()) {
        for (std::size_t at = 0; at < used_; ++at) {
            task(at, 0, *workers_);
        }
        return;
    }
    const Workers alone = workers_->alone();
    workers_->for_each_in_runs(used_, 1 + used_ / 64, [&](std::size_t at, std::size_t worker) {
        task(at, worker, alone);
    });
}

void CommonDrops::Drop::select(std::size_t users_per_cell) {
    selected = users_per_cell;
    sums.select(loaded, users_per_cell);
    const CellRows& rows = loaded.network().rows();
    places.clear();
    for (std::uint32_t at = 0; at < sums.members().size(); ++at) {
        if (rows.cells()[rows.list_index(sums.members()[at].cell())].counted) {
            places.push_back(at);
        }
    }
}

void CommonDrops::prepare(Count users_per_cell, double users) {
    const double density = density_for(users_per_cell);
    const bool shared = !options_->user_density || fixes_scale(*scenario_) == nullptr;
    const RadioChannel& radio = radios_
                                    .try_emplace(shared ? 0 : density, *scenario_, *deployment_,
                                                 deployment_->unit_km(density))
                                    .first->second;
    unit_loss_ = unit_loss_of(*scenario_, PathLoss(*scenario_, deployment_->unit_km(density)));

    const auto wanted = static_cast<std::size_t>(users_per_cell);
    const std::size_t drawn = shared && !options_->users ? wanted + (wanted + 1) / 4 : wanted;
    check_linked_size(*deployment_,
                      expected_cells(*scenario_, *deployment_) * static_cast<double>(drawn));
    used_ = static_cast<std::size_t>(drops_for(users_per_cell, users));
    drops_.resize(std::min(drops_.size(), 2 * used_ + 8));
    while (drops_.size() < used_) {
        drops_.push_back(std::make_unique<Drop>(*deployment_, options_->seed));
    }
    for_each_drop([&](std::size_t at, std::size_t, const Workers& workers) {
        Drop& drop = *drops_[at];
        if (drop.radio != &radio || drop.loaded.users_per_cell() < wanted) {
            drop.loaded.draw(radio, first_search_drop + static_cast<Count>(at), drawn,
                             most_common_gains / used_, workers);
            drop.radio = &radio;
            drop.selected = 0;
        }
        if (drop.selected != wanted) {
            drop.select(wanted);
        }
    });
    count_users(wanted);
}

void CommonDrops::count_users(std::size_t users_per_cell) {
    users_ = 0;
    cells_by_load_.assign(users_per_cell + 1, 0);
    for (std::size_t at = 0; at < used_; ++at) {
        Drop& drop = *drops_[at];
        drop.first = users_;
        users_ += drop.places.size();
        for (const CellRows::Cell& cell : drop.loaded.network().rows().cells()) {
            cells_by_load_[static_cast<std::size_t>(drop.sums.loads()[cell.number])] +=
                cell.counted ? 1 : 0;
        }
    }
    for (std::vector<double>* column :
         {&nulled_, &up_.per_gain, &up_.floor, &down_.per_gain, &down_.floor, &values_}) {
        column->resize(users_);
    }
}

double CommonDrops::median_loss() const {
    std::vector<double> losses;
    for (std::size_t at = 0; at < used_; ++at) {
        for (const AttachedUser& user : drops_[at]->loaded.users()) {
            losses.push_back(user.loss);
        }
    }
    if (losses.empty()) {
        throw InputError("cells must be large enough to give a drop a site, but all were empty");
    }
    return unit_loss_ * median_of(losses);
}

void CommonDrops::apply_to(Drop& drop, SinrTerms& terms, const Workers& workers) {
    drop.sums.send(rule_for(*scenario_, options_->power_control, settings_.snr, unit_loss_),
                   workers);
    terms.find_uplink(drop.sums, settings_.reuse, 1);
    if (downlink_) {
        terms.find_downlink(infinity, unit_loss_, workers);
    }
    const double per_watt = downlink_ ? 1 / settings_.per_user_w : 0;
    double sent = 0;
    for (std::size_t at = drop.first; const std::uint32_t place : drop.places) {
        const UserTerms& user = terms.users()[place];
        nulled_[at] = user.nulled;
        up_.per_gain[at] = user.up;
        up_.floor[at] = user.up_floor;
        down_.per_gain[at] = user.down + user.down_noise * per_watt;
        down_.floor[at] = user.down_floor;
        sent += drop.sums.sent()[place];
        ++at;
    }
    drop.sent = sent;
}

void CommonDrops::apply(const Settings& settings) {
    if (users_ == 0) {
        throw InputError("no cell inside the margin found a user");
    }
    settings_ = settings;
    targets_ = targets_for(*scenario_, *service_, downlink_ ? downlink_->share : 0,
                           static_cast<double>(settings.users) * settings.reuse);
    for_each_drop([&](std::size_t at, std::size_t worker, const Workers& workers) {
        apply_to(*drops_[at], terms_[worker].terms, workers);
    });
    sent_ = 0;
    for (std::size_t at = 0; at < used_; ++at) {
        sent_ += drops_[at]->sent;
    }
}

/// The least of `values_` that this share of the users stay within.
double CommonDrops::lowest_above(double share) {
    const double rank = std::clamp(std::ceil(share * static_cast<double>(users_)), 1.0,
                                   static_cast<double>(users_));
    const auto found = values_.begin() + static_cast<std::ptrdiff_t>(rank) - 1;
    std::nth_element(values_.begin(), found, values_.end());
    return *found;
}

double CommonDrops::antennas_for(double share) {
    const double up = 1 / targets_.uplink;
    const double down = 1 / targets_.downlink;
    for (std::size_t at = 0; at < users_; ++at) {
        const double up_room = up - up_.floor[at];
        const double down_room = down - down_.floor[at];
        const double needed =
            nulled_[at] + std::max(up_.per_gain[at] / up_room, down_.per_gain[at] / down_room);
        values_[at] = std::min(up_room, down_room) > 0 ? needed : infinity;
    }
    return lowest_above(share);
}

double CommonDrops::margin(double antennas, double share) {
    const double up = std::min(targets_.uplink, 1e100);
    const double down = std::min(targets_.downlink, 1e100);
    for (std::size_t at = 0; at < users_; ++at) {
        const double gain = antennas - nulled_[at];
        values_[at] =
            std::max(up * up_.inverse_sinr(at, gain), down * down_.inverse_sinr(at, gain));
    }
    return 1 / lowest_above(share);
}

Served CommonDrops::served(double antennas) const {
    Served counts;
    for (std::size_t at = 0; at < users_; ++at) {
        const double gain = antennas - nulled_[at];
        const bool up = up_.inverse_sinr(at, gain) <= 1 / targets_.uplink;
        const bool down = down_.inverse_sinr(at, gain) <= 1 / targets_.downlink;
        counts.both += up && down ? 1 : 0;
        counts.uplink += up ? 1 : 0;
        counts.downlink += down ? 1 : 0;
    }
    const auto users = static_cast<double>(users_);
    return {counts.both / users, counts.uplink / users, counts.downlink / users};
}

// Logarithms and divisions are dear, so 1 + SINR is kept as a fraction, and a few users' are
// multiplied before either is done.
double CommonDrops::bits(const Direction& direction, double antennas) const {
    double sum = 0;
    double product = 1;
    for (std::size_t first = 0; first < users_; first += 4) {
        double above = 1;
        double below = 1;
        for (std::size_t at = first; at < std::min(users_, first + 4); ++at) {
            const double gain = antennas - nulled_[at];
            const double disturbance =
                std::min(direction.per_gain[at] + gain * direction.floor[at], 1e60);
            above *= disturbance + gain;
            below *= disturbance;
        }
        product *= above / below;
        if (product > 1e100) {
            sum += std::log2(product);
            product = 1;
        }
    }
    return sum + std::log2(product);
}

double CommonDrops::efficiency(double antennas) const {
    const Scenario& s = *scenario_;
    const auto per_cell = static_cast<double>(settings_.users);
    const double share = downlink_ ? downlink_->share : 0;
    const double data = data_share(s, per_cell, settings_.reuse);
    const double up = bits(up_, antennas);
    const double down = downlink_ ? bits(down_, antennas) : 0;
    const double rate = s.bandwidth_hz * data * ((1 - share) * up + share * down);

    const Power sending = consumption(
        s, antennas, 0,
        sending_share(s, per_cell, settings_.reuse, share) * noise_w(s) * unit_loss_ * sent_, rate,
        data * share * settings_.per_user_w * static_cast<double>(users_));
    double watts = sending.transmit_w + sending.coding_w + sending.downlink_w;
    for (std::size_t load = 0; load < cells_by_load_.size(); ++load) {
        watts += cells_by_load_[load] * circuit_w(s, antennas, static_cast<double>(load));
    }
    return bits_per_joule(rate, watts);
}

}  // namespace densecell::detail
