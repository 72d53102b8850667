#pragma once

#include <memory>
#include <span>
#include <vector>

#include "densecell/channel.hpp"
#include "densecell/layout.hpp"
#include "densecell/measure.hpp"
#include "densecell/sample.hpp"
#include "densecell/simulation.hpp"

namespace densecell {

namespace detail {
struct EnsemblePlan;
}

/// Realisations of a host's own point process: drop n has the sites of entry n. Standard errors
/// take the entries to be independent. Copies share their data.
class Ensemble {
public:
    /// On the torus from (0, 0) to `wrap_km`. Throws `InputError` if an entry is empty, or if a
    /// site lies outside or coincides with another of its entry.
    Ensemble(std::span<const std::vector<Point>> positions_km, Point wrap_km);

    /// In one region, each entry as `Sites` would be, and with its errors. If `region_km` is empty,
    /// it is the convex hull of all the entries together.
    Ensemble(std::span<const std::vector<Point>> positions_km, std::vector<Ring> region_km,
             const Execution& execution);

    [[nodiscard]] Count size() const;
    [[nodiscard]] double area_km2() const;

    /// The mean number of sites in an entry, over the area.
    [[nodiscard]] double bs_density() const;

private:
    friend struct detail::EnsemblePlan;

    std::shared_ptr<const detail::EnsemblePlan> plan_;
};

// These work as they do on a `Layout`, but throw `InputError` for a drop that has no entry.

Simulation simulate(const Scenario& scenario, const Design& design, const Ensemble& ensemble,
                    const MonteCarlo& monte_carlo, const Execution& execution = {});

std::vector<Simulation> simulate(const Scenario& scenario, std::span<const Design> designs,
                                 const Ensemble& ensemble, const MonteCarlo& monte_carlo,
                                 const Execution& execution = {});

/// If `drops` is empty, it passes through all the entries as often as needed, with new users.
Measured measure(const Scenario& scenario, const Ensemble& ensemble,
                 const Measuring& measuring = {}, const Execution& execution = {});

Drop sample(const Ensemble& ensemble, const Sampling& sampling = {},
            const Execution& execution = {});

std::vector<Cell> cells(const Scenario& scenario, const Ensemble& ensemble,
                        const Realisation& realisation = {});

void channel_gains(const Scenario& scenario, const Ensemble& ensemble,
                   std::span<const Point> users_km, std::span<double> gains,
                   const Realisation& realisation = {}, const Execution& execution = {});

}  // namespace densecell
