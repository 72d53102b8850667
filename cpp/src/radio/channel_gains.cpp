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

/// Writes the columns of up to `most_matrix_users` users, from the one at `first` on, in the rows
/// of some tiles.
void write_block(const Realised& sites, const Realisation& realisation,
                 std::span<const Point> users_km, std::size_t first, TileRange tiles,
                 std::span<double> gains) {
    const Kernels& kernels = sites.sampler.kernels();
    const Channel& channel = sites.channel;
    const auto key = [&](Stream stream) {
        return random_key(realisation.seed, realisation.drop, stream);
    };
    const std::size_t count = std::min(most_matrix_users, users_km.size() - first);
    std::array<std::uint32_t, lanes> ids{};
    std::array<std::uint32_t, 4 * lanes> words{};
    std::array<Handset, most_matrix_users> handsets;
    std::array<double, most_matrix_users> scales;
    for (std::size_t user = 0; user < count; ++user) {
        const std::size_t lane = user % lanes;
        if (lane == 0) {
            std::iota(ids.begin(), ids.end(), static_cast<std::uint32_t>(first + user));
            kernels.draw_words({key(Stream::handsets), ids.data(), 0, 1, words.data()});
        }
        const Point position = channel.shortest(1 / channel.unit_km() * users_km[first + user]);
        handsets[user] = channel.handset(position, ids[lane], 0, &words[lane]);
        scales[user] =
            1 / (channel.unit_loss() * channel.indoor_loss(handsets[user], &words[lane]));
    }
    const CellRows& rows = sites.rows;
    kernels.draw_matrix({{&channel.model(), key(Stream::links), rows.blocks(), rows.azimuths()},
                         handsets.data(),
                         scales.data(),
                         count,
                         tiles,
                         rows.list_indices(),
                         &gains[first],
                         users_km.size()});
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

    // A task is long enough to outweigh setting its users up, and the start of a thread.
    constexpr std::size_t tiles_per_block = 32;
    const std::size_t tiles = sites.tree->tiles();
    const std::size_t bands = groups_of(tiles_per_block, tiles);
    const std::size_t blocks = bands * groups_of(most_matrix_users, users_km.size());
    workers.expect(static_cast<double>(blocks));
    workers.for_each_in_runs(
        blocks, 1 + 64 / (1 + cell_count), [&](std::size_t block, std::size_t) {
            const std::size_t first_tile = block % bands * tiles_per_block;
            const TileRange band{
                static_cast<std::uint32_t>(first_tile),
                static_cast<std::uint32_t>(std::min(tiles, first_tile + tiles_per_block))};
            write_block(sites, realisation, users_km, block / bands * most_matrix_users, band,
                        gains);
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
