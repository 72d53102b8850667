#include "scattered/scorer.hpp"

#include "model/link.hpp"
#include "model/power.hpp"
#include "simulation/ratio.hpp"
#include "simulation/workload.hpp"
#include "support/minimize.hpp"

namespace densecell::detail {
namespace {

/// Starting a thread takes as long as scoring some thousand users of a small network.
constexpr std::size_t least_links_for_threads = 3'000'000;

/// About so many users are handed to a thread at a time.
constexpr std::size_t users_in_run = 2048;

/// The kernels' arrays for some seats. Those that they or the scorer write are put in `memory`.
ScatteredUsers arrays_for(const HourSample& sample, const SampleLinks& links,
                          std::size_t first_seat, std::size_t seats, Buffer<float>& memory) {
    ScatteredUsers users{};
    users.count = seats;
    users.indoor_loss = sample.indoor_losses.data() + first_seat;
    users.own_gain = links.own_gains() + first_seat;
    const std::array written{&users.loss,   &users.sent,       &users.own,     &users.sum_r,
                             &users.sum_r2, &users.left,       &users.per_tau, &users.residual,
                             &users.load,   &users.radiated_w, &users.heard,   &users.leak,
                             &users.need};
    memory.resize(written.size() * seats);
    for (std::size_t at = 0; at < written.size(); ++at) {
        *written[at] = memory.data() + at * seats;
    }
    return users;
}

}  // namespace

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
    // The weights of the users who are served, and of all.
    std::vector<std::array<double, 2>> by_drop(sample.drops.size());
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
          links_(owner.links_.get()),
          formula_(&formula),
          antennas_(antennas),
          silent_(static_cast<std::uint32_t>(antennas.size())),
          cells_(antennas.size() + 1),
          powers_(antennas.size()),
          leaks_(antennas.size()) {}

    void score(const HourSample::Drop& drop) {
        const Kernels& kernels = owner_->sample_.pool->network().kernels();
        drop_ = drop;
        users_ = arrays_for(owner_->sample_, *links_, drop.first_seat, drop.seats, memory_);
        admit();
        kernels.send(formula_->model, users_);
        receive();
        kernels.estimate(formula_->model, users_);
        settle_cells();
        if (formula_->model.downlink_target > 0) {
            hear();
        }
        kernels.find_needs(formula_->model, users_);
        hand_over();
    }

private:
    struct CellState {
        std::uint32_t arrivals;
        std::uint32_t load;
        float left;
        float per_tau;
    };

    /// With the probability that one of so many users gets one of so many pilots.
    [[nodiscard]] bool is_admitted(std::size_t user, std::uint32_t pilots,
                                   std::uint32_t users) const {
        const HourSample& sample = owner_->sample_;
        const std::size_t in_pool = sample.users[sample.seated[drop_.first_seat + user]];
        return users <= pilots || (sample.pool->links().users()[in_pool].order + 0.5) * users <
                                      UserPool::orders * pilots;
    }

    void admit() {
        const std::uint32_t pilots = formula_->pilots;
        const std::uint32_t* cells = links_->own_cells() + drop_.first_seat;
        cell_of_.resize(drop_.seats);
        std::transform(cells, cells + drop_.seats, cell_of_.begin(),
                       [&](std::uint32_t cell) { return std::min(cell, silent_); });
        for (const std::uint32_t cell : links_->awake()) {
            cells_[cell] = {};
        }
        for (std::size_t user = 0; user < drop_.members; ++user) {
            ++cells_[cell_of_[user]].arrivals;
        }
        bool crowded = false;
        for (const std::uint32_t cell : links_->awake()) {
            cells_[cell].load = std::min(cells_[cell].arrivals, pilots);
            crowded = crowded || cells_[cell].arrivals >= pilots;
        }
        cells_[silent_] = {};
        if (!crowded) {
            return;
        }

        // Probes first, while the arrivals are whole. Members then take the pilots that are left.
        for (std::size_t user = drop_.members; user < drop_.users; ++user) {
            cell_of_[user] = is_admitted(user, pilots, cells_[cell_of_[user]].arrivals + 1)
                                 ? cell_of_[user]
                                 : silent_;
        }
        for (const std::uint32_t cell : links_->awake()) {
            cells_[cell].load = 0;
        }
        for (std::size_t user = 0; user < drop_.members; ++user) {
            if (CellState& cell = cells_[cell_of_[user]]; cell_of_[user] != silent_) {
                const bool admitted = is_admitted(user, pilots - cell.load, cell.arrivals--);
                cell.load += admitted ? 1 : 0;
                cell_of_[user] = admitted ? cell_of_[user] : silent_;
            }
        }
    }

