#include "link/cluster_plan.hpp"

#include <numeric>

#include "geometry/sampler.hpp"

namespace densecell::detail {
namespace {

using link::Combiner;

/// The weakest estimates are not drawn for an uplink, while at each site their powers together stay
/// below this share of Z. SINRs then rise by at most about this share.
constexpr double negligible_power = 2e-3;

// Single precision serves estimates whose powers lie between these.
constexpr double least_single_power = 1e-24;
constexpr double greatest_single_snr = 1e6;

// It fails where a Cholesky pivot falls below a share of its diagonal entry. A beam's rounding
// errors must also stay below a handset's noise, so the share grows with the root of the greatest
// SNR that the beam could cause.
constexpr double least_single_pivot = 1e-3;
constexpr double least_pivot_per_root_snr = 1e-5;

/// Rounding leaves an error's covariance this far from semidefinite at most, over the trace of K.
constexpr double error_rounding = 1e-13;

/// The way with the fewest operations.
Solving solving_for(const ClusterJob& job, Combiner receiver, bool optimal) {
    if (receiver == Combiner::mrc || receiver == Combiner::zf) {
        return receiver == Combiner::mrc ? Solving::none : Solving::by_users;
    }
    const auto antennas = static_cast<double>(job.antennas * job.site_count);
    const auto known = static_cast<double>(job.user_count - job.ignored);
    const auto members = static_cast<double>(job.members);
    const auto gram = [](double size, double depth) {
        return size * size * (depth + size / 3) / 2;
    };
    const double by_users = gram(known, antennas) + (optimal ? 0 : members * known * known);
    const double by_antennas = gram(antennas, known + members);
    if (members > antennas) {
        return Solving::by_antennas;
    }
    return by_antennas < by_users ? Solving::in_turn : Solving::by_users;
}

SumLayout layout_of(const ClusterJob& job, std::size_t sharers) {
    const std::size_t beams = job.downlink ? job.members : 0;
    SumLayout at{};
    at.uplink_means = 2 * job.members;
    at.downlink_means = at.uplink_means + (job.ergodic ? 0 : 2 * sharers);
    at.downlink_powers = at.downlink_means + (job.downlink ? 2 * sharers : 0);
    at.beam_covariances = at.downlink_powers + beams * job.user_count;
    at.learnt_gains =
        at.beam_covariances + beams * job.site_count * job.order * (job.order + 1) / 2;
    at.learnt_rates = at.learnt_gains + (job.levels > 0 ? 3 * beams * beams : 0);
    at.size = at.learnt_rates + beams * job.levels;
    return at;
}

/// As if every user were drawn and known.
ClusterJob outline_of(const LinkInputs& inputs, const Cluster& cluster) {
    ClusterJob job{};
    job.key = random_key(inputs.method->seed, 0, Stream::fading);
    job.antennas = inputs.antennas;
    job.order = inputs.order;
    job.site_count = cluster.sites.size();
    job.user_count = inputs.users;
    job.members = cluster.members.size();
    job.pilots = inputs.pilots.data();
    job.pilot_count = inputs.on_pilot.size();
    job.regularised = inputs.method->receiver != Combiner::zf;
    job.ergodic = inputs.ergodic;
    job.downlink = inputs.downlink;
    job.unit_beams = inputs.method->precoder_norm == link::PrecoderNorm::block;
    return job;
}

}  // namespace

double ClusterPlan::bytes_for(const LinkInputs& inputs, const Cluster& cluster) {
    ClusterJob job = outline_of(inputs, cluster);
    job.solving = solving_for(job, Combiner::m_mmse, false);
    return static_cast<double>(scratch_of(job).size) * 2 * lanes * sizeof(float) +
           static_cast<double>(layout_of(job, 0).size) * batches * sizeof(double);
}

ClusterPlan::ClusterPlan(const LinkInputs& inputs, const Cluster& cluster,
                         std::vector<const SiteModel*> models)
    : inputs_(&inputs),
      cluster_(&cluster),
      models_(std::move(models)),
      job_(outline_of(inputs, cluster)) {
    const Combiner receiver = inputs.method->receiver;
    std::vector<bool> is_known(inputs.users, receiver == Combiner::m_mmse);
    double greatest_reach = 0;
    for (const std::uint32_t site : cluster.sites) {
        needs_double_ = needs_double_ || std::ranges::max(inputs.snr(site)) > greatest_single_snr;
        if (inputs.downlink) {
            greatest_reach = std::max(greatest_reach, std::ranges::max(inputs.reach(site)));
        }
        for (const std::uint32_t user : inputs.served[site]) {
            is_known[user] = true;
        }
    }
    Indices known;
    Indices others;
    for (std::uint32_t user = 0; user < inputs.users; ++user) {
        (is_known[user] ? known : others).push_back(user);
    }
    list_users(known, others);
    describe_members();
    const double greatest_beam_snr =
        inputs.downlink
            ? static_cast<double>(job_.antennas) * greatest_reach * std::ranges::max(powers_w_)
            : 0;
    job_.least_single_pivot =
        std::max(least_single_pivot, least_pivot_per_root_snr * std::sqrt(greatest_beam_snr));

    const bool by_mmse = receiver == Combiner::m_mmse || receiver == Combiner::p_mmse ||
                         receiver == Combiner::s_mmse;
    const bool optimal = by_mmse && others.empty() && inputs.ergodic;
    job_.solving = solving_for(job_, receiver, optimal);
    job_.rate_from_inverse = optimal && job_.solving != Solving::by_antennas;
    regularisers_.reserve(models_.size());
    for (const SiteModel* model : models_) {
        SquareMatrix matrix = model->regulariser(known, others);
        regularisers_.emplace_back(job_.solving == Solving::by_users ? take_root(inputs, matrix, 1)
                                                                     : matrix);
        sites_.emplace_back(model->view()).regulariser = for_kernels(regularisers_.back());
    }
    job_.sites = sites_.data();
    if (inputs.method->data_symbols) {
        prepare_learning();
    }
    job_.layout = layout_of(job_, sharers_.size());
}

// A user on a member's pilot adds up coherently, so each site is charged with all its power.
std::vector<bool> ClusterPlan::find_negligible(const Indices& candidates) const {
    std::vector<std::pair<double, std::uint32_t>> rising;
    for (const std::uint32_t user : candidates) {
        rising.emplace_back(0, user);
    }
    for (const SiteModel* model : models_) {
        for (auto& [power, user] : rising) {
            power += model->whitened(user);
        }
    }
    std::ranges::sort(rising);
    std::vector<bool> is_shared(inputs_->on_pilot.size());
    for (const std::uint32_t user : cluster_->members) {
        is_shared[inputs_->pilots[user]] = true;
    }
    std::vector<bool> negligible(inputs_->users);
    std::vector<double> charged(models_.size());
    for (const auto& [power, user] : rising) {
        for (std::size_t at = 0; at < models_.size(); ++at) {
            charged[at] += is_shared[inputs_->pilots[user]] ? power : models_[at]->whitened(user);
            if (charged[at] > negligible_power) {
                return negligible;
            }
        }
        negligible[user] = true;
    }
    return negligible;
}

void ClusterPlan::list_users(const Indices& known, const Indices& others) {
    const Indices& members = cluster_->members;
    Indices candidates = others;
    if (inputs_->method->receiver == Combiner::m_mmse) {
        std::ranges::set_difference(known, members, std::back_inserter(candidates));
    }
    const std::vector<bool> left_out = find_negligible(inputs_->downlink ? Indices{} : candidates);
    const auto is_drawn = [&](std::uint32_t user) {
        return !left_out[user] && !std::ranges::binary_search(members, user);
    };
    std::ranges::copy_if(others, std::back_inserter(users_), is_drawn);
    job_.ignored = users_.size();
    std::ranges::copy_if(known, std::back_inserter(users_), is_drawn);
    users_.insert(users_.end(), members.begin(), members.end());
    job_.users = users_.data();
    job_.user_count = users_.size();
}

void ClusterPlan::describe_members() {
    std::vector<Indices> places(inputs_->on_pilot.size());
    for (std::uint32_t place = 0; place < users_.size(); ++place) {
        places[inputs_->pilots[users_[place]]].push_back(place);
    }
    const Combiner receiver = inputs_->method->receiver;
    const bool local = inputs_->method->combining == link::Combining::local;
    for (const std::uint32_t user : cluster_->members) {
        const Indices& sharing = places[inputs_->pilots[user]];
        sharers_.insert(sharers_.end(), sharing.begin(), sharing.end());
        sharer_starts_.push_back(static_cast<std::uint32_t>(sharers_.size()));
        double power = 0;
        for (const SiteModel* model : models_) {
            power += model->estimated(user);
        }
        const double inverted = receiver == Combiner::mrc  ? 1
                                : receiver == Combiner::zf ? power
                                                           : 1 + power;
        scales_.push_back(power > 0 ? inverted / std::sqrt(power) : 0);
        needs_double_ = needs_double_ || power < least_single_power;
        if (inputs_->downlink) {
            powers_w_.push_back(
                inputs_->network
                    ->power_w[(local ? cluster_->sites[0] * inputs_->users : 0) + user]);
        }
    }
    job_.sharers = sharers_.data();
    job_.sharer_starts = sharer_starts_.data();
    job_.scales = scales_.data();
    job_.powers_w = powers_w_.data();
}

// A unit beam brings a user at most M d on average, which bounds the levels that can be needed.
void ClusterPlan::prepare_learning() {
    const std::uint32_t own_site = cluster_->sites[0];
    const std::span power_w = inputs_->network->power_w;
    const double all_w = std::reduce(power_w.begin(), power_w.end());
    double most = 0;
    for (const std::uint32_t user : cluster_->members) {
        for (std::size_t site = 0; site < inputs_->sites; ++site) {
            most = std::max(most, site == own_site ? 0 : inputs_->reach(site)[user]);
        }
        SquareMatrix root(models_[0]->error(user),
                          models_[0]->error(user) + inputs_->matrix_size());
        const double rounding =
            error_rounding * inputs_->snr(own_site)[user] * static_cast<double>(job_.order);
        inputs_->add_to_diagonal(rounding, root.data());
        inputs_->kernels->find_root({job_.order, rounding, root.data(), nullptr});
        error_roots_.insert(error_roots_.end(), root.begin(), root.end());
    }
    const double octaves = std::log2(1 + 2 * static_cast<double>(job_.antennas) * all_w * most);
    for (int level = -1; level < octaves / level_octaves + 3; ++level) {
        levels_.push_back(std::exp2(level * level_octaves));
    }
    job_.levels = levels_.size();
    job_.interference_levels = levels_.data();
    job_.error_roots = error_roots_.data();
}

}  // namespace densecell::detail
