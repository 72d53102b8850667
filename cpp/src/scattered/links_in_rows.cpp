#include "scattered/sample_links.hpp"

namespace densecell::detail {
namespace {

class RowLinks final : public SampleLinks {
public:
    RowLinks(const HourSample& sample, const Workers& workers)
        : SampleLinks(sample), strongest_(seats(), {0, unattached}) {
        find_own_cells(std::vector<float>(drawn().network().rows().numbers(), 1), false, workers);
        for (std::size_t seat = 0; seat < seats(); ++seat) {
            strongest_[seat] = {own_gains()[seat], own_cells()[seat]};
        }
    }

    void add_uplink(std::size_t drop, std::span<const float> weights, float* sum_r, float* sum_r2,
                    Buffer<float>& scratch) override {
        for (std::size_t at = 0; at < weights.size(); ++at) {
            if (weights[at] > 0) {
                UserRows rows = rows_of(first_seat(drop) + at, scratch);
                rows.weight = weights[at];
                kernels().add_uplink(rows, sum_r, sum_r2);
            }
        }
    }

    void hear_downlink(std::size_t drop, const Sending& cells, float* heard, float* leak,
                       Buffer<float>& scratch) override {
        for (std::size_t seat = first_seat(drop); seat < first_seat(drop + 1); ++seat) {
            Heard found{};
            if (own_cells()[seat] != unattached) {
                UserRows rows = rows_of(seat, scratch);
                rows.weight = 1 / own_gains()[seat];
                found = kernels().hear_downlink(rows, cells);
            }
            heard[seat - first_seat(drop)] = found.power;
            leak[seat - first_seat(drop)] = found.leak;
        }
    }

    [[nodiscard]] bool has_far_field() const override {
        return drawn().network().surroundings().means() != nullptr;
    }

    void far_uplink(std::span<const float> weights, std::span<float> by_cell) const override {
        std::vector<double> by_user(sample().users.size());
        for (std::size_t user = 0; user < by_user.size(); ++user) {
            by_user[user] = weights[seat_of(user)];
        }
        const std::vector<double> received = drawn().far_uplink(sample().users, by_user);
        std::transform(received.begin(), received.end(), by_cell.begin(),
                       [](double power) { return static_cast<float>(power); });
    }

    void far_downlink(std::span<const float> powers, std::span<float> by_seat) const override {
        const std::vector<double> heard = drawn().far_downlink(sample().users, powers);
        for (std::size_t user = 0; user < heard.size(); ++user) {
            by_seat[seat_of(user)] = static_cast<float>(heard[user]);
        }
    }

protected:
    // Only users whose cell now sleeps need to look again. If any cell woke, so do all who are not
    // at their strongest.
    void find_own_cells(std::span<const float> mask, bool none_woke,
                        const Workers& workers) override {
        std::vector<Buffer<float>> scratch(workers.size());
        workers.for_each_in_runs(
            sample().users.size(), 8192, [&](std::size_t user, std::size_t worker) {
                const std::size_t seat = seat_of(user);
                Strongest best =
                    none_woke ? Strongest{own_gains()[seat], own_cells()[seat]} : strongest_[seat];
                if (best.cell == unattached || mask[best.cell] == 0) {
                    best = kernels().strongest_of(rows_of(seat, scratch[worker]), mask.data());
                }
                set_own_cell(seat, best);
            });
    }

private:
    [[nodiscard]] UserRows rows_of(std::size_t seat, Buffer<float>& scratch) const {
        UserRows rows = drawn().relative_gains(pool_user(seat), scratch);
        rows.own_cell = own_cells()[seat];
        return rows;
    }

    std::vector<Strongest> strongest_;  ///< by seat, of all cells
};

}  // namespace

std::unique_ptr<SampleLinks> links_in_rows(const HourSample& sample, const Workers& workers) {
    return std::make_unique<RowLinks>(sample, workers);
}

}  // namespace densecell::detail
