#include "scattered/sample_links.hpp"

namespace densecell::detail {
namespace {

/// The most gains that are copied into columns, 80 MB. A larger copy costs more than it saves.
constexpr std::size_t most_column_gains = 20'000'000;

}  // namespace

std::unique_ptr<SampleLinks> SampleLinks::of(const HourSample& sample, const Workers& workers) {
    const RadioNetwork& network = sample.pool->links().network();
    if (sample.pool->shortlists() != nullptr) {
        return links_in_shortlists(sample);
    }
    const std::size_t most_seats = sample.users.size() + lanes * sample.drops();
    if (network.surroundings().means() == nullptr &&
        network.rows().numbers() * most_seats <= most_column_gains) {
        return links_in_columns(sample, workers);
    }
    return links_in_rows(sample, workers);
}

SampleLinks::SampleLinks(const HourSample& sample)
    : sample_(&sample), first_seats_{0}, seats_(sample.users.size()) {
    for (std::size_t drop = 0; drop < sample.drops(); ++drop) {
        for (std::size_t at = sample.drop_starts[drop]; at < sample.drop_starts[drop + 1]; ++at) {
            const std::uint32_t user = sample.users[sample.by_drop[at]];
            seats_[sample.by_drop[at]] = static_cast<std::uint32_t>(pool_users_.size());
            pool_users_.push_back(user);
            weights_.push_back(static_cast<float>(sample.weights[drawn().users()[user].area]));
            indoor_losses_.push_back(static_cast<float>(drawn().users()[user].loss));
        }
        first_seats_.push_back(groups_of(lanes, pool_users_.size()) * lanes);
        pool_users_.resize(seats(), unattached);
        weights_.resize(seats());
        indoor_losses_.resize(seats(), 1);
    }
    own_gains_.resize(seats());
    own_cells_.resize(seats(), unattached);
}

GainColumns SampleLinks::columns_of(std::size_t drop, const float* gains) {
    const std::size_t first = first_seats_[drop];
    return {gains + first * drawn().network().rows().numbers(),
            first_seats_[drop + 1] - first,
            awake_.data(),
            awake_.size(),
            own_gains_.data() + first,
            own_cells_.data() + first};
}

void SampleLinks::attach(std::span<const float> antennas, const Workers& workers) {
    std::vector<std::uint32_t> awake;
    std::vector<float> mask(antennas.size());
    for (std::uint32_t cell = 0; cell < antennas.size(); ++cell) {
        if (antennas[cell] > 0) {
            awake.push_back(cell);
            mask[cell] = 1;
        }
    }
    if (awake == awake_ && !awake.empty()) {
        return;
    }
    const bool none_woke = std::includes(awake_.begin(), awake_.end(), awake.begin(), awake.end());
    awake_.swap(awake);
    find_own_cells(mask, none_woke, workers);
}

}  // namespace densecell::detail
