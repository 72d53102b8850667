#pragma once

// A validated simulation, arranged so that its designs share all the work they can. Every design
// uses the same drops, and its result never depends on which others are there.

#include <optional>
#include <span>
#include <vector>

#include "densecell/simulation.hpp"
#include "geometry/sampler.hpp"
#include "model/pathloss.hpp"
#include "sums/reach.hpp"

namespace densecell::detail {

enum class SumMethod {
    reach,      ///< the cells that reach a site, and the mean of the infinite rest
    all_pairs,  ///< and on an infinite plane, the mean of what lies outside the window
    tree,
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
    double noise = 0;      ///< in the sum group's unit of received power
    double per_snr = 1;    ///< that unit over the design's SNR, in which moments are reported
    double watts = 0;      ///< in the sum group's unit of transmit power
    double unit_loss = 0;  ///< the path loss that the sum group calls 1
};

struct Workload {
    /// `keep_sites` asks for results site by site, where the layout has fixed ones.
    Workload(const Scenario& given, std::span<const Design> designs, const Layout& layout,
             const MonteCarlo& monte_carlo, bool keep_sites, const Workers& workers);

    Scenario scenario;
    Deployment deployment;
    const Kernels* kernels = &active_kernels();
    std::uint64_t seed;
    SumMethod method;
    std::size_t users = 0;       ///< the most that any design has
    std::size_t kept_sites = 0;  ///< 0 unless results are kept site by site
    std::vector<SumGroup> sum_groups;
    std::vector<LoadGroup> load_groups;
    std::vector<DesignEntry> entries;
};

}  // namespace densecell::detail
