#include "scattered/user_pool.hpp"

#include <numeric>

#include "support/philox.hpp"

namespace densecell::detail {
namespace {

/// Where it is not known which cells will sleep, a user's server may be this much weaker.
constexpr double allowance = 0.5;

/// Where fewer of the users count, the pool grows no further to make up for the margin.
constexpr double least_counted_share = 1.0 / 8;

/// Too few users of an area to go by their actual number.
constexpr double few_users = 15;

/// Up to here, summing every link on vectors is as fast.
constexpr std::size_t most_cells_without_shortlists = 160;

}  // namespace

UserPool::UserPool(const RadioNetwork& network, const AreaDemand& demand, Count number,
                   const PoolSize& size, std::span<const float> awake, const Workers& workers)
    : links_(network.deployment(), network.seed()), durations_(demand.areas()) {
    links_.draw_network(network.radio(), number, workers);
    for (std::size_t hour = 0; hour < demand.hours(); ++hour) {
        const std::vector<double> rates = demand.rates(hour);
        const double total = std::accumulate(rates.begin(), rates.end(), 0.0);
        const double counted = std::max(demand.counted(rates), least_counted_share * total);
        const double drops = std::max(size.users / counted, size.least_drops);
        for (std::size_t area = 0; area < rates.size(); ++area) {
            const double least = rates[area] > 0 ? size.per_area : 0;
            durations_[area] = std::max({durations_[area], drops * rates[area], least});
        }
    }
    check_linked_size(network.deployment(),
                      std::accumulate(durations_.begin(), durations_.end(), 0.0));

    std::vector<Drawn> areas(demand.areas());
    workers.for_each(areas.size(), [&](std::size_t area, std::size_t) {
        areas[area] = draw_area(demand, area, awake);
    });
    std::vector<AttachedUser> users;
    for (Drawn& drawn : areas) {
        users.insert(users.end(), drawn.users.begin(), drawn.users.end());
        arrivals_.insert(arrivals_.end(), drawn.arrivals.begin(), drawn.arrivals.end());
        drawn = {};
    }
    const bool shortlisted =
        size.shortlisted && network.rows().cells().size() > most_cells_without_shortlists;
    links_.adopt(std::move(users), shortlisted ? 0 : size.kept_gains, workers);
    if (shortlisted) {
        lists_.emplace(links_, workers);
    }
}

UserPool::Drawn UserPool::draw_area(const AreaDemand& demand, std::size_t area,
                                    std::span<const float> awake) const {
    const RadioNetwork& network = links_.network();
    const Kernels& kernels = network.kernels();
    const Surroundings::List& list = network.surroundings().of(area);
    const auto site = static_cast<std::uint32_t>(network.tree().list_index(area));
    Surroundings::Variances variances;
    variances.find(network.surroundings(), area);
    Buffer<float> gains;
    const auto reach_of = [&](const Handset& handset) {
        if (list.least_reach == list.ranges.size()) {
            return list.least_reach;
        }
        const std::span ranges = std::span(list.ranges).first(list.least_reach);
        gains.resize(network.rows().gains_in(ranges));
        kernels.draw_links(network.job({&handset, 1}, ranges, gains.data()));
        const float* mask = awake.empty() ? nullptr : awake.data();
        const double best = network.strongest(ranges, gains.data(), mask).gain;
        return variances.reach(handset.floor, awake.empty() ? allowance * best : best);
    };

    // The lanes are users here, and the row is the site.
    Drawn drawn;
    std::array<std::uint32_t, lanes> turns{};
    std::array<std::uint32_t, 4 * lanes> places{};
    std::array<std::uint32_t, 4 * lanes> handsets{};
    double time = 0;
    for (std::uint32_t turn = 0;; ++turn) {
        const std::size_t lane = turn % lanes;
        if (lane == 0) {
            std::iota(turns.begin(), turns.end(), turn);
            kernels.draw_words({network.key(Stream::users), turns.data(), site, 1, places.data()});
            kernels.draw_words(
                {network.key(Stream::handsets), turns.data(), site, 1, handsets.data()});
        }
        const std::uint32_t spare = places[3 * lanes + lane];
        time -= std::log(uniform<20>(spare >> 12U));
        if (time >= durations_[area]) {
            return drawn;
        }
        Point offset;
        demand.shape(area).place(&places[lane], 1, &offset.x, &offset.y);
        const Handset handset = network.channel().handset(network.tree().site(area) + offset, site,
                                                          turn, &handsets[lane]);
        drawn.arrivals.push_back(time);
        drawn.users.push_back({.handset = handset,
                               .loss = network.channel().indoor_loss(handset, &handsets[lane]),
                               .gain = 1,
                               .area = static_cast<std::uint32_t>(area),
                               .cell = unattached,
                               .rank = 0,
                               .reach = static_cast<std::uint32_t>(reach_of(handset)),
                               .order = spare & 0xfffU,
                               .in_range = true});
    }
}

HourSample::HourSample(const UserPool& from, std::span<const double> rates, double share)
    : pool(&from),
      area_starts(rates.size() + 1),
      weights(rates.size()),
      counted_weights(rates.size()) {
    const RadioNetwork& network = from.network();
    const std::span<const AttachedUser> all = from.links().users();
    for (std::uint32_t user = 0; user < all.size(); ++user) {
        const std::size_t area = all[user].area;
        if (rates[area] > 0 && from.arrival(user) < share * from.duration(area)) {
            users.push_back(user);
            ++area_starts[area + 1];
        }
    }
    // A drop costs time for every cell, so a low demand gets fewer drops, and more probes.
    double most = std::max(16.0, 20 * static_cast<double>(users.size()) /
                                     static_cast<double>(network.rows().numbers()));
    most = std::min(most, static_cast<double>(users.size()) / 32 + 16);
    for (std::size_t area = 0; area < rates.size(); ++area) {
        if (const double time = share * from.duration(area); rates[area] > 0) {
            weights[area] =
                rates[area] / (time < few_users ? time : std::max(1U, area_starts[area + 1]));
            const bool counts = network.deployment().counts(network.tree().list_index(area));
            counted_weights[area] = counts && area_starts[area + 1] > 0 ? weights[area] : 0;
            most = std::min(most, time / rates[area] + 1e-6);
        }
    }
    std::partial_sum(area_starts.begin(), area_starts.end(), area_starts.begin());
    deal(rates, std::max<std::size_t>(1, static_cast<std::size_t>(most)));
}

void HourSample::deal(std::span<const double> rates, std::size_t count) {
    const std::span<const AttachedUser> all = pool->links().users();
    drops.resize(count);
    std::vector<bool> is_member;
    for (const std::uint32_t user : users) {
        const double time = pool->arrival(user) / rates[all[user].area];
        const bool member = time < static_cast<double>(count);
        const std::size_t number = member ? static_cast<std::size_t>(time) : drop_of.size() % count;
        Drop& drop = drops[number];
        seat_of.push_back(
            static_cast<std::uint32_t>(member ? drop.members++ : drop.users - drop.members));
        ++drop.users;
        drop_of.push_back(static_cast<std::uint32_t>(number));
        is_member.push_back(member);
    }
    std::size_t seats = 0;
    for (Drop& drop : drops) {
        drop.first_seat = seats;
        drop.seats = groups_of(lanes, drop.users) * lanes;
        seats += drop.seats;
    }
    seated.resize(seats, unattached);
    seat_weights.resize(seats);
    indoor_losses.resize(seats, 1);
    for (std::uint32_t at = 0; at < users.size(); ++at) {
        const Drop& drop = drops[drop_of[at]];
        // So far, a seat is the user's rank among its drop's members, or among its probes.
        seat_of[at] +=
            static_cast<std::uint32_t>(drop.first_seat + (is_member[at] ? 0 : drop.members));
        seated[seat_of[at]] = at;
        seat_weights[seat_of[at]] = static_cast<float>(weights[all[users[at]].area]);
        indoor_losses[seat_of[at]] = static_cast<float>(all[users[at]].loss);
    }
}

}  // namespace densecell::detail
