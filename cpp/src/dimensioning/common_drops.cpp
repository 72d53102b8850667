#include "dimensioning/common_drops.hpp"

#include "densecell/errors.hpp"
#include "model/link.hpp"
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

double DesignTask::density_for(Count users) const {
    if (options.user_density) {
        return *options.user_density / static_cast<double>(users * scenario.sectors);
    }
    return resolve_density(scenario, options.bs_density, deployment.own_density);
}

Count DesignTask::drops_for(Count users_per_cell, double users) const {
    double cells = expected_cells(scenario, deployment);
    if (deployment.own_density) {
        const auto counted = std::ranges::count(deployment.fixed->counted, 1);
        cells *= static_cast<double>(counted) / deployment.cells;
    }
    const double drops = users / (cells * static_cast<double>(users_per_cell));
    return static_cast<Count>(std::ceil(std::min(drops, most_search_drops)));
}

/// With fewer drops than threads, the threads share the work of each.
template <class Task>
void CommonDrops::for_each_drop(const Task& task) {
    const Workers& workers = task_.workers;
    if (used_ < workers.size()) {
        for (std::size_t at = 0; at < used_; ++at) {
            task(at, workers);
        }
        return;
    }
    const Workers alone = workers.alone();
    workers.for_each_in_runs(used_, 1 + used_ / 64,
                             [&](std::size_t at, std::size_t) { task(at, alone); });
}

