// The MEX gateway: densecell(name, ...) makes one call of the C++ library.

#include <array>
#include <cstdio>
#include <utility>

#include "inputs.hpp"
#include "results.hpp"
#include "search/simulated.hpp"

namespace densecell::matlab {
namespace {

/// In the order of the call. An optional struct that was left out has a null array.
using Arguments = std::vector<Value>;

Execution execution_from(Fields& options) {
    Execution execution;
    options.read("threads", execution.threads);
    return execution;
}

mxArray* call_optimize(const Scenario& scenario, const Arguments& given) {
    Fields options(given[0]);
    Search search = search_from(options);
    const Execution execution = execution_from(options);
    const std::optional<Value> layout = options.find("layout");
    options.finish();
    validate(search);
    if (detail::needs_simulation(scenario, search)) {
        const Layout sites = layout ? layout_from(*layout) : Poisson{};
        return written(optimize_by_simulation(scenario, search, sites, execution));
    }
    if (!layout) {
        if (options.find("seed")) {  // the library cannot tell a seed of 0 from none
            throw InputError("seed must be left out, since the closed form draws nothing");
        }
        return written(optimize(scenario, search, nullptr, execution));
    }
    const std::uint64_t seed = std::exchange(search.seed, 0);  // only the measuring draws
    const Measured measured = measure(scenario, layout_from(*layout),
                                      {.seed = seed, .bs_density = search.bs_density}, execution);
    return written(optimize(scenario, search, &measured, execution));
}

mxArray* call_simulate(const Scenario& scenario, const Arguments& given) {
    const Design design = design_from(given[0]);
    const Layout layout = layout_from(given[1]);
    Fields options(given[2]);
    MonteCarlo monte_carlo;
    options.read_members(monte_carlo, {"keep_users"});
    const Execution execution = execution_from(options);
    options.finish();
    return written(simulate(scenario, design, layout, monte_carlo, execution));
}

mxArray* call_channel_gains(const Scenario& scenario, const Arguments& given) {
    const Layout layout = layout_from(given[0]);
    const std::vector<Point> users_km = given[1].points();
    Fields options(given[2]);
    Realisation realisation;
    options.read("bs_density", realisation.bs_density);
    options.read("seed", realisation.seed);
    if (const std::optional<Value> drop = options.find("drop")) {
        drop->read(realisation.drop);
        detail::check_count(drop->name, realisation.drop, 1, detail::limit::drops);
        --realisation.drop;
    }
    const Execution execution = execution_from(options);
    options.finish();

    Matrix gains{cells(scenario, layout, realisation).size(), users_km.size()};
    detail::check_count("the number of cells times the number of users",
                        static_cast<Count>(gains.rows * gains.columns), 0, detail::limit::gains);
    gains.values.resize(gains.rows * gains.columns);
    channel_gains(scenario, layout, users_km, gains.values, realisation, execution);
    return array_of(gains);
}

void check_columns(const Value& given, const Matrix& received_snr, std::size_t users) {
    if (received_snr.columns != users) {
        given.refuse("a column for each of the " + std::to_string(users) + " users");
    }
}

/// A single number stands for `size` of them.
std::vector<double> one_or_each(const Value& given, std::size_t size) {
    const std::vector<double> values = given.reals();
    return values.size() == 1 ? std::vector(size, values.front()) : values;
}

/// What the uplink and the downlink both take, and the memory that `gains` points into.
struct Instant {
    Matrix received_snr;
    std::vector<Count> serving;
    std::vector<Count> pilots;
    std::vector<Count> antennas;
    Gains gains;
    Count threads = 1;

    Instant(const Arguments& given, Fields& options)
        : received_snr(given[0].matrix()),
          serving(given[1].indices(0, received_snr.rows)),
          pilots(given[2].indices(1, detail::limit::symbols)),
          gains{received_snr.values, serving, pilots} {
        check_columns(given[0], received_snr, serving.size());
        if (const std::optional<Value> field = options.find("antennas")) {
            antennas = field->wholes();
            if (antennas.size() == 1) {
                gains.antennas = antennas.front();
            } else if (antennas.size() == received_snr.rows) {
                gains.antennas_per_site = antennas;
            } else {
                field->refuse("one number, or one for each site");
            }
        }
        options.read("pilot_gain", gains.pilot_gain);
        options.read("threads", threads);
    }
    Instant(const Instant&) = delete;
    Instant& operator=(const Instant&) = delete;

