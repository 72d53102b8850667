#pragma once

// The search for receivers and pilots that have no closed form, by a trust-region method.
//
// Each step simulates a centre and two probes along each axis, all on the same drops. It fits a
// surrogate of the harmonic SINR and of the transmit power to them, and moves to the design between
// the probes that is best by the surrogate. The region shrinks in stages while the drops grow. The
// last design is checked on fresh drops, and sought again with a higher aim if it falls short.

#include "densecell/search.hpp"
#include "geometry/sampler.hpp"

namespace densecell::detail {

/// Whether `optimize` must simulate.
bool needs_simulation(const Scenario& scenario, const Search& search);

/// Throws `InputError` for a search that cannot be made by simulation.
void check_simulated(const Scenario& scenario, const Search& search, const Deployment& deployment);

/// Throws `InfeasibleError` if it finds no design. It advances the progress by 1.
Result search_by_simulation(const Scenario& scenario, const Search& search,
                            const Deployment& deployment, const Workers& workers);

}  // namespace densecell::detail
