#pragma once

// Which pilot each user has, where pilots are not averaged. They have a stream of their own, so
// users and gains are the same under every rule.

#include "geometry/sampler.hpp"

namespace densecell::detail {

/// The rule that was asked for, or the receiver's own. Throws `InputError` if it does not suit the
/// scenario or the layout.
Pilots pilots_for(const Scenario& scenario, const Deployment& deployment,
                  std::optional<Pilots> asked);

/// Reuse times users, with halves rounded up. Throws `InputError` if no pattern has this reuse.
std::size_t whole_pilots(Pilots rule, const Design& design);

/// Deals pilots to the cells of one drop, `lanes` cells at a time. One thread's own.
class alignas(64) PilotDealer {
public:
    struct Deal {
        const Kernels* kernels;
        Pilots rule;
        RandomKey key;
        std::size_t users;  ///< in each cell
        std::size_t pilots;
    };

    /// Writes distinct pilots for each cell's users in turn, `stride` apart from cell to cell. A
    /// cell is known by its list index.
    void deal(const Deal& deal, const std::array<std::uint32_t, lanes>& cells,
              std::uint32_t* pilots, std::size_t stride);

private:
    std::vector<std::uint32_t> deck_;  ///< all pilots, in order between calls
    Buffer<std::uint32_t> words_;
};

}  // namespace densecell::detail
