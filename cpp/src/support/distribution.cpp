#include "densecell/distribution.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>
#include <utility>

#include "support/check.hpp"

namespace densecell {
namespace {

// A bin is a double's exponent with the first seven bits of its mantissa.
constexpr int dropped_bits = 45;

// NOLINTBEGIN(bugprone-signed-bitwise): values are never negative
Count bin_of(double value) { return std::bit_cast<Count>(value) >> dropped_bits; }

/// The part of a bin that lies between the least and the greatest value.
std::pair<double, double> edges(const Distribution::State& state, std::size_t index) {
    const Count bin = state.first_bin + static_cast<Count>(index);
    const auto start = [](Count of) { return std::bit_cast<double>(of << dropped_bits); };
    return {std::max(state.least, start(bin)),
            bin == bin_of(state.greatest) ? state.greatest : start(bin + 1)};
}
// NOLINTEND(bugprone-signed-bitwise)

double total(const std::vector<std::uint64_t>& counts, std::size_t from = 0) {
    return static_cast<double>(std::accumulate(counts.begin() + static_cast<std::ptrdiff_t>(from),
                                               counts.end(), std::uint64_t{0}));
}

}  // namespace

Distribution::Distribution(State state) : state_(std::move(state)) {
    const auto bins = static_cast<Count>(state_.counts.size());
    if (bins > 0 && !(state_.least >= 0 && state_.first_bin == bin_of(state_.least) &&
                      state_.first_bin + bins - 1 == bin_of(state_.greatest))) {
        detail::refuse("counts", "one for each bin from the least value to the greatest",
                       detail::show(bins));
    }
}

void Distribution::cover(Count first_bin, Count last_bin) {
    if (state_.counts.empty()) {
        state_.first_bin = first_bin;
    } else if (first_bin < state_.first_bin) {
        const auto more = static_cast<std::size_t>(state_.first_bin - first_bin);
        state_.counts.insert(state_.counts.begin(), more, 0);
        state_.first_bin = first_bin;
    }
    state_.counts.resize(
        std::max(state_.counts.size(), static_cast<std::size_t>(last_bin - state_.first_bin + 1)));
}

void Distribution::add(std::span<const double> values) {
    for (const double value : values) {
        if (!(value >= state_.least && value <= state_.greatest)) [[unlikely]] {
            detail::require(value >= 0, "a distribution's values", "at least 0", value);
            state_.least = std::min(state_.least, std::abs(value));
            state_.greatest = std::max(state_.greatest, std::abs(value));
            cover(bin_of(state_.least), bin_of(state_.greatest));
        }
        ++state_.counts[static_cast<std::size_t>(bin_of(std::abs(value)) - state_.first_bin)];
    }
}

void Distribution::merge(const Distribution& other) {
    const State& more = other.state_;
    if (more.counts.empty()) {
        return;
    }
    state_.least = std::min(state_.least, more.least);
    state_.greatest = std::max(state_.greatest, more.greatest);
    cover(bin_of(state_.least), bin_of(state_.greatest));
    const auto offset = static_cast<std::size_t>(more.first_bin - state_.first_bin);
    for (std::size_t index = 0; index < more.counts.size(); ++index) {
        state_.counts[offset + index] += more.counts[index];
    }
}

Distribution Distribution::scaled(double factor) const {
    detail::require(factor >= 0, "factor", "at least 0", factor);
    Distribution copy = *this;
    copy.state_.scale *= factor;
    return copy;
}

double Distribution::percentile(double percent) const {
    detail::check_range("percent", percent, 0, 100);
    double remaining = total(state_.counts) * (percent / 100);
    for (std::size_t index = 0; index < state_.counts.size(); ++index) {
        const auto count = static_cast<double>(state_.counts[index]);
        if (count > 0 && remaining <= count) {
            const auto [low, high] = edges(state_, index);
            return state_.scale * (low == high ? low : std::lerp(low, high, remaining / count));
        }
        remaining -= count;
    }
    return not_a_number;
}

double Distribution::share_above(double value) const {
    if (state_.counts.empty() || std::isnan(value)) {
        return not_a_number;
    }
    const double unscaled = value / state_.scale;
    if (unscaled < state_.least) {
        return 1;
    }
    if (!(unscaled < state_.greatest)) {
        return 0;
    }
    const auto index = static_cast<std::size_t>(bin_of(std::abs(unscaled)) - state_.first_bin);
    const auto [low, high] = edges(state_, index);
    const double in_bin =
        static_cast<double>(state_.counts[index]) * (high - unscaled) / (high - low);
    return (in_bin + total(state_.counts, index + 1)) / total(state_.counts);
}

}  // namespace densecell
