#include <utility>

#include "densecell/channel.hpp"
#include "model/validate.hpp"
#include "radio/cell_rows.hpp"
#include "support/check.hpp"
#include "support/philox.hpp"

namespace densecell {

using namespace detail;

namespace detail {

/// A task is long enough to outweigh setting its users up, and the start of a thread.
constexpr std::size_t tiles_per_task = 32;

/// TR 38.901's Tables 7.5-6 and 7.6.3.1-2, by `Propagation` and in the order of `PlaceScales`.
constexpr std::array<std::array<double, 4>, 4> decorrelations_m{
    {{50, 50, 50, 50}, {37, 50, 7, 50}, {10, 13, 7, 50}, {37, 120, 120, 60}}};

/// Some users. With no ids, each is known by its index.
struct ChannelUsers {
    std::span<const Point> positions_km;
    std::span<const std::uint64_t> ids{};
    std::span<const std::uint8_t> indoor{};
};

/// Where users have ids, all draw a floor and a wall, and a draw of their own says who is indoors.
static Scenario for_users(Scenario scenario, bool have_ids) {
    validate(scenario);
    scenario.indoor_share =
        have_ids && scenario.propagation != Propagation::slopes ? 1 : scenario.indoor_share;
    return scenario;
}

/// One realisation's sites, with their cells.
struct Realised {
    Realised(const Scenario& scenario, Deployment given, const Realisation& which,
             const Workers& workers, bool by_place = false)
        : deployment(std::move(given)),
          channel(for_users(scenario, by_place), deployment.checked_unit_km(which.bs_density),
                  deployment.periods),
          sampler(deployment, which.seed),
          realisation(which),
          indoor_share(scenario.indoor_share) {
        deployment.check_drop(which.drop);
        check_range("the number of sites", deployment.most_cells(), 0, limit::linked_sites);
        check_masts(scenario, deployment);
        tree = &sampler.draw_tree(which.drop, workers);
        rows.build(channel, deployment, *tree);
    }

    [[nodiscard]] RandomKey key(Stream stream) const {
        return random_key(realisation.seed, realisation.drop, stream);
    }

    [[nodiscard]] std::vector<Cell> list_cells() const {
        const Scenario& scenario = channel.scenario();
        std::vector<Cell> found;
        std::size_t sector = 0;
        for (const CellRows::Cell& cell : rows.cells()) {
            sector = !found.empty() && found.back().site == cell.site ? sector + 1 : 0;
            const double azimuth = azimuth_of(scenario, deployment, cell.site, sector);
            found.push_back({cell.site, scenario.sectors > 1 ? azimuth : not_a_number});
        }
        return found;
    }

    /// Writes the columns of up to `most_matrix_users` users, from the one at `first` on, in the
    /// rows of some tiles.
    void write_block(const ChannelUsers& users, std::size_t first, TileRange tiles,
                     std::span<double> gains) const {
        const Kernels& kernels = sampler.kernels();
        const std::size_t count = std::min(most_matrix_users, users.positions_km.size() - first);
        std::array<std::uint32_t, lanes> low{};
        std::array<std::uint32_t, lanes> high{};
        std::array<std::uint32_t, 8 * lanes> words{};
        std::array<Handset, most_matrix_users> handsets;
        std::array<double, most_matrix_users> scales;
        for (std::size_t user = 0; user < count; ++user) {
            const std::size_t lane = user % lanes;
            if (lane == 0) {
                for (std::size_t at = 0; at < std::min(lanes, count - user); ++at) {
                    const std::uint64_t id =
                        places ? users.ids[first + user + at] : first + user + at;
                    low[at] = static_cast<std::uint32_t>(id);
                    high[at] = static_cast<std::uint32_t>(id >> 32U);
                }
                kernels.draw_words({key(Stream::handsets), low.data(), 0, places ? 2U : 1U,
                                    words.data(), high.data()});
            }
            const Point position =
                channel.shortest(1 / channel.unit_km() * users.positions_km[first + user]);
            Handset& handset = handsets[user] =
                channel.handset(position, low[lane], high[lane], &words[lane]);
            if (places &&
                !(users.indoor.empty() ? uniform<32>(words[4 * lanes + lane]) < indoor_share
                                       : users.indoor[first + user] != 0)) {
                handset = {position.x, position.y, {low[lane], high[lane]}, handset_height_m, 0,
                           0,          0};
            }
            scales[user] = 1 / (channel.unit_loss() * channel.indoor_loss(handset, &words[lane]));
        }
        kernels.draw_matrix({{&channel.model(), key(Stream::links), rows.blocks(), rows.azimuths(),
                              places ? &*places : nullptr},
                             handsets.data(),
                             scales.data(),
                             count,
                             tiles,
                             rows.list_indices(),
                             &gains[first],
                             users.positions_km.size()});
    }

