#include "planning/scattered.hpp"

#include "model/link.hpp"
#include "model/power.hpp"
#include "simulation/workload.hpp"
#include "support/minimize.hpp"

namespace densecell::detail {

/// What one call's settings come to. Uplink powers are received SNRs.
struct ScatteredScorer::Formula {
    Formula(const Channel& channel, const Promise& promise, const NetworkSettings& settings)
        : link(link_of(channel.scenario())),
          pilots(static_cast<double>(settings.pilots)),
          per_pilot(1 / pilots),
          pilot_noise(1 / pilot_gain(channel.scenario(), 1, pilots)),
          sends(promise.downlink.has_value()) {
        const Scenario& s = channel.scenario();
        const double share = promise.downlink ? promise.downlink->share : 0;
        const double most_w = promise.downlink ? watts_from_dbm(promise.downlink->max_dbm) : 0;
        const PowerRule rule =
            rule_for(s, promise.power_control, settings.snr, channel.unit_loss());
        base = std::exp2(rule.base);
        cap = std::exp2(rule.cap);
        compensation = rule.compensation;
        targets = targets_for(s, promise.service, share, pilots);
        handset_noise = handset_noise_w(s) * channel.unit_loss();
        handset_w = sending_share(s, 1, pilots, share) * noise_w(s) * channel.unit_loss() /
                    s.amplifier_efficiency;
        amplifier_w = data_share(s, 1, pilots) * share / s.site_amplifier_efficiency;

        const double bps =
            promise.service.uplink_bps.value_or(0) + promise.service.downlink_bps.value_or(0);
        by_load.resize(static_cast<std::size_t>(settings.pilots) + 1);
        for (std::size_t load = 1; load < by_load.size(); ++load) {
            const auto users = static_cast<double>(load);
            const Power power = consumption(s, 0, users, 0, users * bps);
            by_load[load] = {
                std::min(settings.per_user_w, most_w / users),
                (power.users_w + power.processing_w + power.coding_w) / users,
                (consumption(s, 1, users, 0, 0).processing_w - power.processing_w) / users};
        }
    }

    [[nodiscard]] double sent(double loss) const {
        return std::min(cap, base * (compensation == 1 ? loss : std::pow(loss, compensation)));
    }

    /// For each of a cell's users.
    struct Share {
        double radiated_w;
        double site_w;
        double per_antenna_w;
    };

    Link link;
    double pilots;
    double per_pilot;
    double pilot_noise;
    bool sends;
    double base = 0;
    double cap = 0;
    double compensation = 1;
    SinrTargets targets;
    double handset_noise = 0;
    double handset_w = 0;    ///< drawn for each unit that is sent
    double amplifier_w = 0;  ///< drawn for each watt that a site radiates
    std::vector<Share> by_load;
};

/// One thread's memory for one drop at a time. Its arrays are by cell number.
class alignas(64) ScatteredScorer::DropScorer {
public:
    DropScorer(ScatteredScorer& owner, const Formula& formula, std::span<const float> antennas)
        : owner_(&owner),
          formula_(&formula),
          links_(&owner.sample_->pool->links()),
          antennas_(antennas) {}

    void score(std::size_t drop) {
        const HourSample& sample = *owner_->sample_;
        const std::span all = std::span(sample.by_drop).first(sample.drop_starts[drop + 1]);
        const std::span members =
            all.first(sample.probe_starts[drop]).subspan(sample.drop_starts[drop]);
        admit(members);
        receive();
        estimate();
        for (const Sender& sender : senders_) {
            finish(sender, true);
        }
        for (const std::uint32_t user : all.subspan(sample.probe_starts[drop])) {
            const std::uint32_t cell = owner_->servers_[user].cell;
            if (cell != unattached &&
                is_admitted(user, formula_->pilots, cells_[cell].arrivals + 1)) {
                finish(sender_of(user), false);
            } else {
                refuse_user(user);
            }
        }
    }

private:
    struct Sender {
        std::uint32_t user;
        std::uint32_t cell;
        double loss;
        double sent;
        double own;
    };

    struct CellState {
        std::uint32_t arrivals;
        std::uint32_t waiting;
        std::uint32_t load;
        double own_cell;  ///< what its own users add to the power that the receiver is left with
        double per_tau;   ///< the sum of 1 / tau over them
    };

    [[nodiscard]] const AttachedUser& user_at(std::size_t user) const {
        return links_->users()[owner_->sample_->users[user]];
    }

    /// With the probability that one of so many users gets one of so many pilots.
    [[nodiscard]] bool is_admitted(std::size_t user, double pilots, double users) const {
        return users <= pilots || (user_at(user).order + 0.5) * users < 4096 * pilots;
    }

    [[nodiscard]] Sender sender_of(std::uint32_t user) const {
        const Strongest server = owner_->servers_[user];
        const double loss = user_at(user).loss / server.gain;
        const double sent = formula_->sent(loss);
        return {user, server.cell, loss, sent, sent / loss};
    }

    void refuse_user(std::size_t user) {
        owner_->scored_[user] = {owner_->servers_[user].cell, static_cast<float>(infinity), 0, 0,
                                 0};
    }

