#pragma once

// Sorts a host's users by cell and numbers their pilots. Once it has seen a size, it allocates no
// more for it.

#include <algorithm>
#include <bit>
#include <cstdint>
#include <numeric>
#include <span>
#include <string>
#include <vector>

#include "densecell/gains.hpp"
#include "support/check.hpp"

namespace densecell::detail {

inline Count antennas_at(const Gains& gains, std::size_t site) {
    return gains.antennas_per_site.empty() ? gains.antennas : gains.antennas_per_site[site];
}

/// Who is in which cell and on which pilot. Pilots are renumbered without gaps. The users that no
/// site serves come before those of the first cell.
class Schedule {
public:
    void arrange(const Gains& gains, std::size_t sites) {
        const std::size_t users = gains.serving.size();
        cell_starts_.assign(sites + 3, 0);
        members_.resize(users);
        pilots_.resize(users);
        first_on_pilot_.assign(std::bit_ceil(2 * users), nobody);
        pilot_count_ = 0;

        for (std::size_t user = 0; user < users; ++user) {
            const Count site = gains.serving[user];
            const Count pilot = gains.pilots[user];
            if (site < -1 || site >= static_cast<Count>(sites) || pilot < 0) {
                check_count("each of serving", site, -1, static_cast<Count>(sites) - 1);
                refuse("each of pilots", "at least 0", show(pilot));
            }
            ++cell_starts_[static_cast<std::size_t>(site + 3)];
            pilots_[user] = renumbered(gains.pilots, user);
        }
        std::partial_sum(cell_starts_.begin(), cell_starts_.end(), cell_starts_.begin());
        for (std::size_t user = 0; user < users; ++user) {
            members_[cell_starts_[static_cast<std::size_t>(gains.serving[user] + 2)]++] =
                static_cast<std::uint32_t>(user);
        }
    }

    void check_for_zero_forcing(const Gains& gains, std::size_t sites) {
        std::vector<std::uint32_t>& last_site_on_pilot = first_on_pilot_;
        last_site_on_pilot.assign(pilot_count_, nobody);
        for (std::size_t site = 0; site < sites; ++site) {
            if (static_cast<Count>(cell(site).size()) >= antennas_at(gains, site)) {
                if (!gains.antennas_per_site.empty()) {
                    continue;  // it serves nobody
                }
                refuse("antennas",
                       "above the " + std::to_string(cell(site).size()) + " users of site " +
                           std::to_string(site) + " for zero-forcing",
                       show(gains.antennas));
            }
            for (const std::uint32_t user : cell(site)) {
                if (last_site_on_pilot[pilots_[user]] == site) {
                    refuse("pilots", "different within a cell for zero-forcing",
                           "pilot " + show(gains.pilots[user]) + " twice at site " +
                               std::to_string(site));
                }
                last_site_on_pilot[pilots_[user]] = static_cast<std::uint32_t>(site);
            }
        }
    }

    [[nodiscard]] std::span<const std::uint32_t> cell(std::size_t site) const {
        return std::span(members_).subspan(cell_starts_[site + 1],
                                           cell_starts_[site + 2] - cell_starts_[site + 1]);
    }
    [[nodiscard]] const std::uint32_t* pilots() const { return pilots_.data(); }
    [[nodiscard]] std::size_t pilot_count() const { return pilot_count_; }

private:
    static constexpr std::uint32_t nobody = ~std::uint32_t{0};

    /// An open-addressed table, at most half full, keeps the work independent of the pilots'
    /// numbers.
    std::uint32_t renumbered(std::span<const Count> pilots, std::size_t user) {
        const std::size_t slots = first_on_pilot_.size();
        constexpr std::uint64_t golden_ratio = 0x9E3779B97F4A7C15;  // for Fibonacci hashing
        const auto unused_bits = static_cast<unsigned>(std::countl_zero(std::uint64_t{slots - 1}));
        std::size_t slot = static_cast<std::uint64_t>(pilots[user]) * golden_ratio >> unused_bits;
        for (; first_on_pilot_[slot] != nobody; slot = (slot + 1) & (slots - 1)) {
            if (pilots[first_on_pilot_[slot]] == pilots[user]) {
                return pilots_[first_on_pilot_[slot]];
            }
        }
        first_on_pilot_[slot] = static_cast<std::uint32_t>(user);
        return pilot_count_++;
    }

    std::vector<std::uint32_t> cell_starts_;
    std::vector<std::uint32_t> members_;
    std::vector<std::uint32_t> pilots_;
    std::vector<std::uint32_t> first_on_pilot_;
    std::uint32_t pilot_count_ = 0;
};

}  // namespace densecell::detail
