#pragma once

// The sums within a radius, one site at a time, with a cell's users as the lanes. A site has half
// as many cells in range as a whole tile has, which pays once the users fill enough of a vector.
// The result has the very bits of `add_near`.

#include "kernels/near_kernel.hpp"

namespace densecell::detail {
namespace {

/// Where each listed cell lies from each site of the tile: [cell][x or y][lane].
inline void place_cells(const SiteJob& job) {
    const NearJob<float>& near = *job.near;
    for (std::size_t at = 0; at < near.cell_count; ++at) {
        const std::size_t cell = near.cells[at];
        float offsets[2][lanes];
        site_offsets(near.site_x, near.tile, cell, near.wrap_x, 1 / near.wrap_x, offsets[0]);
        site_offsets(near.site_y, near.tile, cell, near.wrap_y, 1 / near.wrap_y, offsets[1]);
        float* placed = job.offsets + at * 2 * lanes;
        std::memcpy(placed, offsets, sizeof offsets);
        if (cell / lanes == near.tile) {
            placed[cell % lanes] = unheard<float>;
        }
    }
}

/// Lists the cells that one site may hear, padded to whole steps, and returns how many there are.
inline std::size_t list_neighbours(const SiteJob& job, std::size_t lane) {
    const NearJob<float>& near = *job.near;
    const float radius = 1.001F * static_cast<float>(near.radius);
    std::size_t count = 0;
    for (std::size_t at = 0; at < near.cell_count; ++at) {
        const float x = job.offsets[at * 2 * lanes + lane];
        const float y = job.offsets[at * 2 * lanes + lanes + lane];
        const float* record = job.records + near.cells[at] * record_size(near.users);
        const float range = radius + record[3 * near.users];
        job.neighbours[count] = {record, x, y};
        count += static_cast<std::size_t>(x * x + y * y < range * range);
    }
    while (count % cells_in_step != 0) {
        job.neighbours[count++] = {job.records, unheard<float>, 0};
    }
    return count;
}

template <bool Several>
void add_sites(const SiteJob& job) {
    constexpr std::size_t n = cells_in_step;
    const NearJob<float>& near = *job.near;
    const Lines<float> lines(*near.slopes);
    const std::size_t users = near.users;
    const auto radius = static_cast<float>(near.radius);
    const Floats squared_radius = broadcast(radius * radius);
    place_cells(job);
    for (std::size_t lane = 0; lane < lanes; ++lane) {
        const std::size_t count = list_neighbours(job, lane);
        for (std::size_t user = 0; user < users; user += width<float>) {
            Sums<float> sums{};
            for (const Neighbour* cells = job.neighbours; cells < job.neighbours + count;
                 cells += n) {
                Floats x[n];
                Floats y[n];
                DENSECELL_UNROLL
                for (std::size_t i = 0; i < n; ++i) {
                    x[i] = cells[i].x + load(cells[i].record + user);
                    y[i] = cells[i].y + load(cells[i].record + users + user);
                }
                sums.hear<Several>(lines, x, y, squared_radius, [&](std::size_t i) {
                    return load(cells[i].record + 2 * users + user);
                });
            }
            float found[2][width<float>];
            store(found[0], sums.first);
            store(found[1], sums.second);
            for (std::size_t at = 0; at < width<float> && user + at < users; ++at) {
                near.first[(user + at) * lanes + lane] += found[0][at];
                near.second[(user + at) * lanes + lane] += found[1][at];
            }
        }
    }
}

inline void add_by_site(const SiteJob& job) {
    job.near->slopes->count > 1 ? add_sites<true>(job) : add_sites<false>(job);
}

}  // namespace
}  // namespace densecell::detail
