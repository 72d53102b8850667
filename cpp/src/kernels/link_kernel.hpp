#pragma once

// Draws a user's links, and sums over them. A link's draws follow from the key, the user and the
// site, so it comes out the same whenever, and in whatever company, it is drawn.

#include "kernels/propagation.hpp"
#include "kernels/random.hpp"

namespace densecell::detail {
namespace {

DENSECELL_INLINE Draws draws_of(const LinkJob& job, const std::uint32_t* sites) {
    if (const FixedDraws* fixed = job.fixed; fixed != nullptr) {
        return {broadcast(fixed->sight), broadcast(fixed->clutter),
                broadcast(fixed->clutter_height), broadcast(fixed->normal)};
    }
    FloatBits words[4] = {};
    std::memcpy(&words[0], sites, sizeof words[0]);
    words[1] += job.handset->id[0];
    words[2] += job.handset->id[1];
    threefry(words, job.key);
    const auto uniform = [](FloatBits bits, float step) { return (to_floats(bits) + 0.5F) * step; };
    // Box and Muller's method.
    const Floats squared = greater(-4.6051702F * lg(uniform(words[1] >> 9, 0x1p-23F)), Floats{});
    const Floats sine = sine_of_half_turns(uniform(words[2] >> 9, 0x1p-23F) - 0.5F);
    return {uniform(words[0] >> 9, 0x1p-23F), uniform(words[3] >> 16, 0x1p-16F),
            uniform(words[3] & 0xffff, 0x1p-16F), root(squared) * sine};
}

/// From each site's nearest image to the user. The difference is taken in double precision.
DENSECELL_INLINE void offsets_to(const Handset& user, const SiteBlock& block,
                                 const ChannelModel& model, float (&east)[lanes],
                                 float (&north)[lanes]) {
    double x[lanes];
    double y[lanes];
    for (std::size_t lane = 0; lane < lanes; ++lane) {
        x[lane] = user.x - block.x[lane];
        y[lane] = user.y - block.y[lane];
    }
    // Periods that are not at right angles undo each other's work, and take a second round.
    for (std::size_t step = 0; step < (model.periods == 3 ? 6 : model.periods); ++step) {
        const double along_x = model.period_x[step % 3];
        const double along_y = model.period_y[step % 3];
        const double scale = 1 / (along_x * along_x + along_y * along_y);
        for (std::size_t lane = 0; lane < lanes; lane += width<double>) {
            const Doubles along = load(x + lane) * along_x + load(y + lane) * along_y;
            const Doubles whole = (along * scale + 0x1.8p52) - 0x1.8p52;
            store(x + lane, load(x + lane) - whole * along_x);
            store(y + lane, load(y + lane) - whole * along_y);
        }
    }
    for (std::size_t lane = 0; lane < lanes; ++lane) {
        east[lane] = static_cast<float>(x[lane]) * model.unit_m;
        north[lane] = static_cast<float>(y[lane]) * model.unit_m;
    }
}

template <LossModel Model>
DENSECELL_INLINE Loss loss_of(const LinkJob& job, const Lines<float>& lines, const Geometry& link,
                              const Draws& draws) {
    if constexpr (Model == LossModel::slopes) {
        return slopes_loss(*job.model, lines, link);
    } else if constexpr (Model == LossModel::rma) {
        return rural_loss(*job.model, *job.handset, link, draws);
    } else {
        return urban_loss<Model == LossModel::uma>(*job.model, *job.handset, link, draws);
    }
}

/// The greatest gain in each lane so far, and its cell.
struct Leader {
    Floats gain{};
    FloatBits cell{};

    DENSECELL_INLINE void meet(Floats other, std::size_t first_cell) {
        cell = other > gain ? FloatBits{} + static_cast<std::uint32_t>(first_cell) : cell;
        gain = greater(other, gain);
    }

