#include "scattered/sample_links.hpp"

namespace densecell::detail {
namespace {

class RowLinks final : public SampleLinks {
public:
    RowLinks(const HourSample& sample, const Workers& workers)
        : SampleLinks(sample), strongest_(sample.users.size()) {
        std::vector<Buffer<float>> scratch(workers.size());
        workers.for_each_in_runs(
            strongest_.size(), users_in_run, [&](std::size_t user, std::size_t worker) {
                strongest_[user] =
                    kernels_->strongest_of(rows_of(sample.seat_of[user], scratch[worker]), nullptr);
            });
    }

    void add_uplink(const Drop& drop, std::span<const float> weights, float* sum_r, float* sum_r2,
                    Buffer<float>& scratch) override {
        for (std::size_t at = 0; at < weights.size(); ++at) {
            if (weights[at] > 0) {
                UserRows rows = rows_of(drop.first_seat + at, scratch);
                rows.weight = weights[at];
                kernels_->add_uplink(rows, sum_r, sum_r2);
            }
        }
    }

    void hear_downlink(const Drop& drop, const Sending& cells, float* heard, float* leak,
                       Buffer<float>& scratch) override {
        for (std::size_t at = 0; at < drop.seats; ++at) {
            Heard found{};
            if (const std::size_t seat = drop.first_seat + at; own_cells_[seat] != unattached) {
                UserRows rows = rows_of(seat, scratch);
                rows.weight = 1 / own_gains_[seat];
                found = kernels_->hear_downlink(rows, cells);
            }
            heard[at] = found.power;
            leak[at] = found.leak;
        }
    }

    [[nodiscard]] bool has_far_field() const override {
        return sample_->pool->network().surroundings().means() != nullptr;
    }

    void far_uplink(std::span<const float> weights, std::span<float> by_cell) const override {
        std::vector<double> by_user(sample_->users.size());
        for (std::size_t user = 0; user < by_user.size(); ++user) {
            by_user[user] = weights[sample_->seat_of[user]];
        }
        const std::vector<double> received =
            sample_->pool->links().far_uplink(sample_->users, by_user);
        std::transform(received.begin(), received.end(), by_cell.begin(),
                       [](double power) { return static_cast<float>(power); });
    }

    void far_downlink(std::span<const float> powers, std::span<float> by_seat) const override {
        const std::vector<double> heard =
            sample_->pool->links().far_downlink(sample_->users, powers);
        for (std::size_t user = 0; user < heard.size(); ++user) {
            by_seat[sample_->seat_of[user]] = static_cast<float>(heard[user]);
        }
    }

private:
    // Only users whose strongest cell sleeps need to look at their gains again.
    void find_own_cells(std::span<const float> mask, const Workers& workers) override {
        std::vector<Buffer<float>> scratch(workers.size());
        const auto attach = [&](std::size_t user, std::size_t worker) {
            const std::size_t seat = sample_->seat_of[user];
            Strongest best = strongest_[user];
            if (mask[best.cell] == 0) {
                best = kernels_->strongest_of(rows_of(seat, scratch[worker]), mask.data());
            }
            set_own_cell(seat, best);
        };
        workers.for_each_in_runs(strongest_.size(), users_in_run, attach);
    }

    std::vector<Strongest> strongest_;  ///< by the sample's user, of all cells
};

}  // namespace

std::unique_ptr<SampleLinks> links_in_rows(const HourSample& sample, const Workers& workers) {
    return std::make_unique<RowLinks>(sample, workers);
}

}  // namespace densecell::detail
