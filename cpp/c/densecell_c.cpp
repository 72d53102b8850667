// The C interface: it checks pointers and sizes, calls the C++ interface, and catches all that
// throws.

#include <array>
#include <cmath>
#include <cstdio>

#if defined(__GNUC__)
#pragma GCC visibility push(default)
#endif
#include "densecell/densecell.h"
#if defined(__GNUC__)
#pragma GCC visibility pop
#endif

#include "densecell/densecell.hpp"
#include "geometry/site_plan.hpp"
#include "model/scenario_fields.hpp"
#include "model/validate.hpp"
#include "search/simulated.hpp"
#include "support/check.hpp"

// NOLINTBEGIN(readability-identifier-naming, cppcoreguidelines-owning-memory)
struct densecell_scenario {
    densecell::Scenario value;
};

struct densecell_channel {
    densecell::Channel value;
};

namespace {

using namespace densecell;
using namespace densecell::detail;

thread_local std::array<char, 1024> message{};

template <class Call>
densecell_status guarded(const Call& call) noexcept {
    const auto failed = [](densecell_status status, const char* why) {
        static_cast<void>(std::snprintf(message.data(), message.size(), "%s", why));
        return status;
    };
    try {
        call();
        return DENSECELL_OK;
    } catch (const InputError& error) {
        return failed(DENSECELL_BAD_INPUT, error.what());
    } catch (const InfeasibleError& error) {
        return failed(DENSECELL_INFEASIBLE, error.what());
    } catch (const std::bad_alloc&) {
        return failed(DENSECELL_OUT_OF_MEMORY, "densecell ran out of memory");
    } catch (const std::exception& error) {
        return failed(DENSECELL_INTERNAL_ERROR, error.what());
    }
}

template <class T>
T* given(const char* name, T* pointer) {
    if (pointer == nullptr) {
        refuse(name, "given", "NULL");
    }
    return pointer;
}

template <class T>
std::span<T> array_of(const char* name, T* pointer, Count size) {
    return {size > 0 ? given(name, pointer) : pointer, static_cast<std::size_t>(size)};
}

template <class T>
std::span<T> optional_array(T* pointer, Count size) {
    return {pointer, pointer != nullptr ? static_cast<std::size_t>(size) : 0};
}

template <class T>
std::optional<T> unless_zero(T value) {
    return value == 0 ? std::nullopt : std::optional(value);
}

std::span<const Point> points_of(const double* positions_km, Count count) {
    return array_of("positions_km", reinterpret_cast<const Point*>(positions_km), count);  // NOLINT
}

Count checked_links(Count cells, Count users) {
    check_count("cells", cells, 1, limit::cells);
    check_count("users", users, 0, limit::users_per_drop);
    check_count("cells times users", cells * users, 0, limit::gains);
    return cells * users;
}

Gains gains_of(Count cells, Count users, const double* received_snr, const Count* serving,
               const Count* pilots, const Count* antennas, double pilot_gain) {
    return {.received_snr = array_of("received_snr", received_snr, checked_links(cells, users)),
            .serving = array_of("serving", serving, users),
            .pilots = array_of("pilots", pilots, users),
            .pilot_gain = pilot_gain,
            .antennas_per_site = array_of("antennas", antennas, cells)};
}

Workspace& thread_workspace() {
    thread_local Workspace workspace;
    return workspace;
}

/// Calls `visit` with the field of this name, and refuses it unless that returns true.
template <class Fields, class Visit>
void visit_field(Fields& scenario, const char* field, const char* kind, const Visit& visit) {
    const std::string_view wanted = given("field", field);
    bool done = false;
    for_each_member(Of<Scenario>{}, [&](const char* name, auto member) {
        done = done || (wanted == name && visit(scenario.*member));
    });
    if (!done) {
        refuse("field", std::string("a scenario's field that holds ") + kind,
               "'" + std::string(wanted) + "'");
    }
}

template <class T>
constexpr bool is_number = std::is_arithmetic_v<T> || std::is_same_v<T, std::optional<double>>;

}  // namespace

const char* densecell_version() { return DENSECELL_VERSION; }

const char* densecell_error_message() { return message.data(); }

densecell_status densecell_scenario_create(const char* preset, densecell_scenario** scenario) {
    return guarded([&] {
        *given("scenario", scenario) = nullptr;
        *scenario =
            new densecell_scenario{preset != nullptr ? densecell::preset(preset) : Scenario{}};
    });
}

void densecell_scenario_destroy(densecell_scenario* scenario) { delete scenario; }

densecell_status densecell_scenario_set(densecell_scenario* scenario, const char* field,
                                        double value) {
    const auto set = [&]<class T>(T& member) {
        if constexpr (std::is_integral_v<T>) {
            const bool is_flag = std::is_same_v<T, bool>;
            require(is_flag ? value == 0 || value == 1
                            : std::abs(value) < 1e18 && value == std::floor(value),
                    field, is_flag ? "0 or 1" : "a whole number", value);
            member = static_cast<T>(value);
        } else if constexpr (std::is_same_v<T, double>) {
            member = value;
        } else if constexpr (is_number<T>) {
            member = std::isnan(value) ? T{} : T{value};
        }
        return is_number<T>;
    };
    return guarded(
        [&] { visit_field(given("scenario", scenario)->value, field, "a number", set); });
}

densecell_status densecell_scenario_get(const densecell_scenario* scenario, const char* field,
                                        double* value) {
    const auto get = [&]<class T>(const T& member) {
        if constexpr (is_number<T>) {
            *given("value", value) = std::optional<double>(member).value_or(not_a_number);
        }
        return is_number<T>;
    };
    return guarded(
        [&] { visit_field(given("scenario", scenario)->value, field, "a number", get); });
}

