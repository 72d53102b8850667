#pragma once

#include <memory>
#include <span>

#include "densecell/scenario.hpp"

namespace densecell {

/// One instant of a host's own network. The spans are only read, and only during the call.
struct Gains {
    /// Each user's received SNR per antenna at each site, linear: a row of users for every site.
    std::span<const double> received_snr{};

    std::span<const Count> serving{};  ///< each user's site, from 0
    std::span<const Count> pilots{};   ///< each user's pilot, from 0
    Count antennas = 64;               ///< at every site
    double pilot_gain = 1;  ///< a pilot's processing gain: 1 for the paper's single symbol
};

/// Scratch memory for `sinr_from_gains`. It serves one call at a time.
class Workspace {
public:
    /// Calls that use it run on this many threads. With one, they start none, and allocate only
    /// when the sites or the users are more than in any call before.
    explicit Workspace(Count threads = 1);
    ~Workspace();
    Workspace(Workspace&& other) noexcept;
    Workspace& operator=(Workspace&& other) noexcept;
    Workspace(const Workspace&) = delete;
    Workspace& operator=(const Workspace&) = delete;

private:
    friend void sinr_from_gains(const Scenario&, const Gains&, std::span<double>, Workspace&);

    struct Memory;
    std::unique_ptr<Memory> memory_;
};

/// Writes each user's SINR at its serving site, in time linear in the size of the matrix.
///
/// Cells may be empty or unequal. Under zero-forcing the users of one cell need different pilots,
/// and must be fewer than the antennas. Of the scenario, only `impairment`, `distortion` and
/// `receiver` matter.
void sinr_from_gains(const Scenario& scenario, const Gains& gains, std::span<double> sinr,
                     Workspace& workspace);

/// The same, with a workspace of its own.
void sinr_from_gains(const Scenario& scenario, const Gains& gains, std::span<double> sinr);

}  // namespace densecell
