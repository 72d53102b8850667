#include "radio/link_sums.hpp"

#include "model/link.hpp"
#include "model/power.hpp"

namespace densecell::detail {

void UplinkSums::select(const LoadedDrop& drop, std::size_t users_per_cell) {
    drop_ = &drop;
    users_per_cell_ = users_per_cell;
    pilots_ = users_per_cell;
    has_sent_ = false;
    const std::size_t turns = turns_for(drop.network().channel().scenario(), users_per_cell);
    users_.clear();
    members_.clear();
    members_.reserve(drop.users().size());
    loads_.assign(drop.network().rows().numbers(), 0);
    for (std::uint32_t at = 0; at < drop.users().size(); ++at) {
        const AttachedUser& user = drop.users()[at];
        if (user.rank < users_per_cell && user.turn() < turns) {
            users_.push_back(at);
            members_.push_back({drop.kept_gains(at), user.loss, user.rank});
            ++loads_[user.cell];
        }
    }
}

void UplinkSums::look_ahead_from([[maybe_unused]] std::size_t at) const {
#ifdef __GNUC__
    if (at + 4 < members_.size() && members_[at + 4].rows.gains != nullptr) {
        for (std::size_t row = 0; row < std::min<std::size_t>(8, loads_.size() / lanes); ++row) {
            __builtin_prefetch(members_[at + 4].rows.gains + row * lanes);
        }
    }
#endif
}

// Each pilot has sums of its own, added in a fixed order, so threads change no bit. A user whose
// weight is negative is left out.
template <class Weight>
void UplinkSums::add_users(float* sums, const Weight& weight, const Workers& workers) const {
    const std::size_t cells = loads_.size();
    const std::size_t tasks = std::min(workers.size(), pilots_);
    const Kernels& kernels = drop_->network().kernels();
    workers.for_each(tasks, [&](std::size_t task, std::size_t) {
        Buffer<float> scratch;
        for (std::size_t at = 0; at < members_.size(); ++at) {
            if (at % 1024 == 1023) {
                workers.checkpoint();
            }
            const std::size_t pilot = members_[at].pilot;
            if (const double share = weight(at);
                share >= 0 && (tasks == 1 || pilot % tasks == task)) {
                look_ahead_from(at);
                UserRows rows = rows_of(at, scratch);
                rows.weight *= static_cast<float>(share);
                kernels.add_uplink(rows, sums + 2 * pilot * cells, sums + (2 * pilot + 1) * cells);
            }
        }
    });
}

void UplinkSums::sum_steady_users(double most_loss, const Workers& workers) {
    const auto received = [&](std::size_t at) {
        return wanted_[at] < most_loss ? wanted_[at] / members_[at].loss : -1;
    };
    steady_.most_loss = most_loss;
    steady_.unit = 1e-300;
    for (std::size_t at = 0; at < members_.size(); ++at) {
        steady_.unit = std::max(steady_.unit, received(at));
    }
    const std::size_t size = 2 * users_per_cell_ * loads_.size();
    steady_.sums.resize(size);
    std::fill_n(steady_.sums.data(), size, 0.0F);
    add_users(
        steady_.sums.data(), [&](std::size_t at) { return received(at) / steady_.unit; }, workers);
}

void UplinkSums::send(const std::optional<PowerRule>& rule, const Workers& workers) {
    const double base = rule ? std::exp2(rule->base) : 1;
    const double cap = rule ? std::exp2(rule->cap) : infinity;
    const double compensation = rule ? rule->compensation : 1;
    const std::size_t count = members_.size();
    if (!has_sent_ || compensation != compensation_) {
        compensation_ = compensation;
        steady_.most_loss = 0;
        wanted_.resize(count);
        std::ranges::transform(members_, wanted_.begin(), [&](const Member& user) {
            return compensation == 1 ? user.loss : std::pow(user.loss, compensation);
        });
    }
    if (const double capped_from = cap / base;
        has_sent_ && (capped_from < steady_.most_loss || capped_from > 16 * steady_.most_loss)) {
        sum_steady_users(capped_from / 3, workers);
    }
    has_sent_ = true;

    sent_.resize(count);
    own_.resize(count);
    double unit = 0;
    for (std::size_t at = 0; at < count; ++at) {
        sent_[at] = std::min(cap, base * wanted_[at]);
        own_[at] = sent_[at] / members_[at].loss;
        unit = std::max(unit, own_[at]);
    }
    unit_ = unit;

    const std::size_t cells = loads_.size();
    sums_.resize(2 * users_per_cell_ * cells);
    if (steady_.most_loss > 0) {
        const auto scale = static_cast<float>(base * steady_.unit / unit);
        for (std::size_t row = 0; row < 2 * users_per_cell_; ++row) {
            const float factor = row % 2 == 0 ? scale : scale * scale;
            const float* steady = steady_.sums.data() + row * cells;
            std::transform(steady, steady + cells, sums_.data() + row * cells,
                           [factor](float sum) { return factor * sum; });
        }
    } else {
        std::fill_n(sums_.data(), 2 * users_per_cell_ * cells, 0.0F);
    }
    add_users(
        sums_.data(),
        [&](std::size_t at) { return wanted_[at] < steady_.most_loss ? -1 : own_[at] / unit; },
        workers);

    far_ = drop_->far_uplink(users_, own_);
    for (double& power : far_) {
        power /= static_cast<double>(users_per_cell_);
    }
}

void UplinkSums::use_pilots(std::span<const std::uint32_t> by_rank, std::size_t count,
                            const Workers& workers) {
    for (Member& user : members_) {
        user.pilot = by_rank[user.cell() * users_per_cell_ + user.pilot];
    }
    pilots_ = count;
    sums_.resize(2 * count * loads_.size());
    std::fill_n(sums_.data(), 2 * count * loads_.size(), 0.0F);
    add_users(sums_.data(), [&](std::size_t at) { return own_[at] / unit_; }, workers);
    for (double& power : far_) {
        power *= static_cast<double>(users_per_cell_) / static_cast<double>(count);
    }
}

void SinrTerms::find_uplink(const UplinkSums& sums, double reuse, double noise) {
    sums_ = &sums;
    reuse_ = reuse;
    const LoadedDrop& drop = sums.drop();
    const Scenario& scenario = drop.network().channel().scenario();
    const Link link = link_of(scenario);
    const double per_reuse = 1 / reuse;
    const double pilot_noise =
        noise / pilot_gain(scenario, static_cast<double>(sums.users_per_cell()), reuse);

    residuals_.assign(sums.loads().size(), 0);
    for (std::size_t rank = 0; rank < sums.users_per_cell(); ++rank) {
        for (std::size_t cell = 0; cell < residuals_.size(); ++cell) {
            residuals_[cell] += sums.sum_r(cell, rank);
        }
    }
    const std::size_t count = sums.users().size();
    pilots_.resize(count);
    for (std::size_t at = 0; at < count; ++at) {
        const UplinkSums::Member& user = sums.members()[at];
        const Pilot<double> pilot{sums.own()[at], sums.sum_r(user.cell(), user.pilot) * per_reuse,
                                  sums.sum_r2(user.cell(), user.pilot) * per_reuse, pilot_noise};
        residuals_[user.cell()] += added_residual(link, pilot);
        pilots_[at] = pilot;
    }

    users_.resize(count);
    for (std::size_t at = 0; at < count; ++at) {
        const std::size_t cell = sums.members()[at].cell();
        const Terms<double> terms =
            uplink_terms(link, pilots_[at], noise + std::max(residuals_[cell], 0.0));
        const double per_signal = 1 / terms.signal;
        users_[at].nulled = link.nulling * sums.loads()[cell];
        users_[at].up = terms.incoherent * per_signal;
        users_[at].up_floor = terms.coherent * per_signal;
    }
}

// Every power here is over p times the gain to the user's own cell j. With r the relative gain to
// another cell l, that cell adds r P_l, and its beam's leak times q r^2 / (reuse tau_l). All cells
// have the same antennas, so G_l = G_j + z (K_j - K_l), and the part with G_j is coherent.
void SinrTerms::find_downlink(double most_shares, double unit_loss, const Workers& workers) {
    const UplinkSums& sums = *sums_;
    const LoadedDrop& drop = sums.drop();
    const LinkModel& channel = drop.network().channel();
    const Link link = link_of(channel.scenario());
    const std::span<const float> loads = sums.loads();

    shares_.resize(loads.size());
    std::transform(loads.begin(), loads.end(), shares_.begin(), [&](float load) {
        return static_cast<float>(std::min<double>(load, most_shares));
    });
    leaks_.assign(sums.users_per_cell() * loads.size(), 0);
    for (std::size_t at = 0; at < users_.size(); ++at) {
        const UplinkSums::Member& user = sums.members()[at];
        leaks_[user.pilot * loads.size() + user.cell()] = static_cast<float>(std::min(
            1e30, sums.unit() * shares_[user.cell()] / (loads[user.cell()] * total(pilots_[at]))));
    }
    const std::vector<double> far = drop.far_downlink(sums.users(), shares_);
    const double noise_w = handset_noise_w(channel.scenario()) * unit_loss;
    const double z = link.nulling;
    const double sharing = 1 / (reuse_ * sums.unit());

    std::vector<Buffer<float>> scratch(workers.size());
    workers.for_each_in_runs(users_.size(), 512, [&](std::size_t at, std::size_t worker) {
        const UplinkSums::Member& user = sums.members()[at];
        const Pilot<double>& pilot = pilots_[at];
        sums.look_ahead_from(at);
        const Heard heard = drop.network().kernels().hear_downlink(
            sums.rows_of(at, scratch[worker]),
            {shares_.data(), &leaks_[user.pilot * loads.size()], loads.data()});

        const double load = loads[user.cell()];
        const double shares = shares_[user.cell()];
        const Terms<double> own = downlink_terms(link, z, pilot, {shares, shares / load, 0});
        const double loaded = heard.leak_times_load;
        const double incoherent_leak = beam_leak(link, z, z * (load * heard.leak - loaded), loaded);
        const double coherent_leak = beam_leak<double>(link, z, heard.leak, 0);
        const double per_signal = 1 / own.signal;
        const double outside = total(pilot) * per_signal;  // the weight of what is not from j
        const double leaking = sharing * pilot.own * outside;
        UserTerms& terms = users_[at];
        terms.down = own.incoherent * per_signal + (heard.power + far[at]) * outside +
                     incoherent_leak * leaking;
        terms.down_noise = noise_w * user.loss * outside;
        terms.down_floor = own.coherent * per_signal + coherent_leak * leaking;
    });
}

}  // namespace densecell::detail
