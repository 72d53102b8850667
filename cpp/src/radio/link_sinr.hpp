#pragma once

// Each user's SINR link by link, for any receiver and any pilots, one design at a time.

#include "radio/link_sums.hpp"

namespace densecell::detail {

class LinkSinr {
public:
    struct Setting {
        double antennas;
        double reuse;  ///< 1 if the sums go by drawn pilots
        double noise;  ///< in the unit of the sums, like the next
        double pilot_noise;
    };

    /// It refers to the sums, which must stay as they are.
    void use(const UplinkSums& sums);

    /// This and the next write the SINRs in the order of the sums' users.
    void find_uplink(const Setting& setting, std::vector<double>& sinr);

    /// After `find_uplink`. A cell sends `per_user_w` to each of its users, but at most
    /// `most_shares` times that. The users' losses are in units of `unit_loss`.
    void find_downlink(double per_user_w, double most_shares, double unit_loss,
                       const Workers& workers, std::vector<double>& sinr);

private:
    /// In the order that a `SuppressJob` takes, for each row of cells.
    [[nodiscard]] std::size_t place(std::size_t cell, std::size_t pilot) const {
        return (cell / lanes * sums_->pilots() + pilot) * lanes + cell % lanes;
    }
    [[nodiscard]] Pilot<double> pilot_at(std::size_t at) const {
        return {own_[at], sum_r_[at] * per_reuse_, sum_r2_[at] * per_reuse_, pilot_noise_};
    }

    /// 1 - kept^2. Under zero-forcing that square would underflow, which is slow.
    [[nodiscard]] double nulling_at(std::size_t at) const {
        return (1 - kept_[at]) * (1 + kept_[at]);
    }

    const UplinkSums* sums_ = nullptr;
    double per_reuse_ = 1;
    double pilot_noise_ = 0;
    std::vector<double> own_;  ///< these four by `place`
    Buffer<double> sum_r_;
    Buffer<double> sum_r2_;
    Buffer<double> kept_;
    Buffer<double> gains_;  ///< these two by cell number
    Buffer<double> residuals_;
    std::vector<float> leaks_;  ///< [pilot][cell]
    Buffer<double> scratch_;
};

}  // namespace densecell::detail
