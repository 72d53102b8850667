#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "densecell/types.hpp"

namespace densecell {

/// A histogram of non-negative values with 128 bins to each doubling, so that its size does not
/// depend on how many values it has seen. A percentile is within 0.8% of the sample's own.
class Distribution {
public:
    /// Everything a distribution holds, for copying it to another process.
    struct State {
        Count first_bin = 0;
        std::vector<std::uint64_t> counts{};
        double least = infinity;
        double greatest = 0;
        double scale = 1;
    };

    Distribution() = default;
    explicit Distribution(State state);

    void add(std::span<const double> values);

    /// Adds the values of `other`. The order of merging does not matter.
    void merge(const Distribution& other);

    /// A copy that reports every value multiplied by `factor`. Add and merge before scaling.
    [[nodiscard]] Distribution scaled(double factor) const;

    /// The value below which `percent` of the values lie. NaN if there are none.
    [[nodiscard]] double percentile(double percent) const;

    /// The share of the values that exceed `value`. NaN if there are none.
    [[nodiscard]] double share_above(double value) const;

    [[nodiscard]] const State& state() const { return state_; }

private:
    void cover(Count first_bin, Count last_bin);

    State state_;
};

}  // namespace densecell
