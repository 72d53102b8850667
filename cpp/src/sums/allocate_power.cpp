// Max-min and max-product power control, by fixed-point iterations. In both directions
// SINR = a p / (1 + F p), with p the watts or the data shares. F is never stored: its products are
// passes over the gains.

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "densecell/errors.hpp"
#include "densecell/gains.hpp"
#include "sums/workspace.hpp"

namespace densecell {

using namespace detail;

namespace {

constexpr double allocation_tolerance = 1e-4;  // of the SINRs' spread, or of a power's last move
constexpr double max_min_damping = 0.8;        // at 1, the powers can oscillate for ever
constexpr int most_allocation_steps = 20'000;

/// Some users, whose powers may add up to the limit: a cell, or in the uplink one user.
struct Budget {
    std::span<const std::uint32_t> users;
    double limit;
};

/// Sets each power to 1 / (price + mu), with the least Lagrange multiplier mu >= 0 that keeps the
/// budget. Newton's method on 1 / (the powers' sum) rises to it from a lower bound.
void spend(const Budget& budget, std::span<const double> prices, std::span<double> powers) {
    constexpr double tolerance = 1e-12;
    constexpr int most_steps = 100;
    double multiplier = 0;
    for (const std::uint32_t user : budget.users) {
        multiplier = std::max(multiplier, 1 / budget.limit - prices[user]);
    }
    for (int step = 0; step < most_steps; ++step) {
        double sum = 0;  // of shares of the budget, whose squares cannot underflow
        double squares = 0;
        for (const std::uint32_t user : budget.users) {
            powers[user] = 1 / (prices[user] + multiplier);
            const double share = powers[user] / budget.limit;
            sum += share;
            squares += share * share;
        }
        if (sum <= 1 + tolerance) {
            return;
        }
        multiplier += (sum - 1) * sum / squares / budget.limit;
    }
}

class Allocator {
public:
    Allocator(GainMemory& memory, const Allocation& allocation)
        : memory_(memory),
          reach_(allocation.gain_over_noise),
          powers_(memory.gains.serving.size(), is_uplink() ? 1 : 0),
          sinr_(powers_.size()),
          weights_(powers_.size()),
          prices_(powers_.size()) {
        if (is_uplink()) {
            memory_.gains.data_share = powers_;
        }
        for (std::size_t site = 0; site < memory.sites; ++site) {
            const auto users = memory.served(site);
            for (std::size_t at = 0; at < users.size(); ++at) {
                served_.push_back(users[at]);
                if (is_uplink()) {
                    budgets_.push_back({users.subspan(at, 1), 1});
                } else {
                    powers_[users[at]] =
                        allocation.cell_power_w[site] / static_cast<double>(users.size());
                }
            }
            if (!is_uplink() && !users.empty()) {
                budgets_.push_back({users, allocation.cell_power_w[site]});
            }
        }
    }

    std::vector<double> run(PowerGoal goal) {
        double error = 0;
        for (int step = 0; step < most_allocation_steps; ++step) {
            find_sinr();
            error = goal == PowerGoal::max_min ? max_min_step() : max_product_step();
            if (error <= allocation_tolerance) {
                find_sinr();  // which refuses powers that have underflowed
                return powers_;
            }
        }
        throw InfeasibleError("the powers did not converge in " +
                              std::to_string(most_allocation_steps) +
                              " steps: their relative error is still " + show(error, 2) +
                              ". Try the other goal, or check the units of the gains");
    }

private:
    [[nodiscard]] bool is_uplink() const { return reach_.empty(); }

    /// Also writes the disturbances 1 + F p into `weights_`.
    void find_sinr() {
        if (is_uplink()) {
            find_uplink(memory_, sinr_, weights_);
        } else {
            find_downlink(memory_, {reach_, powers_}, sinr_, weights_);
        }
        for (const std::uint32_t user : served_) {
            if (!(sinr_[user] > 0)) {
                throw InputError(
                    "user " + std::to_string(user) +
                    " has an SINR of 0, which no power can raise: " +
                    (is_uplink() ? "received_snr"
                                 : "received_snr, gain_over_noise and cell_power_w") +
                    " must be above 0 at its own site, or the user must be left unserved");
            }
        }
    }

    /// Multiplies the powers by the one factor that makes the tightest budget bind.
    void scale() {
        double load = 0;
        for (const Budget& budget : budgets_) {
            double sum = 0;
            for (const std::uint32_t user : budget.users) {
                sum += powers_[user];
            }
            load = std::max(load, sum / budget.limit);
        }
        for (const std::uint32_t user : served_) {
            powers_[user] /= load;
        }
    }

