#pragma once

// One cluster's estimates and combiners, with a coherence block in each lane. A user's vector over
// the cluster's antennas is a row of a matrix.

#include "kernels/lane_matrices.hpp"
#include "kernels/random.hpp"
#include "kernels/trigonometry.hpp"

namespace densecell::detail {
namespace {

template <class Real>
struct ClusterBlocks {
    using Matrix = LaneMatrix<Real>;

    ClusterBlocks(const ClusterJob& cluster, const FadingJob& blocks, std::size_t first)
        : job(cluster),
          checkpoint(blocks.checkpoint),
          first_block(first),
          length(job.antennas * job.site_count),
          first_member(job.user_count - job.members),
          solved(job.solving == Solving::by_users ? job.user_count - job.ignored : job.members) {
        const ScratchLayout at = scratch_of(job);
        const auto matrix = [&](std::size_t start, std::size_t columns) {
            return Matrix{static_cast<Real*>(blocks.scratch) + start * Matrix::entry,
                          (columns | 1U) * Matrix::entry};
        };
        estimates = matrix(0, length);
        white = matrix(at.white, 0);
        by_antennas = matrix(at.by_antennas, length);
        by_users = matrix(at.by_users, solved);
        combiners = matrix(at.combiners, length);
        products = matrix(at.products, job.members);
    }

    /// Fills `white` with unit complex normals, by Box and Muller's method. Stream 0 is the
    /// pilots'.
    void draw_white(std::uint32_t site, std::uint32_t stream, std::size_t count) const {
        const Threefry threefry(job.key);
        const FloatBits blocks = lane_numbers() + static_cast<std::uint32_t>(first_block);
        const FloatBits none{};
        for (std::uint32_t first = 0; first < count; first += Bundle::parts) {
            FloatBits words[2][4] = {{blocks, none + site, none + first, none + stream},
                                     {blocks, none + site, none + first + 2, none + stream}};
            threefry.scramble(words);
            Bundle uniform;
            Bundle angle;
            Bundle sign;
            DENSECELL_UNROLL
            for (std::size_t part = 0; part < Bundle::parts; ++part) {
                const FloatBits* pair = words[part / 2] + 2 * (part % 2);
                uniform.part[part] = to_floats(pair[0] >> 1) * 0x1p-31F + 0x1p-32F;
                angle.part[part] = to_floats(pair[1] & 0xffffff) * 0x1p-24F - 0.5F;
                sign.part[part] = reinterpret<Floats>(pair[1]);
            }
            const Bundle radius = square_root(maximum(-static_cast<float>(ln2) * log2(uniform), 0));
            const Bundle re = times_sign(radius * sine_of_half_turns(0.5F - absolute(angle)), sign);
            const Bundle im = radius * sine_of_half_turns(angle);
            DENSECELL_UNROLL
            for (std::size_t part = 0; part < Bundle::parts; ++part) {
                if constexpr (sizeof(Real) == sizeof(float)) {
                    white.set(0, first + part, {re.part[part], im.part[part]});
                } else {
                    white.set(0, first + part,
                              {widened(re.part[part]).part[0], widened(im.part[part]).part[0]});
                }
            }
        }
    }

    /// One site's numbers, times a matrix with these steps between its rows and its columns.
    template <class Stored>
    DENSECELL_INLINE void transform(Real* out, const Stored* matrix, std::size_t row_step,
                                    std::size_t column_step, const Real* in) const {
        RealProduct<Real, Stored>{out, matrix, in, row_length, row_step, column_step, job.order}
            .run(0, job.order);
    }

    /// The same for a padded matrix, or its transpose.
    DENSECELL_OUTLINE void transform(Real* out, const double* matrix, bool transposed,
                                     const Real* in) const {
        const std::size_t step = padded(job.order);
        if (matrix == nullptr) {
            std::memcpy(out, in, job.antennas * Matrix::entry * sizeof(Real));
        } else {
            transform(out, matrix, transposed ? 1 : step, transposed ? step : 1, in);
        }
    }

