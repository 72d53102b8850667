#include "scattered/sample_links.hpp"

namespace densecell::detail {
namespace {

class ShortlistLinks final : public SampleLinks {
public:
    explicit ShortlistLinks(const HourSample& sample)
        : SampleLinks(sample),
          lists_(sample.pool->shortlists()),
          interferers_(sample.seated.size()),
          rests_(sample.seated.size()),
          areas_(sample.seated.size()) {
        for (std::size_t user = 0; user < sample.users.size(); ++user) {
            areas_[sample.seat_of[user]] = sample.pool->links().users()[sample.users[user]].area;
        }
    }

    void add_uplink(const Drop& drop, std::span<const float> weights, float* sum_r, float* sum_r2,
                    Buffer<float>& /*scratch*/) override {
        const Interferers* users = &interferers_[drop.first_seat];
        for (std::size_t at = 0; at < weights.size(); ++at) {
            const Ratios r = ratios(users[at], weights[at]);
            for (std::size_t link = 0; link < summed; ++link) {
                sum_r[users[at].cells[link]] += r[link];
                sum_r2[users[at].cells[link]] += r[link] * r[link];
            }
        }
    }

    void hear_downlink(const Drop& drop, const Sending& cells, float* heard, float* leak,
                       Buffer<float>& /*scratch*/) override {
        for (std::size_t at = 0, seat = drop.first_seat; at < drop.seats; ++at, ++seat) {
            const Interferers& user = interferers_[seat];
            const Ratios r = ratios(user, 1 / (own_gains_[seat] + 1e-30F));
            float power = 0;
            float leaked = 0;
            for (std::size_t link = 0; link < summed; ++link) {
                power += r[link] * cells.power[user.cells[link]];
                leaked += r[link] * r[link] * cells.leak[user.cells[link]];
            }
            heard[at] = power;
            leak[at] = leaked;
        }
    }

    [[nodiscard]] bool has_far_field() const override { return true; }

    void far_uplink(std::span<const float> weights, std::span<float> by_cell) const override {
        std::vector<float> sent(sample_->weights.size());
        for (std::size_t seat = 0; seat < rests_.size(); ++seat) {
            sent[areas_[seat]] += weights[seat] * rests_[seat];
        }
        std::fill(by_cell.begin(), by_cell.end(), 0.0F);
        std::vector<float> squares(by_cell.size());
        for (std::size_t area = 0; area < sent.size(); ++area) {
            kernels_->add_uplink(lists_->shares(area, sent[area]), by_cell.data(), squares.data());
        }
    }

    void far_downlink(std::span<const float> powers, std::span<float> by_seat) const override {
        std::vector<float> heard(sample_->weights.size());
        const Sending cells{powers.data(), powers.data(), nullptr};
        for (std::size_t area = 0; area < heard.size(); ++area) {
            heard[area] = kernels_->hear_downlink(lists_->shares(area, 1), cells).power;
        }
        for (std::size_t seat = 0; seat < rests_.size(); ++seat) {
            by_seat[seat] = rests_[seat] * heard[areas_[seat]];
        }
    }

private:
    /// So many of the cells that are awake, after a user's own, are summed link by link.
    static constexpr std::size_t summed = 8;

    using Ratios = std::array<float, summed>;

    struct alignas(64) Interferers {
        std::array<std::uint32_t, summed> cells;
        Ratios gains;
    };

    /// The floor keeps the squares among the normal numbers, on which arithmetic is fast.
    static Ratios ratios(const Interferers& user, float weight) {
        Ratios r{};
        for (std::size_t link = 0; link < summed; ++link) {
            r[link] = std::max(user.gains[link] * weight, 1e-15F);
        }
        return r;
    }

    void find_own_cells(std::span<const float> mask, const Workers& workers) override {
        std::vector<std::uint8_t> awake(mask.size());
        std::transform(mask.begin(), mask.end(), awake.begin(), [](float on) { return on > 0; });
        std::vector<Buffer<float>> scratch(workers.size());
        const auto attach = [&](std::size_t user, std::size_t worker) {
            if (const std::size_t seat = sample_->seat_of[user];
                !attach_from_list(user, seat, awake.data())) {
                set_own_cell(seat,
                             kernels_->strongest_of(rows_of(seat, scratch[worker]), mask.data()));
            }
        };
        workers.for_each_in_runs(sample_->users.size(), users_in_run, attach);
    }

    /// Returns whether any cell on the user's list is awake.
    bool attach_from_list(std::size_t user, std::size_t seat, const std::uint8_t* awake) {
        lists_->prefetch(sample_->users[std::min(user + 6, sample_->users.size() - 1)]);
        std::array<Shortlists::Link, summed + 1> found{};
        std::size_t count = 0;
        double rest = lists_->total(sample_->users[user]);
        for (const Shortlists::Link& link : lists_->of(sample_->users[user])) {
            found[count] = link;
            rest -= link.gain;
            count += awake[link.cell];
            if (count == found.size()) {
                break;
            }
        }
        if (count < found.size()) {
            found[count] = {};
        }
        for (std::size_t link = 0; link < summed; ++link) {
            interferers_[seat].cells[link] = found[link + 1].cell;
            interferers_[seat].gains[link] = found[link + 1].gain;
        }
        rests_[seat] = static_cast<float>(std::max(rest, 0.0));
        set_own_cell(seat, {found[0].gain, found[0].cell});
        return count > 0;
    }

    const Shortlists* lists_;

    // By seat.
    std::vector<Interferers> interferers_;
    std::vector<float> rests_;  ///< the sum of the gains that come after those
    std::vector<std::uint32_t> areas_;
};

}  // namespace

std::unique_ptr<SampleLinks> links_in_shortlists(const HourSample& sample) {
    return std::make_unique<ShortlistLinks>(sample);
}

}  // namespace densecell::detail
