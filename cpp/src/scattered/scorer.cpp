#include "scattered/scorer.hpp"

#include "model/link.hpp"
#include "model/power.hpp"
#include "simulation/ratio.hpp"
#include "simulation/workload.hpp"
#include "support/minimize.hpp"

namespace densecell::detail {

CellPower::CellPower(const Scenario& scenario, const Promise& promise,
                     const NetworkSettings& settings)
    : scenario_(&scenario),
      per_user_w_(settings.per_user_w),
      most_w_(promise.downlink ? watts_from_dbm(promise.downlink->max_dbm) : 0),
      sending_share_(promise.downlink
                         ? promise.downlink->share *
                               data_share(scenario, 1, static_cast<double>(settings.pilots))
                         : 0),
      rate_bps_(promise.service.uplink_bps.value_or(0) + promise.service.downlink_bps.value_or(0)) {
}

double CellPower::cell_w(double antennas, std::size_t load) const {
    if (load == 0) {
        return idle_w(*scenario_, antennas);
    }
    const auto users = static_cast<double>(load);
    const bool radiates = array_gain(link_of(*scenario_), antennas, users) > 0;
    const double downlink_w = radiates ? sending_share_ * users * radiated_w(users) : 0;
    return consumption(*scenario_, antennas, users, 0, users * rate_bps_, downlink_w).total_w;
}

// The standard error is across drops, since the users of one drop are correlated. A large network
// has few drops, whose spread can by chance be too low, so that of independent users is the least.
Coverage coverage_of(const HourSample& sample, std::span<const ScoredUser> users,
                     std::span<const float> antennas) {
    Coverage coverage;
    std::vector<std::array<double, 2>> by_drop(sample.drops());  // the weights served, and of all
    double weights = 0;
    double squared_weights = 0;
    for (std::size_t area = 0; area < sample.weights.size(); ++area) {
        const double weight = sample.counted_weights[area];
        double served = 0;
        for (std::size_t at = sample.area_starts[area]; at < sample.area_starts[area + 1]; ++at) {
            const double one = is_served(users[at], antennas) ? 1 : 0;
            by_drop[sample.drop_of[at]][0] += one * weight;
            by_drop[sample.drop_of[at]][1] += weight;
            served += one;
        }
        coverage.by_area.push_back(served /
                                   static_cast<double>(sample.of_area(users, area).size()));
        weights += weight * sample.users_in(area);
        squared_weights += weight * weight * sample.users_in(area);
    }
    Ratio ratio;
    for (const auto [served, all] : by_drop) {
        ratio.add(served, all);
    }
    coverage.all = ratio.estimate();
    const double variance = coverage.all.mean * (1 - coverage.all.mean) * squared_weights;
    coverage.all.standard_error =
        std::fmax(coverage.all.standard_error, std::sqrt(variance) / weights);
    return coverage;
}

/// What one call's settings come to.
struct ScatteredScorer::Formula {
    Formula(const LinkModel& channel, const Promise& promise, const NetworkSettings& settings)
        : pilots(static_cast<std::uint32_t>(settings.pilots)) {
        const Scenario& s = channel.scenario();
        const auto single = [](double value) { return static_cast<float>(std::min(value, 1e30)); };
        const double share = promise.downlink ? promise.downlink->share : 0;
        const Link link = link_of(s);
        const PowerRule rule =
            rule_for(s, promise.power_control, settings.snr, channel.unit_loss());
        const SinrTargets targets = targets_for(s, promise.service, share, pilots);
        model = {.link = {single(link.signal), single(link.contamination), single(link.leakage),
                          single(link.self_distortion), single(link.nulling)},
                 .base = single(std::exp2(rule.base)),
                 .compensation = single(rule.compensation),
                 .cap = single(std::exp2(rule.cap)),
                 .per_pilot = single(1.0 / pilots),
                 .pilot_noise = single(1 / pilot_gain(s, 1, pilots)),
                 .uplink_target = single(targets.uplink),
                 .downlink_target = single(targets.downlink),
                 .handset_noise = single(handset_noise_w(s) * channel.unit_loss())};
        const double sent_w = sending_share(s, 1, pilots, share) * noise_w(s) * channel.unit_loss();
        handset_w = single(consumption(s, 1, 0, sent_w, 0).transmit_w);
        const CellPower power(s, promise, settings);
        for (std::uint32_t load = 1; load <= pilots; ++load) {
            radiated_w.push_back(single(power.radiated_w(load)));
        }
    }

