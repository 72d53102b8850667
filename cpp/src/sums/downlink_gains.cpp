// The downlink from a host's own gains. Each site adds to the disturbance of every user, and no
// term is negative, so a strong user costs no digits.

#include <algorithm>
#include <cstdint>

#include "densecell/gains.hpp"
#include "model/link.hpp"
#include "sums/workspace.hpp"
#include "support/check.hpp"

namespace densecell {

using namespace detail;

namespace {

/// Sites are summed in this many groups, whatever the threads, so that those change no bit.
constexpr std::size_t most_site_groups = 16;

void check_downlink(const Gains& gains, const DownlinkGains& downlink) {
    check_length("gain_over_noise", downlink.gain_over_noise.size(), "received_snr",
                 gains.received_snr.size());
    check_length("power_w", downlink.power_w.size(), "serving", gains.serving.size());
    for (const double power_w : downlink.power_w) {
        check_range("each of power_w", power_w, 0, greatest_gain, "It is in watts, not in dBm");
    }
}

struct DownlinkCall {
    const Gains& gains;
    const DownlinkGains& downlink;
    const Schedule& schedule;
    Link link;
    std::span<double> signal;

    /// Fills in a beam for each pilot, and returns the site's total power.
    double form_beams(std::size_t site, std::span<const double> snr, std::span<Beam> beams) const {
        std::ranges::fill(beams, Beam{});
        for (std::size_t user = 0; user < snr.size(); ++user) {
            beams[schedule.pilots()[user]].snr.add(snr[user]);
        }
        double total_w = 0;
        for (const std::uint32_t user : schedule.cell(site)) {
            Beam& beam = beams[schedule.pilots()[user]];
            beam.power_w.add(downlink.power_w[user]);
            beam.per_tau = 1 / (1 / gains.pilot_gain + beam.snr.total());
            beam.nulling = link.nulling;
            total_w += downlink.power_w[user];
        }
        return total_w;
    }

    /// Writes the signal of the site's own users, and adds to everybody's disturbance.
    void transmit(std::size_t site, std::span<Beam> beams, double* disturbance) const {
        const std::size_t users = signal.size();
        const auto snr = gains.received_snr.subspan(site * users, users);
        const auto reach = downlink.gain_over_noise.subspan(site * users, users);
        check_row("received_snr", snr, site);
        check_row("gain_over_noise", reach, site);
        const double gain = array_gain_at(link, gains, schedule, site);
        if (gain <= 0) {
            return;
        }
        const double total_w = form_beams(site, snr, beams);
        const double pilot_noise = 1 / gains.pilot_gain;
        const Link constants = link;  // a copy, which the stores below cannot alias
        for (std::size_t user = 0; user < users; ++user) {
            const Beam& beam = beams[schedule.pilots()[user]];
            const bool is_own = gains.serving[user] == static_cast<Count>(site);
            if (!is_own && beam.nulling == 0) {  // the short form then subtracts nothing
                const double leak = beam_leak(constants, 0.0, gain * beam.power_w.total(), total_w);
                disturbance[user] += reach[user] * (total_w + snr[user] * beam.per_tau * leak);
                continue;
            }
            const double own_w = is_own ? downlink.power_w[user] : 0;
            const Pilot<double> pilot{snr[user], beam.snr.without(snr[user]), 0, pilot_noise};
            const Radiated<double> radiated{total_w, own_w, beam.power_w.without(own_w)};
            const Terms<double> terms = downlink_terms(constants, beam.nulling, pilot, radiated);
            const double scale = reach[user] * beam.per_tau;
            disturbance[user] += scale * disturbance_at(terms, gain);
            if (is_own) {
                signal[user] = scale * gain * terms.signal;
            }
        }
    }
};

}  // namespace

void downlink_sinr_from_gains(const Scenario& scenario, const Gains& gains,
                              const DownlinkGains& downlink, std::span<double> sinr,
                              Workspace& workspace) {
    GainMemory& memory = GainMemory::prepared(workspace, scenario, gains, sinr);
    check_downlink(gains, downlink);
    const std::size_t users = sinr.size();
    const std::size_t sites = memory.sites;
    const std::size_t groups = std::min(most_site_groups, sites);
    memory.disturbance.resize(most_site_groups * users);
    for (GainScratch& own : memory.scratch) {  // enough for any pilots
        own.beams.resize(std::max(users, own.beams.size()));
    }

    const DownlinkCall call{gains, downlink, memory.schedule, link_of(scenario), sinr};
    memory.for_each(groups, [&](std::size_t group, GainScratch& scratch) {
        double* disturbance = &memory.disturbance[group * users];
        std::fill_n(disturbance, users, 0.0);
        const auto beams = std::span(scratch.beams).first(memory.schedule.pilot_count());
        for (std::size_t site = group; site < sites; site += groups) {
            call.transmit(site, beams, disturbance);
        }
    });
    for (std::size_t user = 0; user < users; ++user) {
        double disturbance = 1;
        for (std::size_t group = 0; group < groups; ++group) {
            disturbance += memory.disturbance[group * users + user];
        }
        sinr[user] /= disturbance;
    }
}

void downlink_sinr_from_gains(const Scenario& scenario, const Gains& gains,
                              const DownlinkGains& downlink, std::span<double> sinr) {
    Workspace workspace;
    downlink_sinr_from_gains(scenario, gains, downlink, sinr, workspace);
}

}  // namespace densecell