densecell_status densecell_scenario_choose(densecell_scenario* scenario, const char* field,
                                           const char* choice) {
    const auto choose = [&]<class T>(T& member) {
        if constexpr (std::is_enum_v<T>) {
            member =
                static_cast<T>(checked_choice(field, given("choice", choice), choices(member)));
        }
        return std::is_enum_v<T>;
    };
    return guarded(
        [&] { visit_field(given("scenario", scenario)->value, field, "a choice", choose); });
}

densecell_status densecell_channel_create(const densecell_scenario* scenario, int64_t sites,
                                          const double* positions_km, const double* azimuths_deg,
                                          const double* heights_m, uint64_t seed,
                                          double decorrelation_m, densecell_channel** channel) {
    return guarded([&] {
        *given("channel", channel) = nullptr;
        const Scenario& fields = given("scenario", scenario)->value;
        validate(fields);
        check_count("sites", sites, 1, limit::linked_sites);
        const std::span positions = points_of(positions_km, sites);
        check_sites(positions);
        const auto sectors = static_cast<std::size_t>(fields.sectors);
        std::vector<Mast> masts(positions.size());
        for (std::size_t site = 0; site < masts.size(); ++site) {
            if (azimuths_deg != nullptr) {
                masts[site].azimuths_deg.assign(azimuths_deg + site * sectors,
                                                azimuths_deg + (site + 1) * sectors);
            }
            if (heights_m != nullptr) {
                masts[site].height_m = heights_m[site];
            }
        }
        // A channel needs no region, so any that holds the sites will do.
        constexpr Point border_km{0.1, 0.1};
        const Box box = box_around(positions);
        const Point low = box.low - border_km;
        const Point high = box.high + border_km;
        const Sites layout(positions, {{low, {high.x, low.y}, high, {low.x, high.y}}}, 0,
                           {.threads = 1});
        *channel = new densecell_channel{Channel(fields, layout.with_masts(std::move(masts)),
                                                 {.seed = seed}, unless_zero(decorrelation_m))};
    });
}

void densecell_channel_destroy(densecell_channel* channel) { delete channel; }

densecell_status densecell_channel_gains(const densecell_channel* channel, int64_t cells,
                                         int64_t users, const double* positions_km,
                                         const uint64_t* ids, const uint8_t* indoor,
                                         double* gains) {
    return guarded([&] {
        const auto own = static_cast<Count>(given("channel", channel)->value.cells().size());
        check_count("cells", cells, own, own);
        const std::span out = array_of("gains", gains, checked_links(cells, users));
        channel->value.gains(points_of(positions_km, users), array_of("ids", ids, users), out,
                             optional_array(indoor, users));
    });
}

densecell_status densecell_uplink_sinr(const densecell_scenario* scenario, int64_t cells,
                                       int64_t users, const double* received_snr,
                                       const int64_t* serving, const int64_t* pilots,
                                       const int64_t* antennas, double pilot_gain, double* sinr) {
    return guarded([&] {
        const Gains gains =
            gains_of(cells, users, received_snr, serving, pilots, antennas, pilot_gain);
        sinr_from_gains(given("scenario", scenario)->value, gains, array_of("sinr", sinr, users),
                        thread_workspace());
    });
}

densecell_status densecell_downlink_sinr(const densecell_scenario* scenario, int64_t cells,
                                         int64_t users, const double* received_snr,
                                         const int64_t* serving, const int64_t* pilots,
                                         const int64_t* antennas, double pilot_gain,
                                         const double* gain_over_noise, const double* power_w,
                                         double* sinr) {
    return guarded([&] {
        const Gains gains =
            gains_of(cells, users, received_snr, serving, pilots, antennas, pilot_gain);
        const DownlinkGains downlink{array_of("gain_over_noise", gain_over_noise, cells * users),
                                     array_of("power_w", power_w, users)};
        downlink_sinr_from_gains(given("scenario", scenario)->value, gains, downlink,
                                 array_of("sinr", sinr, users), thread_workspace());
    });
}

densecell_status densecell_power_consumption(const densecell_scenario* scenario, int64_t antennas,
                                             int64_t users, double radiated_w, double rate_bps,
                                             double downlink_radiated_w, int64_t pilots,
                                             double* total_w) {
    return guarded([&] {
        *given("total_w", total_w) =
            power_consumption(given("scenario", scenario)->value, antennas, users, radiated_w,
                              rate_bps, downlink_radiated_w, pilots)
                .total_w;
    });
}

densecell_status densecell_optimize(const densecell_scenario* scenario, double sinr,
                                    double bs_density, int64_t max_antennas,
                                    densecell_design* design) {
    return guarded([&] {
        const Scenario& fields = given("scenario", scenario)->value;
        given("design", design);
        const Search search{.sinr = unless_zero(sinr),
                            .bs_density = unless_zero(bs_density),
                            .max_antennas = unless_zero(max_antennas)};
        validate(search);
        std::optional<Measured> measured;
        const bool has_closed_form = fixes_scale(fields) == nullptr && fields.sectors == 1;
        if (!has_closed_form && !needs_simulation(fields, search)) {
            measured = measure(fields, Poisson{}, {.bs_density = search.bs_density});
        }
        const Result best = optimize(fields, search, measured ? &*measured : nullptr);
        *design = {best.design.antennas, best.design.users, best.design.pilot_reuse,
                   best.design.snr,      best.sinr,         best.energy_efficiency};
    });
}
// NOLINTEND(readability-identifier-naming, cppcoreguidelines-owning-memory)
