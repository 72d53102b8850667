#include "radio/suppressed_sinr.hpp"

#include "model/link.hpp"
#include "model/power.hpp"

namespace densecell::detail {

Pilot<double> SuppressedSinr::pilot_at(std::size_t cell, std::size_t pilot) const {
    return {own_[place(cell, pilot)], sums_->sum_r(cell, pilot) / setting_.reuse,
            sums_->sum_r2(cell, pilot) / setting_.reuse, setting_.pilot_noise};
}

double SuppressedSinr::nulling_at(std::size_t cell, std::size_t pilot) const {
    const double kept = kept_[place(cell, pilot)];
    return 1 - kept * kept;
}

void SuppressedSinr::suppress_row(std::size_t first_cell) {
    const RadioNetwork& network = sums_->drop().network();
    const std::size_t values = sums_->pilots() * lanes;
    double* sum_r = scratch_.data();
    double* sum_r2 = sum_r + values;
    for (std::size_t at = 0; at < values; ++at) {
        sum_r[at] = sums_->sum_r(first_cell + at % lanes, at / lanes);
        sum_r2[at] = sums_->sum_r2(first_cell + at % lanes, at / lanes);
    }
    network.kernels().suppress({.receiver = network.channel().scenario().receiver,
                                .link = link_,
                                .antennas = setting_.antennas,
                                .noise = setting_.noise,
                                .pilot_noise = setting_.pilot_noise,
                                .reuse = setting_.reuse,
                                .pilots = sums_->pilots(),
                                .own = &own_[place(first_cell, 0)],
                                .sum_r = sum_r,
                                .sum_r2 = sum_r2,
                                .scratch = sum_r2 + values,
                                .gains = &gains_[first_cell],
                                .residuals = &residuals_[first_cell],
                                .kept = &kept_[place(first_cell, 0)]});
}

void SuppressedSinr::find_uplink(const UplinkSums& sums, const Setting& setting,
                                 std::vector<double>& sinr) {
    sums_ = &sums;
    setting_ = setting;
    link_ = link_of(sums.drop().network().channel().scenario());
    const std::size_t cells = sums.loads().size();
    const std::span members = sums.members();
    own_.assign(cells * sums.pilots(), 0);
    kept_.resize(own_.size());
    gains_.resize(cells);
    residuals_.resize(cells);
    scratch_.resize(4 * sums.pilots() * lanes);
    for (std::size_t at = 0; at < members.size(); ++at) {
        own_[place(members[at].cell(), members[at].pilot)] = sums.own()[at];
    }
    for (std::size_t first_cell = 0; first_cell < cells; first_cell += lanes) {
        suppress_row(first_cell);
    }
    sinr.clear();
    for (const UplinkSums::Member& user : members) {
        const std::size_t cell = user.cell();
        const Terms<double> terms =
            uplink_terms(link_, pilot_at(cell, user.pilot), residuals_[cell]);
        sinr.push_back(gains_[cell] * terms.signal / disturbance_at(terms, gains_[cell]));
    }
}

// Every power here is over p times the gain to the user's own cell. With r the relative gain to
// another cell l, that cell adds r P_l, and the leak of the user's pilot times q r^2 / (reuse
// tau_l).
void SuppressedSinr::find_downlink(const Sent& sent, const Workers& workers,
                                   std::vector<double>& sinr) {
    const UplinkSums& sums = *sums_;
    const RadioNetwork& network = sums.drop().network();
    const std::span<const float> loads = sums.loads();
    shares_.resize(loads.size());
    leaks_.assign(sums.pilots() * loads.size(), 0);
    for (std::size_t cell = 0; cell < loads.size(); ++cell) {
        const double shares = std::min<double>(loads[cell], sent.most_shares);
        shares_[cell] = static_cast<float>(shares);
        for (std::size_t index = 0; loads[cell] > 0 && index < sums.pilots(); ++index) {
            const Pilot<double> pilot = pilot_at(cell, index);
            const double beamed = pilot.own > 0 ? gains_[cell] * shares / loads[cell] : 0;
            const double leak =
                sums.unit() * beam_leak(link_, nulling_at(cell, index), beamed, shares);
            const double bounded = std::clamp(leak / (setting_.reuse * total(pilot)), -1e30, 1e30);
            leaks_[index * loads.size() + cell] = leak == 0 ? 0 : static_cast<float>(bounded);
        }
    }
    const std::vector<double> far = sums.drop().far_downlink(sums.users(), shares_);
    const double noise =
        handset_noise_w(network.channel().scenario()) * sent.unit_loss / sent.per_user_w;

    sinr.resize(sums.members().size());
    std::vector<Buffer<float>> scratch(workers.size());
    workers.for_each_in_runs(sinr.size(), 512, [&](std::size_t at, std::size_t worker) {
        const UplinkSums::Member& user = sums.members()[at];
        const std::size_t cell = user.cell();
        sums.look_ahead_from(at);
        const Heard heard = network.kernels().hear_downlink(
            sums.rows_of(at, scratch[worker]),
            {shares_.data(), &leaks_[user.pilot * loads.size()], nullptr});
        const Pilot<double> pilot = pilot_at(cell, user.pilot);
        const double shares = shares_[cell];
        const Terms<double> own = downlink_terms(link_, nulling_at(cell, user.pilot), pilot,
                                                 {shares, shares / loads[cell], 0});
        const double near = std::max(0.0, heard.power + pilot.own / sums.unit() * heard.leak);
        const double outside = total(pilot) * (near + far[at] + noise * user.loss);
        sinr[at] = gains_[cell] * own.signal / (disturbance_at(own, gains_[cell]) + outside);
    });
}

}  // namespace densecell::detail
