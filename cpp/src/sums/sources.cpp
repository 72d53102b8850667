#include "sums/sources.hpp"

#include <type_traits>

namespace densecell::detail {

template <class Real>
void Sources<Real>::prepare(const Kernels& kernels, const Network& network, std::size_t users,
                            const PathLoss& pathloss, const std::optional<PowerRule>& rule,
                            const Workers& workers, bool for_near_jobs) {
    kernels_ = &kernels;
    network_ = &network;
    pathloss_ = &pathloss;
    users_ = users;
    inverted_ = !rule;
    const std::size_t values = tree().tiles() * users * lanes;
    for (Buffer<Real>* buffer : {&x_, &y_, &log_power_}) {
        buffer->resize(for_near_jobs ? values : 0);
    }
    loss_.resize(values);
    power_.resize(rule ? values : 0);

    tree().for_each_tile(workers, [&](std::size_t tile, std::size_t) {
        const std::size_t from = network.at(tile * lanes, 0);
        const std::size_t to = tile * users * lanes;
        const WeighJob<Real> job{.offset_x = &network.x[from],
                                 .offset_y = &network.y[from],
                                 .users = users,
                                 .slopes = &pathloss.slopes(),
                                 .rule = rule ? &*rule : nullptr,
                                 .x = for_near_jobs ? &x_[to] : nullptr,
                                 .y = for_near_jobs ? &y_[to] : nullptr,
                                 .log_power = for_near_jobs ? &log_power_[to] : nullptr,
                                 .loss = &loss_[to],
                                 .power = rule ? &power_[to] : nullptr};
        if constexpr (std::is_same_v<Real, float>) {
            kernels.weigh_float(job);
        } else {
            kernels.weigh_double(job);
        }
    });
}

template <class Real>
void Sources<Real>::add_near(std::size_t tile, std::span<const std::uint32_t> cells, double* sum_r,
                             double* sum_r2, Buffer<Real>& scratch) const {
    const Point wrap = wraps(tree().wrap()) ? tree().wrap() : Point{};
    scratch.resize(2 * users_ * lanes);
    const NearJob<Real> job{.site_x = tree().x(),
                            .site_y = tree().y(),
                            .x = x_.data(),
                            .y = y_.data(),
                            .log_power = log_power_.data(),
                            .users = users_,
                            .slopes = &pathloss_->slopes(),
                            .wrap_x = wrap.x,
                            .wrap_y = wrap.y,
                            .tile = tile,
                            .cells = cells.data(),
                            .cell_count = cells.size(),
                            .scratch = scratch.data(),
                            .sum_r = sum_r,
                            .sum_r2 = sum_r2};
    if constexpr (std::is_same_v<Real, float>) {
        kernels_->near_float(job);
    } else {
        kernels_->near_double(job);
    }
}

template class Sources<float>;
template class Sources<double>;

}  // namespace densecell::detail