    void receive() {
        const std::size_t senders = groups_of(lanes, drop_.members) * lanes;
        weights_.resize(senders);
        const std::span weights(weights_.data(), senders);
        std::transform(users_.sent, users_.sent + weights.size(), users_.indoor_loss,
                       weights.begin(), std::divides());
        for (std::size_t user = 0; user < weights.size(); ++user) {
            weights[user] = user < drop_.members && cell_of_[user] != silent_ ? weights[user] : 0;
        }
        sum_r_ = owner_->far_uplink_;
        sum_r2_.assign(sum_r_.size(), 0);
        links_->add_uplink(drop_, weights, sum_r_.data(), sum_r2_.data(), scratch_);
        for (std::size_t user = 0; user < drop_.seats; ++user) {
            users_.sum_r[user] = sum_r_[cell_of_[user]];
            users_.sum_r2[user] = sum_r2_[cell_of_[user]];
        }
    }

    /// A probe adds itself to its cell, for its own sake only.
    void settle_cells() {
        for (std::size_t user = 0; user < drop_.members; ++user) {
            cells_[cell_of_[user]].left += users_.left[user];
            cells_[cell_of_[user]].per_tau += users_.per_tau[user];
        }
        for (std::size_t user = 0; user < drop_.seats; ++user) {
            const CellState& cell = cells_[cell_of_[user]];
            const bool probe = user >= drop_.members;
            const std::uint32_t load =
                probe ? std::min(cell.load + 1, formula_->pilots) : cell.load;
            users_.residual[user] =
                users_.sum_r[user] + cell.left + (probe ? users_.left[user] : 0);
            users_.load[user] = static_cast<float>(load);
            users_.radiated_w[user] = formula_->radiated_w[load];
        }
    }

    void hear() {
        const ScatteredModel& model = formula_->model;
        for (const std::uint32_t cell : links_->awake()) {
            const auto count = static_cast<float>(cells_[cell].load);
            const float gain = antennas_[cell] - model.link.nulling * count;
            const float each = gain > 0 ? formula_->radiated_w[cells_[cell].load] : 0;
            powers_[cell] = count * each;
            leaks_[cell] = model.per_pilot * cells_[cell].per_tau *
                           beam_leak(model.link, model.link.nulling, gain * each, powers_[cell]);
        }
        links_->hear_downlink(drop_, {powers_.data(), leaks_.data(), nullptr}, users_.heard,
                              users_.leak, scratch_);
        std::transform(users_.heard, users_.heard + drop_.seats,
                       &owner_->far_downlink_[drop_.first_seat], users_.heard, std::plus());
    }

    void hand_over() {
        const std::uint32_t* cells = links_->own_cells() + drop_.first_seat;
        const std::uint32_t* seated = owner_->sample_.seated.data() + drop_.first_seat;
        for (std::size_t user = 0; user < drop_.users; ++user) {
            owner_->scored_[seated[user]] =
                cell_of_[user] == silent_
                    ? ScoredUser{cells[user], 0, 1e30F, 0}
                    : ScoredUser{cells[user], static_cast<std::uint32_t>(users_.load[user]),
                                 users_.need[user], formula_->handset_w * users_.sent[user]};
        }
    }

    ScatteredScorer* owner_;
    SampleLinks* links_;
    const Formula* formula_;
    std::span<const float> antennas_;
    std::uint32_t silent_;

    HourSample::Drop drop_{};
    ScatteredUsers users_{};
    Buffer<float> memory_;
    Buffer<float> weights_;  ///< of the senders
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
    : sample_(pool, rates, share),
      promise_(promise),
      links_(SampleLinks::of(sample_, workers)),
      far_uplink_(pool.network().rows().numbers() + 1),
      far_downlink_(sample_.seated.size() + 1),
      scored_(sample_.users.size()) {}

double ScatteredScorer::median_loss() const {
    std::vector<double> losses;
    losses.reserve(sample_.seat_of.size());
    for (const std::size_t seat : sample_.seat_of) {
        losses.push_back(double{sample_.indoor_losses[seat]} / links_->own_gains()[seat]);
    }
    return sample_.pool->network().channel().unit_loss() * median_of(losses);
}

// Its mean over the drops serves for each of them.
void ScatteredScorer::find_far_field(const Formula& formula) {
    const ScatteredUsers all = arrays_for(sample_, *links_, 0, sample_.seated.size(), far_memory_);
    sample_.pool->network().kernels().send(formula.model, all);

    const std::vector<float>& weights = sample_.seat_weights;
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
    const Formula formula(sample_.pool->network().channel(), promise_, settings);
    const Workers used =
        scored_.size() * antennas.size() < least_links_for_threads ? workers.alone() : workers;
    links_->attach(antennas, used);
    if (links_->has_far_field()) {
        find_far_field(formula);
    }
    std::vector<DropScorer> scorers;
    scorers.reserve(used.size());
    for (std::size_t worker = 0; worker < used.size(); ++worker) {
        scorers.emplace_back(*this, formula, antennas);
    }
    const std::size_t run = 1 + users_in_run * sample_.drops.size() / (1 + scored_.size());
    used.for_each_in_runs(sample_.drops.size(), run, [&](std::size_t drop, std::size_t worker) {
        scorers[worker].score(sample_.drops[drop]);
    });
    return scored_;
}

}  // namespace densecell::detail