    /// Returns the relative spread of the SINRs, and moves the powers if it is too wide.
    double max_min_step() {
        double least = infinity;
        double greatest = 0;
        for (const std::uint32_t user : served_) {
            least = std::min(least, sinr_[user]);
            greatest = std::max(greatest, sinr_[user]);
        }
        const double spread = greatest / least - 1;
        if (spread > allocation_tolerance) {
            for (const std::uint32_t user : served_) {
                powers_[user] *= std::pow(least / sinr_[user], max_min_damping);
            }
            scale();
        }
        return spread;
    }

    /// Returns the greatest relative move of a power. A user's price, the sum over k of
    /// F_ki / (1 + F p)_k, is what one more unit of its power costs the sum of log SINR.
    double max_product_step() {
        for (std::size_t user = 0; user < weights_.size(); ++user) {
            weights_[user] = sinr_[user] > 0 ? 1 / weights_[user] : 0;
        }
        find_prices();
        const std::vector<double> before = powers_;
        for (const Budget& budget : budgets_) {
            spend(budget, prices_, powers_);
        }
        scale();
        double moved = 0;
        for (const std::uint32_t user : served_) {
            moved = std::max(moved, std::abs(powers_[user] / before[user] - 1));
        }
        return moved;
    }

    void find_prices() {
        if (is_uplink()) {
            // By duality, the uplink's F is the transpose of that of a downlink with d = q.
            find_downlink(memory_, {memory_.gains.received_snr, weights_}, sinr_, prices_, 0);
            return;
        }
        memory_.for_each(memory_.blocks(), [&](std::size_t index, GainScratch& own) {
            const BlockJob block = memory_.receive(index, own, true);
            for (std::size_t row = 0; row < block.sites; ++row) {
                price_beams(block, row, index * row_block + row, own.shared.data());
            }
        });
    }

    /// The downlink's prices at one site: what each of its beams leaks to all users, weighted.
    void price_beams(const BlockJob& block, std::size_t row, std::size_t site, SplitSum* coherent) {
        std::fill_n(coherent, block.pilot_count, SplitSum{});
        const auto weight_of = [&](std::size_t user) {
            return weights_[user] * reach_[site * block.users + user] *
                   block.sums[block.pilots[user]].per_tau[row];
        };
        double incoherent = 0;
        for (std::size_t user = 0; user < block.users; ++user) {
            const Pilot<double> pilot = pilot_of(block, row, user);
            const double unnulled = block.sums[block.pilots[user]].unnulled[row];
            incoherent += weight_of(user) * (pilot.others + pilot.noise + unnulled * pilot.own);
            coherent[block.pilots[user]].add(weight_of(user) * pilot.own);
        }
        for (const std::uint32_t user : memory_.served(site)) {
            const double own = weight_of(user) * block.rows[row][user];
            const double others = coherent[block.pilots[user]].without(own);
            prices_[user] = incoherent + block.gains[row] * (block.link.contamination * others +
                                                             block.link.self_distortion * own);
        }
    }

    GainMemory& memory_;
    std::span<const double> reach_;
    std::vector<double> powers_;
    std::vector<double> sinr_;
    std::vector<double> weights_;
    std::vector<double> prices_;
    std::vector<std::uint32_t> served_;
    std::vector<Budget> budgets_;
};

}  // namespace

std::vector<double> allocate_power(const Scenario& scenario, const Gains& gains,
                                   const Allocation& allocation, const Execution& execution) {
    const Workers workers(execution);
    Workspace workspace(static_cast<Count>(workers.size()));
    GainMemory& memory = GainMemory::prepared(workspace, scenario, gains);
    if (!gains.data_share.empty()) {
        throw InputError("data_share is what allocate_power finds: leave it empty");
    }
    check_count("goal", static_cast<Count>(allocation.goal), 0,
                static_cast<Count>(PowerGoal::max_product));
    if (gains.serving.empty()) {
        return {};
    }
    if (!allocation.gain_over_noise.empty() || !allocation.cell_power_w.empty()) {
        check_length("gain_over_noise", allocation.gain_over_noise.size(), "received_snr",
                     gains.received_snr.size());
        check_length("cell_power_w", allocation.cell_power_w.size(), "the list of sites",
                     memory.sites);
    }
    for (const double power_w : allocation.cell_power_w) {
        check_range("each of cell_power_w", power_w, 0, greatest_gain,
                    "It is in watts, not in dBm");
    }
    memory.workers = &workers;
    return Allocator(memory, allocation).run(allocation.goal);
}

}  // namespace densecell