    void admit(std::span<const std::uint32_t> members) {
        cells_.assign(antennas_.size(), {});
        for (const std::uint32_t user : members) {
            if (const std::uint32_t cell = owner_->servers_[user].cell; cell != unattached) {
                cells_[cell].waiting = ++cells_[cell].arrivals;
            }
        }
        senders_.clear();
        for (const std::uint32_t user : members) {
            const std::uint32_t cell = owner_->servers_[user].cell;
            if (cell != unattached &&
                is_admitted(user, formula_->pilots - cells_[cell].load, cells_[cell].waiting--)) {
                ++cells_[cell].load;
                senders_.push_back(sender_of(user));
            } else {
                refuse_user(user);
            }
        }
    }

    [[nodiscard]] UserRows rows_of(const Sender& sender, double weight) {
        UserRows rows = links_->relative_gains(owner_->sample_->users[sender.user], scratch_);
        rows.weight = static_cast<float>(weight / owner_->servers_[sender.user].gain);
        rows.own_cell = sender.cell;
        return rows;
    }

    void receive() {
        sum_r_.assign(owner_->far_uplink_.begin(), owner_->far_uplink_.end());
        sum_r2_.assign(antennas_.size(), 0);
        for (const Sender& sender : senders_) {
            links_->network().kernels().add_uplink(rows_of(sender, sender.own), sum_r_.data(),
                                                   sum_r2_.data());
        }
    }

    [[nodiscard]] Pilot<double> pilot_of(const Sender& sender) const {
        return {sender.own, sum_r_[sender.cell] * formula_->per_pilot,
                sum_r2_[sender.cell] * formula_->per_pilot, formula_->pilot_noise};
    }

    /// A user's own power, less what zero-forcing nulls on its pilot.
    [[nodiscard]] double left_of(const Pilot<double>& pilot) const {
        const Link& link = formula_->link;
        const double crossed = pilot.others * pilot.others - pilot.squares;
        return link.nulling > 0 ? unnulled_power(link, pilot, crossed) - pilot.others : pilot.own;
    }

    void estimate() {
        const Formula& formula = *formula_;
        for (const Sender& sender : senders_) {
            const Pilot<double> pilot = pilot_of(sender);
            cells_[sender.cell].own_cell += left_of(pilot);
            cells_[sender.cell].per_tau += 1 / total(pilot);
        }
        powers_.assign(formula.sends ? antennas_.size() : 0, 0);
        leaks_.assign(powers_.size(), 0);
        for (std::size_t cell = 0; cell < powers_.size(); ++cell) {
            const double load = cells_[cell].load;
            if (const double gain = array_gain(formula.link, antennas_[cell], load);
                load > 0 && gain > 0) {
                const double each = formula.by_load[cells_[cell].load].radiated_w;
                powers_[cell] = static_cast<float>(load * each);
                leaks_[cell] =
                    static_cast<float>(formula.link.contamination * formula.per_pilot * each *
                                       (gain - formula.link.nulling * load) * cells_[cell].per_tau);
            }
        }
    }

    /// The array gain that gives a user its downlink rate, if its cell has this load.
    [[nodiscard]] double downlink_need(const Sender& sender, const Pilot<double>& pilot,
                                       std::size_t load) {
        const Formula& formula = *formula_;
        const Link& link = formula.link;
        const Heard heard = links_->network().kernels().hear_downlink(
            rows_of(sender, 1), {powers_.data(), leaks_.data(), nullptr});
        const double far = owner_->far_downlink_[sender.user] / owner_->servers_[sender.user].gain;
        const double each = formula.by_load[load].radiated_w;
        const double others =
            formula.handset_noise * sender.loss + heard.power + far + pilot.own * heard.leak;
        const double disturbance = others * total(pilot) +
                                   static_cast<double>(load) * each * unnulled_by_site(link, pilot);
        const double room =
            (link.signal - formula.targets.downlink * link.self_distortion) * each * pilot.own;
        return room > 0 ? formula.targets.downlink * disturbance / room : infinity;
    }

    /// A probe adds itself to its cell, for its own sake only.
    void finish(const Sender& sender, bool member) {
        const Formula& formula = *formula_;
        const CellState& cell = cells_[sender.cell];
        const Pilot<double> pilot = pilot_of(sender);
        const std::size_t load =
            std::min<std::size_t>(cell.load + (member ? 0 : 1), formula.by_load.size() - 1);
        const double residual =
            1 + std::max(0.0, sum_r_[sender.cell] + cell.own_cell + (member ? 0 : left_of(pilot)));
        const auto [signal, coherent] = user_sinr(formula.link, 1, pilot, 0.0);
        const double room = signal - formula.targets.uplink * coherent;
        double gain = room > 0 ? formula.targets.uplink * total(pilot) * residual / room : infinity;
        if (formula.targets.downlink > 0) {
            gain = std::max(gain, downlink_need(sender, pilot, load));
        }

        const Formula::Share& share = formula.by_load[load];
        const double nulled = formula.link.nulling * static_cast<double>(load);
        const double radiated_w = antennas_[sender.cell] > nulled ? share.radiated_w : 0;
        owner_->scored_[sender.user] = {
            sender.cell, static_cast<float>(nulled + std::max(gain, 0.1)),
            static_cast<float>(formula.handset_w * sender.sent),
            static_cast<float>(share.site_w + formula.amplifier_w * radiated_w),
            static_cast<float>(share.per_antenna_w)};
    }

