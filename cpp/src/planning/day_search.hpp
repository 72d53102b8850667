#pragma once

// Plans the hours in order of falling demand. Each starts from the one before, and may only put
// more cells to sleep, so that every cell has one threshold. Equal hours are planned once.

#include <map>

#include "planning/hour_search.hpp"

namespace densecell::detail::planner {

struct HourPlans {
    Validated chosen;
    Validated no_sleep;
    Validated always_on;
    double extra = 0;  ///< how much more than the promised coverage they were fitted for
};

class DaySearch {
public:
    /// Plans every hour, or throws `InfeasibleError`. It refers to its arguments.
    DaySearch(const Problem& problem, const AreaDemand& demand, const Workers& workers);

    [[nodiscard]] const HourPlans& of(std::size_t hour) const {
        return hours_.at(demand_->first_alike(hour));
    }

    /// Fits hours again for so much more coverage, where that is above 0.
    void strengthen(std::span<const double> more);

private:
    HourPlans plan_hour(std::size_t hour, const HourPlans* busier, bool searched);
    [[noreturn]] void refuse_hour(std::size_t hour, const Validated& always_on) const;
    void nest();

    const Problem* problem_;
    const AreaDemand* demand_;
    const Workers* workers_;
    Pools pools_;
    std::map<std::size_t, HourPlans> hours_;  ///< by the first of equal hours
};

}  // namespace densecell::detail::planner
