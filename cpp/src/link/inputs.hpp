#pragma once

// A call of `link::rates`, checked and arranged.

#include "densecell/link.hpp"
#include "kernels/kernels.hpp"
#include "support/workers.hpp"

namespace densecell::detail {

using Indices = std::vector<std::uint32_t>;

/// Some sites, and the users whose combiners span just those. Combined locally, each site is one.
struct Cluster {
    Indices sites;
    Indices members;
};

/// Throws `InputError` unless a matrix has whole rows of SNRs in range. Returns their number.
std::size_t checked_snr_rows(std::span<const double> received_snr, std::size_t users);

/// Throws `InputError` for a negative pilot. Returns them renumbered without gaps.
Indices checked_pilots(std::span<const Count> pilots);

/// It refers to the network and the method, which must outlive it.
struct LinkInputs {
    LinkInputs(const link::Network& given, const link::Method& how, const Workers& workers);

    [[nodiscard]] std::size_t matrix_size() const { return order * padded(order); }

    /// Otherwise each cluster is one site, which belongs to no other.
    [[nodiscard]] bool shares_sites() const {
        return !cellular && method->combining == link::Combining::central;
    }

    /// A site's row of `received_snr`, and of `gain_over_noise`.
    [[nodiscard]] std::span<const double> snr(std::size_t site) const {
        return network->received_snr.subspan(site * users, users);
    }
    [[nodiscard]] std::span<const double> reach(std::size_t site) const {
        return network->gain_over_noise.subspan(site * users, users);
    }

    /// Adds a caller's correlation times a factor to a padded matrix of order 2M.
    void add_correlation(std::size_t site, std::size_t user, double factor, double* matrix) const;

    void add_to_diagonal(double value, double* matrix) const;

    const link::Network* network;
    const link::Method* method;
    const Kernels* kernels = &active_kernels();
    std::size_t users;
    std::size_t sites;
    std::size_t antennas;
    std::size_t order = 1;  ///< of a site's matrices
    bool ergodic;
    bool downlink;
    bool cellular = true;  ///< no user has two sites

    Indices pilots;                 ///< by user, as `checked_pilots` gives them
    std::vector<Indices> on_pilot;  ///< users
    std::vector<Indices> served;    ///< by site
    std::vector<Cluster> clusters;

private:
    void check_method() const;
    void check_fading(const Workers& workers);
    void check_correlation(std::size_t link, std::vector<double>& scratch) const;
    void check_downlink() const;
    void check_zero_forcing() const;
    void find_clusters();
};

}  // namespace densecell::detail