    ScatteredScorer* owner_;
    const Formula* formula_;
    const LoadedDrop* links_;
    std::span<const float> antennas_;
    std::vector<Sender> senders_;  ///< the members that were admitted
    std::vector<CellState> cells_;
    std::vector<float> sum_r_;
    std::vector<float> sum_r2_;
    std::vector<float> powers_;
    std::vector<float> leaks_;
    Buffer<float> scratch_;
};

ScatteredScorer::ScatteredScorer(const HourSample& sample, const Promise& promise,
                                 const Workers& workers)
    : sample_(&sample),
      promise_(promise),
      strongest_(sample.users.size(), {0, unattached}),
      servers_(sample.users.size()),
      far_uplink_(sample.pool->links().network().rows().numbers()),
      far_downlink_(sample.users.size()),
      scored_(sample.users.size()) {
    attach(std::vector<float>(far_uplink_.size(), 1), workers);
    strongest_ = servers_;
}

// Only users whose strongest cell sleeps need to look again.
void ScatteredScorer::attach(std::span<const float> antennas, const Workers& workers) {
    std::vector<float> awake(antennas.size());
    std::transform(antennas.begin(), antennas.end(), awake.begin(),
                   [](float count) { return count > 0 ? 1.0F : 0.0F; });
    if (awake == awake_) {
        return;
    }
    const bool none_woke = !awake_.empty() && std::equal(awake.begin(), awake.end(), awake_.begin(),
                                                         std::less_equal());
    awake_.swap(awake);
    const LoadedDrop& links = sample_->pool->links();
    std::vector<Buffer<float>> scratch(workers.size());
    workers.for_each_in_runs(servers_.size(), 8192, [&](std::size_t user, std::size_t worker) {
        const Strongest known = none_woke ? servers_[user] : strongest_[user];
        if (known.cell != unattached && awake_[known.cell] > 0) {
            servers_[user] = known;
            return;
        }
        const Strongest found = links.network().kernels().strongest_of(
            links.relative_gains(sample_->users[user], scratch[worker]), awake_.data());
        servers_[user] = {found.gain, found.gain > 0 ? found.cell : unattached};
    });
}

double ScatteredScorer::median_loss() const {
    const LoadedDrop& links = sample_->pool->links();
    std::vector<double> losses;
    for (std::size_t user = 0; user < servers_.size(); ++user) {
        losses.push_back(links.users()[sample_->users[user]].loss / servers_[user].gain);
    }
    return links.network().channel().unit_loss() * median_of(losses);
}

// Its mean over the drops serves for each of them.
void ScatteredScorer::find_far_field(const Formula& formula) {
    const LoadedDrop& links = sample_->pool->links();
    std::vector<double> loads(far_uplink_.size());
    std::vector<double> sent(servers_.size());
    for (std::size_t user = 0; user < sent.size(); ++user) {
        if (const Strongest server = servers_[user]; server.cell != unattached) {
            const AttachedUser& drawn = links.users()[sample_->users[user]];
            const double weight = sample_->weights[drawn.area];
            loads[server.cell] += weight;
            sent[user] = weight * formula.sent(drawn.loss / server.gain) / drawn.loss;
        }
    }
    far_uplink_ = links.far_uplink(sample_->users, sent);
    if (formula.targets.downlink > 0) {
        std::vector<float> powers(loads.size());
        for (std::size_t cell = 0; cell < loads.size(); ++cell) {
            const double load = std::min(loads[cell], formula.pilots);
            const auto seen = static_cast<std::size_t>(std::min(load + 1, formula.pilots));
            powers[cell] = static_cast<float>(load * formula.by_load[seen].radiated_w);
        }
        far_downlink_ = links.far_downlink(sample_->users, powers);
    }
}

std::span<const ScoredUser> ScatteredScorer::score(std::span<const float> antennas,
                                                   const NetworkSettings& settings,
                                                   const Workers& workers) {
    const RadioNetwork& network = sample_->pool->links().network();
    const Formula formula(network.channel(), promise_, settings);
    attach(antennas, workers);
    if (network.surroundings().means() != nullptr) {
        find_far_field(formula);
    }
    std::vector<DropScorer> scorers;
    for (std::size_t worker = 0; worker < workers.size(); ++worker) {
        scorers.emplace_back(*this, formula, antennas);
    }
    const std::size_t run = 1 + 1024 * sample_->drops() / (1 + scored_.size());
    workers.for_each_in_runs(sample_->drops(), run, [&](std::size_t drop, std::size_t worker) {
        scorers[worker].score(drop);
    });
    return scored_;
}

}  // namespace densecell::detail
