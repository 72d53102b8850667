#include <numeric>
#include <utility>

#include "densecell/channel.hpp"
#include "model/validate.hpp"
#include "radio/cell_rows.hpp"
#include "support/check.hpp"

namespace densecell {

using namespace detail;

namespace {

/// One realisation's sites, with their cells.
struct Realised {
    Deployment deployment;
    Channel channel;
    Sampler sampler;
    const TileTree* tree;
    CellRows rows;

    Realised(const Scenario& scenario, Deployment given, const Realisation& realisation,
             const Workers& workers)
        : deployment(std::move(given)),
          channel(scenario, deployment.checked_unit_km(realisation.bs_density), deployment.periods),
          sampler(deployment, realisation.seed) {
        deployment.check_drop(realisation.drop);
        check_range("the number of sites", deployment.most_cells(), 0, limit::linked_sites);
        check_masts(scenario, deployment);
        tree = &sampler.draw_tree(realisation.drop, workers);
        rows.build(channel, deployment, *tree);
    }
};

/// Writes the columns of up to `lanes` users, from the one at `first` on.
void write_columns(const Realised& sites, const Realisation& realisation,
                   std::span<const Point> users_km, std::size_t first, std::span<double> gains,
                   Buffer<float>& drawn) {
    const Kernels& kernels = sites.sampler.kernels();
    const Channel& channel = sites.channel;
    const CellRows& rows = sites.rows;
    const auto key = [&](Stream stream) {
        return random_key(realisation.seed, realisation.drop, stream);
    };
    std::array<std::uint32_t, lanes> ids{};
    std::iota(ids.begin(), ids.end(), static_cast<std::uint32_t>(first));
    std::array<std::uint32_t, 4 * lanes> words{};
    kernels.draw_words({key(Stream::handsets), ids.data(), 0, 1, words.data()});

    const std::size_t count = std::min(lanes, users_km.size() - first);
    std::array<Handset, lanes> handsets{};
    std::array<double, lanes> scales{};
    for (std::size_t user = 0; user < count; ++user) {
        const Point position = channel.shortest(1 / channel.unit_km() * users_km[first + user]);
        handsets[user] = channel.handset(position, ids[user], 0, &words[user]);
        scales[user] =
            1 / (channel.unit_loss() * channel.indoor_loss(handsets[user], &words[user]));
    }

    // A few tiles at a time, so that their gains stay in the cache while they are turned around.
    const auto tiles = static_cast<std::uint32_t>(sites.tree->tiles());
    for (TileRange range{0, 0}; range.end < tiles;) {
        range = {range.end, std::min(tiles, range.end + 8)};
        const std::size_t start = rows.first_of(range.first);
        const std::size_t size = rows.first_of(range.end) - start;
        drawn.resize(lanes * size);
        for (std::size_t user = 0; user < count; ++user) {
            kernels.draw_links({&channel.model(), key(Stream::links), &handsets[user],
                                rows.blocks(), rows.azimuths(), &range, 1, &drawn[user * size],
                                nullptr, nullptr});
        }
        for (std::size_t at = 0; at < size; ++at) {
            if (rows.exists(start + at)) {
                double* row = &gains[rows.list_index(start + at) * users_km.size() + first];
                for (std::size_t user = 0; user < count; ++user) {
                    row[user] = scales[user] * drawn[user * size + at];
                }
            }
        }
    }
}

std::vector<Cell> cells_of(const Scenario& scenario, const Deployment& deployment,
                           const Realisation& realisation) {
    validate(scenario);
    const Realised sites(scenario, deployment, realisation, Workers({.threads = 1}));
    std::vector<Cell> found;
    for (std::size_t site = 0; site < sites.tree->sites(); ++site) {
        for (const double azimuth : azimuths_of(scenario, sites.deployment, site)) {
            found.push_back(
                {static_cast<Count>(site), scenario.sectors > 1 ? azimuth : not_a_number});
        }
    }
    return found;
}

void write_gains(const Scenario& scenario, const Deployment& deployment,
                 std::span<const Point> users_km, std::span<double> gains,
                 const Realisation& realisation, const Workers& workers) {
    validate(scenario);
    check_count("the number of users", static_cast<Count>(users_km.size()), 0,
                limit::users_per_drop);
    for (std::size_t user = 0; user < users_km.size(); ++user) {
        check_position("users_km", user, users_km[user]);
    }
    const Realised sites(scenario, deployment, realisation, workers);
    const std::size_t cell_count = sites.rows.cells().size();
    if (gains.size() != cell_count * users_km.size()) {
        refuse("gains",
               "a row of " + std::to_string(users_km.size()) + " users for each of the " +
                   std::to_string(cell_count) + " cells",
               std::to_string(gains.size()) + " values");
    }

    // A task is long enough to outweigh the start of a thread.
    const std::size_t groups = groups_of(lanes, users_km.size());
    const std::size_t per_task = 1 + 1024 / (1 + cell_count);
    std::vector<Buffer<float>> drawn(workers.size());
    workers.expect(static_cast<double>(groups));
    workers.for_each_in_runs(groups, per_task, [&](std::size_t group, std::size_t worker) {
        write_columns(sites, realisation, users_km, group * lanes, gains, drawn[worker]);
        workers.advance(1);
    });
}

}  // namespace

std::vector<Cell> cells(const Scenario& scenario, const Layout& layout,
                        const Realisation& realisation) {
    return cells_of(scenario, Deployment(layout, Workers({.threads = 1})), realisation);
}

std::vector<Cell> cells(const Scenario& scenario, const Ensemble& ensemble,
                        const Realisation& realisation) {
    return cells_of(scenario, Deployment(ensemble), realisation);
}

void channel_gains(const Scenario& scenario, const Layout& layout, std::span<const Point> users_km,
                   std::span<double> gains, const Realisation& realisation,
                   const Execution& execution) {
    const Workers workers(execution);
    write_gains(scenario, Deployment(layout, workers), users_km, gains, realisation, workers);
}

void channel_gains(const Scenario& scenario, const Ensemble& ensemble,
                   std::span<const Point> users_km, std::span<double> gains,
                   const Realisation& realisation, const Execution& execution) {
    write_gains(scenario, Deployment(ensemble), users_km, gains, realisation, Workers(execution));
}

}  // namespace densecell
