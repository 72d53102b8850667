#include "scattered/sample_links.hpp"

namespace densecell::detail {
namespace {

class ColumnLinks final : public SampleLinks {
public:
    ColumnLinks(const HourSample& sample, const Workers& workers)
        : SampleLinks(sample), numbers_(sample.pool->network().rows().numbers()) {
        gains_.resize(numbers_ * sample.seated.size());
        workers.for_each(sample.drops.size(),
                         [&](std::size_t drop, std::size_t) { copy_gains(sample.drops[drop]); });
    }

    void add_uplink(const Drop& drop, std::span<const float> weights, float* sum_r, float* sum_r2,
                    Buffer<float>& /*scratch*/) override {
        kernels_->add_uplink_columns(columns_of(drop), weights.data(), weights.size(), sum_r,
                                     sum_r2);
    }

    void hear_downlink(const Drop& drop, const Sending& cells, float* heard, float* leak,
                       Buffer<float>& /*scratch*/) override {
        kernels_->hear_columns(columns_of(drop), cells, heard, leak);
    }

private:
    void find_own_cells(std::span<const float> /*mask*/, const Workers& workers) override {
        const std::size_t drops = sample_->drops.size();
        workers.for_each_in_runs(drops, 1 + drops / 8, [&](std::size_t drop, std::size_t) {
            kernels_->attach_columns(columns_of(sample_->drops[drop]));
        });
    }

    GainColumns columns_of(const Drop& drop) {
        return {.gains = gains_.data() + drop.first_seat * numbers_,
                .users = drop.seats,
                .awake = awake_.data(),
                .awake_count = awake_.size(),
                .own_gain = own_gains_.data() + drop.first_seat,
                .own_cell = own_cells_.data() + drop.first_seat};
    }

    void copy_gains(const Drop& drop) {
        const std::vector<float> none(numbers_);
        std::array<Buffer<float>, lanes> scratch;
        for (std::size_t start = 0; start < drop.seats; start += lanes) {
            std::array<const float*, lanes> rows{};
            for (std::size_t lane = 0; lane < lanes; ++lane) {
                rows[lane] = start + lane < drop.users
                                 ? rows_of(drop.first_seat + start + lane, scratch[lane]).gains
                                 : none.data();
            }
            for (std::size_t cell = 0; cell < numbers_; ++cell) {
                float* column = &gains_[drop.first_seat * numbers_ + cell * drop.seats + start];
                for (std::size_t lane = 0; lane < lanes; ++lane) {
                    column[lane] = rows[lane][cell];
                }
            }
        }
    }

    std::size_t numbers_;  ///< of the cells
    Buffer<float> gains_;  ///< [drop][cell number][seat]
};

}  // namespace

std::unique_ptr<SampleLinks> links_in_columns(const HourSample& sample, const Workers& workers) {
    return std::make_unique<ColumnLinks>(sample, workers);
}

}  // namespace densecell::detail