    /// Of equal gains, that of the lowest cell.
    [[nodiscard]] DENSECELL_INLINE Strongest strongest() const {
        const float most = across_lanes(gain, [](Floats a, Floats b) { return greater(a, b); });
        const Floats cells = gain == most ? to_floats(cell + lane_numbers()) : broadcast(0x1p30F);
        const float first = across_lanes(cells, [](Floats a, Floats b) { return lesser(a, b); });
        return {most, static_cast<std::uint32_t>(first)};
    }
};

template <LossModel Model>
DENSECELL_INLINE void draw_block(const LinkJob& job, const Lines<float>& lines, std::size_t tile,
                                 float* gains, Leader& leader) {
    const ChannelModel& model = *job.model;
    const SiteBlock& block = job.blocks[tile];
    const std::size_t first = std::size_t{block.first_row} * lanes;
    const std::size_t end = std::size_t{job.blocks[tile + 1].first_row} * lanes;
    float east[lanes];
    float north[lanes];
    offsets_to(*job.handset, block, model, east, north);

    for (std::size_t lane = 0; lane < lanes; lane += width<float>) {
        const Floats x = load(east + lane);
        const Floats y = load(north + lane);
        const Floats height = load(block.height_m + lane);
        const Geometry link{x, y, root(x * x + y * y), height, height - job.handset->height_m};
        const bool random = Model != LossModel::slopes || model.shadowing_db > 0;
        const Draws draws = random ? draws_of(job, block.list_index + lane) : Draws{};
        const Loss loss = loss_of<Model>(job, lines, link, draws);
        const Floats db = model.scale_db - loss.db + loss.shadowing_db * draws.normal;
        if (job.odds != nullptr) {
            store(job.odds->sight + lane, loss.sight);
            store(job.odds->clutter + lane, loss.clutter);
            store(job.odds->shadowing_db + lane, loss.shadowing_db);
            store(job.odds->in_range + lane, loss.in_range);
        }

        const auto write = [&](std::size_t cell, Floats gain) {
            const Floats kept = load(job.azimuths + cell) < no_cell ? gain : Floats{};
            store(gains + (cell - first), kept);
            leader.meet(kept, cell);
        };
        if (!model.sectored) {
            write(first + lane, linear(db));
            continue;
        }
        const Aspect aspect(model, link);
        for (std::size_t cell = first + lane; cell < end; cell += lanes) {
            write(cell, aspect.column * linear(db + aspect.element_db(load(job.azimuths + cell))));
        }
    }
}

template <LossModel Model>
Strongest draw_ranges(const LinkJob& given) {
    // Copies, which the stores cannot alias.
    const ChannelModel model = *given.model;
    const Handset handset = *given.handset;
    LinkJob job = given;
    job.model = &model;
    job.handset = &handset;

    const Lines<float> lines(model.slopes);
    Leader leader;
    float* gains = job.gains;
    for (const TileRange* range = job.ranges; range < job.ranges + job.range_count; ++range) {
        for (std::size_t tile = range->first; tile < range->end; ++tile) {
            draw_block<Model>(job, lines, tile, gains, leader);
            gains += (job.blocks[tile + 1].first_row - job.blocks[tile].first_row) * lanes;
        }
    }
    return leader.strongest();
}

inline Strongest draw_links(const LinkJob& job) {
    switch (job.model->loss) {
        case LossModel::uma:
            return draw_ranges<LossModel::uma>(job);
        case LossModel::umi:
            return draw_ranges<LossModel::umi>(job);
        case LossModel::rma:
            return draw_ranges<LossModel::rma>(job);
        default:
            return draw_ranges<LossModel::slopes>(job);
    }
}

/// Calls `visit(cell, gains)` for each vector of a user's gains.
template <class Visit>
DENSECELL_INLINE void for_each_vector(const UserRows user, const Visit& visit) {
    const float* gains = user.gains;
    for (const TileRange* range = user.ranges; range < user.ranges + user.range_count; ++range) {
        const std::size_t end = std::size_t{user.blocks[range->end].first_row} * lanes;
        for (std::size_t cell = std::size_t{user.blocks[range->first].first_row} * lanes;
             cell < end; cell += width<float>, gains += width<float>) {
            visit(cell, load(gains));
        }
    }
}

/// The same with the weighted gains, and 0 for the user's own cell.
template <class Visit>
DENSECELL_INLINE void for_each_interfered(const UserRows user, const Visit& visit) {
    const FloatBits own = user.own_cell - lane_numbers();
    const float weight = user.weight;
    for_each_vector(user, [&](std::size_t cell, Floats gains) {
        // The floor keeps the squares among the normal numbers, on which arithmetic is fast.
        const Floats r = greater(gains * weight, broadcast(1e-15F));
        visit(cell, own == static_cast<std::uint32_t>(cell) ? Floats{} : r);
    });
}

inline Strongest strongest_of(const UserRows& user, const float* awake) {
    Leader leader;
    for_each_vector(user, [&](std::size_t cell, Floats gains) {
        leader.meet(gains * load(awake + cell), cell);
    });
    return leader.strongest();
}

inline void add_uplink(const UserRows& user, float* sum_r, float* sum_r2) {
    for_each_interfered(user, [&](std::size_t cell, Floats r) {
        store(sum_r + cell, load(sum_r + cell) + r);
        store(sum_r2 + cell, load(sum_r2 + cell) + r * r);
    });
}

inline Heard hear_downlink(const UserRows& user, const Sending& cells) {
    Floats sums[3] = {};
    for_each_interfered(user, [&](std::size_t cell, Floats r) {
        const Floats leak = r * r * load(cells.leak + cell);
        sums[0] += r * load(cells.power + cell);
        sums[1] += leak;
        if (cells.load != nullptr) {
            sums[2] += leak * load(cells.load + cell);
        }
    });
    return {total_of(sums[0]), total_of(sums[1]), cells.load != nullptr ? total_of(sums[2]) : 0};
}

}  // namespace
}  // namespace densecell::detail
