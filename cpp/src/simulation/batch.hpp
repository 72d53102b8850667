#pragma once

// The sums that drops yield. Unfinished sweeps store these structs as bytes, so the order of their
// fields is a stored format.

#include <vector>

#include "densecell/simulation.hpp"

namespace densecell::detail {

/// Sums over the counted cells of one drop, for one load group, in its sum group's units.
struct LoadGroupTotals {
    double cells = 0;
    double sum_r = 0;          ///< of I_k
    double sum_r2 = 0;         ///< of J_k
    double sum_r_squared = 0;  ///< of I_k^2
    double sum_r_crossed = 0;  ///< of I_i I_k, for i other than k
    double loss = 0;
    double power = 0;
    double capped = 0;  ///< the number of users at the power cap

    LoadGroupTotals& operator+=(const LoadGroupTotals& more) {
        cells += more.cells;
        sum_r += more.sum_r;
        sum_r2 += more.sum_r2;
        sum_r_squared += more.sum_r_squared;
        sum_r_crossed += more.sum_r_crossed;
        loss += more.loss;
        power += more.power;
        capped += more.capped;
        return *this;
    }
};

/// The same for one design.
struct DesignTotals {
    double bits = 0;  ///< of log2(1 + SINR)
    double inverse_sinr = 0;

    DesignTotals& operator+=(const DesignTotals& more) {
        bits += more.bits;
        inverse_sinr += more.inverse_sinr;
        return *this;
    }
};

/// Sums over one site's users.
struct SiteTotals {
    double bits = 0;
    double power = 0;
};

/// What only a simulation link by link adds to those, for one design or one of its sites.
struct LinkTotals {
    double cells = 0;
    double full_cells = 0;
    double users = 0;
    double processing_w = 0;
    double downlink_shares = 0;  ///< what the cells send, over the power per user
    double out_of_range = 0;
    double downlink_bits = 0;
    double covered = 0;

    LinkTotals& operator+=(const LinkTotals& more) {
        cells += more.cells;
        full_cells += more.full_cells;
        users += more.users;
        processing_w += more.processing_w;
        downlink_shares += more.downlink_shares;
        out_of_range += more.out_of_range;
        downlink_bits += more.downlink_bits;
        covered += more.covered;
        return *this;
    }
};

/// What some consecutive drops gave. Totals stay apart drop by drop and histograms hold integers,
/// so adding batches up in order gives the same bits however the drops were divided among them.
struct Batch {
    Count first_drop = 0;
    Count drops = 0;
    std::vector<LoadGroupTotals> load_groups;  ///< [drop][load group]
    std::vector<DesignTotals> designs;         ///< [drop][design]
    std::vector<SiteTotals> sites;             ///< [drop][design][site], if they are kept
    std::vector<Distribution> power;           ///< by load group
    std::vector<Distribution> sinr;            ///< by design

    // These are empty where the sums go by distance.
    std::vector<LinkTotals> links{};               ///< as `designs`
    std::vector<LinkTotals> site_links{};          ///< as `sites`
    std::vector<Distribution> downlink_sinr{};     ///< by design
    std::vector<std::vector<UserResult>> users{};  ///< as `designs`, if they are kept
};

/// Adds each histogram to its counterpart, and starts it afresh.
inline void move_histograms(std::vector<Distribution>& from, std::vector<Distribution>& to) {
    for (std::size_t at = 0; at < from.size(); ++at) {
        to[at].merge(from[at]);
        from[at] = {};
    }
}

}  // namespace densecell::detail