    std::uint32_t pilots;
    ScatteredModel model{};
    float handset_w = 0;               ///< drawn for each unit that is sent
    std::vector<float> radiated_w{0};  ///< to each user, by the cell's load
};

/// One thread's memory for one drop at a time. Its arrays are by cell number, or by a user's seat
/// from the drop's first. A user that is silent is put in a spare cell past the last.
class alignas(64) ScatteredScorer::DropScorer {
public:
    DropScorer(ScatteredScorer& owner, const Formula& formula, std::span<const float> antennas)
        : owner_(&owner),
          formula_(&formula),
          kernels_(&owner.sample_->pool->links().network().kernels()),
          antennas_(antennas),
          silent_(static_cast<std::uint32_t>(antennas.size())),
          cells_(antennas.size() + 1),
          powers_(antennas.size()),
          leaks_(antennas.size()) {}

    void score(std::size_t drop) {
        const HourSample& sample = *owner_->sample_;
        drop_ = drop;
        first_ = owner_->links_->first_seat(drop);
        users_ = std::span(sample.by_drop)
                     .first(sample.drop_starts[drop + 1])
                     .subspan(sample.drop_starts[drop]);
        members_ = sample.probe_starts[drop] - sample.drop_starts[drop];
        seats_ = owner_->links_->first_seat(drop + 1) - first_;
        memory_.resize(array_count * seats_);
        cell_of_.resize(seats_);
        const ScatteredUsers arrays{seats_,
                                    owner_->links_->indoor_losses() + first_,
                                    owner_->links_->own_gains() + first_,
                                    at(loss),
                                    at(sent),
                                    at(own),
                                    at(sum_r),
                                    at(sum_r2),
                                    at(left),
                                    at(per_tau),
                                    at(residual),
                                    at(load),
                                    at(radiated_w),
                                    at(heard),
                                    at(leak),
                                    at(need)};
        admit();
        kernels_->send(formula_->model, arrays);
        receive();
        kernels_->estimate(formula_->model, arrays);
        settle_cells();
        if (formula_->model.downlink_target > 0) {
            hear();
        }
        kernels_->find_needs(formula_->model, arrays);
        hand_over();
    }

private:
    enum Array : std::uint8_t {
        loss,
        sent,
        own,
        weight,
        sum_r,
        sum_r2,
        left,
        per_tau,
        residual,
        load,
        radiated_w,
        heard,
        leak,
        need,
        array_count
    };

    struct CellState {
        std::uint32_t arrivals;
        std::uint32_t load;
        float left;
        float per_tau;
    };

    float* at(Array array) { return memory_.data() + array * seats_; }

    /// With the probability that one of so many users gets one of so many pilots.
    [[nodiscard]] bool is_admitted(std::size_t user, std::uint32_t pilots,
                                   std::uint32_t users) const {
        const HourSample& sample = *owner_->sample_;
        return users <= pilots ||
               (sample.pool->links().users()[sample.users[users_[user]]].order + 0.5) * users <
                   4096.0 * pilots;
    }

    void admit() {
        const std::uint32_t pilots = formula_->pilots;
        const std::uint32_t* cells = owner_->links_->own_cells() + first_;
        std::transform(cells, cells + seats_, cell_of_.begin(),
                       [&](std::uint32_t cell) { return std::min(cell, silent_); });
        for (const std::uint32_t cell : owner_->links_->awake()) {
            cells_[cell] = {};
        }
        for (std::size_t user = 0; user < members_; ++user) {
            ++cells_[cell_of_[user]].arrivals;
        }
        bool crowded = false;
        for (const std::uint32_t cell : owner_->links_->awake()) {
            cells_[cell].load = std::min(cells_[cell].arrivals, pilots);
            crowded = crowded || cells_[cell].arrivals >= pilots;
        }
        cells_[silent_] = {};
        if (!crowded) {
            return;
        }

        // Probes first, while the arrivals are whole. Members then take the pilots that are left.
        for (std::size_t user = members_; user < users_.size(); ++user) {
            cell_of_[user] = is_admitted(user, pilots, cells_[cell_of_[user]].arrivals + 1)
                                 ? cell_of_[user]
                                 : silent_;
        }
        for (const std::uint32_t cell : owner_->links_->awake()) {
            cells_[cell].load = 0;
        }
        for (std::size_t user = 0; user < members_; ++user) {
            if (CellState& cell = cells_[cell_of_[user]]; cell_of_[user] != silent_) {
                const bool admitted = is_admitted(user, pilots - cell.load, cell.arrivals--);
                cell.load += admitted ? 1 : 0;
                cell_of_[user] = admitted ? cell_of_[user] : silent_;
            }
        }
    }

