#pragma once

// Each user's SINR link by link, for any receiver and any pilots. Each cell has an array gain of
// its own here, so unlike `SinrTerms` this serves one number of antennas at a time.

#include "radio/link_sums.hpp"

namespace densecell::detail {

class SuppressedSinr {
public:
    struct Setting {
        double antennas;
        double reuse;  ///< 1 if the sums go by drawn pilots
        double noise;  ///< in the unit of the sums, like the next
        double pilot_noise;
    };

    /// What each cell sends: `per_user_w` to each of its users, but at most `most_shares` times
    /// that.
    struct Sent {
        double per_user_w;
        double most_shares;
        double unit_loss;  ///< of the users' losses
    };

    /// Both write the SINRs in the order of the sums' users. The sums must outlive the second.
    void find_uplink(const UplinkSums& sums, const Setting& setting, std::vector<double>& sinr);
    void find_downlink(const Sent& sent, const Workers& workers, std::vector<double>& sinr);

private:
    void suppress_row(std::size_t first_cell);
    [[nodiscard]] std::size_t place(std::size_t cell, std::size_t pilot) const {
        return (cell / lanes * sums_->pilots() + pilot) * lanes + cell % lanes;
    }
    [[nodiscard]] Pilot<double> pilot_at(std::size_t cell, std::size_t pilot) const;
    [[nodiscard]] double nulling_at(std::size_t cell, std::size_t pilot) const;

    const UplinkSums* sums_ = nullptr;
    Setting setting_{};
    Link link_{};
    std::vector<double> own_;  ///< these two go by `place`
    std::vector<double> kept_;
    std::vector<double> gains_;  ///< these three by cell number
    std::vector<double> residuals_;
    std::vector<float> shares_;
    std::vector<float> leaks_;  ///< [pilot][cell]
    Buffer<double> scratch_;
};

}  // namespace densecell::detail
