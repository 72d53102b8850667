#include "scattered/sample_links.hpp"

namespace densecell::detail {
namespace {

class ColumnLinks final : public SampleLinks {
public:
    ColumnLinks(const HourSample& sample, const Workers& workers) : SampleLinks(sample) {
        gains_.resize(drawn().network().rows().numbers() * seats());
        workers.for_each(sample.drops(), [&](std::size_t drop, std::size_t) { copy_gains(drop); });
    }

    void add_uplink(std::size_t drop, std::span<const float> weights, float* sum_r, float* sum_r2,
                    Buffer<float>& /*scratch*/) override {
        kernels().add_uplink_columns(columns_of(drop, gains_.data()), weights.data(),
                                     weights.size(), sum_r, sum_r2);
    }

    void hear_downlink(std::size_t drop, const Sending& cells, float* heard, float* leak,
                       Buffer<float>& /*scratch*/) override {
        kernels().hear_columns(columns_of(drop, gains_.data()), cells, heard, leak);
    }

protected:
    void find_own_cells(std::span<const float> /*mask*/, bool /*none_woke*/,
                        const Workers& workers) override {
        workers.for_each_in_runs(sample().drops(), 1 + sample().drops() / 8,
                                 [&](std::size_t drop, std::size_t) {
                                     kernels().attach_columns(columns_of(drop, gains_.data()));
                                 });
    }

private:
    void copy_gains(std::size_t drop) {
        const std::size_t numbers = drawn().network().rows().numbers();
        const std::size_t first = first_seat(drop);
        const std::size_t count = first_seat(drop + 1) - first;
        const std::vector<float> none(numbers);
        std::array<Buffer<float>, lanes> scratch;
        for (std::size_t start = 0; start < count; start += lanes) {
            std::array<const float*, lanes> rows{};
            for (std::size_t lane = 0; lane < lanes; ++lane) {
                const std::uint32_t user = pool_user(first + start + lane);
                rows[lane] = user == unattached ? none.data()
                                                : drawn().relative_gains(user, scratch[lane]).gains;
            }
            for (std::size_t cell = 0; cell < numbers; ++cell) {
                float* column = &gains_[first * numbers + cell * count + start];
                for (std::size_t lane = 0; lane < lanes; ++lane) {
                    column[lane] = rows[lane][cell];
                }
            }
        }
    }

    Buffer<float> gains_;  ///< [drop][cell number][seat]
};

}  // namespace

std::unique_ptr<SampleLinks> links_in_columns(const HourSample& sample, const Workers& workers) {
    return std::make_unique<ColumnLinks>(sample, workers);
}

}  // namespace densecell::detail
