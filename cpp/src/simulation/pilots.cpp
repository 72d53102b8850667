#include "simulation/pilots.hpp"

#include <numeric>

#include "densecell/errors.hpp"
#include "support/check.hpp"

namespace densecell::detail {

Pilots pilots_for(const Scenario& scenario, const Deployment& deployment,
                  std::optional<Pilots> asked) {
    const bool multicell = scenario.receiver == Receiver::m_mmse;
    const Pilots rule = asked.value_or(multicell ? Pilots::random : Pilots::averaged);
    if (multicell && rule == Pilots::averaged) {
        refuse("pilots", "'random' or 'pattern' for the receiver 'm-mmse'", "'averaged'",
               "It suppresses what really arrives on each pilot");
    }
    if (rule == Pilots::pattern &&
        !(deployment.hexagonal && deployment.infinite && scenario.sectors == 1)) {
        throw InputError(
            "pilots can be 'pattern' only on the infinite hexagonal layout, with no rings and one "
            "sector. 'random' suits every layout");
    }
    return rule;
}

std::size_t whole_pilots(Pilots rule, const Design& design) {
    const double reuse = design.pilot_reuse;
    if (rule == Pilots::pattern && reuse != 1 && reuse != 3 && reuse != 4 && reuse != 7) {
        refuse("pilot_reuse", "1, 3, 4 or 7 for a pattern", show(reuse));
    }
    constexpr double rounding = 1e-9;  // 1.15 times 10 is a half too
    return static_cast<std::size_t>(
        std::floor(reuse * static_cast<double>(design.users) + 0.5 + rounding));
}

// The first steps of a Fisher-Yates shuffle, which are then undone. So a cell costs time for its
// users, and not for all pilots.
void PilotDealer::deal(const Deal& deal, const std::array<std::uint32_t, lanes>& cells,
                       std::uint32_t* pilots, std::size_t stride) {
    if (deal.rule == Pilots::pattern) {
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            const std::size_t group = pilot_group(cells[lane], deal.pilots / deal.users);
            std::iota(pilots + lane * stride, pilots + lane * stride + deal.users,
                      static_cast<std::uint32_t>(group * deal.users));
        }
        return;
    }
    if (deck_.size() != deal.pilots) {
        deck_.resize(deal.pilots);
        std::iota(deck_.begin(), deck_.end(), 0U);
    }
    const std::size_t rows = groups_of(4, deal.users);
    words_.resize(4 * rows * lanes);
    deal.kernels->draw_words({deal.key, cells.data(), 0, rows, words_.data()});
    for (std::size_t lane = 0; lane < lanes; ++lane) {
        const auto swap = [&](std::size_t user) {
            const std::uint64_t word = words_[user * lanes + lane];
            std::swap(deck_[user], deck_[user + (word * (deal.pilots - user) >> 32U)]);
        };
        for (std::size_t user = 0; user < deal.users; ++user) {
            swap(user);
            pilots[lane * stride + user] = deck_[user];
        }
        for (std::size_t user = deal.users; user-- > 0;) {
            swap(user);
        }
    }
}

}  // namespace densecell::detail
