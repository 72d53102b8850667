#pragma once

// The interface of the link level's kernels.
//
// Every matrix of one site is real, and of one `order`: 1 without correlation, M under local
// scattering, and 2M for a complex correlation, whose real and imaginary parts then alternate. A
// site's 2M numbers are `order` rows for such a matrix to act on. Of a symmetric matrix only the
// upper triangle holds values.

#include <cstddef>
#include <cstdint>

#include "kernels/link_jobs.hpp"

namespace densecell::detail {

/// Block n is summed into batch n modulo this. Each statistic has a sum for each batch.
inline constexpr std::size_t batches = 8;

/// Lesser entries of a matrix are cleared, since they would be slow in single precision.
inline constexpr double negligible_entry = 1e-18;

/// The distance between the rows of a padded matrix.
[[maybe_unused]] static constexpr std::size_t padded(std::size_t order) {
    return (order + 7) / 8 * 8;
}

/// Cholesky's factor of a symmetric matrix, U^T U, and the inverse of its transpose. Both are
/// padded.
struct RootJob {
    std::size_t order;
    double least_pivot;  ///< a lower one is raised to this; one of 0 gives a row of zeros
    double* matrix;      ///< becomes U
    double* whitening;   ///< unless it is null
};

/// One link's MMSE estimate is A times its pilot's white vector, with A^T = whitening * covariance.
struct ColourJob {
    std::size_t order;
    const double* whitening;   ///< of the pilot; this and the next three are padded
    const double* covariance;  ///< both triangles
    double* scratch;
    double* error;  ///< A A^T is subtracted from it
    float* colour;  ///< A^T
};

/// Its two matrices in double precision are padded, or null for the identity.
struct ClusterSite {
    std::uint32_t number;
    const float* colours;           ///< by user
    const double* noise_root;       ///< of Z
    const double* regulariser;      ///< D itself, or its whitening if the solving is `by_users`
    const double* downlink_scales;  ///< by user: the root of d / q
};

/// Where the combiners' linear system is solved.
enum class Solving : std::uint8_t {
    none,         ///< for maximum ratio
    by_users,     ///< in a matrix of users by users
    by_antennas,  ///< in one of antennas by antennas
    in_turn,      ///< by antennas for the others, and then by users for the members
};

/// Where each kind of statistic starts in a cluster's array. A sharer is a user on a member's
/// pilot, the member included.
struct SumLayout {
    std::size_t uplink;            ///< by member: the rate; or |v^H h|^2, and the rest of t
    std::size_t uplink_means;      ///< by sharer: the two parts of v^H h
    std::size_t downlink_means;    ///< the same
    std::size_t downlink_powers;   ///< [member][user]: |v^H h|^2
    std::size_t beam_covariances;  ///< [member][site][entry of the upper triangle]
    std::size_t learnt_gains;      ///< [member][member's beam]: the two parts and the power
    std::size_t learnt_rates;      ///< [member][level of the other cells' interference]
    std::size_t size;
};

/// The sites of one cluster, and its members: the users whose combiners span just those sites.
struct ClusterJob {
    RandomKey key;
    std::size_t antennas;  ///< of a site
    std::size_t order;
    const ClusterSite* sites;
    std::size_t site_count;

    /// First those that the combiners ignore, then the others that they suppress, then the members.
    const std::uint32_t* users;
    std::size_t user_count;
    std::size_t ignored;
    std::size_t members;
    const std::uint32_t* pilots;  ///< by user number
    std::size_t pilot_count;
    const std::uint32_t* sharers;        ///< places in `users`, member by member
    const std::uint32_t* sharer_starts;  ///< by member, and one more
    const double* scales;                ///< by member: what keeps its combiner's size near 1

    Solving solving;
    bool regularised;  ///< unlike zero-forcing
    bool ergodic;
    bool rate_from_inverse;  ///< the combiners are optimal, so the ergodic rate needs none
    bool downlink;
    bool unit_beams;
    double least_single_pivot;  ///< over its diagonal entry; a lower one needs double precision

    // For the bound in which handsets learn their gains.
    std::size_t levels;  ///< otherwise 0
    const double* interference_levels;
    const double* powers_w;    ///< by member, like the next
    const float* error_roots;  ///< padded

    SumLayout layout;
};

/// Where each matrix starts in the scratch memory, in complex vectors. Rows have an odd length, so
/// that they fall into different sets of the cache.
struct ScratchLayout {
    std::size_t white;  ///< the estimates come before it
    std::size_t by_antennas;
    std::size_t by_users;
    std::size_t combiners;
    std::size_t products;
    std::size_t size;
};

[[maybe_unused]] static ScratchLayout scratch_of(const ClusterJob& job) {
    const std::size_t length = job.antennas * job.site_count;
    const std::size_t known = job.user_count - job.ignored;
    const std::size_t solved = job.solving == Solving::by_users ? known : job.members;
    const bool by_users = job.solving == Solving::by_users || job.solving == Solving::in_turn;
    const bool by_antennas = job.solving == Solving::by_antennas || job.solving == Solving::in_turn;
    ScratchLayout at{};
    at.white = job.user_count * (length | 1U);
    at.by_antennas = at.white + job.pilot_count * job.antennas + 4;
    at.by_users = at.by_antennas + ((by_antennas ? length : 0) + solved) * (length | 1U);
    at.combiners = at.by_users + (by_users ? (solved + job.members) * (solved | 1U) : 0);
    at.products = at.combiners + job.members * (length | 1U);
    at.size = at.products + job.user_count * (job.members | 1U);
    return at;
}

class Workers;

/// Lets a kernel reach `Workers::checkpoint`, which throws if the call has been stopped.
struct Checkpoint {
    void (*call)(const Workers*);  ///< may be null
    const Workers* workers;
};

/// Some blocks of one cluster, from a multiple of `lanes`.
struct FadingJob {
    std::size_t first;
    std::size_t end;
    bool in_double;  ///< is set once single precision has failed
    void* scratch;   ///< `lanes` pairs of floats for each complex vector
    double* sums;
    Checkpoint checkpoint{};
};

}  // namespace densecell::detail
