#pragma once

// Rates with every antenna's channel drawn, for correlated fading and for cell-free service.
// Hardware is ideal. A cellular network is the case in which each user's cluster is one site.

#include <complex>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "densecell/execution.hpp"
#include "densecell/types.hpp"

namespace densecell::link {

/// The receivers of a `Scenario`, and partial MMSE, which knows only the users of a cluster's
/// sites.
enum class Combiner { mrc, zf, rzf, s_mmse, m_mmse, p_mmse };

enum class Combining {
    central,  ///< one combiner for all the antennas of a user's cluster
    local,    ///< one at each site, joined by large-scale fading decoding (LSFD)
};

/// Of the uplink. The hardening bound is also called use-and-then-forget.
enum class Bound { ergodic, hardening };

/// Whether a beam has its power on average, or in every block.
enum class PrecoderNorm { mean, block };

/// The spans are only read, and only during the call. A matrix has a row of users for each site.
struct Network {
    std::span<const double> received_snr{};    ///< a matrix, per antenna and linear
    std::span<const Count> serving{};          ///< each user's site from 0, or -1
    std::span<const std::uint8_t> clusters{};  ///< or in its place a matrix: 1 where a site serves
    std::span<const Count> pilots{};           ///< each user's, from 0
    Count antennas = 64;                       ///< at every site
    double pilot_gain = 1;

    /// A matrix of angles from the broadside of half-wavelength line arrays, for local scattering.
    std::span<const double> angles_deg{};
    std::optional<double> spread_deg{};  ///< its standard deviation; if empty, 10

    /// Or for each site and user, a Hermitian semidefinite matrix of antennas by antennas whose
    /// trace is their number. With neither, the fading is uncorrelated.
    std::span<const std::complex<double>> correlation{};

    // For a downlink.
    std::span<const double> gain_over_noise{};  ///< a matrix, over the handset's noise in W
    std::span<const double> power_w{};          ///< by user, or a matrix when combining is local
};

struct Method {
    Combiner receiver = Combiner::m_mmse;  ///< it also shapes the downlink's beams
    Combining combining = Combining::central;
    std::optional<Bound> bound{};  ///< if empty, ergodic when central and hardening when local
    PrecoderNorm precoder_norm = PrecoderNorm::mean;

    /// In a block's downlink. If given, a handset may also learn its own cell's gains from them,
    /// and gets the greater of the two bounds. It needs the norm `block` and a cellular network.
    std::optional<Count> data_symbols{};

    Count blocks = 1000;  ///< coherence blocks that are drawn
    std::uint64_t seed = 0;
};

/// By user, in bits per data symbol, and 0 for those who are not served. The standard errors are by
/// the jackknife over eight batches of blocks.
struct Rates {
    std::vector<Estimate> uplink{};
    std::vector<Estimate> downlink{};  ///< empty without one
};

/// Threads change no bit, and memory does not grow with the blocks. Throws `InputError` for a
/// received SNR above 100 dB, a matrix that is no correlation, or a size beyond the limits.
Rates rates(const Network& network, const Method& method = {}, const Execution& execution = {});

/// A matrix for `Network::clusters`. Each user gets its strongest site, and each site also serves
/// its strongest user on each pilot.
std::vector<std::uint8_t> clusters(std::span<const double> received_snr,
                                   std::span<const Count> pilots);

}  // namespace densecell::link
