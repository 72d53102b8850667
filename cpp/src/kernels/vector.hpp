#pragma once

// Vectors of the native width, or plain numbers on compilers without vector extensions.
//
// This header and those that include it are compiled once for each instruction set. They keep
// everything internal and use no standard template: the linker would be free to hand a wide copy of
// a shared symbol to baseline code.

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>

#if (defined(__GNUC__) || defined(__clang__)) && !defined(DENSECELL_SCALAR)
#define DENSECELL_VECTORS 1
#define DENSECELL_INLINE [[gnu::always_inline]] inline
#define DENSECELL_OUTLINE [[gnu::noinline]]
#define DENSECELL_UNROLL _Pragma("GCC unroll 32")
#ifdef __AVX512F__
#define DENSECELL_AVX512 1
#endif
#ifdef __AVX2__
#define DENSECELL_LOOKUP 1
#include <immintrin.h>
#endif
#else
#define DENSECELL_INLINE inline
#define DENSECELL_OUTLINE
#define DENSECELL_UNROLL
#endif

namespace densecell::detail {
namespace {

#ifdef DENSECELL_VECTORS
#ifdef __AVX512F__
constexpr std::size_t vector_bytes = 64;
#elif defined(__AVX2__)
constexpr std::size_t vector_bytes = 32;
#else
constexpr std::size_t vector_bytes = 16;
#endif
using Floats = float __attribute__((vector_size(vector_bytes)));
using Doubles = double __attribute__((vector_size(vector_bytes)));
using FloatBits = std::uint32_t __attribute__((vector_size(vector_bytes)));
using DoubleBits = std::uint64_t __attribute__((vector_size(vector_bytes)));
#else
using Floats = float;
using Doubles = double;
using FloatBits = std::uint32_t;
using DoubleBits = std::uint64_t;
#endif

template <class Real>
struct Format;

template <>
struct Format<float> {
    using Vector = Floats;
    using Bits = FloatBits;
    using Word = std::uint32_t;
    static constexpr unsigned mantissa_bits = 23;
    static constexpr float bias = 127;
    static constexpr float tiny = 1e-36F;         ///< keeps a squared distance from 0
    static constexpr float huge = 1e15F;          ///< a distance beyond any in a network
    static constexpr float widest_exponent = 60;  ///< 2^-this to 2^this square to normal numbers
};

template <>
struct Format<double> {
    using Vector = Doubles;
    using Bits = DoubleBits;
    using Word = std::uint64_t;
    static constexpr unsigned mantissa_bits = 52;
    static constexpr double bias = 1023;
    static constexpr double tiny = 1e-300;
    static constexpr double huge = 1e100;
    static constexpr double widest_exponent = 500;
};

template <class Real>
using Vector = typename Format<Real>::Vector;

template <class Real>
constexpr std::size_t width = sizeof(Vector<Real>) / sizeof(Real);

template <class To, class From>
DENSECELL_INLINE To reinterpret(From from) {
    static_assert(sizeof(To) == sizeof(From));
    To to;
    std::memcpy(&to, &from, sizeof to);
    return to;
}

template <class Real>
DENSECELL_INLINE Vector<Real> load(const Real* from) {
    Vector<Real> vector;
    std::memcpy(&vector, from, sizeof vector);
    return vector;
}

DENSECELL_INLINE FloatBits load_bits(const std::uint32_t* from) {
    FloatBits vector;
    std::memcpy(&vector, from, sizeof vector);
    return vector;
}

template <class Real>
DENSECELL_INLINE void store(Real* to, Vector<Real> vector) {
    std::memcpy(to, &vector, sizeof vector);
}

template <class Real>
DENSECELL_INLINE Vector<Real> broadcast(Real value) {
    return value - Vector<Real>{};
}

template <class V>
DENSECELL_INLINE V greater(V a, V b) {
    return a > b ? a : b;
}

template <class V>
DENSECELL_INLINE V lesser(V a, V b) {
    return a < b ? a : b;
}

#if defined(DENSECELL_LOOKUP) && !defined(DENSECELL_AVX512)
// Where one side is a constant, GCC makes a comparison and a blend of the two above.
DENSECELL_INLINE Floats greater(Floats a, Floats b) { return _mm256_max_ps(a, b); }
DENSECELL_INLINE Floats lesser(Floats a, Floats b) { return _mm256_min_ps(a, b); }
#endif

#ifdef DENSECELL_LOOKUP
/// Each lane takes the entry of `table` that its index names, modulo the width.
DENSECELL_INLINE Floats look_up(Floats table, FloatBits index) {
#ifdef DENSECELL_AVX512
    return _mm512_maskz_permutexvar_ps(0xffff, reinterpret<__m512i>(index), table);
#else
    return _mm256_permutevar8x32_ps(table, reinterpret<__m256i>(index));
#endif
}
#endif

template <class Real>
DENSECELL_INLINE Vector<Real> root(Vector<Real> x) {
#if defined(DENSECELL_LOOKUP) && !defined(DENSECELL_AVX512)
    if constexpr (sizeof(Real) == sizeof(float)) {
        return _mm256_sqrt_ps(x);  // GCC would take the loop below through memory
    }
#endif
    Real values[width<Real>];
    store(values, x);
    for (Real& value : values) {
        value = sizeof(Real) == sizeof(float) ? sqrtf(value) : static_cast<Real>(sqrt(value));
    }
    return load(values);
}

/// The bits count as signed integers.
DENSECELL_INLINE Floats to_floats(FloatBits x) {
#ifdef DENSECELL_VECTORS
    using Signed = std::int32_t __attribute__((vector_size(vector_bytes)));
    return __builtin_convertvector(reinterpret<Signed>(x), Floats);
#else
    return static_cast<float>(static_cast<std::int32_t>(x));
#endif
}

/// 0, 1, 2 and so on.
DENSECELL_INLINE FloatBits lane_numbers() {
    constexpr std::uint32_t numbers[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return load_bits(numbers);
}

/// Combines all lanes into one number, by halves.
template <class Combine>
DENSECELL_INLINE float across_lanes(Floats x, [[maybe_unused]] const Combine& combine) {
#ifdef DENSECELL_VECTORS
    DENSECELL_UNROLL
    for (std::uint32_t half = width<float> / 2; half > 0; half /= 2) {
        Floats swapped{};
        DENSECELL_UNROLL
        for (std::uint32_t lane = 0; lane < width<float>; ++lane) {
            swapped[lane] = x[lane ^ half];
        }
        x = combine(x, swapped);
    }
    return x[0];
#else
    return x;
#endif
}

DENSECELL_INLINE float total_of(Floats x) {
    return across_lanes(x, [](Floats a, Floats b) { return a + b; });
}

/// The position of the lowest bit that is set. One must be.
DENSECELL_INLINE std::size_t lowest_bit(std::uint32_t bits) {
#ifdef DENSECELL_VECTORS
    return static_cast<std::size_t>(__builtin_ctz(bits));
#else
    std::size_t position = 0;
    while ((bits >> position & 1U) == 0) {
        ++position;
    }
    return position;
#endif
}

template <class Real>
DENSECELL_INLINE Vector<Real> magnitude(Vector<Real> x) {
    constexpr auto all_but_sign = ~typename Format<Real>::Word{0} >> 1;
    return reinterpret<Vector<Real>>(reinterpret<typename Format<Real>::Bits>(x) & all_but_sign);
}

}  // namespace
}  // namespace densecell::detail
