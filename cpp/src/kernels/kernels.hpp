#pragma once

// The vector kernels' interface. A tile is a group of neighbouring sites, and each site is one lane
// of a vector. Arrays over a tile's users are laid out [user][lane], and those over a whole network
// [tile][user][lane], so every kernel fills its vectors whatever the number of users.

#include <cstddef>
#include <cstdint>

#include "kernels/fading_jobs.hpp"
#include "kernels/gain_jobs.hpp"
#include "kernels/link_jobs.hpp"
#include "kernels/scattered_jobs.hpp"
#include "kernels/sinr_formula.hpp"
#include "kernels/slopes.hpp"
#include "kernels/suppression.hpp"

namespace densecell::detail {

/// log2(transmit power) = min(cap, base + compensation * log2(path loss)).
struct PowerRule {
    double base;
    double compensation;
    double cap;
};

/// Finds what a tile's users send, and copies their offsets into the precision of the sums.
template <class Real>
struct WeighJob {
    const double* offset_x;
    const double* offset_y;
    std::size_t users;
    const Slopes* slopes;
    const PowerRule* rule;  ///< null for channel inversion, which leaves `power` unwritten
    Real* x;                ///< these three are null where no pairs are summed tile by tile
    Real* y;
    Real* log_power;
    double* loss;
    double* power;
};

/// Adds the users of some cells to a tile's sums, pair by pair. A cell never reaches its own site.
template <class Real>
struct NearJob {
    const double* site_x;  ///< of the whole network
    const double* site_y;
    const Real* x;  ///< the users' offsets from their sites, of the whole network
    const Real* y;
    const Real* log_power;
    std::size_t users;
    const Slopes* slopes;
    double wrap_x;  ///< 0 off a torus
    double wrap_y;

    std::size_t tile;
    const std::uint32_t* cells;
    std::size_t cell_count;
    Real* scratch;  ///< 2 * users * lanes
    double* sum_r;
    double* sum_r2;
};

/// A cell's record holds its users' x, then their y, then their power. `lanes` more numbers must be
/// readable after it.
[[maybe_unused]] static constexpr std::size_t record_size(std::size_t users) { return 3 * users; }

struct PlacedCell {
    const float* record;
    float x;
    float y;
};

inline constexpr std::size_t beyond_terms = 6;

/// How far from its site a cell's users are summed one by one.
struct Reach {
    double distance;

    /// The integrals of the gain, and of its square, over the plane beyond. They are polynomials in
    /// a user's squared distance from the site, highest power first.
    float beyond[2][beyond_terms];
};

/// Writes a tile's sums over the cells that reach each site. Positions are from the tile's centre.
struct ReachJob {
    const float* site_x;
    const float* site_y;
    std::size_t sites;
    const float* own_records;    ///< of the tile
    const float* silent_record;  ///< all zero
    const PlacedCell* cells;     ///< all that reach any of the sites, and perhaps more
    const float* squared_reaches;
    std::size_t count;
    std::size_t users;
    const Slopes* slopes;
    const GainFit* fit;
    std::uint32_t* marks;  ///< scratch: `lanes` for each 32 cells
    PlacedCell* heard;     ///< scratch: one for each cell, and `lanes` more
    double* sum_r;
    double* sum_r2;