    /// With no workers, it allocates nothing.
    void write_gains(const ChannelUsers& users, std::span<double> gains,
                     const Workers* workers) const {
        const std::size_t count = users.positions_km.size();
        const std::size_t cell_count = rows.cells().size();
        check_count("the number of users", static_cast<Count>(count), 0, limit::users_per_drop);
        for (std::size_t user = 0; user < count; ++user) {
            check_position("users_km", user, users.positions_km[user]);
        }
        if (gains.size() != cell_count * count) {
            refuse("gains",
                   "a row of " + std::to_string(count) + " users for each of the " +
                       std::to_string(cell_count) + " cells",
                   std::to_string(gains.size()) + " values");
        }
        const std::size_t bands = groups_of(tiles_per_task, tree->tiles());
        const std::size_t tasks = bands * groups_of(most_matrix_users, count);
        const auto write = [&](std::size_t task) {
            const std::size_t first = task % bands * tiles_per_task;
            const std::size_t end = std::min(tree->tiles(), first + tiles_per_task);
            write_block(users, task / bands * most_matrix_users,
                        {static_cast<std::uint32_t>(first), static_cast<std::uint32_t>(end)},
                        gains);
        };
        if (workers == nullptr) {
            for (std::size_t task = 0; task < tasks; ++task) {
                write(task);
            }
            return;
        }
        const std::size_t run = 1 + 64 / (1 + cell_count);
        workers->expect(static_cast<double>(tasks));
        workers->for_each_in_runs(tasks, run, [&](std::size_t task, std::size_t) {
            write(task);
            workers->advance(1);
        });
    }

    Deployment deployment;
    LinkModel channel;
    Sampler sampler;
    Realisation realisation;
    double indoor_share;
    const TileTree* tree;
    CellRows rows;
    std::optional<PlaceScales> places;
};

}  // namespace detail

struct Channel::State {
    State(const Scenario& scenario, Deployment deployment, const Realisation& realisation,
          std::optional<double> decorrelation_m)
        : sites(scenario, std::move(deployment), realisation, Workers({.threads = 1}), true),
          cells(sites.list_cells()) {
        std::array metres = decorrelations_m[static_cast<std::size_t>(scenario.propagation)];
        if (decorrelation_m) {
            check_range("decorrelation_m", *decorrelation_m, 0.1, 1e5, "It is in metres");
            require(scenario.propagation != Propagation::slopes || scenario.shadowing_db > 0,
                    "decorrelation_m", "left out where there is no shadowing", *decorrelation_m);
            std::fill_n(metres.begin(), 3, *decorrelation_m);
        }
        const auto scale = [&](std::size_t at) {
            return static_cast<float>(1000 * sites.channel.unit_km() / metres[at]);
        };
        sites.places = {scale(0), scale(1), scale(2), scale(3)};
    }

    Realised sites;
    std::vector<Cell> cells;
};

Channel::Channel(const Scenario& scenario, const Layout& layout, const Realisation& realisation,
                 std::optional<double> decorrelation_m)
    : state_(std::make_shared<State>(scenario, Deployment(layout, Workers({.threads = 1})),
                                     realisation, decorrelation_m)) {}

Channel::Channel(const Scenario& scenario, const Ensemble& ensemble, const Realisation& realisation,
                 std::optional<double> decorrelation_m)
    : state_(
          std::make_shared<State>(scenario, Deployment(ensemble), realisation, decorrelation_m)) {}

std::span<const Cell> Channel::cells() const { return state_->cells; }

void Channel::gains(std::span<const Point> users_km, std::span<const std::uint64_t> ids,
                    std::span<double> gains, std::span<const std::uint8_t> indoor,
                    const std::optional<Execution>& execution) const {
    check_length("ids", ids.size(), "users_km", users_km.size());
    check_length("indoor", indoor.size(), "users_km", indoor.empty() ? 0 : users_km.size());
    if (state_->sites.channel.floors() == 1 && std::ranges::any_of(indoor, std::identity())) {
        refuse("indoor", "false under the propagation 'slopes'", "true",
               "Only the 3GPP models have walls");
    }
    const std::optional<Workers> workers(execution);
    state_->sites.write_gains({users_km, ids, indoor}, gains, workers ? &*workers : nullptr);
}

std::vector<Cell> cells(const Scenario& scenario, const Layout& layout,
                        const Realisation& realisation) {
    const Workers workers({.threads = 1});
    return Realised(scenario, Deployment(layout, workers), realisation, workers).list_cells();
}

std::vector<Cell> cells(const Scenario& scenario, const Ensemble& ensemble,
                        const Realisation& realisation) {
    return Realised(scenario, Deployment(ensemble), realisation, Workers({.threads = 1}))
        .list_cells();
}

void channel_gains(const Scenario& scenario, const Layout& layout, std::span<const Point> users_km,
                   std::span<double> gains, const Realisation& realisation,
                   const Execution& execution) {
    const Workers workers(execution);
    Realised(scenario, Deployment(layout, workers), realisation, workers)
        .write_gains({users_km}, gains, &workers);
}

void channel_gains(const Scenario& scenario, const Ensemble& ensemble,
                   std::span<const Point> users_km, std::span<double> gains,
                   const Realisation& realisation, const Execution& execution) {
    const Workers workers(execution);
    Realised(scenario, Deployment(ensemble), realisation, workers)
        .write_gains({users_km}, gains, &workers);
}

}  // namespace densecell
