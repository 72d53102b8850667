#pragma once

// Draws links with a user in each lane, which gives the rows of a matrix of cells by users.

#include "kernels/link_kernel.hpp"

namespace densecell::detail {
namespace {

/// A bundle of a job's users. The last of them also fills the lanes that are left over.
struct UserBundle {
    UserEnds ends;
    double x[Bundle::size];
    double y[Bundle::size];
    double scale[Bundle::size];

    void fill(const MatrixJob& job, std::size_t first) {
        std::uint32_t id[2][Bundle::size];
        float values[4][Bundle::size];
        ends.any_clearance = false;
        for (std::size_t lane = 0; lane < Bundle::size; ++lane) {
            const std::size_t at = lesser(first + lane, job.users - 1);
            const Handset& user = job.handsets[at];
            x[lane] = user.x;
            y[lane] = user.y;
            scale[lane] = job.scales[at];
            id[0][lane] = user.id[0];
            id[1][lane] = user.id[1];
            values[0][lane] = user.height_m;
            values[1][lane] = user.depth_m;
            values[2][lane] = user.clearance;
            values[3][lane] = static_cast<float>(user.floor);
            ends.any_clearance |= user.clearance > 0;
        }
        std::memcpy(ends.id, id, sizeof id);
        ends.height_m = Bundle::read(values[0]);
        ends.depth_m = Bundle::read(values[1]);
        ends.clearance = Bundle::read(values[2]);
        ends.floor = Bundle::read(values[3]);
    }

    /// Writes the first `count` of the gains, each times its user's scale.
    DENSECELL_INLINE void write(const Bundle& gains, std::size_t count, double* row) const {
        double spare[Bundle::size];
        double* whole = count < Bundle::size ? spare : row;
        DENSECELL_UNROLL
        for (std::size_t lane = 0; lane < Bundle::size; lane += width<float>) {
            (widened(gains.part[lane / width<float>]) * Widened::read(scale + lane))
                .write(whole + lane);
        }
        if (count < Bundle::size) {
            std::memcpy(row, spare, count * sizeof(double));
        }
    }
};

inline void draw_site_rows(const MatrixJob& job, const LinkDrawer& drawer,
                           const UserBundle* bundles, std::size_t tile, std::size_t lane) {
    const SiteBlock& block = job.source.blocks[tile];
    const std::size_t first_cell = std::size_t{block.first_row} * lanes + lane;
    const std::size_t end = std::size_t{job.source.blocks[tile + 1].first_row} * lanes;
    const float* azimuths = job.source.azimuths;
    SiteEnds sites;
    sites.height_m = block.height_m[lane];
    for (FloatBits& part : sites.list_index) {
        part = FloatBits{} + block.list_index[lane];
    }
    for (std::size_t first = 0; first < job.users; first += Bundle::size) {
        const UserBundle& users = bundles[first / Bundle::size];
        DENSECELL_UNROLL
        for (std::size_t part = 0; part < Bundle::parts; ++part) {
            set_offsets(sites, part, drawer.model(),
                        Widened::read(users.x + part * width<float>) - block.x[lane],
                        Widened::read(users.y + part * width<float>) - block.y[lane]);
        }
        Aspect aspect;
        drawer.draw(users.ends, sites, aspect, nullptr);
        for (std::size_t cell = first_cell; cell < end && azimuths[cell] < no_cell; cell += lanes) {
            users.write(
                drawer.model().sectored ? aspect.sector_gain(azimuths[cell]) : aspect.factor,
                job.users - first, job.gains + job.list_indices[cell] * job.row_length + first);
        }
    }
}

inline void draw_matrix(const MatrixJob& given) {
    const MatrixJob job = given;  // a copy, which the stores cannot alias
    const LinkDrawer drawer(job.source, nullptr);
    UserBundle bundles[most_matrix_users / Bundle::size];
    for (std::size_t first = 0; first < job.users; first += Bundle::size) {
        bundles[first / Bundle::size].fill(job, first);
    }
    for (std::size_t tile = job.tiles.first; tile < job.tiles.end; ++tile) {
        const float* azimuths =
            job.source.azimuths + std::size_t{job.source.blocks[tile].first_row} * lanes;
        for (std::size_t lane = 0; lane < lanes && azimuths[lane] < no_cell; ++lane) {
            draw_site_rows(job, drawer, bundles, tile, lane);
        }
    }
}

}  // namespace
}  // namespace densecell::detail
