#pragma once

// Plans the hours in order of falling demand. Each starts from the one before, and may only put
// more cells to sleep, so that every cell has one threshold.

#include "planning/hour_search.hpp"

namespace densecell::detail {

struct HourPlans {
    Fitted chosen;
    Fitted no_sleep;
    Fitted always_on;
    double extra = 0;  ///< how much more than the service's coverage they were fitted for
};

class DaySearch {
public:
    /// It draws its users, and refers to its arguments, which must outlive it.
    DaySearch(const Deployment& deployment, const RadioChannel& radio, const AreaDemand& demand,
              const Switches& switches, const Promise& promise, const Planning& planning,
              const Workers& workers);

    /// Throws `InfeasibleError` if an hour cannot be served.
    std::vector<HourPlans> run();

    /// Fits an hour again for `more` coverage, and wakes cells in busier hours if it had to itself.
    void strengthen(std::vector<HourPlans>& hours, std::size_t hour, double more);

private:
    HourPlans plan_hour(std::size_t hour, const HourPlans* busier, int rounds);
    void check_served(HourSearch& search, const Fitted& always_on, std::size_t hour) const;
    void nest(std::vector<HourPlans>& hours);

    const AreaDemand* demand_;
    const Workers* workers_;
    UserPool search_pool_;
    UserPool check_pool_;
    PlanningGround ground_;
    std::vector<std::size_t> order_;
};

}  // namespace densecell::detail
