#pragma once

// The library's results, as MATLAB structs with the Python names.

#include <functional>

#include "arrays.hpp"

namespace densecell::matlab {

inline mxArray* written(const Design& design) {
    return struct_of({{"antennas", number(static_cast<double>(design.antennas))},
                      {"users", number(static_cast<double>(design.users))},
                      {"pilot_reuse", number(design.pilot_reuse)},
                      {"snr", number(design.snr)},
                      {"bs_density", number(design.bs_density.value_or(infinity))}});
}

inline mxArray* written(const Power& power) {
    return struct_of({{"transmit_w", number(power.transmit_w)},
                      {"static_w", number(power.static_w)},
                      {"users_w", number(power.users_w)},
                      {"antennas_w", number(power.antennas_w)},
                      {"processing_w", number(power.processing_w)},
                      {"coding_w", number(power.coding_w)},
                      {"downlink_w", number(power.downlink_w)},
                      {"total_w", number(power.total_w)}});
}

inline mxArray* written(const Estimate& estimate) {
    return struct_of(
        {{"mean", number(estimate.mean)}, {"stderr", number(estimate.standard_error)}});
}

/// The percentiles from 1 to 99, so that each is its own index.
inline mxArray* written(const Distribution& distribution) {
    Matrix row{1, 99};
    for (int percent = 1; percent <= 99; ++percent) {
        row.values.push_back(distribution.percentile(percent));
    }
    return array_of(row);
}

inline mxArray* written(const std::vector<SiteResult>& sites) {
    const auto column = [&](const auto& figure) {
        Matrix figures{sites.size(), 1};
        for (const SiteResult& site : sites) {
            figures.values.push_back(std::invoke(figure, site));
        }
        return array_of(figures);
    };
    return struct_of(
        {{"spectral_efficiency", column(&SiteResult::spectral_efficiency)},
         {"transmit_power_w", column(&SiteResult::transmit_power_w)},
         {"energy_efficiency", column(&SiteResult::energy_efficiency)},
         {"downlink_spectral_efficiency", column(&SiteResult::downlink_spectral_efficiency)},
         {"coverage", column([](const SiteResult& site) { return site.coverage.mean; })},
         {"coverage_stderr",
          column([](const SiteResult& site) { return site.coverage.standard_error; })}});
}

inline mxArray* written(const Result& result) {
    return struct_of({{"design", written(result.design)},
                      {"sinr", number(result.sinr)},
                      {"spectral_efficiency", number(result.spectral_efficiency)},
                      {"rate_bps", number(result.rate_bps)},
                      {"energy_efficiency", number(result.energy_efficiency)},
                      {"power", written(result.power)},
                      {"share_above_23_dbm", number(result.share_above_23_dbm)}});
}

inline mxArray* written(const Simulation& run) {
    return struct_of(
        {{"design", written(run.design)},
         {"drops", number(static_cast<double>(run.drops))},
         {"empty_drops", number(static_cast<double>(run.empty_drops))},
         {"spectral_efficiency", written(run.spectral_efficiency)},
         {"energy_efficiency", written(run.energy_efficiency)},
         {"harmonic_sinr", number(run.harmonic_sinr)},
         {"sinr_percentile", written(run.sinr)},
         {"transmit_power_percentile_w", written(run.transmit_power_w)},
         {"power", written(run.power)},
         {"share_above_23_dbm", number(run.share_above_23_dbm)},
         {"share_at_cap", number(run.share_at_cap)},
         {"share_short", number(run.share_short)},
         {"share_out_of_range", number(run.share_out_of_range)},
         {"coverage", written(run.coverage)},
         {"downlink", struct_of({{"spectral_efficiency", written(run.downlink.spectral_efficiency)},
                                 {"sinr_percentile", written(run.downlink.sinr)}})},
         {"per_site", written(run.per_site)}});
}

}  // namespace densecell::matlab
