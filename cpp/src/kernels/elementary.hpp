#pragma once

// log2 and exp2 on vectors. Each works on N vectors in step: one polynomial is a long chain of
// dependent operations, and only several at once keep the arithmetic units busy.
//
// In single precision log2 is within 4.2e-6, and exp2 within a relative 2.7e-6 (minimax fits).
// In double precision both are exact to a few units in the last place.

#include "kernels/slopes.hpp"
#include "kernels/vector.hpp"

namespace densecell::detail {
namespace {

constexpr double ln2 = 0.6931471805599453;
constexpr double root2 = 1.4142135623730951;

/// Coefficients, highest power first.
template <class Real, std::size_t Size>
struct Polynomial {
    Real coefficients[Size];

    template <std::size_t N>
    DENSECELL_INLINE void apply(Vector<Real> (&x)[N]) const {
        Vector<Real> sum[N];
        DENSECELL_UNROLL
        for (std::size_t i = 0; i < N; ++i) {
            sum[i] = broadcast(coefficients[0]);
        }
        DENSECELL_UNROLL
        for (std::size_t term = 1; term < Size; ++term) {
            DENSECELL_UNROLL
            for (std::size_t i = 0; i < N; ++i) {
                sum[i] = sum[i] * x[i] + coefficients[term];
            }
        }
        DENSECELL_UNROLL
        for (std::size_t i = 0; i < N; ++i) {
            x[i] = sum[i];
        }
    }
};

/// log2(x) on [1, 2].
constexpr Polynomial<float, 7> float_log2{{-0.0256910808F, 0.27514869F, -1.26691794F, 3.28652811F,
                                           -5.34198856F, 6.11296272F, -3.04004025F}};

/// 2^x on [-1/2, 1/2].
constexpr Polynomial<float, 5> float_exp2{
    {0.00957010128F, 0.0559178591F, 0.240247443F, 0.693121791F, 0.999999285F}};

/// The same by its Taylor series.
constexpr auto double_exp2 = [] {
    Polynomial<double, 13> series{};
    double coefficient = 1;
    for (std::size_t power = 0; power < 13; ++power) {
        series.coefficients[12 - power] = coefficient;
        coefficient *= ln2 / static_cast<double>(power + 1);
    }
    return series;
}();

/// log2((1 + s)/(1 - s)) / s as a series in s^2, for |s| up to 0.172.
constexpr auto double_log2 = [] {
    Polynomial<double, 10> series{};
    for (std::size_t power = 0; power < 10; ++power) {
        series.coefficients[9 - power] = 2 / (ln2 * static_cast<double>(2 * power + 1));
    }
    return series;
}();

/// Replaces a positive x by its mantissa, in [1, 2), and returns its exponent.
template <class Real>
DENSECELL_INLINE Vector<Real> split(Vector<Real>& x) {
#ifdef DENSECELL_AVX512
    const Vector<Real> whole = x;
    if constexpr (sizeof(Real) == sizeof(float)) {
        x = _mm512_maskz_getmant_ps(0xffff, whole, _MM_MANT_NORM_1_2, _MM_MANT_SIGN_src);
        return _mm512_maskz_getexp_ps(0xffff, whole);
    } else {
        x = _mm512_maskz_getmant_pd(0xff, whole, _MM_MANT_NORM_1_2, _MM_MANT_SIGN_src);
        return _mm512_maskz_getexp_pd(0xff, whole);
    }
#else
    using F = Format<Real>;
    using Word = typename F::Word;
    constexpr Word mantissa_end = Word{1} << F::mantissa_bits;
    constexpr auto integers = static_cast<Real>(mantissa_end);  // from here on, a bit counts 1
    const auto bits = reinterpret<typename F::Bits>(x);
    x = reinterpret<Vector<Real> >((bits & (mantissa_end - 1)) | reinterpret<Word>(Real{1}));
    return reinterpret<Vector<Real> >((bits >> F::mantissa_bits) | reinterpret<Word>(integers)) -
           (integers + F::bias);
#endif
}

template <std::size_t N>
DENSECELL_INLINE void add_log2_series(Doubles (&sum)[N], const Doubles (&s)[N]) {
    Doubles series[N];
    DENSECELL_UNROLL
    for (std::size_t i = 0; i < N; ++i) {
        series[i] = s[i] * s[i];
    }
    double_log2.apply(series);
    DENSECELL_UNROLL
    for (std::size_t i = 0; i < N; ++i) {
        sum[i] += s[i] * series[i];
    }
}

template <class Real, std::size_t N>
DENSECELL_INLINE void log2(Vector<Real> (&x)[N]) {
    Vector<Real> mantissa[N];
    DENSECELL_UNROLL
    for (std::size_t i = 0; i < N; ++i) {
        mantissa[i] = x[i];
        x[i] = split<Real>(mantissa[i]);
    }
    if constexpr (sizeof(Real) == sizeof(float)) {
        float_log2.apply(mantissa);
        DENSECELL_UNROLL
        for (std::size_t i = 0; i < N; ++i) {
            x[i] += mantissa[i];
        }
    } else {
        DENSECELL_UNROLL
        for (std::size_t i = 0; i < N; ++i) {
            x[i] += 0.5;
            mantissa[i] = (mantissa[i] - root2) / (mantissa[i] + root2);
        }
        add_log2_series(x, mantissa);
    }
}

/// log2(1 + x), to full relative precision however small x is.
template <std::size_t N>
DENSECELL_INLINE void log2_of_one_plus(Doubles (&x)[N]) {
    Doubles s[N];
    DENSECELL_UNROLL
    for (std::size_t i = 0; i < N; ++i) {
        Doubles mantissa = 1 + x[i];
        const Doubles exponent = split<double>(mantissa);
        const auto small = x[i] < root2 - 1;
        s[i] = (small ? x[i] : mantissa - root2) / (small ? x[i] + 2 : mantissa + root2);
        x[i] = small ? Doubles{} : exponent + 0.5;
    }
    add_log2_series(x, s);
}

/// 2^x, where that is a normal number.
template <class Real, std::size_t N>
DENSECELL_INLINE void exp2_in_range(Vector<Real> (&x)[N]) {
    Vector<Real> whole[N];
    DENSECELL_UNROLL
    for (std::size_t i = 0; i < N; ++i) {
#ifdef DENSECELL_AVX512
        whole[i] = x[i];
        if constexpr (sizeof(Real) == sizeof(float)) {
            x[i] = _mm512_maskz_reduce_ps(0xffff, whole[i], _MM_FROUND_TO_NEAREST_INT);
        } else {
            x[i] = _mm512_maskz_reduce_pd(0xff, whole[i], _MM_FROUND_TO_NEAREST_INT);
        }
        whole[i] -= x[i];
#else
        // Adding this leaves the nearest integer in the lowest bits.
        constexpr auto rounder =
            static_cast<Real>(typename Format<Real>::Word{3} << (Format<Real>::mantissa_bits - 1));
        whole[i] = x[i] + rounder;
        x[i] -= whole[i] - rounder;
#endif
    }
    if constexpr (sizeof(Real) == sizeof(float)) {
        float_exp2.apply(x);
    } else {
        double_exp2.apply(x);
    }
    DENSECELL_UNROLL
    for (std::size_t i = 0; i < N; ++i) {
#ifdef DENSECELL_AVX512
        if constexpr (sizeof(Real) == sizeof(float)) {
            x[i] = _mm512_maskz_scalef_ps(0xffff, x[i], whole[i]);
        } else {
            x[i] = _mm512_maskz_scalef_pd(0xff, x[i], whole[i]);
        }
#else
        using Bits = typename Format<Real>::Bits;
        x[i] = reinterpret<Vector<Real> >(
            reinterpret<Bits>(x[i]) + (reinterpret<Bits>(whole[i]) << Format<Real>::mantissa_bits));
#endif
    }
}

/// 2^x. It stays above 2^-widest, and at least reaches 2^widest.
template <class Real, std::size_t N>
DENSECELL_INLINE void exp2(Vector<Real> (&x)[N], Real widest = Format<Real>::widest_exponent) {
    DENSECELL_UNROLL
    for (std::size_t i = 0; i < N; ++i) {
        x[i] = greater(x[i], broadcast(-widest));
#ifndef DENSECELL_AVX512  // whose scaling overflows to infinity
        x[i] = lesser(x[i], broadcast(widest));
#endif
    }
    exp2_in_range<Real>(x);
}

/// The path loss's lines in the precision of a kernel.
template <class Real>
class Lines {
public:
    explicit Lines(const Slopes& slopes) : count_(slopes.count) {
        for (std::size_t slope = 0; slope < count_; ++slope) {
            half_exponent_[slope] = static_cast<Real>(slopes.lines[slope].half_exponent);
            intercept_[slope] = static_cast<Real>(slopes.lines[slope].intercept);
        }
    }

    /// Replaces squared distances by log2 of their path loss. A single slope has no intercept.
    template <bool Several, std::size_t N>
    DENSECELL_INLINE void log_loss(Vector<Real> (&x)[N]) const {
        log2<Real>(x);
        Vector<Real> loss[N];
        DENSECELL_UNROLL
        for (std::size_t i = 0; i < N; ++i) {
            loss[i] = Several ? half_exponent_[0] * x[i] + intercept_[0] : half_exponent_[0] * x[i];
        }
        for (std::size_t slope = 1; Several && slope < count_; ++slope) {
            DENSECELL_UNROLL
            for (std::size_t i = 0; i < N; ++i) {
                loss[i] = greater(loss[i], half_exponent_[slope] * x[i] + intercept_[slope]);
            }
        }
        DENSECELL_UNROLL
        for (std::size_t i = 0; i < N; ++i) {
            x[i] = loss[i];
        }
    }

private:
    std::size_t count_;
    Real half_exponent_[max_slopes]{};
    Real intercept_[max_slopes]{};
};

}  // namespace
}  // namespace densecell::detail
