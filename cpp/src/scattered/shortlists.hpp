#pragma once

// What a search keeps of a large network's links: each user's strongest cells, in falling order,
// and the sum of its other gains. Those others are many and weak, so they count by their mean, and
// all users of an area spread theirs over the cells around it in the same shares.
//
// Only the search uses these. The sample that sets its margin, and every reported figure, sum the
// links themselves.

#include "radio/loaded_drop.hpp"

namespace densecell::detail {

class Shortlists {
public:
    struct Link {
        std::uint32_t cell;
        float gain;  ///< 0 where a list has run out of cells
    };

    static constexpr std::size_t length = 64;

    /// It refers to the drop, which must outlive it.
    Shortlists(const LoadedDrop& drop, const Workers& workers);

    [[nodiscard]] std::span<const Link> of(std::size_t user) const {
        return {&links_[user * length], length};
    }

    /// Starts to fetch the head of a list. Lists lie too far apart for the processor to foresee it.
    void prefetch([[maybe_unused]] std::size_t user) const {
#ifdef __GNUC__
        for (std::size_t link = 0; link < 24; link += 8) {
            __builtin_prefetch(&links_[user * length + link]);
        }
#endif
    }

    /// Of all a user's gains, listed or not.
    [[nodiscard]] double total(std::size_t user) const { return totals_[user]; }

    /// An area's shares, each times the weight. They add up to 1.
    [[nodiscard]] UserRows shares(std::size_t area, float weight) const;

private:
    void list_area(std::size_t area, std::span<const std::uint32_t> users);

    const LoadedDrop* drop_;
    Buffer<Link> links_;
    std::vector<double> totals_;
    std::vector<std::vector<float>> shares_;  ///< by area, for the cells that all its users draw
};

}  // namespace densecell::detail
