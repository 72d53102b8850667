#include "radio/link_sums.hpp"

#include "model/link.hpp"
#include "model/power.hpp"

namespace densecell::detail {

void UplinkSums::select(const std::optional<PowerRule>& rule) {
    const std::size_t turns = turns_for(drop_->network().channel().scenario(), users_per_cell_);
    const double base = rule ? std::exp2(rule->base) : 1;
    const double cap = rule ? std::exp2(rule->cap) : infinity;
    const double compensation = rule ? rule->compensation : 1;
    users_.clear();
    cells_.clear();
    sent_.clear();
    own_.clear();
    loads_.assign(drop_->network().rows().numbers(), 0);
    by_rank_.resize(users_per_cell_);
    for (std::vector<std::uint32_t>& places : by_rank_) {
        places.clear();
    }
    unit_ = 0;

    for (std::uint32_t at = 0; at < drop_->users().size(); ++at) {
        const AttachedUser& user = drop_->users()[at];
        if (user.rank < users_per_cell_ && user.turn() < turns) {
            const double wanted = compensation == 1 ? user.loss : std::pow(user.loss, compensation);
            by_rank_[user.rank].push_back(static_cast<std::uint32_t>(users_.size()));
            users_.push_back(at);
            cells_.push_back(user.cell);
            sent_.push_back(std::min(cap, base * wanted));
            own_.push_back(sent_.back() / user.loss);
            unit_ = std::max(unit_, own_.back());
            ++loads_[user.cell];
        }
    }
}

// Each rank has sums of its own, added in a fixed order, so threads change no bit.
void UplinkSums::find(const LoadedDrop& drop, std::size_t users_per_cell,
                      const std::optional<PowerRule>& rule, const Workers& workers) {
    drop_ = &drop;
    users_per_cell_ = users_per_cell;
    select(rule);

    const std::size_t cells = loads_.size();
    sums_.resize(2 * users_per_cell * cells);
    std::vector<Buffer<float>> scratch(workers.size());
    workers.for_each(users_per_cell, [&](std::size_t rank, std::size_t worker) {
        float* sums = sums_.data() + 2 * rank * cells;
        std::fill_n(sums, 2 * cells, 0.0F);
        for (const std::uint32_t place : by_rank_[rank]) {
            if (place % 1024 == 1023) {
                workers.checkpoint();
            }
            UserRows rows = drop.relative_gains(users_[place], scratch[worker]);
            rows.weight *= static_cast<float>(own_[place] / unit_);
            drop.network().kernels().add_uplink(rows, sums, sums + cells);
        }
    });

    far_ = drop.far_uplink(users_, own_);
    for (double& power : far_) {
        power /= static_cast<double>(users_per_cell);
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
        const AttachedUser& user = drop.users()[sums.users()[at]];
        const Pilot<double> pilot{sums.own()[at], sums.sum_r(user.cell, user.rank) * per_reuse,
                                  sums.sum_r2(user.cell, user.rank) * per_reuse, pilot_noise};
        const double crossed = pilot.others * pilot.others - pilot.squares;
        residuals_[user.cell] +=
            link.nulling > 0 ? unnulled_power(link, pilot, crossed) - pilot.others : pilot.own;
        pilots_[at] = pilot;
    }

    users_.resize(count);
    for (std::size_t at = 0; at < count; ++at) {
        const std::size_t cell = sums.cells()[at];
        const auto [signal, coherent] = user_sinr(link, 1.0, pilots_[at], 0.0);
        const double per_signal = 1 / signal;
        users_[at].nulled = link.nulling * sums.loads()[cell];
        users_[at].up = total(pilots_[at]) * (noise + std::max(residuals_[cell], 0.0)) * per_signal;
        users_[at].up_floor = coherent * per_signal;
    }
}

// Every power here is over p times the gain to the user's own cell. With r the relative gain to
// another cell l, that cell leaks q r^2 (G_l p_l - z P_l) / (reuse tau_l), where G_l = M - z K_l.
void SinrTerms::find_downlink(double most_shares, double unit_loss, const Workers& workers) {
    const UplinkSums& sums = *sums_;
    const LoadedDrop& drop = sums.drop();
    const Channel& channel = drop.network().channel();
    const Link link = link_of(channel.scenario());
    const std::span<const float> loads = sums.loads();

    shares_.resize(loads.size());
    std::transform(loads.begin(), loads.end(), shares_.begin(), [&](float load) {
        return static_cast<float>(std::min<double>(load, most_shares));
    });
    leaks_.assign(sums.users_per_cell() * loads.size(), 0);
    for (std::size_t at = 0; at < users_.size(); ++at) {
        const AttachedUser& user = drop.users()[sums.users()[at]];
        leaks_[user.rank * loads.size() + user.cell] = static_cast<float>(std::min(
            1e30, sums.unit() * shares_[user.cell] / (loads[user.cell] * total(pilots_[at]))));
    }
    const std::vector<double> far = drop.far_downlink(sums.users(), shares_);
    const double noise_w = handset_noise_w(channel.scenario()) * unit_loss;
    const double leaking = link.contamination / (reuse_ * sums.unit());

    std::vector<Buffer<float>> scratch(workers.size());
    workers.for_each_in_runs(users_.size(), 512, [&](std::size_t at, std::size_t worker) {
        const AttachedUser& user = drop.users()[sums.users()[at]];
        const Pilot<double>& pilot = pilots_[at];
        const Heard heard = drop.network().kernels().hear_downlink(
            drop.relative_gains(sums.users()[at], scratch[worker]),
            {shares_.data(), &leaks_[user.rank * loads.size()], loads.data()});

        const double load = loads[user.cell];
        const double shares = shares_[user.cell];
        const double tau = total(pilot);
        const double unnulled = unnulled_by_site(link, pilot) / tau;
        const double nulled_leak = link.nulling * (load * heard.leak - 2.0 * heard.leak_times_load);
        const double per_signal = load * tau / (link.signal * shares * pilot.own);
        UserTerms& terms = users_[at];
        terms.down =
            (shares * unnulled + heard.power + far[at] + leaking * pilot.own * nulled_leak) *
            per_signal;
        terms.down_noise = noise_w * user.loss * per_signal;
        terms.down_floor =
            leaking * pilot.own * heard.leak * per_signal + link.self_distortion / link.signal;
    });
}

}  // namespace densecell::detail
