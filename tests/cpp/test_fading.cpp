#include <vector>

#include "harness.hpp"

using namespace densecell;

TEST(one_link_gets_the_closed_form_of_maximum_ratio) {
    const std::vector<double> snr{3};
    const std::vector<Count> first{0};
    const link::Network network{
        .received_snr = snr, .serving = first, .pilots = first, .antennas = 5};
    const Estimate rate =
        link::rates(network, {.receiver = link::Combiner::mrc, .bound = link::Bound::hardening})
            .uplink.at(0);
    CHECK(std::abs(rate.mean - std::log2(1 + 5.0 * 3 * 3 / (4 * 4))) < 6 * rate.standard_error);
    CHECK(throws<InputError>("blocks", [&] { link::rates(network, {.blocks = 1}); }));
}

namespace {

/// An uplink alone takes shortcuts, which one with a downlink does not.
void check_uplinks(const link::Network& uplink, link::Method method) {
    const std::vector<double> power_w(method.combining == link::Combining::local
                                          ? uplink.received_snr.size()
                                          : uplink.pilots.size(),
                                      1);
    link::Network both = uplink;
    both.gain_over_noise = uplink.received_snr;
    both.power_w = power_w;
    for (const auto receiver :
         {link::Combiner::m_mmse, link::Combiner::p_mmse, link::Combiner::mrc}) {
        method.receiver = receiver;
        link::Method learning = method;
        if (uplink.clusters.empty()) {
            learning.precoder_norm = link::PrecoderNorm::block;
            learning.data_symbols = 100;
        }
        const link::Rates alone = link::rates(uplink, method);
        const link::Rates found = link::rates(both, learning);
        for (std::size_t user = 0; user < uplink.pilots.size(); ++user) {
            CHECK(near(alone.uplink[user].mean, found.uplink[user].mean, 0.01));
            CHECK(found.downlink[user].mean > 0);
        }
    }
}

}  // namespace

TEST(a_downlink_leaves_the_uplink_as_it_is) {
    const std::vector<Count> pilots{0, 1, 0, 1, 0};
    const std::vector<Count> serving{0, 0, 0, 0, 1};
    const std::vector<double> angles{0, 20, 40, 60, 80, -10, -30, -50, -70, -90};
    for (const std::size_t antennas : {1U, 3U, 9U}) {
        const std::vector<double> snr{antennas == 3 ? 1e7 : 9, 8, 7, 6, 1, 1, 9, 2, 1, 9};
        const std::vector<std::uint8_t> clusters = link::clusters(snr, pilots);
        std::vector<std::complex<double>> all_ones(snr.size() * antennas * antennas, 1);
        link::Network network{.received_snr = snr,
                              .serving = serving,
                              .pilots = pilots,
                              .antennas = static_cast<Count>(antennas)};
        check_uplinks(network, {.blocks = 17});
        network.correlation = all_ones;
        check_uplinks(network, {.bound = link::Bound::hardening, .blocks = 17});
        network.correlation = {};
        network.angles_deg = angles;
        network.serving = {};
        network.clusters = clusters;
        check_uplinks(network, {.blocks = 17});
        check_uplinks(network, {.combining = link::Combining::local, .blocks = 17});
    }
}
