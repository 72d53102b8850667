#pragma once

// The random numbers that are drawn one at a time. They equal those of NumPy, against which they
// are tested.

#include <array>
#include <cstdint>

namespace densecell::detail {

using Words = std::array<std::uint64_t, 4>;

struct Product {
    std::uint64_t high;
    std::uint64_t low;
};

inline Product multiply_wide(std::uint64_t a, std::uint64_t b) {
#ifdef __SIZEOF_INT128__
    const auto product = static_cast<__uint128_t>(a) * b;
    return {static_cast<std::uint64_t>(product >> 64), static_cast<std::uint64_t>(product)};
#else
    constexpr std::uint64_t half = 0xffffffff;
    const std::uint64_t middle = (a >> 32) * (b & half) + (((a & half) * (b & half)) >> 32);
    const std::uint64_t carry = (a & half) * (b >> 32) + (middle & half);
    return {(a >> 32) * (b >> 32) + (middle >> 32) + (carry >> 32), a * b};
#endif
}

/// Philox 4x64 with ten rounds, the generator of `numpy.random.Philox`: 256 random bits for each
/// counter, so any part of any drop can be drawn without drawing what comes before it.
inline Words philox(Words counter, std::uint64_t seed) {
    std::uint64_t key0 = seed;
    std::uint64_t key1 = 0;
    for (int round = 0; round < 10; ++round) {
        const Product a = multiply_wide(0xD2E7470EE14C6C93, counter[0]);
        const Product b = multiply_wide(0xCA5A826395121157, counter[2]);
        counter = {b.high ^ counter[1] ^ key0, b.low, a.high ^ counter[3] ^ key1, a.low};
        key0 += 0x9E3779B97F4A7C15;
        key1 += 0xBB67AE8584CAA73B;
    }
    return counter;
}

/// An integer of `Bits` random bits as a uniform number strictly between 0 and 1.
template <unsigned Bits>
double uniform(std::uint64_t bits) {
    static_assert(Bits <= 52);
    constexpr double step = 1.0 / static_cast<double>(std::uint64_t{1} << Bits);
    return (static_cast<double>(static_cast<std::int64_t>(bits)) + 0.5) * step;
}

}  // namespace densecell::detail
