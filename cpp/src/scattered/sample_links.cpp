#include "scattered/sample_links.hpp"

namespace densecell::detail {
namespace {

/// The most gains that are copied into columns, 80 MB. A larger copy costs more than it saves.
constexpr std::size_t most_column_gains = 20'000'000;

}  // namespace

std::unique_ptr<SampleLinks> SampleLinks::of(const HourSample& sample, const Workers& workers) {
    const RadioNetwork& network = sample.pool->network();
    if (sample.pool->shortlists() != nullptr) {
        return links_in_shortlists(sample);
    }
    const std::size_t most_seats = sample.users.size() + lanes * sample.drops.size();
    if (network.surroundings().means() == nullptr &&
        network.rows().numbers() * most_seats <= most_column_gains) {
        return links_in_columns(sample, workers);
    }
    return links_in_rows(sample, workers);
}

SampleLinks::SampleLinks(const HourSample& sample)
    : sample_(&sample),
      kernels_(&sample.pool->network().kernels()),
      own_gains_(sample.seated.size()),
      own_cells_(sample.seated.size(), unattached) {}

void SampleLinks::attach(std::span<const float> antennas, const Workers& workers) {
    std::vector<std::uint32_t> awake;
    std::vector<float> mask(antennas.size());
    for (std::uint32_t cell = 0; cell < antennas.size(); ++cell) {
        if (antennas[cell] > 0) {
            awake.push_back(cell);
            mask[cell] = 1;
        }
    }
    if (awake != awake_) {
        awake_.swap(awake);
        find_own_cells(mask, workers);
    }
}

}  // namespace densecell::detail
