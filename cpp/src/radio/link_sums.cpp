#include "radio/link_sums.hpp"

namespace densecell::detail {

void UplinkSums::select(const LoadedDrop& drop, std::size_t users_per_cell) {
    drop_ = &drop;
    users_per_cell_ = users_per_cell;
    pilots_ = users_per_cell;
    has_sent_ = false;
    const std::size_t turns = turns_for(drop.network().channel().scenario(), users_per_cell);
    users_.clear();
    counted_.clear();
    members_.clear();
    members_.reserve(drop.users().size());
    loads_.assign(drop.network().rows().numbers(), 0);
    for (std::uint32_t at = 0; at < drop.users().size(); ++at) {
        const AttachedUser& user = drop.users()[at];
        if (user.rank < users_per_cell && user.turn() < turns) {
            if (drop.network().rows().numbered(user.cell).counted) {
                counted_.push_back(static_cast<std::uint32_t>(users_.size()));
            }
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

void UplinkSums::clear(Buffer<float>& sums) const {
    sums.resize(2 * pilots_ * loads_.size());
    std::fill_n(sums.data(), 2 * pilots_ * loads_.size(), 0.0F);
}

// Each pilot has sums of its own, added in a fixed order, so threads change no bit. A user whose
// weight is negative is left out.
template <class Weight>
void UplinkSums::add_users(Buffer<float>& sums, const Weight& weight,
                           const Workers& workers) const {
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
                kernels.add_uplink(rows, &sums[2 * pilot * cells], &sums[(2 * pilot + 1) * cells]);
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
    clear(steady_.sums);
    add_users(steady_.sums, [&](std::size_t at) { return received(at) / steady_.unit; }, workers);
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
    clear(sums_);
    for (std::size_t row = 0; steady_.most_loss > 0 && row < 2 * pilots_; ++row) {
        const auto scale = static_cast<float>(base * steady_.unit / unit);
        const float factor = row % 2 == 0 ? scale : scale * scale;
        const float* steady = steady_.sums.data() + row * cells;
        std::transform(steady, steady + cells, sums_.data() + row * cells,
                       [factor](float sum) { return factor * sum; });
    }
    add_users(
        sums_,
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
    clear(sums_);
    add_users(sums_, [&](std::size_t at) { return own_[at] / unit_; }, workers);
    for (double& power : far_) {
        power *= static_cast<double>(users_per_cell_) / static_cast<double>(count);
    }
}

}  // namespace densecell::detail
