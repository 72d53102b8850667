#pragma once

// Random numbers on vectors. Each is a function of a key and a counter, so any of them can be drawn
// without the others, and all instruction sets give the same ones.

#include "kernels/kernels.hpp"
#include "kernels/vector.hpp"

namespace densecell::detail {
namespace {

/// Threefry 4x32 with 13 rounds (Salmon et al., "Parallel random numbers: as easy as 1, 2, 3",
/// 2011), one more than it needs to pass BigCrush.
class Threefry {
public:
    DENSECELL_INLINE explicit Threefry(const RandomKey& key) {
        const std::uint32_t* words = key.words;
        const std::uint32_t keys[5] = {words[0], words[1], words[2], words[3],
                                       0x1BD11BDA ^ words[0] ^ words[1] ^ words[2] ^ words[3]};
        DENSECELL_UNROLL
        for (std::uint32_t injection = 0; injection < 4; ++injection) {
            DENSECELL_UNROLL
            for (std::uint32_t word = 0; word < 4; ++word) {
                injections_[injection][word] =
                    FloatBits{} + keys[(injection + word) % 5] + (word == 3 ? injection : 0);
            }
        }
    }

    /// Replaces each lane's counter by random bits, for N vectors of counters in step.
    template <std::size_t N>
    DENSECELL_INLINE void scramble(FloatBits (&counters)[N][4]) const {
        constexpr unsigned rotations[8][2] = {{10, 26}, {11, 21}, {13, 27}, {23, 5},
                                              {6, 20},  {17, 11}, {25, 10}, {18, 20}};
        const auto mix = [](FloatBits& a, FloatBits& b, unsigned rotation) {
            a += b;
            b = ((b << rotation) | (b >> (32 - rotation))) ^ a;
        };
        DENSECELL_UNROLL
        for (std::uint32_t round = 0; round < 13; ++round) {
            DENSECELL_UNROLL
            for (FloatBits(&x)[4] : counters) {
                if (round % 4 == 0) {
                    const FloatBits* keys = injections_[round / 4];
                    x[0] += keys[0];
                    x[1] += keys[1];
                    x[2] += keys[2];
                    x[3] += keys[3];
                }
                mix(x[0], x[round % 2 == 0 ? 1 : 3], rotations[round % 8][0]);
                mix(x[2], x[round % 2 == 0 ? 3 : 1], rotations[round % 8][1]);
            }
        }
    }

private:
    FloatBits injections_[4][4];
};

inline void draw_words(const RandomJob& given) {
    const RandomJob job = given;  // a copy, which the stores below cannot alias
    const Threefry threefry(job.key);
    for (std::size_t row = 0; row < job.rows; ++row) {
        for (std::size_t lane = 0; lane < lanes; lane += width<float>) {
            FloatBits x[1][4] = {};
            std::memcpy(&x[0][0], job.sites + lane, sizeof(FloatBits));
            x[0][1] += static_cast<std::uint32_t>(job.first_row + row);
            x[0][2] = job.high_words != nullptr ? load_bits(job.high_words + lane) : FloatBits{};
            threefry.scramble(x);
            for (std::size_t word = 0; word < 4; ++word) {
                std::memcpy(job.words + (row * 4 + word) * lanes + lane, &x[0][word],
                            sizeof(FloatBits));
            }
        }
    }
}

}  // namespace
}  // namespace densecell::detail