    void draw_estimates() const {
        for (std::size_t site = 0; site < job.site_count; ++site) {
            draw_white(job.sites[site].number, 0, job.pilot_count * job.antennas);
            for (std::size_t place = 0; place < job.user_count; ++place) {
                const std::size_t user = job.users[place];
                transform(estimates.at(place, site * job.antennas),
                          job.sites[site].colours + user * job.order * job.order, 1, job.order,
                          white.at(0, job.pilots[user] * job.antennas));
            }
        }
    }

    /// Writes the lower triangle of D, which is block diagonal.
    void write_regulariser() const {
        const std::size_t step = padded(job.order);
        for (std::size_t i = 0; i < length; ++i) {
            const std::size_t first = i - i % job.antennas;
            const double* matrix = job.sites[i / job.antennas].regulariser;
            for (std::size_t j = 0; j <= i; ++j) {
                double parts[2] = {};
                if (matrix == nullptr || job.order == 1 || j < first) {
                    parts[0] = i != j ? 0 : matrix == nullptr ? 1 : *matrix;
                } else if (job.order == job.antennas) {
                    parts[0] = matrix[(j - first) * step + i - first];
                } else {
                    std::memcpy(parts, matrix + 2 * ((j - first) * step + i - first), sizeof parts);
                }
                by_antennas.set(i, j,
                                {broadcast(static_cast<Real>(parts[0])),
                                 broadcast(static_cast<Real>(parts[1]))});
            }
        }
    }

    /// Factors D plus the outer products of some users as L L^H, and returns the conjugates of
    /// L^-1 times the members' estimates.
    Matrix whiten_by_antennas(std::size_t users) {
        write_regulariser();
        const Matrix columns = estimates.from(job.ignored, 0).transposed();
        multiply<true>(checkpoint, by_antennas, columns, columns, length, length, users,
                       Update::add, Part::lower);
        const Matrix whitened = by_antennas.from(length, 0);
        for (std::size_t member = 0; member < job.members; ++member) {
            for (std::size_t at = 0; at < length; ++at) {
                whitened.set(member, at, estimates.get(first_member + member, at).conjugate());
            }
        }
        least_pivot =
            lesser(least_pivot, factor(checkpoint, by_antennas, length, job.members, false));
        return whitened;
    }

    /// The estimates of all who are not ignored, whitened by D alone.
    [[nodiscard]] Matrix whiten_by_sites() const {
        const Matrix known = estimates.from(job.ignored, 0);
        if (job.sites[0].regulariser == nullptr) {
            return known;
        }
        for (std::size_t user = 0; user < solved; ++user) {
            for (std::size_t site = 0, at = 0; site < job.site_count; ++site, at += job.antennas) {
                transform(by_antennas.at(user, at), job.sites[site].regulariser, false,
                          known.at(user, at));
            }
        }
        return by_antennas;
    }

    /// Factors I + X X^H as R R^H, with the members' rows of the inverse of R^H below it. Such a
    /// row's power is a diagonal entry of the inverse of R R^H.
    void factor_by_users(Matrix whitened) {
        multiply<true>(checkpoint, by_users, whitened, whitened, solved, solved, length,
                       Update::set, Part::lower);
        for (std::size_t user = 0; user < solved; ++user) {
            by_users.set(user, user, {broadcast<Real>(job.regularised ? 1 : 0), Vector<Real>{}},
                         Update::add);
            for (std::size_t member = 0; member < job.members; ++member) {
                const bool own = user + job.members == solved + member;
                by_users.set(solved + member, user, {broadcast<Real>(own ? 1 : 0), Vector<Real>{}});
            }
        }
        least_pivot = lesser(least_pivot, factor(checkpoint, by_users, solved, job.members, true));
        for (std::size_t member = 0; job.downlink && job.regularised && member < job.members;
             ++member) {
            least_pivot = lesser(least_pivot, uncancelled_share(whitened, member));
        }
    }

