#include "harness.hpp"

using namespace densecell;

namespace {

/// Six days of a cell at a load of 0.1, above a coverage cell at 0.3.
struct Pair {
    Pair() {
        for (Count hour = 0; hour < 6 * 24; ++hour) {
            start_minutes.push_back(hour % 24 * 60);
            load.insert(load.end(), {0.3F, 0.1F});
        }
    }
    [[nodiscard]] live::Network network() const {
        return {
            .cells = cells, .relations = relations, .start_minutes = start_minutes, .load = load};
    }

    std::vector<live::Cell> cells{{.is_coverage = true}, {}};
    std::vector<live::Relation> relations{{.cell = 1, .neighbour = 0, .share = 1}};
    std::vector<Count> start_minutes;
    std::vector<float> load;
};

}  // namespace

TEST(a_tuned_cell_sleeps_through_its_window) {
    const Pair pair;
    const live::Tuned tuned = live::tune(pair.network(), {.window = {22 * 60, 6 * 60}});
    CHECK(tuned.first_held_out == 4 * 24);
    const live::Backtest found =
        live::backtest(pair.network(), tuned.rules, {.first_interval = tuned.first_held_out});
    CHECK(near(found.kwh_saved, 2 * 8 * (109 - 55) / 1000.0, 1e-5));
    CHECK(found.overload == 0);
    CHECK(found.wakes_per_day == 1);
}

TEST(a_live_network_is_checked) {
    Pair pair;
    const std::vector<live::Rule> twice{{.cell = 1}, {.cell = 1}};
    CHECK(throws<InputError>("two rules", [&] { live::backtest(pair.network(), twice); }));
    pair.relations[0].neighbour = 2;
    CHECK(throws<InputError>("neighbour", [&] { live::tune(pair.network()); }));
    pair.load.pop_back();
    CHECK(throws<InputError>("load", [&] { live::backtest(pair.network(), {}); }));
}
