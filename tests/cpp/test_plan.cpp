#include <algorithm>

#include "harness.hpp"

using namespace densecell;

namespace {

const Scenario scenario{.receiver = Receiver::zf, .spread_pilots = true, .sleep_power_w = 1};
const Service service{.uplink_bps = 1e6, .downlink_bps = 10e6};

Sites four_sites() {
    const std::vector<Point> positions{{0, 0}, {0.3, 0}, {0, 0.3}, {0.3, 0.3}};
    return Sites(positions);
}

}  // namespace

TEST(a_plan_saves_power_and_replays) {
    const Demand demand{.active_users = 30, .profile = {1}};
    const Planning planning{.antennas = {16, 64}, .keep_awake = {2}};
    const Plan found = plan(scenario, four_sites(), demand, service, planning);
    const Hour& hour = found.operation.hours.front();
    CHECK(hour.coverage.mean + 2 * hour.coverage.standard_error >= 0.95);
    CHECK(hour.antennas[2] > 0 && std::ranges::count(hour.antennas, 0) > 0);
    CHECK(found.operation.kwh_per_year < found.no_sleep.kwh_per_year);

    const Plan again = replay(scenario, four_sites(), demand, service, found, {.seed = 1});
    CHECK(near(again.operation.hours.front().power_w, hour.power_w, 0.01));
}

TEST(a_plan_with_a_cell_missing_is_refused) {
    Plan edited;
    edited.operation.hours.push_back({.antennas = {8, 8, 8}});
    CHECK(throws<InputError>("each of the 4 cells", [&] {
        replay(scenario, four_sites(), {.active_users = 30}, service, edited, {});
    }));
}
