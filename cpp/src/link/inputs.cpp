#include "link/inputs.hpp"

#include <map>
#include <numeric>
#include <set>

#include "densecell/errors.hpp"
#include "sums/workspace.hpp"
#include "support/check.hpp"

namespace densecell::detail {
namespace {

/// Double precision fails at about 120 dB.
constexpr Allowed allowed_snr{0, 1e10, "It is linear, and at most 100 dB"};

/// Correlation can gather the power of all users and antennas in one direction.
constexpr double greatest_gathered_snr = 1e12;

/// A received SNR that is this much below its downlink's gain counts as 0.
constexpr double greatest_gain_over_snr = 1e30;

/// A correlation matrix may be off by this for each antenna, as one in single precision is.
constexpr double correlation_tolerance = 1e-6;

std::string link_name(std::size_t link, std::size_t users) {
    return "site " + std::to_string(link / users) + " and user " + std::to_string(link % users);
}

}  // namespace

std::size_t checked_snr_rows(std::span<const double> received_snr, std::size_t users) {
    if (received_snr.empty()) {
        refuse("received_snr", "a row of users for each site, and not empty", "0 values");
    }
    check_count("the number of sites times the number of users",
                static_cast<Count>(received_snr.size()), 1, limit::fading_links);
    const std::size_t sites = checked_sites(received_snr, users);
    check_rows("received_snr", received_snr, users, allowed_snr);
    return sites;
}

Indices checked_pilots(std::span<const Count> pilots) {
    std::map<Count, std::uint32_t> numbers;
    Indices renumbered;
    for (const Count pilot : pilots) {
        require(pilot >= 0, "each of pilots", "at least 0", static_cast<double>(pilot));
        renumbered.push_back(numbers.try_emplace(pilot, numbers.size()).first->second);
    }
    return renumbered;
}

LinkInputs::LinkInputs(const link::Network& given, const link::Method& how, const Workers& workers)
    : network(&given),
      method(&how),
      users(given.pilots.size()),
      sites(checked_snr_rows(given.received_snr, users)),
      antennas(static_cast<std::size_t>(given.antennas)),
      ergodic(how.bound ? how.bound == link::Bound::ergodic
                        : how.combining == link::Combining::central),
      downlink(!given.gain_over_noise.empty() || !given.power_w.empty()),
      pilots(checked_pilots(given.pilots)),
      on_pilot(std::ranges::max(pilots) + 1) {
    check_count("antennas", given.antennas, 1, limit::fading_antennas);
    check_range("pilot_gain", given.pilot_gain, 1e-6, 1e6);
    for (std::uint32_t user = 0; user < users; ++user) {
        on_pilot[pilots[user]].push_back(user);
    }
    find_clusters();
    check_method();
    check_downlink();
    check_fading(workers);
}

void LinkInputs::find_clusters() {
    const bool by_mask = !network->clusters.empty();
    if (by_mask) {
        check_length("clusters", network->clusters.size(), "received_snr", sites * users);
    }
    check_length("serving", network->serving.size(),
                 by_mask ? "nothing, beside clusters" : "pilots", by_mask ? 0 : users);
    served.resize(sites);
    std::map<Indices, Indices> members;  // by their sites
    for (std::uint32_t user = 0; user < users; ++user) {
        if (!by_mask) {
            check_count("each of serving", network->serving[user], -1,
                        static_cast<Count>(sites) - 1);
        }
        Indices own;
        for (std::uint32_t site = 0; site < sites; ++site) {
            if (by_mask ? network->clusters[site * users + user] != 0
                        : network->serving[user] == site) {
                own.push_back(site);
                served[site].push_back(user);
            }
        }
        cellular = cellular && own.size() <= 1;
        if (method->combining == link::Combining::local) {
            for (const std::uint32_t site : own) {
                members[{site}].push_back(user);
            }
        } else if (!own.empty()) {
            members[own].push_back(user);
        }
    }
    for (const auto& [own, listed] : members) {
        clusters.push_back({own, listed});
    }
}

void LinkInputs::check_method() const {
    check_count("blocks", method->blocks, 2, limit::drops);
    if (ergodic && method->combining == link::Combining::local) {
        refuse("bound", "'hardening' when combining is 'local'", "'ergodic'");
    }
    if (method->data_symbols) {
        check_count("data_symbols", *method->data_symbols, 1, limit::symbols);
        if (method->precoder_norm != link::PrecoderNorm::block || !cellular) {
            throw InputError(
                "data_symbols needs precoder_norm 'block', and one site for each user");
        }
    }
    if (method->receiver == link::Combiner::zf) {
        check_zero_forcing();
    }
}

void LinkInputs::check_zero_forcing() const {
    for (std::size_t site = 0; site < sites; ++site) {
        std::set<std::uint32_t> distinct;
        for (const std::uint32_t user : served[site]) {
            distinct.insert(pilots[user]);
        }
        if (!cellular || distinct.size() < served[site].size() || served[site].size() >= antennas) {
            throw InputError(
                "zero-forcing needs one site for each user, distinct pilots in a cell, and more "
                "antennas than users there" +
                (cellular ? ". Site " + std::to_string(site) + " has " +
                                std::to_string(served[site].size()) + " users on " +
                                std::to_string(distinct.size()) + " pilots"
                          : "") +
                ". 'rzf' needs none of these");
        }
    }
}

void LinkInputs::check_downlink() const {
    if (!downlink) {
        if (method->precoder_norm != link::PrecoderNorm::mean) {
            throw InputError(
                "precoder_norm and data_symbols need a downlink: give gain_over_noise and power_w");
        }
        return;
    }
    const std::span gains = network->gain_over_noise;
    const bool local = method->combining == link::Combining::local;
    check_length("gain_over_noise", gains.size(), "received_snr", sites * users);
    check_length("power_w", network->power_w.size(), local ? "received_snr" : "pilots",
                 local ? sites * users : users);
    check_rows("gain_over_noise", gains, users, {.greatest = 1e18});
    for (const double power_w : network->power_w) {
        check_range("each of power_w", power_w, 0, 1e9, "It is in watts, not in dBm");
    }
    for (std::size_t at = 0; at < gains.size(); ++at) {
        if (gains[at] > greatest_gain_over_snr * network->received_snr[at]) {
            refuse("received_snr", "above 0 wherever gain_over_noise is",
                   show(network->received_snr[at]) + " for " + link_name(at, users));
        }
    }
}

void LinkInputs::add_correlation(std::size_t site, std::size_t user, double factor,
                                 double* matrix) const {
    const std::span given =
        network->correlation.subspan((site * users + user) * antennas * antennas);
    for (std::size_t row = 0; row < antennas; ++row) {
        double* upper = matrix + 2 * row * padded(order);
        double* lower = upper + padded(order);
        for (std::size_t column = 0; column < antennas; ++column) {
            const std::complex<double> entry = factor * given[row * antennas + column];
            upper[2 * column] += entry.real();
            upper[2 * column + 1] -= entry.imag();
            lower[2 * column] += entry.imag();
            lower[2 * column + 1] += entry.real();
        }
    }
}

void LinkInputs::add_to_diagonal(double value, double* matrix) const {
    for (std::size_t at = 0; at < order; ++at) {
        matrix[at * (padded(order) + 1)] += value;
    }
}

void LinkInputs::check_correlation(std::size_t link, std::vector<double>& scratch) const {
    const double tolerance = correlation_tolerance * static_cast<double>(antennas);
    const auto check = [&](bool holds, const char* what) {
        if (!holds) {
            throw InputError("each matrix of correlation must " + std::string(what) +
                             ", but that of " + link_name(link, users) + " does not");
        }
    };
    const std::span given = network->correlation.subspan(link * antennas * antennas);
    double trace = 0;
    for (std::size_t row = 0; row < antennas; ++row) {
        trace += given[row * (antennas + 1)].real();
        for (std::size_t column = 0; column <= row; ++column) {
            const std::complex<double> apart =
                given[row * antennas + column] - std::conj(given[column * antennas + row]);
            check(std::norm(apart) <= tolerance * tolerance,
                  "equal its conjugate transpose, with finite entries");
        }
    }
    check(std::abs(trace - static_cast<double>(antennas)) <= tolerance,
          "have the number of antennas as its trace");
    scratch.assign(matrix_size(), 0);
    add_correlation(link / users, link % users, 1, scratch.data());
    add_to_diagonal(tolerance, scratch.data());
    kernels->find_root({order, 0, scratch.data(), nullptr});
    for (std::size_t at = 0; at < order; ++at) {
        check(scratch[at * (padded(order) + 1)] > 0, "have no negative eigenvalue");
    }
}

void LinkInputs::check_fading(const Workers& workers) {
    const bool scatters = !network->angles_deg.empty();
    if (scatters ? !network->correlation.empty() : network->spread_deg.has_value()) {
        throw InputError(scatters ? "only one of angles_deg and correlation may be given"
                                  : "spread_deg needs angles_deg");
    }
    if (scatters) {
        order = antennas;
        check_length("angles_deg", network->angles_deg.size(), "received_snr", sites * users);
        check_rows("angles_deg", network->angles_deg, users, {-720, 720, ""});
        check_range("spread_deg", network->spread_deg.value_or(0), 0, 180);
    } else if (!network->correlation.empty()) {
        order = 2 * antennas;
        check_length("correlation", network->correlation.size(),
                     "received_snr times antennas squared", sites * users * antennas * antennas);
        std::vector<std::vector<double>> scratch(workers.size());
        workers.for_each_in_runs(sites * users, 1 + 4096 / (antennas * antennas),
                                 [&](std::size_t link, std::size_t worker) {
                                     check_correlation(link, scratch[worker]);
                                 });
    }
    const double gain = static_cast<double>(antennas) * std::max(1.0, network->pilot_gain);
    for (std::size_t site = 0; order > 1 && site < sites; ++site) {
        const std::span row = snr(site);
        check_range("each site's total received_snr", std::reduce(row.begin(), row.end()), 0,
                    greatest_gathered_snr / gain,
                    "With correlated fading, it times antennas and pilot_gain is at most 120 dB");
    }
}

}  // namespace densecell::detail
