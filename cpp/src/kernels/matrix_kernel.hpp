#pragma once

// Draws links with a user in each lane, which gives the rows of a matrix of cells by users.

#include "kernels/link_kernel.hpp"

namespace densecell::detail {
namespace {

/// A bundle of a job's users. The last of them also fills the lanes that are left over.
struct UserBundle {
    UserEnds ends;
    double x[bundle_width];
    double y[bundle_width];
    double scale[bundle_width];

    void fill(const MatrixJob& job, std::size_t first) {
        std::uint32_t id[2][bundle_width];
        float values[4][bundle_width];
        ends.any_clearance = false;
        for (std::size_t lane = 0; lane < bundle_width; ++lane) {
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
        std::memcpy(ends.height_m.part, values[0], sizeof values[0]);
        std::memcpy(ends.depth_m.part, values[1], sizeof values[1]);
        std::memcpy(ends.clearance.part, values[2], sizeof values[2]);
        std::memcpy(ends.floor.part, values[3], sizeof values[3]);
    }

    /// Writes the first `count` of the gains, each times its user's scale.
    DENSECELL_INLINE void write(const Bundle& gains, std::size_t count, double* row) const {
        double spare[bundle_width];
        double* whole = count < bundle_width ? spare : row;
        DENSECELL_UNROLL
        for (std::size_t lane = 0; lane < bundle_width; lane += width<double>) {
            const Doubles gain = widened(gains.part[lane / width<float>], lane % width<float>);
            store(whole + lane, gain * load(scale + lane));
        }
        if (count < bundle_width) {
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
    for (std::size_t first = 0; first < job.users; first += bundle_width) {
        const UserBundle& users = bundles[first / bundle_width];
        DENSECELL_UNROLL
        for (std::size_t part = 0; part < bundle_parts; ++part) {
            set_offsets(sites, part, drawer.model(), [&](std::size_t at, Doubles& x, Doubles& y) {
                x = load(users.x + part * width<float> + at) - block.x[lane];
                y = load(users.y + part * width<float> + at) - block.y[lane];
            });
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
    UserBundle bundles[most_matrix_users / bundle_width];
    for (std::size_t first = 0; first < job.users; first += bundle_width) {
        bundles[first / bundle_width].fill(job, first);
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