    void receive() {
        const float* indoors = owner_->links_->indoor_losses() + first_;
        const std::span weights(at(weight), groups_of(lanes, members_) * lanes);
        std::transform(at(sent), at(sent) + weights.size(), indoors, weights.begin(),
                       std::divides());
        for (std::size_t user = 0; user < weights.size(); ++user) {
            weights[user] = user < members_ && cell_of_[user] != silent_ ? weights[user] : 0;
        }
        sum_r_ = owner_->far_uplink_;
        sum_r2_.assign(sum_r_.size(), 0);
        owner_->links_->add_uplink(drop_, weights, sum_r_.data(), sum_r2_.data(), scratch_);
        float* sums = at(sum_r);
        float* squares = at(sum_r2);
        for (std::size_t user = 0; user < seats_; ++user) {
            sums[user] = sum_r_[cell_of_[user]];
            squares[user] = sum_r2_[cell_of_[user]];
        }
    }

    /// A probe adds itself to its cell, for its own sake only.
    void settle_cells() {
        const Formula& formula = *formula_;
        const float* lefts = at(left);
        const float* per_taus = at(per_tau);
        for (std::size_t user = 0; user < members_; ++user) {
            cells_[cell_of_[user]].left += lefts[user];
            cells_[cell_of_[user]].per_tau += per_taus[user];
        }
        const float* others = at(sum_r);
        float* residuals = at(residual);
        float* loads = at(load);
        float* radiated = at(radiated_w);
        for (std::size_t user = 0; user < seats_; ++user) {
            const CellState& cell = cells_[cell_of_[user]];
            const bool probe = user >= members_;
            const std::uint32_t count = probe ? std::min(cell.load + 1, formula.pilots) : cell.load;
            residuals[user] = others[user] + cell.left + (probe ? lefts[user] : 0);
            loads[user] = static_cast<float>(count);
            radiated[user] = formula.radiated_w[count];
        }
    }

    void hear() {
        const ScatteredModel& model = formula_->model;
        for (const std::uint32_t cell : owner_->links_->awake()) {
            const auto count = static_cast<float>(cells_[cell].load);
            const float gain = antennas_[cell] - model.link.nulling * count;
            const float each = gain > 0 ? formula_->radiated_w[cells_[cell].load] : 0;
            powers_[cell] = count * each;
            leaks_[cell] = model.per_pilot * cells_[cell].per_tau *
                           beam_leak(model.link, model.link.nulling, gain * each, powers_[cell]);
        }
        owner_->links_->hear_downlink(drop_, {powers_.data(), leaks_.data(), nullptr}, at(heard),
                                      at(leak), scratch_);
        std::transform(at(heard), at(heard) + seats_, &owner_->far_downlink_[first_], at(heard),
                       std::plus());
    }

    void hand_over() {
        const std::uint32_t* cells = owner_->links_->own_cells() + first_;
        const float* loads = at(load);
        const float* needs = at(need);
        const float* sending = at(sent);
        for (std::size_t user = 0; user < users_.size(); ++user) {
            owner_->scored_[users_[user]] =
                cell_of_[user] == silent_
                    ? ScoredUser{cells[user], 0, 1e30F, 0}
                    : ScoredUser{cells[user], static_cast<std::uint32_t>(loads[user]), needs[user],
                                 formula_->handset_w * sending[user]};
        }
    }

    ScatteredScorer* owner_;
    const Formula* formula_;
    const Kernels* kernels_;
    std::span<const float> antennas_;
    std::uint32_t silent_;