    /// A weak member's pivot stays near 1, even if suppressing the others cancels nearly all of its
    /// estimate. Its beam would then be rounding errors at full power. This is the share that is
    /// left: its SINR over 1 + SINR, against the same with no other user.
    [[nodiscard]] Vector<Real> uncancelled_share(Matrix whitened, std::size_t member) const {
        const std::size_t own = solved - job.members + member;
        const Vector<Real> alone = whitened.power(own, 0, length) + Format<Real>::tiny;
        const Vector<Real> left =
            (alone - by_users.power(own, 0, own)) * by_users.get(own, own).power() -
            by_users.power(solved + member, own + 1, solved);
        return left * (1 + alone) / alone;
    }

    /// Returns whether the precision sufficed.
    bool factor_all() {
        const std::size_t others = first_member - job.ignored;
        solving_rows = job.solving == Solving::none       ? estimates.from(first_member, 0)
                       : job.solving == Solving::by_users ? whiten_by_sites()
                       : job.solving == Solving::in_turn ? whiten_by_antennas(others)
                                                         : whiten_by_antennas(others + job.members);
        if (job.solving == Solving::by_users || job.solving == Solving::in_turn) {
            factor_by_users(solving_rows);
        }
        Real pivots[width<Real>];
        store(pivots, least_pivot);
        bool precise = true;
        for (const Real pivot : pivots) {
            precise = precise && pivot > job.least_single_pivot;
        }
        return precise || sizeof(Real) > sizeof(float);
    }

    /// After `factor_all`.
    void find_combiners() const {
        const bool by_sites = job.solving == Solving::by_users;
        const bool conjugated =
            job.solving == Solving::by_antennas || job.solving == Solving::in_turn;
        Matrix found = solving_rows;
        if (by_sites || job.solving == Solving::in_turn) {
            const Matrix inverse = by_users.from(solved, 0);
            substitute_back(checkpoint, by_users, solved, inverse, job.members);
            multiply<false>(checkpoint, combiners, inverse, solving_rows.transposed(), job.members,
                            length, solved, Update::set);
            found = combiners;
        }
        if (conjugated) {
            substitute_back(checkpoint, by_antennas, length, found, job.members);
        }
        for (std::size_t member = 0; member < job.members; ++member) {
            const Vector<Real> scale = broadcast(static_cast<Real>(job.scales[member]));
            for (std::size_t site = 0, first = 0; site < job.site_count;
                 ++site, first += job.antennas) {
                transform(white.data, by_sites ? job.sites[site].regulariser : nullptr, true,
                          found.at(member, first));
                for (std::size_t at = 0; at < job.antennas; ++at) {
                    const LaneComplex<Real> entry = white.get(0, at).times(scale);
                    combiners.set(member, first + at, conjugated ? entry.conjugate() : entry);
                }
            }
        }
    }

    /// Writes v^H h for each member's combiner and the users from one place on.
    void find_products(std::size_t first) const {
        multiply<true>(checkpoint, products.from(first, 0), estimates.from(first, 0), combiners,
                       job.user_count - first, job.members, length, Update::set);
    }

    const ClusterJob job;
    Checkpoint checkpoint;
    std::size_t first_block;
    std::size_t length;  ///< the cluster's antennas
    std::size_t first_member;
    std::size_t solved;  ///< the users of `by_users`
    /// Of a site's `order` rows.
    std::size_t row_length = job.antennas * Matrix::entry / job.order;
    Vector<Real> least_pivot = broadcast<Real>(1);
    Matrix estimates{};
    Matrix white{};  ///< one row, which also serves as scratch for one site
    Matrix by_antennas{};
    Matrix by_users{};
    Matrix solving_rows{};
    Matrix combiners{};
    Matrix products{};  ///< [user][member]
};

}  // namespace
}  // namespace densecell::detail
