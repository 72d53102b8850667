#include "radio/link_sinr.hpp"

#include "model/link.hpp"
#include "model/power.hpp"

namespace densecell::detail {

void LinkSinr::use(const UplinkSums& sums) {
    sums_ = &sums;
    const std::size_t cells = sums.loads().size();
    own_.assign(cells * sums.pilots(), 0);
    sum_r_.resize(own_.size());
    sum_r2_.resize(own_.size());
    kept_.resize(own_.size());
    gains_.resize(cells);
    residuals_.resize(cells);
    scratch_.resize(2 * sums.pilots() * lanes);
    for (std::size_t at = 0; const UplinkSums::Member& user : sums.members()) {
        own_[place(user.cell(), user.pilot)] = sums.own()[at++];
    }
    for (std::size_t pilot = 0; pilot < sums.pilots(); ++pilot) {
        for (std::size_t cell = 0; cell < cells; ++cell) {
            sum_r_[place(cell, pilot)] = sums.sum_r(cell, pilot);
            sum_r2_[place(cell, pilot)] = sums.sum_r2(cell, pilot);
        }
    }
}

void LinkSinr::find_uplink(const Setting& setting, std::vector<double>& sinr) {
    const RadioNetwork& network = sums_->drop().network();
    const Link link = link_of(network.channel().scenario());
    per_reuse_ = 1 / setting.reuse;
    pilot_noise_ = setting.pilot_noise;
    for (std::size_t cell = 0; cell < sums_->loads().size(); cell += lanes) {
        network.kernels().suppress({.receiver = network.channel().scenario().receiver,
                                    .link = link,
                                    .antennas = setting.antennas,
                                    .noise = setting.noise,
                                    .pilot_noise = setting.pilot_noise,
                                    .reuse = setting.reuse,
                                    .pilots = sums_->pilots(),
                                    .own = &own_[place(cell, 0)],
                                    .sum_r = &sum_r_[place(cell, 0)],
                                    .sum_r2 = &sum_r2_[place(cell, 0)],
                                    .scratch = scratch_.data(),
                                    .gains = &gains_[cell],
                                    .residuals = &residuals_[cell],
                                    .kept = &kept_[place(cell, 0)]});
    }
    sinr.clear();
    for (const UplinkSums::Member& user : sums_->members()) {
        const std::size_t cell = user.cell();
        const Terms<double> terms =
            uplink_terms(link, pilot_at(place(cell, user.pilot)), residuals_[cell]);
        sinr.push_back(gains_[cell] * terms.signal / disturbance_at(terms, gains_[cell]));
    }
}

// Every power here is over p times the gain to the user's own cell. With r the relative gain to
// another cell l, that cell adds r P_l, and the leak of the user's pilot times q r^2 / (reuse
// tau_l).
void LinkSinr::find_downlink(double per_user_w, double most_shares, double unit_loss,
                             const Workers& workers, std::vector<double>& sinr) {
    const UplinkSums& sums = *sums_;
    const RadioNetwork& network = sums.drop().network();
    const Link link = link_of(network.channel().scenario());
    const std::span<const float> loads = sums.loads();
    std::vector<float> shares(loads.size());
    std::vector<double> each(loads.size());  // the share of one of its users
    leaks_.assign(sums.pilots() * loads.size(), 0);
    for (std::size_t cell = 0; cell < loads.size(); ++cell) {
        shares[cell] = static_cast<float>(std::min<double>(loads[cell], most_shares));
        each[cell] = double{shares[cell]} / std::max(1.0F, loads[cell]);
        for (std::size_t pilot = 0; loads[cell] > 0 && pilot < sums.pilots(); ++pilot) {
            const std::size_t at = place(cell, pilot);
            const double beamed = own_[at] > 0 ? gains_[cell] * each[cell] : 0;
            const double leak = sums.unit() * per_reuse_ *
                                beam_leak<double>(link, nulling_at(at), beamed, shares[cell]);
            const double bounded = std::clamp(leak / total(pilot_at(at)), -1e30, 1e30);
            leaks_[pilot * loads.size() + cell] = leak == 0 ? 0 : static_cast<float>(bounded);
        }
    }
    const std::vector<double> far = sums.drop().far_downlink(sums.users(), shares);
    const double noise = handset_noise_w(network.channel().scenario()) * unit_loss / per_user_w;
    const double per_unit = 1 / sums.unit();

    sinr.resize(sums.members().size());
    std::vector<Buffer<float>> scratch(workers.size());
    workers.for_each_in_runs(sinr.size(), 512, [&](std::size_t index, std::size_t worker) {
        const UplinkSums::Member& user = sums.members()[index];
        const std::size_t cell = user.cell();
        const std::size_t at = place(cell, user.pilot);
        sums.look_ahead_from(index);
        const Heard heard = network.kernels().hear_downlink(
            sums.rows_of(index, scratch[worker]),
            {shares.data(), &leaks_[user.pilot * loads.size()], nullptr});
        const Pilot<double> pilot = pilot_at(at);
        const Terms<double> own =
            downlink_terms(link, nulling_at(at), pilot, {shares[cell], each[cell], 0});
        const double near = std::max(0.0, heard.power + pilot.own * per_unit * heard.leak);
        const double outside = total(pilot) * (near + far[index] + noise * user.loss);
        sinr[index] = gains_[cell] * own.signal / (disturbance_at(own, gains_[cell]) + outside);
    });
}

}  // namespace densecell::detail