    std::size_t drop_ = 0;
    std::size_t first_ = 0;
    std::size_t seats_ = 0;
    std::size_t members_ = 0;
    std::span<const std::uint32_t> users_;
    Buffer<float> memory_;
    std::vector<std::uint32_t> cell_of_;

    std::vector<CellState> cells_;
    std::vector<float> sum_r_;
    std::vector<float> sum_r2_;
    std::vector<float> powers_;
    std::vector<float> leaks_;
    Buffer<float> scratch_;
};

ScatteredScorer::ScatteredScorer(const UserPool& pool, std::span<const double> rates, double share,
                                 const Promise& promise, const Workers& workers)
    : sample_(std::make_unique<HourSample>(pool, rates, share)),
      promise_(promise),
      links_(SampleLinks::of(*sample_, workers)),
      far_uplink_(pool.links().network().rows().numbers() + 1),
      far_downlink_(links_->seats() + 1),
      scored_(sample_->users.size()) {}

double ScatteredScorer::median_loss() const {
    std::vector<double> losses;
    for (std::size_t user = 0; user < scored_.size(); ++user) {
        const std::size_t seat = links_->seat_of(user);
        losses.push_back(double{links_->indoor_losses()[seat]} / links_->own_gains()[seat]);
    }
    return sample_->pool->links().network().channel().unit_loss() * median_of(losses);
}

std::vector<float> ScatteredScorer::own_gains() const {
    std::vector<float> gains(scored_.size());
    for (std::size_t user = 0; user < gains.size(); ++user) {
        gains[user] = links_->own_gains()[links_->seat_of(user)];
    }
    return gains;
}

// Its mean over the drops serves for each of them.
void ScatteredScorer::find_far_field(const Formula& formula) {
    ScatteredUsers all{};
    all.count = links_->seats();
    far_memory_.resize(3 * all.count);
    all.indoor_loss = links_->indoor_losses();
    all.own_gain = links_->own_gains();
    all.sent = far_memory_.data();
    all.loss = all.sent + all.count;
    all.own = all.loss + all.count;
    sample_->pool->links().network().kernels().send(formula.model, all);

    const float* weights = links_->weights();
    const std::uint32_t* cells = links_->own_cells();
    std::vector<float> powers(far_uplink_.size());  // at first the mean loads
    for (std::size_t seat = 0; seat < all.count; ++seat) {
        const bool attached = cells[seat] != unattached;
        powers[attached ? cells[seat] : powers.size() - 1] += weights[seat];
        all.sent[seat] = attached ? weights[seat] * all.sent[seat] / all.indoor_loss[seat] : 0;
    }
    links_->far_uplink({all.sent, all.count}, far_uplink_);
    if (formula.model.downlink_target == 0) {
        return;
    }
    for (float& power : powers) {
        const float load = std::min(power, static_cast<float>(formula.pilots));
        power = load *
                formula.radiated_w[std::min(static_cast<std::uint32_t>(load) + 1, formula.pilots)];
    }
    links_->far_downlink(powers, far_downlink_);
    for (std::size_t seat = 0; seat < all.count; ++seat) {
        far_downlink_[seat] = std::min(1e30F, far_downlink_[seat] / (all.own_gain[seat] + 1e-30F));
    }
}

std::span<const ScoredUser> ScatteredScorer::score(std::span<const float> antennas,
                                                   const NetworkSettings& settings,
                                                   const Workers& workers) {
    const RadioNetwork& network = sample_->pool->links().network();
    const Formula formula(network.channel(), promise_, settings);
    // Starting a thread takes as long as scoring some thousand users of a small network.
    const Workers used = scored_.size() * antennas.size() < 3'000'000 ? workers.alone() : workers;
    links_->attach(antennas, used);
    if (links_->has_far_field()) {
        find_far_field(formula);
    }
    std::vector<DropScorer> scorers;
    scorers.reserve(used.size());
    for (std::size_t worker = 0; worker < used.size(); ++worker) {
        scorers.emplace_back(*this, formula, antennas);
    }
    const std::size_t run = 1 + 2048 * sample_->drops() / (1 + scored_.size());
    used.for_each_in_runs(sample_->drops(), run, [&](std::size_t drop, std::size_t worker) {
        scorers[worker].score(drop);
    });
    return scored_;
}

}  // namespace densecell::detail
