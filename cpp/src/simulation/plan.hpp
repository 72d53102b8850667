#pragma once

#include <optional>
#include <span>
#include <vector>

#include "densecell/simulation.hpp"
#include "geometry/sampler.hpp"
#include "model/pathloss.hpp"
#include "sums/reach.hpp"

namespace densecell::detail {

/// A validated simulation, arranged so that its designs share all the work they can. Every design
/// uses the same drops. Those of one channel share the interference sums, and those of one cohort
/// also have the same number of users.
struct Plan {
    enum class Method {
        reach,      ///< the cells that reach a site, and the mean of the infinite rest
        all_pairs,  ///< and on an infinite plane, the mean of what lies outside the window
        tree,
    };

    struct Channel {
        PathLoss pathloss;
        std::optional<PowerRule>
            rule;  ///< with one, powers are received SNRs; without, multiples of the design's
        std::size_t users = 0;  ///< the most that a cohort has
        std::optional<ReachTable> reaches{};
        PerSum<double> beyond_window{};  ///< the integrals of the gain and its square out there
        std::vector<std::size_t> cohorts{};
    };

    struct Cohort {
        std::size_t users = 0;
        std::vector<std::size_t> entries{};
    };

    /// One design. One that does not fit the scenario has no cohort.
    struct Entry {
        Design design = no_design;
        std::optional<std::size_t> cohort{};
        double noise = 0;      ///< in the channel's unit of received power
        double per_snr = 1;    ///< that unit over the design's SNR, in which moments are reported
        double watts = 0;      ///< in the channel's unit of transmit power
        double unit_loss = 0;  ///< the path loss that the channel calls 1
    };

    /// `keep_sites` asks for results site by site, where the layout has fixed ones.
    Plan(const Scenario& given, std::span<const Design> designs, const Layout& layout,
         const MonteCarlo& monte_carlo, bool keep_sites, const Workers& workers);

    Scenario scenario;
    Deployment deployment;
    const Kernels* kernels = &active_kernels();
    std::uint64_t seed;
    Method method;
    std::size_t users = 0;       ///< the most that any design has
    std::size_t kept_sites = 0;  ///< 0 unless results are kept site by site
    std::vector<Channel> channels;
    std::vector<Cohort> cohorts;
    std::vector<Entry> entries;
};

}  // namespace densecell::detail
