#pragma once

// What the bounds need of each coherence block, summed in double precision.

#include "kernels/combiner_kernel.hpp"

namespace densecell::detail {
namespace {

template <class Real>
class BlockStatistics {
public:
    BlockStatistics(const ClusterBlocks<Real>& blocks, const FadingJob& given)
        : blocks_(blocks), job_(blocks.job), sums_(given.sums) {
        double counts[width<Real>];
        for (std::size_t lane = 0; lane < width<Real>; ++lane) {
            counts[lane] = blocks.first_block + lane < given.end ? 1 : 0;
        }
        counted_ = Wide::read(counts);
    }

    void add_all() const {
        for (std::size_t member = 0; job_.rate_from_inverse && member < job_.members; ++member) {
            const V kept = blocks_.by_users.power(blocks_.solved + member, 0, blocks_.solved);
            add_rate(job_.layout.uplink + 2 * member, greater(1 - kept, V{}), kept);
        }
        if (!job_.rate_from_inverse || job_.downlink) {
            blocks_.find_combiners();
        }
        if (!job_.rate_from_inverse) {
            add_uplink();
        }
        if (job_.downlink) {
            add_downlink();
        }
        if (job_.levels > 0) {
            add_learnt_gains();
        }
    }

private:
    using V = Vector<Real>;
    using Wide = decltype(widened(V{}));

    DENSECELL_INLINE void add(std::size_t index, const Wide& values) const {
        DENSECELL_UNROLL
        for (std::size_t part = 0; part < Wide::parts; ++part) {
            double* sums =
                sums_ + index * batches + (blocks_.first_block + part * width<double>) % batches;
            store(sums, load(sums) + counted_.part[part] * values.part[part]);
        }
    }

    DENSECELL_INLINE void add_complex(std::size_t index, const LaneComplex<Real>& value) const {
        add(index, widened(value.re));
        add(index + 1, widened(value.im));
    }

    /// Squared in double precision, so that a small variance survives beside its mean.
    DENSECELL_INLINE void add_power(std::size_t index, const LaneComplex<Real>& value) const {
        add(index, widened(value.re) * widened(value.re) + widened(value.im) * widened(value.im));
    }

    void add_rate(std::size_t index, V signal, V disturbance,
                  double more = Format<double>::tiny) const {
        add(index, log2_of_one_plus(widened(signal) / (widened(disturbance) + more)));
    }

    void add_means(std::size_t start, std::size_t member) const {
        for (std::size_t at = job_.sharer_starts[member]; at < job_.sharer_starts[member + 1];
             ++at) {
            add_complex(start + 2 * at, blocks_.products.get(job_.sharers[at], member));
        }
    }

    void add_uplink() const {
        blocks_.find_products(0);
        const LaneMatrix<Real> by_member = blocks_.products.transposed();
        for (std::size_t member = 0; member < job_.members; ++member) {
            const std::size_t own = blocks_.first_member + member;
            V rest =
                by_member.power(member, 0, own) + by_member.power(member, own + 1, job_.user_count);
            for (std::size_t site = 0; site < job_.site_count; ++site) {
                blocks_.transform(blocks_.white.data, job_.sites[site].noise_root, false,
                                  blocks_.combiners.at(member, site * job_.antennas));
                rest += blocks_.white.power(0, 0, job_.antennas);
            }
            const std::size_t index = job_.layout.uplink + 2 * member;
            if (job_.ergodic) {
                add_rate(index, by_member.get(member, own).power(), rest);
            } else {
                add_power(index, by_member.get(member, own));
                add(index + 1, widened(rest));
                add_means(job_.layout.uplink_means, member);
            }
        }
    }

    static void scale(const LaneMatrix<Real>& row, std::size_t count, V factor) {
        for (std::size_t at = 0; at < count; ++at) {
            row.set(0, at, row.get(0, at).times(factor));
        }
    }

    [[nodiscard]] V downlink_scale(std::size_t site, std::size_t place) const {
        return broadcast(static_cast<Real>(job_.sites[site].downlink_scales[job_.users[place]]));
    }

