#include "scattered/shortlists.hpp"

#include <bit>
#include <numeric>
#include <utility>

namespace densecell::detail {
namespace {

/// About so many links of a list are usually summed one by one. The shares are those of the others.
constexpr std::size_t usually_summed = 16;

/// The cells of these ranges, in the order of their gains.
std::vector<std::uint32_t> cells_in(const CellRows& rows, std::span<const TileRange> ranges) {
    std::vector<std::uint32_t> cells;
    for (const TileRange& range : ranges) {
        for (std::size_t cell = rows.first_of(range.first); cell < rows.first_of(range.end);
             ++cell) {
            cells.push_back(static_cast<std::uint32_t>(cell));
        }
    }
    return cells;
}

/// Fills the list with the strongest gains. Counting them into bins a quarter of an octave wide
/// finds those, and nearly sorts them, several times faster than comparing them would.
void list_strongest(std::span<const float> gains, std::span<const std::uint32_t> cells,
                    std::span<Shortlists::Link> list, std::vector<Shortlists::Link>& found) {
    constexpr std::uint32_t bins = 1024;
    const auto bin_of = [](float gain) {
        return (std::bit_cast<std::uint32_t>(gain) >> 21U) % bins;
    };
    std::array<std::uint32_t, bins> places{};
    std::uint32_t highest = 0;
    for (const float gain : gains) {
        ++places[bin_of(gain)];
        highest = std::max(highest, bin_of(gain));
    }
    std::uint32_t count = 0;
    std::uint32_t lowest = highest + 1;
    while (count < list.size() && lowest > 1) {
        --lowest;
        count += std::exchange(places[lowest], count);
    }
    found.assign(std::max<std::size_t>(count, list.size()), {0, 0});
    for (std::size_t at = 0; at < gains.size(); ++at) {
        if (const std::uint32_t bin = bin_of(gains[at]); bin >= lowest) {
            found[places[bin]++] = {cells[at], gains[at]};
        }
    }
    for (std::size_t sorted = 1; sorted < count; ++sorted) {
        for (std::size_t at = sorted; at > 0 && found[at - 1].gain < found[at].gain; --at) {
            std::swap(found[at - 1], found[at]);
        }
    }
    std::copy_n(found.begin(), list.size(), list.begin());
}

}  // namespace

Shortlists::Shortlists(const LoadedDrop& drop, const Workers& workers)
    : drop_(&drop), totals_(drop.users().size()), shares_(drop.network().tree().sites()) {
    links_.resize(totals_.size() * length);
    std::vector<std::vector<std::uint32_t>> by_area(shares_.size());
    std::vector<std::uint32_t> all(totals_.size());
    std::iota(all.begin(), all.end(), 0);
    for (const std::uint32_t user : all) {
        by_area[drop.users()[user].area].push_back(user);
    }
    totals_ = drop.far_downlink(all, std::vector<float>(drop.network().rows().numbers(), 1));
    workers.for_each(by_area.size(),
                     [&](std::size_t area, std::size_t) { list_area(area, by_area[area]); });
}

void Shortlists::list_area(std::size_t area, std::span<const std::uint32_t> users) {
    const CellRows& rows = drop_->network().rows();
    const Surroundings::List& around = drop_->network().surroundings().of(area);
    std::size_t reach = around.least_reach;
    std::vector<float>& shares = shares_[area];
    shares.resize(rows.gains_in(std::span(around.ranges).first(reach)));
    for (const std::uint32_t user : users) {
        reach = std::max<std::size_t>(reach, drop_->users()[user].reach);
    }
    const std::vector<std::uint32_t> cells = cells_in(rows, std::span(around.ranges).first(reach));

    Buffer<float> scratch;
    std::vector<Link> found;
    for (const std::uint32_t user : users) {
        const UserRows drawn = drop_->relative_gains(user, scratch);
        const std::span gains(drawn.gains, rows.gains_in({drawn.ranges, drawn.range_count}));
        const std::span list(&links_[user * length], length);
        list_strongest(gains, cells, list, found);
        totals_[user] += std::reduce(gains.begin(), gains.end(), 0.0, std::plus<double>());

        const float cut = list[usually_summed].gain;
        const float weight = 1 / std::max(list[0].gain, 1e-30F);
        for (std::size_t at = 0; at < shares.size(); ++at) {
            shares[at] += gains[at] <= cut ? weight * gains[at] : 0;
        }
    }
    const auto sum = static_cast<float>(std::accumulate(shares.begin(), shares.end(), 1e-30));
    for (float& share : shares) {
        share /= sum;
    }
}

UserRows Shortlists::shares(std::size_t area, float weight) const {
    const Surroundings::List& around = drop_->network().surroundings().of(area);
    return {drop_->network().rows().blocks(),
            around.ranges.data(),
            around.least_reach,
            shares_[area].data(),
            weight,
            unattached};
}

}  // namespace densecell::detail
