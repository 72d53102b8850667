#pragma once

// Scattered users, drawn once with their links, and then dealt into drops anew for each hour.
//
// Each area's users arrive as a Poisson process. Cutting its time into stretches of the hour's rate
// gives independent drops with Poisson counts. Users left over are probes: each is scored as one
// more user of some drop, and disturbs nobody. So every area has enough users to judge its floor,
// however low its demand, and all users count towards the coverage, each with its area's weight.

#include "scattered/area_demand.hpp"
#include "scattered/shortlists.hpp"

namespace densecell::detail {

struct PoolSize {
    double users;        ///< that follow the demand, or more to fill
    double least_drops;  ///< this many drops of the busiest hour
    double per_area;     ///< the fewest in an area that has any demand
    std::size_t kept_gains;
    bool shortlisted = false;  ///< if the network is large
};

class UserPool {
public:
    /// A user's `order` is a random whole number below this.
    static constexpr double orders = 0x1000;

    /// It refers to the network's deployment and channel, and takes its seed. Pools with different
    /// numbers are independent. Each user's reach is found for the strongest of the `awake` cells,
    /// by cell number, or with some allowance if that is empty.
    UserPool(const RadioNetwork& network, const AreaDemand& demand, Count number,
             const PoolSize& size, std::span<const float> awake, const Workers& workers);

    [[nodiscard]] const RadioNetwork& network() const { return links_.network(); }

    /// Its users have a gain of 1, and their loss indoors as their loss.
    [[nodiscard]] const LoadedDrop& links() const { return links_; }

    /// Null if it has none.
    [[nodiscard]] const Shortlists* shortlists() const { return lists_ ? &*lists_ : nullptr; }

    /// When a user arrives, in expected users of its area. An area's users are in that order.
    [[nodiscard]] double arrival(std::size_t user) const { return arrivals_[user]; }
    [[nodiscard]] double duration(std::size_t area) const { return durations_[area]; }

private:
    struct Drawn {
        std::vector<AttachedUser> users;
        std::vector<double> arrivals;
    };

    [[nodiscard]] Drawn draw_area(const AreaDemand& demand, std::size_t area,
                                  std::span<const float> awake) const;

    LoadedDrop links_;
    std::optional<Shortlists> lists_;
    std::vector<double> durations_;
    std::vector<double> arrivals_;
};

/// Some of a pool's users, as one hour has them. They are listed area by area. For the kernels they
/// also stand drop by drop, and a position in that order is called a seat.
struct HourSample {
    /// Its members come first, then its probes, and then padding up to whole vectors.
    struct Drop {
        std::size_t first_seat;
        std::size_t members;
        std::size_t users;  ///< with the probes
        std::size_t seats;
    };

    /// It takes the first `share` of each area's time.
    HourSample(const UserPool& from, std::span<const double> rates, double share);

    /// At least 1, to divide by.
    [[nodiscard]] double users_in(std::size_t area) const {
        return std::max(1U, area_starts[area + 1] - area_starts[area]);
    }

    /// An area's part of an array in the order of `users`.
    template <class T>
    [[nodiscard]] std::span<T> of_area(std::span<T> all, std::size_t area) const {
        return all.first(area_starts[area + 1]).subspan(area_starts[area]);
    }

    const UserPool* pool;
    std::vector<std::uint32_t> users;        ///< places in the pool, rising
    std::vector<std::uint32_t> area_starts;  ///< by area: where its users start among those
    std::vector<double> weights;             ///< by area: the mean users that each one stands for
    std::vector<double> counted_weights;     ///< the same, but 0 in the margin or with no user

    std::vector<Drop> drops;
    std::vector<std::uint32_t> drop_of;  ///< in the order of `users`, like the next
    std::vector<std::uint32_t> seat_of;

    // By seat.
    std::vector<std::uint32_t> seated;  ///< a place in `users`; `unattached` in the padding
    std::vector<float> seat_weights;
    std::vector<float> indoor_losses;

private:
    void deal(std::span<const double> rates, std::size_t count);
};

}  // namespace densecell::detail
