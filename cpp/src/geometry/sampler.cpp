// Every random number is a function of the seed, the drop, the site and the user. So a drop depends
// on the seed and its own number alone, and a user does not depend on how many others there are.

#include "geometry/sampler.hpp"

#include "densecell/sample.hpp"
#include "model/pathloss.hpp"
#include "model/validate.hpp"
#include "support/check.hpp"
#include "support/philox.hpp"

namespace densecell {

using namespace detail;

void validate(const Poisson& layout) {
    require(layout.cells > 0, "cells", "positive", layout.cells);
    check_range("cells", layout.cells, 1e-9, limit::cells);
}

void validate(const Hexagonal& layout) {
    check_count("rings", layout.rings.value_or(1), 1, limit::rings);
}

namespace detail {

RandomKey random_key(std::uint64_t seed, Count drop, Stream stream) {
    return {{static_cast<std::uint32_t>(seed), static_cast<std::uint32_t>(seed >> 32U),
             static_cast<std::uint32_t>(drop), static_cast<std::uint32_t>(stream)}};
}

void check_drop_size(double cells, Count users) {
    if (std::max<double>(cells, lanes) * static_cast<double>(users) > limit::users_per_drop) {
        refuse("the number of users in a drop", "at most " + show(limit::users_per_drop),
               show(users) + " users in each of " + show(cells) + " cells");
    }
}

Deployment::Deployment(const Layout& layout, const Workers& workers) {
    if (const auto* poisson = std::get_if<Poisson>(&layout)) {
        validate(*poisson);
        cells = poisson->cells;
        wrap = {std::sqrt(cells), std::sqrt(cells)};
        infinite = poisson->far_field;
    } else if (const auto* sites = std::get_if<Sites>(&layout)) {
        fixed = sites->plan();
        own_density = sites->bs_density();
        masts.assign(sites->masts().begin(), sites->masts().end());
    } else {
        const std::optional<Count> rings = std::get<Hexagonal>(layout).rings;
        validate(Hexagonal{rings});
        fixed = std::make_shared<SitePlan>(hexagonal_sites(rings, workers));
        hexagonal = true;
        infinite = !rings;
        if (rings) {
            periods = hexagonal_periods(*rings);
        }
    }
    if (fixed) {
        cells = static_cast<double>(fixed->tree.sites());
        wrap = fixed->tree.wrap();
    }
    if (wraps(wrap)) {
        periods = {{wrap.x, 0}, {0, wrap.y}};
    }
}

Deployment::Deployment(const Ensemble& given)
    : own_density(given.bs_density()), ensemble(EnsemblePlan::of(given)) {
    cells = ensemble->mean_sites;
    wrap = ensemble->wrap;
    if (wraps(wrap)) {
        periods = {{wrap.x, 0}, {0, wrap.y}};
    }
}

void Deployment::use_torus(SitePlan sites) {
    fixed = std::make_shared<SitePlan>(std::move(sites));
    cells = static_cast<double>(fixed->tree.sites());
    wrap = fixed->tree.wrap();
    periods = {{wrap.x, 0}, {0, wrap.y}};
}

const SitePlan* Deployment::plan_of(Count drop) const {
    if (ensemble && !wraps(wrap)) {
        return ensemble->in_region[static_cast<std::size_t>(drop) % ensemble->size()].get();
    }
    return fixed.get();
}

void Deployment::check_drops(Count drops) const {
    if (ensemble && drops > static_cast<Count>(ensemble->size())) {
        refuse("drops", "at most the ensemble's length, " + std::to_string(ensemble->size()),
               show(drops),
               "An entry that was used twice would make the standard errors too small");
    }
}

void Deployment::check_drop(Count drop) const {
    check_count("drop", drop, 0,
                (ensemble ? static_cast<Count>(ensemble->size()) : limit::drops) - 1);
}

Point Deployment::extent() const {
    if (wraps(wrap)) {
        return wrap;
    }
    if (fixed) {
        return fixed->tree.nodes()[0].box.size();
    }
    Box all;
    for (const std::shared_ptr<const SitePlan>& entry : ensemble->in_region) {
        all.include(entry->tree.nodes()[0].box);
    }
    return all.size();
}

double Deployment::checked_unit_km(std::optional<double> bs_density) const {
    if (own_density) {
        check_same_density(bs_density, *own_density);
    } else {
        check_range("bs_density", bs_density.value_or(1), limit::least_density,
                    limit::greatest_density);
    }
    return unit_km(bs_density.value_or(1));
}

double Deployment::unit_km(double bs_density) const {
    if (ensemble) {
        return ensemble->unit_km;
    }
    return own_density ? fixed->unit_km : unit_km_of(bs_density);
}

// Seen from the side, the sites are a Poisson process on a line, with exponential gaps. Walking
// along it gives their number its exact distribution, with no separate draw.
void Sampler::draw_sites(std::uint64_t drop) {
    const double cells = deployment_->cells;
    const Point wrap = deployment_->wrap;
    sites_.clear();
    sites_.reserve(static_cast<std::size_t>(cells + 6 * std::sqrt(cells)));
    double walked = 0;
    for (std::uint64_t pair = 0;; ++pair) {
        const Words bits =
            philox({pair, 0, drop, static_cast<std::uint64_t>(Stream::sites)}, seed_);
        for (std::size_t word = 0; word < bits.size(); word += 2) {
            walked -= std::log(uniform<52>(bits[word] >> 12));
            if (walked >= cells) {
                return;
            }
            sites_.push_back({walked / cells * wrap.x, uniform<52>(bits[word + 1] >> 12) * wrap.y});
        }
    }
}

void Sampler::draw_users(Count drop, std::size_t tile, const Shape* cells) {
    constexpr std::size_t most_rows = 32;
    const TileTree& tree = *network_.tree;
    std::array<std::uint32_t, lanes> sites{};
    for (std::size_t lane = 0; lane < tree.sites_in(tile); ++lane) {
        sites[lane] = static_cast<std::uint32_t>(tree.list_index(tile * lanes + lane));
    }
    std::array<std::uint32_t, most_rows * 4 * lanes> words;
    for (std::size_t first = 0; first < network_.users; first += most_rows) {
        const std::size_t rows = std::min(most_rows, network_.users - first);
        kernels_->draw_words(
            {random_key(seed_, drop, Stream::users), sites.data(), first, rows, words.data()});
        for (std::size_t lane = 0; lane < tree.sites_in(tile); ++lane) {
            const std::size_t start = network_.at(tile * lanes + lane, first);
            cells[lane].place(&words[lane], rows, &network_.x[start], &network_.y[start]);
        }
    }
}

const TileTree& Sampler::draw_tree(Count drop, const Workers& workers) {
    if (const SitePlan* fixed = deployment_->plan_of(drop)) {
        return fixed->tree;
    }
    if (const EnsemblePlan* ensemble = deployment_->ensemble.get()) {
        sites_ = ensemble->on_torus[static_cast<std::size_t>(drop) % ensemble->size()];
    } else {
        draw_sites(static_cast<std::uint64_t>(drop));
    }
    tree_.build(sites_, deployment_->wrap, workers);
    return tree_;
}

void Sampler::draw_shapes(std::size_t tile, VoronoiBuilder& builder, Shape* shapes) const {
    builder.start(tree_, tile);
    builder.guess_neighbours(*kernels_, tile);
    for (std::size_t lane = 0; lane < tree_.sites_in(tile); ++lane) {
        shapes[lane].clear();
        shapes[lane].add(builder.cell(tile * lanes + lane, {}));
    }
}

Areas Sampler::draw_areas(Count drop, const Workers& workers) {
    const TileTree& tree = draw_tree(drop, workers);
    if (const SitePlan* fixed = deployment_->plan_of(drop)) {
        return {&tree, fixed->cells};
    }
    shapes_.resize(tree.sites());
    scratch_.resize(workers.size());
    tree.for_each_tile(workers, [&](std::size_t tile, std::size_t worker) {
        draw_shapes(tile, scratch_[worker].builder, &shapes_[tile * lanes]);
    });
    return {&tree, shapes_};
}

const Network& Sampler::draw(Count drop, std::size_t users, const Workers& workers) {
    const SitePlan* fixed = deployment_->plan_of(drop);
    const TileTree& tree = draw_tree(drop, workers);
    network_.resize(tree, users);
    network_.extents.resize(tree.sites());
    network_.areas.resize(tree.sites());
    scratch_.resize(workers.size());

    tree.for_each_tile(workers, [&](std::size_t tile, std::size_t worker) {
        auto& [builder, shapes] = scratch_[worker];
        if (fixed == nullptr) {
            draw_shapes(tile, builder, shapes.data());
        }
        const Shape* cells = fixed != nullptr ? &fixed->cells[tile * lanes] : shapes.data();
        for (std::size_t lane = 0; lane < tree.sites_in(tile); ++lane) {
            network_.extents[tile * lanes + lane] = cells[lane].extent();
            network_.areas[tile * lanes + lane] = cells[lane].area();
        }
        draw_users(drop, tile, cells);
    });
    network_.fill_spare_lanes();
    return network_;
}

}  // namespace detail

namespace {

Drop sample_of(const Deployment& deployment, const Sampling& sampling, const Workers& workers) {
    check_count("users", sampling.users, 1, limit::symbols);
    deployment.check_drop(sampling.drop);
    check_drop_size(deployment.most_cells(), sampling.users);

    const auto users = static_cast<std::size_t>(sampling.users);
    const double unit = deployment.checked_unit_km(sampling.bs_density);
    Sampler sampler(deployment, sampling.seed);
    const Network& network = sampler.draw(sampling.drop, users, workers);
    const TileTree& tree = *network.tree;

    Drop drop;
    drop.sites_km.resize(tree.sites());
    drop.users_km.resize(tree.sites() * users);
    drop.cell_areas_km2.resize(tree.sites());
    tree.for_each_tile(workers, [&](std::size_t tile, std::size_t) {
        for (std::size_t tree_index = tile * lanes; tree_index < tile * lanes + tree.sites_in(tile);
             ++tree_index) {
            const std::size_t index = tree.list_index(tree_index);
            drop.sites_km[index] = unit * tree.site(tree_index);
            drop.cell_areas_km2[index] = network.areas[tree_index] * unit * unit;
            for (std::size_t user = 0; user < users; ++user) {
                drop.users_km[index * users + user] =
                    unit * (tree.site(tree_index) + network.offset(tree_index, user));
            }
        }
    });
    if (wraps(deployment.wrap)) {
        drop.wrap_km = unit * deployment.wrap;
    }
    return drop;
}

}  // namespace

Drop sample(const Layout& layout, const Sampling& sampling, const Execution& execution) {
    const Workers workers(execution);
    return sample_of(Deployment(layout, workers), sampling, workers);
}

Drop sample(const Ensemble& ensemble, const Sampling& sampling, const Execution& execution) {
    return sample_of(Deployment(ensemble), sampling, Workers(execution));
}

}  // namespace densecell
