#pragma once

// Draws links. A link's draws follow from the key, the user and the site, so it comes out the same
// whenever, and in whatever company, it is drawn.

#include "kernels/place_field.hpp"
#include "kernels/propagation.hpp"
#include "kernels/random.hpp"

namespace densecell::detail {
namespace {

/// Takes a bundle of links from their two ends to their gains.
class LinkDrawer {
public:
    LinkDrawer(const LinkSource& source, const FixedDraws* fixed)
        : model_(*source.model),
          lines_(model_.slopes),
          threefry_(source.key),
          fixed_(fixed),
          places_(source.places),
          key_(source.key) {}

    [[nodiscard]] const ChannelModel& model() const { return model_; }

    /// `losses` may be null.
    void draw(const UserEnds& users, const SiteEnds& sites, Aspect& aspect, Loss* losses) const {
        switch (model_.loss) {
            case LossModel::uma:
                return draw_in<LossModel::uma>(users, sites, aspect, losses);
            case LossModel::umi:
                return draw_in<LossModel::umi>(users, sites, aspect, losses);
            case LossModel::rma:
                return draw_in<LossModel::rma>(users, sites, aspect, losses);
            default:
                return draw_in<LossModel::slopes>(users, sites, aspect, losses);
        }
    }

private:
    [[nodiscard]] DENSECELL_INLINE Draws draws_of(const UserEnds& users,
                                                  const SiteEnds& sites) const {
        if (fixed_ != nullptr) {
            return {fixed_->sight, fixed_->clutter, fixed_->clutter_height, fixed_->normal};
        }
        const auto uniform = [](FloatBits bits, float step) {
            return to_floats(bits) * step + step / 2;
        };
        Draws draws;
        Bundle radius;
        Bundle angle;
        // Two parts at a time, since more would not fit the registers.
        DENSECELL_UNROLL
        for (std::size_t first = 0; first < Bundle::parts; first += 2) {
            FloatBits pair[2][4] = {
                {sites.list_index[first], users.id[0][first], users.id[1][first]},
                {sites.list_index[first + 1], users.id[0][first + 1], users.id[1][first + 1]}};
            threefry_.scramble(pair);
            DENSECELL_UNROLL
            for (std::size_t part = first; part < first + 2; ++part) {
                const FloatBits* words = pair[part - first];
                draws.sight.part[part] = uniform(words[0] >> 9, 0x1p-23F);
                radius.part[part] = uniform(words[1] >> 9, 0x1p-23F);
                angle.part[part] = to_floats(words[2] >> 9) * 0x1p-23F + (0x1p-24F - 0.5F);
                draws.clutter.part[part] = uniform(words[3] >> 16, 0x1p-16F);
                draws.clutter_height.part[part] = uniform(words[3] & 0xffff, 0x1p-16F);
            }
        }
        // Box and Muller's method.
        draws.normal = square_root(maximum(-2 * static_cast<float>(ln2) * log2(radius), 0)) *
                       sine_of_half_turns(angle);
        return draws;
    }

    /// One of each site's fields. It is laid around the site, so it wraps around with the network.
    [[nodiscard]] DENSECELL_OUTLINE Bundle field_of(const SiteEnds& sites, const Bundle& scale,
                                                    std::uint32_t field) const {
        Bundle values;
        DENSECELL_UNROLL
        for (std::size_t part = 0; part < Bundle::parts; ++part) {
            const FloatBits site =
                mixed(2 * sites.list_index[part] + field + key_.words[0] * 0x9E3779B1U);
            const FloatBits key = mixed(site ^ (key_.words[1] * 0x85EBCA77U + key_.words[2]));
            values.part[part] =
                field_at(sites.east.part[part] * scale.part[part],
                         sites.north.part[part] * scale.part[part], key ^ (key >> 16));
        }
        return values;
    }

    // One copy of this serves every caller, so that all get the same rounding.
    template <LossModel Model>
    DENSECELL_OUTLINE void draw_in(const UserEnds& users, const SiteEnds& sites, Aspect& aspect,
                                   Loss* losses) const {
        const bool random = Model != LossModel::slopes || model_.shadowing_db > 0;
        const bool by_place = random && places_ != nullptr;
        Draws draws = (by_place ? users.any_clearance : random) ? draws_of(users, sites) : Draws{};
        if (by_place && Model != LossModel::slopes) {
            draws.sight = normal_share_below(field_of(sites, places_->sight, 1));
        }
        const Bundle squared =
            sites.east * sites.east + (sites.north * sites.north + Format<float>::tiny);
        const Bundle flat = square_root(squared);
        const Geometry link{flat, flat * model_.unit_m, sites.height_m,
                            sites.height_m - users.height_m};
        const Loss loss = Model == LossModel::slopes
                              ? slopes_loss(model_, lines_, squared, link.above)
                          : Model == LossModel::rma
                              ? rural_loss(model_, users, link, draws)
                              : urban_loss<Model == LossModel::uma>(model_, users, link, draws);
        if (losses != nullptr) {
            *losses = loss;
        }
        if (by_place) {
            const Bundle outdoors = where(draws.sight < loss.sight, places_->seen, places_->hidden);
            draws.normal = field_of(sites, where(users.floor > 0, places_->indoors, outdoors), 0);
        }
        const Bundle db = model_.scale_db - loss.db + loss.shadowing_db * draws.normal;
        if (model_.sectored) {
            aspect.find(model_, sites, link, db);
        } else {
            aspect.factor = two_to_the(minimum(maximum(octaves_per_db * db, -100), 100));
        }
    }

