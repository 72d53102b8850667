#include "radio/loaded_drop.hpp"

#include <numeric>

namespace densecell::detail {
namespace {

double dot(const ByFloor& a, const ByFloor& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

/// Where the run of listed users ends that shares the area of the one at `first`.
std::size_t end_of_area(std::span<const AttachedUser> all, std::span<const std::uint32_t> users,
                        std::size_t first) {
    std::size_t end = first;
    while (end < users.size() && all[users[end]].area == all[users[first]].area) {
        ++end;
    }
    return end;
}

}  // namespace

void LoadedDrop::draw(const RadioChannel& radio, Count drop, std::size_t users_per_cell,
                      std::size_t room, const Workers& workers) {
    network_.draw(radio, drop, workers);
    users_per_cell_ = users_per_cell;
    users_ = fill_cells(network_, users_per_cell, gains_, room, workers);
}

void LoadedDrop::adopt(std::vector<AttachedUser> users, std::size_t room, const Workers& workers) {
    users_ = std::move(users);
    std::vector<std::size_t> starts{0};
    for (const AttachedUser& user : users_) {
        starts.push_back(starts.back() + network_.rows().gains_in(ranges_of(user)));
    }
    gains_.resize(std::min(room, starts.back()));
    workers.for_each_in_runs(users_.size(), 256, [&](std::size_t user, std::size_t) {
        if (starts[user + 1] <= room) {
            draw_gains(users_[user], &gains_[starts[user]]);
            users_[user].gains = &gains_[starts[user]];
        }
    });
}

std::span<const TileRange> LoadedDrop::ranges_of(const AttachedUser& user) const {
    return std::span(network_.surroundings().of(user.area).ranges).first(user.reach);
}

void LoadedDrop::draw_gains(const AttachedUser& user, float* gains) const {
    network_.kernels().draw_links(network_.job({&user.handset, 1}, ranges_of(user), gains));
}

UserRows LoadedDrop::kept_gains(std::size_t user) const {
    const AttachedUser& attached = users_[user];
    const std::span<const TileRange> ranges = ranges_of(attached);
    return {network_.rows().blocks(), ranges.data(),     ranges.size(),
            attached.gains,           1 / attached.gain, attached.cell};
}

UserRows LoadedDrop::relative_gains(std::size_t user, Buffer<float>& scratch) const {
    UserRows rows = kept_gains(user);
    if (rows.gains == nullptr) {
        scratch.resize(network_.rows().numbers());
        draw_gains(users_[user], scratch.data());
        rows.gains = scratch.data();
    }
    return rows;
}

std::vector<double> LoadedDrop::far_uplink(std::span<const std::uint32_t> users,
                                           std::span<const double> own) const {
    const TileTree& tree = network_.tree();
    const MeanGain* means = network_.surroundings().means();
    std::vector<double> received(network_.rows().numbers());
    if (means == nullptr || users.empty()) {
        return received;
    }
    std::vector<double> at_nodes(tree.nodes().size());
    std::vector<ByFloor> ending;  // by reach: what the users with that reach send
    for (std::size_t at = 0; at < users.size();) {
        const Surroundings::List& list = network_.surroundings().of(users_[users[at]].area);
        ending.assign(list.groups.size() + 1, {});
        for (const std::size_t end = end_of_area(users_, users, at); at < end; ++at) {
            const AttachedUser& user = users_[users[at]];
            ending[user.reach][user.handset.floor] += own[at] / user.gain;
        }
        ByFloor sent = ending[list.least_reach];
        for (std::size_t reach = list.least_reach; reach < list.groups.size(); ++reach) {
            at_nodes[list.groups[reach].node] += dot(sent, means->row(list.groups[reach].row).gain);
            sent = plus_times(sent, 1, ending[reach + 1]);
        }
        at_nodes[0] += dot(sent, means->outside());
    }

    for (std::size_t node = 0; node < at_nodes.size(); ++node) {
        if (const TileTree::Node& here = tree.nodes()[node]; here.is_leaf()) {
            const std::size_t first = network_.rows().first_of(here.first_tile);
            std::fill_n(&received[first], network_.rows().first_of(here.first_tile + 1) - first,
                        at_nodes[node]);
        } else {
            at_nodes[TileTree::left(node)] += at_nodes[node];
            at_nodes[tree.right(node)] += at_nodes[node];
        }
    }
    return received;
}

std::vector<double> LoadedDrop::far_downlink(std::span<const std::uint32_t> users,
                                             std::span<const float> power) const {
    const MeanGain* means = network_.surroundings().means();
    std::vector<double> received(users.size());
    if (means == nullptr) {
        return received;
    }
    const CellRows& rows = network_.rows();
    std::vector<double> before(network_.tree().tiles() + 1);  // by tile: what those before it send
    for (std::size_t tile = 0; tile + 1 < before.size(); ++tile) {
        before[tile + 1] = std::accumulate(power.data() + rows.first_of(tile),
                                           power.data() + rows.first_of(tile + 1), before[tile]);
    }

    std::vector<ByFloor> beyond;  // by reach
    for (std::size_t at = 0; at < users.size();) {
        const Surroundings::List& list = network_.surroundings().of(users_[users[at]].area);
        beyond.resize(list.groups.size() + 1);
        beyond.back() = plus_times({}, before.back(), means->outside());
        for (std::size_t reach = list.groups.size(); reach-- > list.least_reach;) {
            const double sent = before[list.ranges[reach].end] - before[list.ranges[reach].first];
            beyond[reach] =
                plus_times(beyond[reach + 1], sent, means->row(list.groups[reach].row).gain);
        }
        for (const std::size_t end = end_of_area(users_, users, at); at < end; ++at) {
            const AttachedUser& user = users_[users[at]];
            received[at] = beyond[user.reach][user.handset.floor] / user.gain;
        }
    }
    return received;
}

}  // namespace densecell::detail
