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
NearJob<Real> Sources<Real>::near_job() const {
    const Point wrap = wraps(tree().wrap()) ? tree().wrap() : Point{};
    NearJob<Real> job{};
    job.site_x = tree().x();
    job.site_y = tree().y();
    job.x = x_.data();
    job.y = y_.data();
    job.log_power = log_power_.data();
    job.users = users_;
    job.slopes = &pathloss_->slopes();
    job.wrap_x = wrap.x;
    job.wrap_y = wrap.y;
    return job;
}

template class Sources<float>;
template class Sources<double>;

}  // namespace densecell::detail
