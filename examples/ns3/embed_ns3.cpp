// ns-3 keeps the time and moves the users. densecell gives each slot's multi-user SINR and watts.

#include <ns3/mobility-helper.h>
#include <ns3/mobility-model.h>
#include <ns3/node-container.h>
#include <ns3/simulator.h>
#include <ns3/string.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <densecell/densecell.hpp>
#include <exception>
#include <utility>
#include <vector>

namespace dc = densecell;

namespace {

constexpr std::uint32_t user_count = 12;
constexpr dc::Count antennas_awake = 64;
constexpr int slot_count = 5;
constexpr double slot_spacing_s = 1;
constexpr double handset_w = 0.2;
constexpr double downlink_w = 2;  // for each user

dc::Scenario outdoor_macro() {
    dc::Scenario scenario = dc::preset("urban-macro");
    scenario.indoor_share = 0;
    scenario.receiver = dc::Receiver::m_mmse;
    return scenario;
}

dc::Sites three_sites() {
    const std::vector<dc::Point> sites_km{{0, 0}, {0.5, 0}, {0.25, 0.4}};
    return dc::Sites(sites_km, {{{-0.1, -0.1}, {0.6, -0.1}, {0.6, 0.5}, {-0.1, 0.5}}});
}

/// Vehicles on a random walk between the sites. ns-3 counts in metres.
ns3::NodeContainer vehicles() {
    ns3::NodeContainer nodes;
    nodes.Create(user_count);
    ns3::MobilityHelper mobility;
    mobility.SetPositionAllocator("ns3::RandomRectanglePositionAllocator", "X",
                                  ns3::StringValue("ns3::UniformRandomVariable[Min=0|Max=500]"),
                                  "Y",
                                  ns3::StringValue("ns3::UniformRandomVariable[Min=0|Max=400]"));
    mobility.SetMobilityModel("ns3::RandomWalk2dMobilityModel", "Bounds",
                              ns3::StringValue("0|500|0|400"), "Distance", ns3::StringValue("100"),
                              "Speed",
                              ns3::StringValue("ns3::ConstantRandomVariable[Constant=14]"));
    mobility.Install(nodes);
    return nodes;
}

/// The network's side of a slot. It keeps its arrays, so that a slot allocates nothing.
class Network {
public:
    explicit Network(ns3::NodeContainer users) : users_(std::move(users)) {}

    void run_slot(int slot) {
        locate_users();
        channel_.gains(users_km_, ids_, gains_);
        attach_users();
        find_sinr();
        for (std::size_t user = 0; user < user_count; ++user) {
            std::printf("user %d at %.9f %.9f km: cell %d, uplink SINR %.6g, downlink SINR %.6g\n",
                        static_cast<int>(ids_[user]), users_km_[user].x, users_km_[user].y,
                        static_cast<int>(serving_[user]), up_[user], down_[user]);
        }
        std::printf("slot %d: %.3f W\n", slot, consumed_w());
    }

private:
    void locate_users() {
        for (std::uint32_t user = 0; user < user_count; ++user) {
            const ns3::Ptr<ns3::Node> node = users_.Get(user);
            const ns3::Vector metres = node->GetObject<ns3::MobilityModel>()->GetPosition();
            users_km_[user] = {metres.x / 1000, metres.y / 1000};
            ids_[user] = node->GetId();
        }
    }

    /// Each user joins its strongest cell, on the next free pilot there. Empty cells sleep.
    void attach_users() {
        std::ranges::fill(load_, 0);
        std::ranges::fill(antennas_, 0);
        for (std::size_t user = 0; user < user_count; ++user) {
            std::size_t best = 0;
            for (std::size_t cell = 1; cell < cell_count_; ++cell) {
                if (gains_[cell * user_count + user] > gains_[best * user_count + user]) {
                    best = cell;
                }
            }
            serving_[user] = static_cast<dc::Count>(best);
            pilots_[user] = load_[best]++;
            antennas_[best] = antennas_awake;
        }
    }

    void find_sinr() {
        const double site_noise_w = dc::noise_power_w(scenario_);
        const double handset_noise_w =
            1e-3 * std::pow(10, scenario_.handset_noise_dbm_per_hz / 10) * scenario_.bandwidth_hz;
        for (std::size_t link = 0; link < gains_.size(); ++link) {
            snr_[link] = handset_w * gains_[link] / site_noise_w;
            gain_over_noise_[link] = gains_[link] / handset_noise_w;
        }
        const dc::Gains now{.received_snr = snr_,
                            .serving = serving_,
                            .pilots = pilots_,
                            .pilot_gain = user_count,
                            .antennas_per_site = antennas_};
        dc::sinr_from_gains(scenario_, now, up_, workspace_);
        dc::downlink_sinr_from_gains(scenario_, now, {gain_over_noise_, power_w_}, down_,
                                     workspace_);
    }

    /// Each direction has half of the time.
    double consumed_w() {
        std::ranges::fill(rate_bps_, 0);
        for (std::size_t user = 0; user < user_count; ++user) {
            rate_bps_[serving_[user]] += scenario_.bandwidth_hz / 2 *
                                         (std::log2(1 + up_[user]) + std::log2(1 + down_[user]));
        }
        double all_w = 0;
        for (std::size_t cell = 0; cell < cell_count_; ++cell) {
            const double senders = static_cast<double>(load_[cell]) / 2;
            all_w +=
                dc::power_consumption(scenario_, antennas_[cell], load_[cell], senders * handset_w,
                                      rate_bps_[cell], senders * downlink_w, user_count)
                    .total_w;
        }
        return all_w;
    }

    using Counts = std::vector<dc::Count>;
    using Reals = std::vector<double>;

    ns3::NodeContainer users_;
    dc::Scenario scenario_ = outdoor_macro();
    dc::Channel channel_{scenario_, three_sites(), {.seed = 1}};
    dc::Workspace workspace_;
    std::size_t cell_count_ = channel_.cells().size();

    std::vector<dc::Point> users_km_ = std::vector<dc::Point>(user_count);
    std::vector<std::uint64_t> ids_ = std::vector<std::uint64_t>(user_count);
    Counts serving_ = Counts(user_count);
    Counts pilots_ = Counts(user_count);
    Reals power_w_ = Reals(user_count, downlink_w);
    Reals up_ = Reals(user_count);
    Reals down_ = Reals(user_count);

    Counts load_ = Counts(cell_count_);
    Counts antennas_ = Counts(cell_count_);
    Reals rate_bps_ = Reals(cell_count_);

    Reals gains_ = Reals(cell_count_ * user_count);
    Reals snr_ = Reals(gains_.size());
    Reals gain_over_noise_ = Reals(gains_.size());
};

}  // namespace

int main() try {
    Network network(vehicles());
    for (int slot = 0; slot < slot_count; ++slot) {
        ns3::Simulator::Schedule(ns3::Seconds(slot * slot_spacing_s), &Network::run_slot, &network,
                                 slot);
    }
    ns3::Simulator::Stop(ns3::Seconds(slot_count * slot_spacing_s));
    ns3::Simulator::Run();
    ns3::Simulator::Destroy();
} catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
}