    // Where pilots are drawn, the sums are also written by pilot, as [pilot][lane].
    std::size_t pilot_count;      ///< otherwise 0
    const float* records;         ///< of the whole network
    const std::uint32_t* pilots;  ///< each user's stands where its x does among those
    float* by_pilot;              ///< scratch: two for each pilot, all zero
    double* pilot_sum_r;
    double* pilot_sum_r2;
};

/// What a tile's users of each index send beyond their reach, integrated over the plane.
struct BeyondJob {
    const float* records;
    const Reach* reaches[lanes];
    std::size_t sites;
    std::size_t users;
    float* sums;  ///< [sum][user]
};

/// Four random words for each of a tile's sites and each of some rows, such as users.
struct RandomJob {
    RandomKey key;
    const std::uint32_t* sites;
    std::size_t first_row;
    std::size_t rows;
    std::uint32_t* words;                       ///< [row][word][lane]
    const std::uint32_t* high_words = nullptr;  ///< of the sites' numbers, if those have 64 bits
};

inline constexpr std::size_t most_sides = 13;
inline constexpr std::size_t candidates_in_step = 4;

/// A site's neighbours, counter-clockwise, and then the first again.
struct NeighbourRing {
    std::uint32_t corners[most_sides + 1];
    std::size_t sides;  ///< more than `most_sides` if the ring did not close
};

/// Guesses which candidates border on each site of a tile. Rounding or an open cell can make a
/// guess wrong, so it must be checked.
struct NeighbourJob {
    const float* site_x;
    const float* site_y;
    const float* x;
    const float* y;
    std::size_t count;  ///< a multiple of `candidates_in_step`
    float* inverted;    ///< scratch: 2 * lanes for each candidate
    NeighbourRing* rings;
};

/// Multipole expansions keep the terms x^a y^b with a + b up to this.
inline constexpr std::size_t expansion_order = 6;
inline constexpr std::size_t expansion_terms = (expansion_order + 1) * (expansion_order + 2) / 2;

[[maybe_unused]] static constexpr std::size_t term_index(std::size_t a, std::size_t b) {
    return (a + b) * (a + b + 1) / 2 + b;
}

/// Adds one distant group of users to one of a tile's sums, from its moments about a centre.
struct FarJob {
    const double* site_x;  ///< of the tile
    const double* site_y;
    double centre_x;
    double centre_y;
    Line line;              ///< each user's weight is divided by this
    const double* moments;  ///< [user][term]
    std::size_t users;
    double* sums;
};

/// What any receiver suppresses in `lanes` cells. Its arrays are [pilot][lane], or by lane.
struct SuppressJob {
    Receiver receiver;
    Link link;
    double antennas;
    double noise;
    double pilot_noise;
    double reuse;  ///< the other cells' users are on the pilot with one over this probability
    std::size_t pilots;
    const double* own;  ///< 0 where the cell has no user on a pilot
    const double* sum_r;
    const double* sum_r2;
    double* scratch;  ///< 2 * pilots * lanes
    double* gains;
    double* residuals;
    double* kept;  ///< 1 - kappa, unless it is null
};

/// The SINR of a tile's users under one design.
struct SinrJob {
    const double* own;  ///< each user's received power; null where it is 1
    const double* sum_r;
    const double* sum_r2;
    const double* received;  ///< by lane: the power of all users, the cell's own included
    std::size_t users;
    Link link;
    double gain;
    double reuse;
    double noise;
    double pilot_noise;
    double* sinr;
    double* bits;     ///< by lane: the sum of log2(1 + SINR)
    double* inverse;  ///< by lane: the sum of 1/SINR

    /// By lane, from a `SuppressJob`. MRC and ZF with averaged pilots need none.
    const double* gains = nullptr;
    const double* residuals = nullptr;
};

struct Kernels {
    void (*draw_words)(const RandomJob&);
    void (*find_neighbours)(const NeighbourJob&);
    void (*weigh_float)(const WeighJob<float>&);
    void (*weigh_double)(const WeighJob<double>&);
    void (*near_float)(const NearJob<float>&);
    void (*near_double)(const NearJob<double>&);
    void (*within_reach)(const ReachJob&);
    void (*beyond_reach)(const BeyondJob&);
    void (*far)(const FarJob&);
    void (*draw_links)(const LinkJob&);
    void (*draw_matrix)(const MatrixJob&);
    Strongest (*strongest_of)(const UserRows&, const float* awake);  ///< by cell: 1 or 0; or null
    float (*greatest)(const float* gains, std::size_t count);        ///< of whole rows; 0 if none
    void (*add_uplink)(const UserRows&, float* sum_r, float* sum_r2);
    Heard (*hear_downlink)(const UserRows&, const Sending&);
    void (*attach_columns)(const GainColumns&);
    void (*add_uplink_columns)(const GainColumns&, const float* weights, std::size_t senders,
                               float* sum_r, float* sum_r2);
    void (*hear_columns)(const GainColumns&, const Sending&, float* heard, float* leak);
    void (*send)(const ScatteredModel&, const ScatteredUsers&);
    void (*estimate)(const ScatteredModel&, const ScatteredUsers&);
    void (*find_needs)(const ScatteredModel&, const ScatteredUsers&);
    void (*suppress)(const SuppressJob&);
    void (*sinr)(const SinrJob&);
    bool (*sum_pilots)(const BlockJob&);  ///< false if a value may be out of range
    void (*suppress_block)(BlockJob&, bool with_unnulled);
    bool (*radiate)(const BlockJob&, const RadiateJob&);  ///< false as `sum_pilots` is
    void (*find_root)(const RootJob&);
    double (*colour_link)(const ColourJob&);  ///< returns the sum of the squares of A
    void (*add_blocks)(const ClusterJob&, FadingJob&);
};

extern const Kernels baseline_kernels;
extern const Kernels avx2_kernels;
extern const Kernels avx512_kernels;

/// Those of one of `instruction_sets()`.
const Kernels& kernels_of(std::size_t level);

/// Those of `instruction_set()`.
const Kernels& active_kernels();

}  // namespace densecell::detail