void CommonDrops::prepare(Count users_per_cell, double users) {
    const Scenario& scenario = task_.scenario;
    const Deployment& deployment = task_.deployment;
    const double density = task_.density_for(users_per_cell);
    const double unit_km = deployment.unit_km(density);
    const bool shared = !task_.options.user_density || fixes_scale(scenario) == nullptr;
    const RadioChannel& radio =
        radios_.try_emplace(shared ? 0 : density, scenario, deployment, unit_km).first->second;
    unit_loss_ = unit_loss_of(scenario, PathLoss(scenario, unit_km));

    const auto wanted = static_cast<std::size_t>(users_per_cell);
    const std::size_t drawn = shared && !task_.options.users ? wanted + (wanted + 1) / 4 : wanted;
    check_linked_size(deployment,
                      expected_cells(scenario, deployment) * static_cast<double>(drawn));
    used_ = static_cast<std::size_t>(task_.drops_for(users_per_cell, users));
    drops_.resize(std::min(drops_.size(), 2 * used_ + 8));
    while (drops_.size() < used_) {
        drops_.push_back(std::make_unique<Drop>(deployment, task_.options.seed));
    }
    for_each_drop([&](std::size_t at, const Workers& workers) {
        Drop& drop = *drops_[at];
        const bool stale = drop.radio != &radio || drop.loaded.users_per_cell() < wanted;
        if (stale) {
            drop.loaded.draw(radio, first_search_drop + static_cast<Count>(at), drawn,
                             most_common_gains / used_, workers);
            drop.radio = &radio;
        }
        if (stale || drop.sums.users_per_cell() != wanted) {
            drop.sums.select(drop.loaded, wanted);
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
        users_ += drop.sums.counted().size();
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

/// Returns what each of the drop's users has on its pilot.
std::vector<Pilot<double>> CommonDrops::find_uplink(Drop& drop) {
    const UplinkSums& sums = drop.sums;
    const Link link = link_of(task_.scenario);
    const double per_reuse = 1 / settings_.reuse;
    const double pilot_noise =
        1 / pilot_gain(task_.scenario, static_cast<double>(settings_.users), settings_.reuse);
    std::vector<double> residuals(sums.loads().size());
    for (std::size_t rank = 0; rank < sums.users_per_cell(); ++rank) {
        for (std::size_t cell = 0; cell < residuals.size(); ++cell) {
            residuals[cell] += sums.sum_r(cell, rank);
        }
    }
    std::vector<Pilot<double>> pilots(sums.members().size());
    for (std::size_t at = 0; at < pilots.size(); ++at) {
        const UplinkSums::Member& user = sums.members()[at];
        pilots[at] = {sums.own()[at], sums.sum_r(user.cell(), user.pilot) * per_reuse,
                      sums.sum_r2(user.cell(), user.pilot) * per_reuse, pilot_noise};
        residuals[user.cell()] += added_residual(link, pilots[at]);
    }

    double sent = 0;
    for (std::size_t column = drop.first; const std::size_t at : sums.counted()) {
        const std::size_t cell = sums.members()[at].cell();
        const Terms<double> terms =
            uplink_terms(link, pilots[at], 1 + std::max(residuals[cell], 0.0));
        const double per_signal = 1 / terms.signal;
        nulled_[column] = link.nulling * sums.loads()[cell];
        up_.per_gain[column] = terms.incoherent * per_signal;
        up_.floor[column] = terms.coherent * per_signal;
        sent += sums.sent()[at];
        ++column;
    }
    drop.sent = sent;
    return pilots;
}

// Every power here is over p times the gain to the user's own cell j. With r the relative gain to
// another cell l, that cell adds r K_l, and its beam's leak times q r^2 / (reuse tau_l). All cells
// have the same antennas, so G_l = G_j + z (K_j - K_l), and the part with G_j is coherent.
void CommonDrops::find_downlink(const Drop& drop, std::span<const Pilot<double>> pilots,
                                const Workers& workers) {
    const UplinkSums& sums = drop.sums;
    const std::span<const float> loads = sums.loads();
    std::vector<float> leaks(sums.users_per_cell() * loads.size());  // [rank][cell]
    for (std::size_t at = 0; const UplinkSums::Member& user : sums.members()) {
        leaks[user.pilot * loads.size() + user.cell()] =
            static_cast<float>(std::min(1e30, sums.unit() / total(pilots[at++])));
    }
    const std::vector<double> far = drop.loaded.far_downlink(sums.users(), loads);
    const Link link = link_of(task_.scenario);
    const double z = link.nulling;
    const double noise = handset_noise_w(task_.scenario) * unit_loss_ / settings_.per_user_w;
    const double sharing = 1 / (settings_.reuse * sums.unit());

    std::vector<Buffer<float>> scratch(workers.size());
    workers.for_each_in_runs(
        sums.counted().size(), 512, [&](std::size_t index, std::size_t worker) {
            const std::size_t at = sums.counted()[index];
            const UplinkSums::Member& user = sums.members()[at];
            sums.look_ahead_from(at);
            const Heard heard = drop.loaded.network().kernels().hear_downlink(
                sums.rows_of(at, scratch[worker]),
                {loads.data(), &leaks[user.pilot * loads.size()], loads.data()});

            const double load = loads[user.cell()];
            const Terms<double> own = downlink_terms(link, z, pilots[at], {load, 1, 0});
            const double loaded = heard.leak_times_load;
            const double incoherent_leak =
                beam_leak(link, z, z * (load * heard.leak - loaded), loaded);
            const double coherent_leak = beam_leak<double>(link, z, heard.leak, 0);
            const double per_signal = 1 / own.signal;
            const double outside =
                total(pilots[at]) * per_signal;  // the weight of what is not from j
            const double leaking = sharing * pilots[at].own * outside;
            down_.per_gain[drop.first + index] =
                own.incoherent * per_signal +
                (heard.power + far[at] + noise * user.loss) * outside + incoherent_leak * leaking;
            down_.floor[drop.first + index] = own.coherent * per_signal + coherent_leak * leaking;
        });
}

void CommonDrops::apply(const Settings& settings) {
    if (users_ == 0) {
        throw InputError("no cell inside the margin found a user");
    }
    settings_ = settings;
    targets_ =
        targets_for(task_.scenario, task_.service, task_.downlink ? task_.downlink->share : 0,
                    static_cast<double>(settings.users) * settings.reuse);
    const PowerRule rule =
        rule_for(task_.scenario, task_.options.power_control, settings.snr, unit_loss_);
    for_each_drop([&](std::size_t at, const Workers& workers) {
        drops_[at]->sums.send(rule, workers);
        const std::vector<Pilot<double>> pilots = find_uplink(*drops_[at]);
        if (task_.downlink) {
            find_downlink(*drops_[at], pilots, workers);
        }
    });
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
    const Scenario& s = task_.scenario;
    const auto per_cell = static_cast<double>(settings_.users);
    const double share = task_.downlink ? task_.downlink->share : 0;
    const double data = data_share(s, per_cell, settings_.reuse);
    const double up = bits(up_, antennas);
    const double down = task_.downlink ? bits(down_, antennas) : 0;
    const double rate = s.bandwidth_hz * data * ((1 - share) * up + share * down);

    double sent = 0;
    for (std::size_t at = 0; at < used_; ++at) {
        sent += drops_[at]->sent;
    }
    const Power sending = consumption(
        s, antennas, 0,
        sending_share(s, per_cell, settings_.reuse, share) * noise_w(s) * unit_loss_ * sent, rate,
        data * share * settings_.per_user_w * static_cast<double>(users_));
    double watts = sending.transmit_w + sending.coding_w + sending.downlink_w;
    for (std::size_t load = 0; load < cells_by_load_.size(); ++load) {
        watts += cells_by_load_[load] * circuit_w(s, antennas, static_cast<double>(load));
    }
    return bits_per_joule(rate, watts);
}

}  // namespace densecell::detail
