#pragma once

// The five variables of a search by simulation: their ranges, and the designs that they stand for.

#include "densecell/search.hpp"
#include "model/validate.hpp"
#include "radio/cell_rows.hpp"
#include "search/surrogate.hpp"
#include "simulation/pilots.hpp"
#include "support/check.hpp"

namespace densecell::detail {

/// The spare antennas are those beyond the users where zero-forcing needs them, and otherwise all.
enum Axis : std::uint8_t { spare_axis, snr_axis, density_axis, reuse_axis, users_axis };
using Place = Surrogate::Offset;  ///< the variables themselves

// In the order of the axes: where the search starts, its ranges, and its steps' relative sizes.
inline constexpr Place first_place{48, 1, 10, 4, 8};
inline constexpr Place least_place{1, 1e-9, 1e-3, 1, 1};
inline constexpr Place greatest_place{100'000, 1e12, 1e5, 1000, limit::symbols};
inline constexpr Place relative_radii{1, 2, 2, 1, 1};

inline Surrogate::Offset offset_of(const Place& place, const Place& centre) {
    Surrogate::Offset offset{};
    std::ranges::transform(place, centre, offset.begin(), [](double value, double middle) {
        return value == middle ? 0 : std::log(value / middle);
    });
    return offset;
}

class SearchSpace {
public:
    /// A `pattern`'s reuse is fixed. It refers to its arguments.
    SearchSpace(const Scenario& scenario, const Search& search, const Deployment& deployment,
                std::optional<double> pattern)
        : scenario_(&scenario),
          search_(&search),
          drawn_(pilots_for(scenario, deployment, search.pilots) != Pilots::averaged),
          cells_per_site_(expected_cells(scenario, deployment) / deployment.cells) {
        const auto fix = [&](Axis axis, double value) { least_[axis] = greatest_[axis] = value; };
        if (search.user_density.value_or(infinity) < infinity) {
            fix(density_axis, 1);  // it follows the users
        } else if (!search.best_density || fixes_scale(scenario) == nullptr) {
            fix(density_axis, resolve_density(scenario, search.bs_density, deployment.own_density));
        }
        if (least_[density_axis] == infinity) {
            fix(snr_axis, infinity);
        }
        if (search.antennas || search.max_antennas) {
            greatest_[spare_axis] = limit::antennas;
        }
        if (pattern) {
            fix(reuse_axis, *pattern);
        }
        nulled_ = forces_zeros(scenario, least_[snr_axis]) ? 1 : 0;
        greatest_[users_axis] = std::floor(most_pilots() / least_[reuse_axis]);
        if (search.users) {
            least_[users_axis] = static_cast<double>(*search.users);
            greatest_[users_axis] = std::min(greatest_[users_axis], least_[users_axis]);
        }
    }

    [[nodiscard]] double most_antennas() const {
        return static_cast<double>(
            search_->antennas.value_or(search_->max_antennas.value_or(limit::antennas)));
    }
    [[nodiscard]] double most_users() const {
        return static_cast<double>(search_->max_users.value_or(limit::symbols));
    }

    /// Empty if no design exists.
    [[nodiscard]] std::optional<Place> start() const {
        Place place = first_place;
        double& users = place[users_axis];
        users = std::max(std::min(users, std::ceil(most_antennas() / 4)), least_[users_axis]);
        users = std::min({users, most_users(), greatest_[users_axis]});
        const double spare = most_antennas() - nulled(users);
        if (users < least_[users_axis] || spare < 1) {
            return std::nullopt;
        }
        place[spare_axis] =
            search_->antennas
                ? spare
                : std::min(spare, place[spare_axis] * users / first_place[users_axis]);
        return valid(place);
    }

    /// The nearest place that can be simulated. It may lie beyond the caps.
    [[nodiscard]] Place valid(Place place) const {
        for (const Axis axis : {snr_axis, density_axis, reuse_axis, users_axis}) {
            place[axis] = std::clamp(place[axis], least_[axis], greatest_[axis]);
        }
        const double users = place[users_axis] = std::round(place[users_axis]);
        const double most_spare = std::min(greatest_[spare_axis], limit::antennas - nulled(users));
        place[spare_axis] = std::round(std::clamp(place[spare_axis], 1.0, most_spare));
        const double pilots = std::min(place[reuse_axis] * users, most_pilots());
        place[reuse_axis] = is_fixed(reuse_axis) ? place[reuse_axis]
                                                 : (drawn_ ? std::round(pilots) : pilots) / users;
        return place;
    }

    [[nodiscard]] Design design_at(const Place& place) const {
        const double users = place[users_axis];
        const double user_density = search_->user_density.value_or(infinity);
        return {.antennas = std::llround(place[spare_axis] + nulled(users)),
                .users = std::llround(users),
                .pilot_reuse = place[reuse_axis],
                .snr = place[snr_axis],
                .bs_density = user_density < infinity ? user_density / (users * cells_per_site_)
                                                      : place[density_axis]};
    }

    /// One on each side, or two on one where the other is closed. Whole numbers move by at least 1.
    [[nodiscard]] std::vector<Place> probes_along(Axis axis, const Place& centre,
                                                  double radius) const {
        const bool whole = axis == spare_axis || axis == users_axis;
        const double least_step = whole                          ? 1
                                  : axis == reuse_axis && drawn_ ? 1 / centre[users_axis]
                                                                 : 0;
        std::vector<Place> probes;
        for (const double share : {-1.0, 1.0, -0.5, 0.5}) {
            Place place = centre;
            const double step = centre[axis] * std::expm1(share * radius * relative_radii[axis]);
            place[axis] += std::copysign(std::max(std::abs(step), least_step), step);
            place[spare_axis] *= axis == users_axis ? place[axis] / centre[axis] : 1;
            place = is_fixed(axis) ? centre : valid(place);
            const bool is_new = std::abs(std::log(place[axis] / centre[axis])) > 1e-6 &&
                                (probes.empty() || place[axis] != probes[0][axis]);
            if (is_new && probes.size() < 2) {
                probes.push_back(place);
            }
        }
        return probes;
    }

    /// The antennas that zero-forcing spends on these users, and otherwise 0.
    [[nodiscard]] double nulled(double users) const { return nulled_ * users; }

    /// Whether a variable that is sought has come to an end of its range.
    [[nodiscard]] bool is_at_end(Axis axis, double value) const {
        return !is_fixed(axis) && (value == least_[axis] || value == greatest_[axis]);
    }

private:
    [[nodiscard]] double most_pilots() const {
        return static_cast<double>(scenario_->coherence_symbols - 1);
    }
    [[nodiscard]] bool is_fixed(std::size_t axis) const { return least_[axis] == greatest_[axis]; }

    const Scenario* scenario_;
    const Search* search_;
    bool drawn_;  ///< the number of pilots is whole
    double cells_per_site_;
    double nulled_ = 0;
    Place least_ = least_place;
    Place greatest_ = greatest_place;
};

}  // namespace densecell::detail
