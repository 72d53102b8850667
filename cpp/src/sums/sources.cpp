#include "sums/sources.hpp"

#include <array>
#include <type_traits>

namespace densecell::detail {

template <class Real>
double Sources<Real>::bound_tile(std::size_t tile) {
    const std::array<const double*, 2> offsets{&network_->x[network_->at(tile * lanes, 0)],
                                               &network_->y[network_->at(tile * lanes, 0)]};
    const std::array<const double*, 2> sites{tree().x() + tile * lanes, tree().y() + tile * lanes};
    double reach = 0;
    for (std::size_t axis = 0; axis < 2; ++axis) {
        std::array<double, lanes> low{};
        std::copy_n(offsets[axis], lanes, low.begin());
        std::array<double, lanes> high = low;
        for (std::size_t user = 1; user < users_; ++user) {
            for (std::size_t lane = 0; lane < lanes; ++lane) {
                const double offset = offsets[axis][user * lanes + lane];
                low[lane] = low[lane] < offset ? low[lane] : offset;
                high[lane] = high[lane] > offset ? high[lane] : offset;
            }
        }
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            cell_boxes_[4 * (tile * lanes + lane) + axis] = sites[axis][lane] + low[lane];
            cell_boxes_[4 * (tile * lanes + lane) + axis + 2] = sites[axis][lane] + high[lane];
            reach = std::max({reach, -low[lane], high[lane]});
        }
    }
    Box box;
    for (std::size_t lane = 0; lane < lanes; ++lane) {
        box.include(cell_box(tile * lanes + lane));
    }
    node_boxes_[tree().leaf(tile)] = box;
    return reach;
}

template <class Real>
void Sources<Real>::prepare(const Kernels& kernels, const Network& network, std::size_t users,
                            const PathLoss& pathloss, const std::optional<PowerRule>& rule,
                            const Workers& workers) {
    kernels_ = &kernels;
    network_ = &network;
    pathloss_ = &pathloss;
    users_ = users;
    inverted_ = !rule;
    has_records_ = false;
    const std::size_t values = tree().tiles() * users * lanes;
    x_.resize(values);
    y_.resize(values);
    log_power_.resize(values);
    loss_.resize(values);
    power_.resize(rule ? values : 0);
    cell_boxes_.resize(4 * tree().tiles() * lanes);
    node_boxes_.resize(tree().nodes().size());
    tile_reaches_.resize(tree().tiles());

    tree().for_each_tile(workers, [&](std::size_t tile, std::size_t) {
        const std::size_t from = network.at(tile * lanes, 0);
        const std::size_t to = tile * users * lanes;
        const WeighJob<Real> job{.offset_x = &network.x[from],
                                 .offset_y = &network.y[from],
                                 .users = users,
                                 .slopes = &pathloss.slopes(),
                                 .rule = rule ? &*rule : nullptr,
                                 .x = &x_[to],
                                 .y = &y_[to],
                                 .log_power = &log_power_[to],
                                 .loss = &loss_[to],
                                 .power = rule ? &power_[to] : nullptr};
        if constexpr (std::is_same_v<Real, float>) {
            kernels.weigh_float(job);
        } else {
            kernels.weigh_double(job);
        }
        tile_reaches_[tile] = bound_tile(tile);
    });

    reach_ = 0;
    for (std::size_t node = node_boxes_.size(); node-- > 0;) {
        if (tree().nodes()[node].is_leaf()) {
            reach_ = std::max(reach_, tile_reaches_[tree().nodes()[node].first_tile]);
        } else {
            node_boxes_[node] = node_boxes_[TileTree::left(node)];
            node_boxes_[node].include(node_boxes_[tree().right(node)]);
        }
    }
}

template <class Real>
void Sources<Real>::prepare_records(const Workers& workers) {
    // Site by site takes about two thirds of the time, but spends whole vectors on a cell's users.
    const std::size_t width = kernels_->float_width;
    has_records_ = 2 * width * groups_of(width, users_) < 3 * users_;
    if (!has_records_) {
        return;
    }
    const std::size_t size = tree().tiles() * lanes * record_size(users_);
    records_.resize(size + lanes);
    std::fill_n(&records_[size], lanes, Real{});
    tree().for_each_tile(workers, [&](std::size_t tile, std::size_t) {
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            Real* record = &records_[(tile * lanes + lane) * record_size(users_)];
            Real farthest = 0;
            for (std::size_t user = 0; user < users_; ++user) {
                const std::size_t at = (tile * users_ + user) * lanes + lane;
                record[user] = x_[at];
                record[users_ + user] = y_[at];
                record[2 * users_ + user] = log_power_[at];
                farthest = std::max(farthest, x_[at] * x_[at] + y_[at] * y_[at]);
            }
            record[3 * users_] = std::sqrt(farthest);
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
