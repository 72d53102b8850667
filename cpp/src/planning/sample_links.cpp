#include "planning/sample_links.hpp"

namespace densecell::detail {
namespace {

/// The most gains that are copied into columns: 400 MB.
constexpr double most_column_gains = 1e8;

}  // namespace

SampleLinks::SampleLinks(const HourSample& sample, const Workers& workers)
    : sample_(&sample),
      links_(&sample.pool->links()),
      kernels_(&links_->network().kernels()),
      first_seats_{0},
      seats_(sample.users.size()) {
    for (std::size_t drop = 0; drop < sample.drops(); ++drop) {
        for (std::size_t at = sample.drop_starts[drop]; at < sample.drop_starts[drop + 1]; ++at) {
            const std::uint32_t user = sample.users[sample.by_drop[at]];
            seats_[sample.by_drop[at]] = static_cast<std::uint32_t>(pool_users_.size());
            pool_users_.push_back(user);
            indoor_losses_.push_back(static_cast<float>(links_->users()[user].loss));
        }
        first_seats_.push_back(groups_of(lanes, pool_users_.size()) * lanes);
        pool_users_.resize(seats(), unattached);
        indoor_losses_.resize(seats(), 1);
    }
    own_gains_.resize(seats());
    own_cells_.resize(seats(), unattached);

    const std::size_t numbers = links_->network().rows().numbers();
    by_columns_ = links_->network().surroundings().means() == nullptr &&
                  static_cast<double>(numbers * seats()) <= most_column_gains;
    if (by_columns_) {
        columns_.resize(numbers * seats());
        workers.for_each(sample.drops(),
                         [&](std::size_t drop, std::size_t) { copy_columns(drop); });
        return;
    }
    strongest_.resize(seats(), {0, unattached});
    attach_rows(std::vector<float>(numbers, 1), false, workers);
    for (std::size_t seat = 0; seat < seats(); ++seat) {
        strongest_[seat] = {own_gains_[seat], own_cells_[seat]};
    }
}

void SampleLinks::copy_columns(std::size_t drop) {
    const std::size_t numbers = links_->network().rows().numbers();
    const std::size_t first = first_seats_[drop];
    const std::size_t count = first_seats_[drop + 1] - first;
    const std::vector<float> none(numbers);
    std::array<Buffer<float>, lanes> scratch;
    for (std::size_t start = 0; start < count; start += lanes) {
        std::array<const float*, lanes> rows{};
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            const bool padding = pool_users_[first + start + lane] == unattached;
            rows[lane] = padding ? none.data() : rows_of(first + start + lane, scratch[lane]).gains;
        }
        for (std::size_t cell = 0; cell < numbers; ++cell) {
            float* column = &columns_[first * numbers + cell * count + start];
            for (std::size_t lane = 0; lane < lanes; ++lane) {
                column[lane] = rows[lane][cell];
            }
        }
    }
}

GainColumns SampleLinks::columns_of(std::size_t drop) {
    const std::size_t first = first_seats_[drop];
    return {columns_.data() + first * links_->network().rows().numbers(),
            first_seats_[drop + 1] - first,
            awake_.data(),
            awake_.size(),
            own_gains_.data() + first,
            own_cells_.data() + first};
}

UserRows SampleLinks::rows_of(std::size_t seat, Buffer<float>& scratch) const {
    UserRows rows = links_->relative_gains(pool_users_[seat], scratch);
    rows.own_cell = own_cells_[seat];
    return rows;
}

// Only users whose cell now sleeps need to look again. If any cell woke, so do all who are not at
// their strongest.
void SampleLinks::attach_rows(std::span<const float> mask, bool none_woke, const Workers& workers) {
    std::vector<Buffer<float>> scratch(workers.size());
    workers.for_each_in_runs(seats_.size(), 8192, [&](std::size_t user, std::size_t worker) {
        const std::size_t seat = seats_[user];
        Strongest best =
            none_woke ? Strongest{own_gains_[seat], own_cells_[seat]} : strongest_[seat];
        if (best.cell == unattached || mask[best.cell] == 0) {
            best = kernels_->strongest_of(rows_of(seat, scratch[worker]), mask.data());
        }
        own_gains_[seat] = best.gain;
        own_cells_[seat] = best.gain > 0 ? best.cell : unattached;
    });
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
    if (by_columns_) {
        workers.for_each_in_runs(
            sample_->drops(), 1 + sample_->drops() / 8,
            [&](std::size_t drop, std::size_t) { kernels_->attach_columns(columns_of(drop)); });
    } else {
        attach_rows(mask, none_woke, workers);
    }
}

void SampleLinks::add_uplink(std::size_t drop, std::span<const float> weights, float* sum_r,
                             float* sum_r2, Buffer<float>& scratch) {
    if (by_columns_) {
        kernels_->add_uplink_columns(columns_of(drop), weights.data(), weights.size(), sum_r,
                                     sum_r2);
        return;
    }
    for (std::size_t at = 0; at < weights.size(); ++at) {
        if (weights[at] > 0) {
            UserRows rows = rows_of(first_seats_[drop] + at, scratch);
            rows.weight = weights[at];
            kernels_->add_uplink(rows, sum_r, sum_r2);
        }
    }
}

void SampleLinks::hear_downlink(std::size_t drop, const Sending& cells, float* heard, float* leak,
                                Buffer<float>& scratch) {
    if (by_columns_) {
        kernels_->hear_columns(columns_of(drop), cells, heard, leak);
        return;
    }
    for (std::size_t seat = first_seats_[drop]; seat < first_seats_[drop + 1]; ++seat) {
        Heard found{};
        if (own_cells_[seat] != unattached) {
            UserRows rows = rows_of(seat, scratch);
            rows.weight = 1 / own_gains_[seat];
            found = kernels_->hear_downlink(rows, cells);
        }
        heard[seat - first_seats_[drop]] = found.power;
        leak[seat - first_seats_[drop]] = found.leak;
    }
}

}  // namespace densecell::detail