    ChannelModel model_;
    Lines<float> lines_;
    Threefry threefry_;
    const FixedDraws* fixed_;
    const PlaceScales* places_;
    RandomKey key_;
};

/// Sets one part of a bundle to the offsets from the sites' nearest images, given those from the
/// sites themselves.
DENSECELL_INLINE void set_offsets(SiteEnds& sites, std::size_t part, const ChannelModel& model,
                                  Widened x, Widened y) {
    // Periods that are not at right angles undo each other's work, and take a second round.
    for (std::size_t step = 0; step < (model.periods == 3 ? 6 : model.periods); ++step) {
        const double along_x = model.period_x[step % 3];
        const double along_y = model.period_y[step % 3];
        const double scale = 1 / (along_x * along_x + along_y * along_y);
        const Widened whole = ((x * along_x + y * along_y) * scale + 0x1.8p52) - 0x1.8p52;
        x = x - whole * along_x;
        y = y - whole * along_y;
    }
    sites.east.part[part] = narrowed(x);
    sites.north.part[part] = narrowed(y);
}

/// Gathers vectors of one user's links into bundles, and writes their gains.
class RowWriter {
public:
    explicit RowWriter(const LinkJob& job) : job_(&job), drawer_(job.source, job.fixed) {
        users_.any_clearance = false;
    }

    /// Returns where the gains of the next block go.
    DENSECELL_INLINE float* add(const Handset& user, std::size_t tile, float* gains) {
        const SiteBlock& block = job_->source.blocks[tile];
        const std::size_t rows = job_->source.blocks[tile + 1].first_row - block.first_row;
        const float* azimuths = job_->source.azimuths + std::size_t{block.first_row} * lanes;
        for (std::size_t lane = 0; lane < lanes; lane += width<float>) {
            set_ends(filled_, user, block, lane);
            places_[filled_] = {gains + lane, azimuths + lane, rows, lane};
            if (++filled_ == Bundle::parts) {
                flush();
            }
        }
        return gains + rows * lanes;
    }

    void flush() {
        if (filled_ == 0) {
            return;
        }
        for (std::size_t part = filled_; part < Bundle::parts; ++part) {
            // Spare parts get any real links, and write nothing.
            set_ends(part, job_->handsets[0], job_->source.blocks[0], 0);
            places_[part] = {nullptr, job_->source.azimuths, 0, 0};
        }
        Aspect aspect;
        Loss losses;
        drawer_.draw(users_, sites_, aspect, job_->odds != nullptr ? &losses : nullptr);
        write(aspect);
        for (std::size_t part = 0; job_->odds != nullptr && part < filled_; ++part) {
            const std::size_t lane = places_[part].lane;
            store(job_->odds->sight + lane, losses.sight.part[part]);
            store(job_->odds->clutter + lane, losses.clutter.part[part]);
            store(job_->odds->shadowing_db + lane, losses.shadowing_db.part[part]);
            store(job_->odds->in_range + lane, losses.in_range.part[part]);
        }
        filled_ = 0;
        users_.any_clearance = false;
    }

private:
    struct Place {
        float* gains;
        const float* azimuths;
        std::size_t rows;
        std::size_t lane;
    };

    DENSECELL_INLINE void set_ends(std::size_t part, const Handset& user, const SiteBlock& block,
                                   std::size_t lane) {
        users_.id[0][part] = FloatBits{} + user.id[0];
        users_.id[1][part] = FloatBits{} + user.id[1];
        users_.height_m.part[part] = broadcast(user.height_m);
        if (drawer_.model().loss != LossModel::slopes) {
            users_.depth_m.part[part] = broadcast(user.depth_m);
            users_.clearance.part[part] = broadcast(user.clearance);
            users_.floor.part[part] = to_floats(FloatBits{} + user.floor);
            users_.any_clearance |= user.clearance > 0;
        }
        // A direct memcpy would go in halves, which stalls the load that follows.
        sites_.list_index[part] = load_bits(block.list_index + lane);
        sites_.height_m.part[part] = load(block.height_m + lane);
        set_offsets(sites_, part, drawer_.model(), user.x - Widened::read(block.x + lane),
                    user.y - Widened::read(block.y + lane));
    }

    DENSECELL_INLINE void write(const Aspect& aspect) const {
        std::size_t rows = 0;
        for (const Place& place : places_) {
            rows = greater(rows, place.rows);
        }
        for (std::size_t row = 0; row < rows; ++row) {
            const Bundle azimuth = Bundle::gather([&](std::size_t part) {
                const Place& place = places_[part];
                return load(place.azimuths + (row < place.rows ? row * lanes : 0));
            });
            const Bundle gain =
                drawer_.model().sectored ? aspect.sector_gain(azimuth) : aspect.factor;
            const Bundle kept = where(azimuth < no_cell, gain, 0);
            DENSECELL_UNROLL
            for (std::size_t part = 0; part < Bundle::parts; ++part) {
                if (row < places_[part].rows) {
                    store(places_[part].gains + row * lanes, kept.part[part]);
                }
            }
        }
    }

    const LinkJob* job_;
    LinkDrawer drawer_;
    UserEnds users_;
    SiteEnds sites_;
    Place places_[Bundle::parts];
    std::size_t filled_ = 0;
};

inline void draw_links(const LinkJob& job) {
    RowWriter writer(job);
    float* gains = job.gains;
    for (const Handset* user = job.handsets; user < job.handsets + job.users; ++user) {
        for (const TileRange* range = job.ranges; range < job.ranges + job.range_count; ++range) {
            for (std::size_t tile = range->first; tile < range->end; ++tile) {
                gains = writer.add(*user, tile, gains);
            }
        }
    }
    writer.flush();
}

}  // namespace
}  // namespace densecell::detail