    [[nodiscard]] std::vector<double> by_link(const Value& field) const {
        Matrix matrix = field.matrix();
        if (matrix.rows != received_snr.rows || matrix.columns != received_snr.columns) {
            field.refuse("of the size of received_snr");
        }
        return std::move(matrix.values);
    }
};

mxArray* call_sinr(const Scenario& scenario, const Arguments& given) {
    Fields options(given[3]);
    Instant instant(given, options);
    std::vector<double> data_share;
    if (const std::optional<Value> field = options.find("data_share")) {
        data_share = one_or_each(*field, instant.serving.size());
    }
    instant.gains.data_share = data_share;
    options.finish();
    std::vector<double> sinr(instant.serving.size());
    Workspace workspace(instant.threads);
    sinr_from_gains(scenario, instant.gains, sinr, workspace);
    return column_of(sinr);
}

mxArray* call_downlink_sinr(const Scenario& scenario, const Arguments& given) {
    Fields options(given[3]);
    const Instant instant(given, options);
    const std::vector<double> gain_over_noise = instant.by_link(options.need("gain_over_noise"));
    const std::vector<double> power_w =
        one_or_each(options.need("power_w"), instant.serving.size());
    options.finish();
    std::vector<double> sinr(instant.serving.size());
    Workspace workspace(instant.threads);
    downlink_sinr_from_gains(scenario, instant.gains, {gain_over_noise, power_w}, sinr, workspace);
    return column_of(sinr);
}

mxArray* call_allocate_power(const Scenario& scenario, const Arguments& given) {
    Fields options(given[3]);
    const Instant instant(given, options);
    PowerGoal goal = Allocation{}.goal;
    options.read("goal", goal);
    std::vector<double> gain_over_noise;
    std::vector<double> cell_power_w;
    if (options.find("gain_over_noise") || options.find("cell_power_w")) {
        gain_over_noise = instant.by_link(options.need("gain_over_noise"));
        cell_power_w = one_or_each(options.need("cell_power_w"), instant.received_snr.rows);
    }
    options.finish();
    const Allocation allocation{goal, gain_over_noise, cell_power_w};
    return column_of(allocate_power(scenario, instant.gains, allocation, {instant.threads}));
}

mxArray* call_assign_pilots(const Scenario& /*scenario*/, const Arguments& given) {
    const Matrix received_snr = given[0].matrix();
    const std::vector<Count> serving = given[1].indices(1, received_snr.rows);
    check_columns(given[0], received_snr, serving.size());
    Count count = 0;
    given[2].read(count);
    Fields options(given[3]);
    const Execution execution = execution_from(options);
    options.finish();
    std::vector<double> pilots;
    for (const Count pilot : assign_pilots(received_snr.values, serving, count, execution)) {
        pilots.push_back(static_cast<double>(pilot + 1));
    }
    return column_of(pilots);
}

struct Call {
    std::string name;
    std::vector<std::string> arguments;  ///< between the scenario and the options
    mxArray* (*run)(const Scenario&, const Arguments&);
};

mxArray* dispatch(int results, std::span<const mxArray*> given) {
    const std::vector<Call> calls{
        {"optimize", {}, call_optimize},
        {"simulate", {"design", "layout"}, call_simulate},
        {"channel_gains", {"layout", "users_km"}, call_channel_gains},
        {"sinr_from_gains", {"received_snr", "serving", "pilots"}, call_sinr},
        {"downlink_sinr_from_gains", {"received_snr", "serving", "pilots"}, call_downlink_sinr},
        {"allocate_power", {"received_snr", "serving", "pilots"}, call_allocate_power},
        {"assign_pilots", {"received_snr", "serving", "count"}, call_assign_pilots}};
    std::vector<std::string> names;
    for (const Call& call : calls) {
        names.push_back(call.name);
    }
    if (given.empty()) {
        throw InputError("the first argument must be one of " + detail::joined(names));
    }
    const Call& call = calls[Value{"the first argument", given[0]}.choice(names)];

    std::vector<std::string> wanted = call.arguments;
    wanted.emplace_back("options");
    if (results > 1 || given.size() < wanted.size() + 1 || given.size() > wanted.size() + 2) {
        throw InputError("usage: result = densecell('" + call.name + "', scenario, " +
                         detail::joined(wanted) + ")");
    }
    Arguments arguments;
    for (std::size_t at = 0; at < wanted.size(); ++at) {
        arguments.push_back({wanted[at], at + 2 < given.size() ? given[at + 2] : nullptr});
    }
    return call.run(scenario_from({"scenario", given[1]}), arguments);
}

/// The library counts from 0 where it points to a site or a user, so such a message must say so.
const char* note_on_indices(const std::string& message) {
    for (const std::string_view word :
         {"position ", "positions ", "site ", "user ", "users ", "pilot "}) {
        for (char digit = '0'; digit <= '9'; ++digit) {
            if (message.find(std::string(word) + digit) != std::string::npos) {
                return " (this message counts from 0: add 1 for your index)";
            }
        }
    }
    return "";
}

}  // namespace
}  // namespace densecell::matlab

// Raising a MATLAB error may skip destructors, so nothing that has one is alive by then.
void mexFunction(int nlhs, mxArray* plhs[], int nrhs, const mxArray* prhs[]) {
    std::array<char, 2048> message{};
    const char* identifier = "densecell:Error";
    try {
        plhs[0] = densecell::matlab::dispatch(nlhs, {prhs, static_cast<std::size_t>(nrhs)});
        return;
    } catch (const std::exception& error) {
        if (dynamic_cast<const densecell::InputError*>(&error) != nullptr) {
            identifier = "densecell:InputError";
        } else if (dynamic_cast<const densecell::InfeasibleError*>(&error) != nullptr) {
            identifier = "densecell:InfeasibleError";
        }
        std::snprintf(message.data(), message.size(), "%s%s", error.what(),
                      densecell::matlab::note_on_indices(error.what()));
    }
    mexErrMsgIdAndTxt(identifier, "%s", message.data());
}
