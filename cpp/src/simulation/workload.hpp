#pragma once

// A validated simulation, arranged so that its designs share all the work they can. Every design
// uses the same drops, and its result never depends on which others are there.

#include <map>
#include <optional>
#include <span>
#include <tuple>
#include <vector>

#include "densecell/simulation.hpp"
#include "geometry/sampler.hpp"
#include "model/pathloss.hpp"
#include "radio/radio_network.hpp"
#include "simulation/pilots.hpp"
#include "sums/reach.hpp"

namespace densecell::detail {

enum class SumMethod {
    reach,      ///< the cells that reach a site, and the mean of the infinite rest
    all_pairs,  ///< and on an infinite plane, the mean of what lies outside the window
    tree,
    links,  ///< users attach to cells by their gains
};

/// Designs whose users send alike, and so share their interference sums.
struct SumGroup {
    PathLoss pathloss;

    /// With a rule, powers are received SNRs. Without, they are multiples of a design's SNR.
    std::optional<PowerRule> rule;
    std::size_t users = 0;  ///< the most that one of its designs has
    std::optional<ReachTable> reaches{};
    PerSum<double> beyond_window{};  ///< the integrals of the gain and its square out there
    std::vector<std::size_t> load_groups{};
    std::size_t radio = 0;   ///< which channel its links are drawn from
    std::size_t pilots = 0;  ///< unless 0, they are drawn, and all its designs have the same users
};

/// Those of a sum group's designs that have the same number of users.
struct LoadGroup {
    std::size_t users = 0;
    std::vector<std::size_t> entries{};
};

/// One design. One that does not fit the scenario has no load group.
struct DesignEntry {
    Design design = no_design;
    std::optional<std::size_t> load_group{};
    double noise = 0;        ///< in the sum group's unit of received power
    double pilot_noise = 0;  ///< the same on a pilot
    double per_snr = 1;      ///< that unit over the design's SNR, in which moments are reported
    double watts = 0;        ///< in the sum group's unit of transmit power
    double unit_loss = 0;    ///< the path loss that the sum group calls 1
};

/// The power control for a target SNR. Its unit of loss is `unit_loss`, and its unit of power is
/// the one that gives an SNR of 1 across that loss.
PowerRule rule_for(const Scenario& scenario, const PowerControl& control, double snr,
                   double unit_loss);

struct Workload {
    /// `keep_sites` asks for results site by site, where the layout has fixed ones.
    Workload(const Scenario& given, std::span<const Design> designs, Deployment sites,
             const MonteCarlo& monte_carlo, bool keep_sites, const Workers& workers);
    Workload(const Scenario& given, std::span<const Design> designs, const Layout& layout,
             const MonteCarlo& monte_carlo, bool keep_sites, const Workers& workers)
        : Workload(given, designs, Deployment(layout, workers), monte_carlo, keep_sites, workers) {}

    /// Whether the array gain differs from cell to cell, and `SuppressJob` must find it.
    [[nodiscard]] bool suppresses() const {
        return pilots != Pilots::averaged || is_regularised(scenario.receiver);
    }

    [[nodiscard]] PilotDealer::Deal deal_for(const SumGroup& sum_group, Count drop) const {
        return {kernels, pilots, random_key(seed, drop, Stream::pilots), sum_group.users,
                sum_group.pilots};
    }

    Scenario scenario;
    Deployment deployment;
    const Kernels* kernels = &active_kernels();
    std::uint64_t seed;
    std::optional<Downlink> downlink;
    std::optional<Service> service;
    bool keep_users;
    Pilots pilots;
    SumMethod method;
    double cells = 0;            ///< expected in a drop, with each sector as one
    std::size_t users = 0;       ///< the most that any design has
    std::size_t kept_sites = 0;  ///< 0 unless results are kept site by site
    std::vector<SumGroup> sum_groups;
    std::vector<LoadGroup> load_groups;
    std::vector<DesignEntry> entries;

    /// For a simulation link by link: one for each density at which the channel differs.
    std::vector<std::unique_ptr<const RadioChannel>> radios;

private:
    void check_sizes(std::size_t designs, Count drops) const;
    std::size_t radio_for(double density);
    void add(const Design& design, const std::optional<PowerControl>& power_control);

    std::map<double, std::size_t> radio_of_;
    std::map<std::tuple<double, double, Count, std::size_t>, std::size_t> sum_group_of_;
    std::map<std::pair<std::size_t, Count>, std::size_t> load_group_of_;
};

}  // namespace densecell::detail