    /// Returns the index after the upper triangle of one site's part of a beam.
    std::size_t add_covariance(std::size_t index, const Real* rows) const {
        const std::size_t length = blocks_.row_length;
        for (std::size_t i = 0; i < job_.order; ++i) {
            for (std::size_t j = i; j < job_.order; ++j) {
                V sum{};
                for (std::size_t at = 0; at < length; at += width<Real>) {
                    sum += load(rows + i * length + at) * load(rows + j * length + at);
                }
                add(index++, widened(sum));
            }
        }
        return index;
    }

    void add_downlink() const {
        for (std::size_t member = 0; job_.unit_beams && member < job_.members; ++member) {
            const V power = blocks_.combiners.power(member, 0, blocks_.length) + Format<Real>::tiny;
            scale(blocks_.combiners.from(member, 0), blocks_.length, 1 / root<Real>(power));
        }
        for (std::size_t place = 0; place < job_.user_count; ++place) {
            for (std::size_t site = 0; site < job_.site_count; ++site) {
                scale(blocks_.estimates.from(place, site * job_.antennas), job_.antennas,
                      downlink_scale(site, place));
            }
        }
        blocks_.find_products(0);
        std::size_t covariance = job_.layout.beam_covariances;
        for (std::size_t member = 0; member < job_.members; ++member) {
            add_means(job_.layout.downlink_means, member);
            for (std::size_t place = 0; place < job_.user_count; ++place) {
                add_power(job_.layout.downlink_powers + member * job_.user_count + place,
                          blocks_.products.get(place, member));
            }
            for (std::size_t site = 0; site < job_.site_count; ++site) {
                covariance =
                    add_covariance(covariance, blocks_.combiners.at(member, site * job_.antennas));
            }
        }
    }

    /// The other cells' interference is known only at the end, so the rate is summed for several
    /// levels of it. The estimates first become true channels, by drawing their errors.
    void add_learnt_gains() const {
        const std::size_t step = padded(job_.order);
        const LaneMatrix<Real> error = blocks_.by_antennas;
        for (std::size_t member = 0, place = blocks_.first_member; member < job_.members;
             ++member, ++place) {
            blocks_.draw_white(job_.sites[0].number, job_.users[place] + 1, job_.antennas);
            blocks_.transform(error.data, job_.error_roots + member * job_.order * step, 1, step,
                              blocks_.white.data);
            for (std::size_t at = 0; at < job_.antennas; ++at) {
                blocks_.estimates.set(place, at, error.get(0, at).times(downlink_scale(0, place)),
                                      Update::add);
            }
        }
        blocks_.find_products(blocks_.first_member);
        for (std::size_t member = 0; member < job_.members; ++member) {
            V received[2] = {};  // from the other beams, and from its own
            for (std::size_t beam = 0; beam < job_.members; ++beam) {
                const LaneComplex<Real> gain =
                    blocks_.products.get(blocks_.first_member + member, beam);
                const std::size_t index =
                    job_.layout.learnt_gains + 3 * (member * job_.members + beam);
                add_complex(index, gain);
                add_power(index + 2, gain);
                received[beam == member ? 1 : 0] +=
                    static_cast<Real>(job_.powers_w[beam]) * gain.power();
            }
            for (std::size_t level = 0; level < job_.levels; ++level) {
                add_rate(job_.layout.learnt_rates + member * job_.levels + level, received[1],
                         received[0], job_.interference_levels[level]);
            }
        }
    }

    const ClusterBlocks<Real>& blocks_;
    const ClusterJob& job_;
    double* sums_;
    Wide counted_;  ///< 0 in the lanes past the last block
};

/// Returns whether the precision sufficed. If not, it has added nothing.
template <class Real>
bool add_vector_of_blocks(const ClusterJob& cluster, const FadingJob& job, std::size_t first) {
    ClusterBlocks<Real> blocks(cluster, job, first);
    blocks.draw_estimates();
    if (!blocks.factor_all()) {
        return false;
    }
    BlockStatistics<Real>(blocks, job).add_all();
    return true;
}

inline void add_blocks(const ClusterJob& cluster, FadingJob& job) {
    for (std::size_t first = job.first; first < job.end;) {
        job.in_double = job.in_double || !add_vector_of_blocks<float>(cluster, job, first);
        if (job.in_double) {
            add_vector_of_blocks<double>(cluster, job, first);
        }
        first += job.in_double ? width<double> : width<float>;
    }
}

}  // namespace
}  // namespace densecell::detail
