#pragma once

// log2 and exp2 on bundles.
//
// In single precision log2 is within 4.2e-6, and exp2 within a relative 2.7e-6 (minimax fits).
// In double precision both are exact to a few units in the last place.

#include "kernels/bundle.hpp"
#include "kernels/slopes.hpp"

namespace densecell::detail {
namespace {

constexpr double ln2 = 0.6931471805599453;
constexpr double root2 = 1.4142135623730951;

/// Coefficients, highest power first.
template <class Real, std::size_t Size>
struct Polynomial {
    Real coefficients[Size];

    template <class B>
    DENSECELL_INLINE B operator()(const B& x) const {
        B sum = coefficients[0];
        DENSECELL_UNROLL
        for (std::size_t term = 1; term < Size; ++term) {
            sum = sum * x + coefficients[term];
        }
        return sum;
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

template <std::size_t... i>
DENSECELL_INLINE auto log2(BundleOf<float, i...> x) {
    const auto exponent = BundleOf<float, i...>::of(split<float>(x.part[i])...);
    return exponent + float_log2(x);
}

template <std::size_t... i>
DENSECELL_INLINE auto log2(BundleOf<double, i...> x) {
    const auto exponent = BundleOf<double, i...>::of(split<double>(x.part[i])...);
    const auto s = (x - root2) / (x + root2);
    return (exponent + 0.5) + s * double_log2(s * s);
}

/// log2(1 + x), to full relative precision however small x is.
template <std::size_t... i>
DENSECELL_INLINE auto log2_of_one_plus(const BundleOf<double, i...>& x) {
    auto mantissa = 1 + x;
    const auto exponent = BundleOf<double, i...>::of(split<double>(mantissa.part[i])...);
    const auto small = x < root2 - 1;
    const auto s = where(small, x, mantissa - root2) / where(small, x + 2, mantissa + root2);
    return where(small, 0, exponent + 0.5) + s * double_log2(s * s);
}

/// 2^x, where that is a normal number.
template <class Real, std::size_t... i>
DENSECELL_INLINE auto two_to_the(const BundleOf<Real, i...>& x) {
    using B = BundleOf<Real, i...>;
#ifdef DENSECELL_AVX512
    constexpr int nearest = _MM_FROUND_TO_NEAREST_INT;
    if constexpr (sizeof(Real) == sizeof(float)) {
        const B fraction = B::of(_mm512_maskz_reduce_ps(0xffff, x.part[i], nearest)...);
        const B whole = x - fraction;
        const B power = float_exp2(fraction);
        return B::of(_mm512_maskz_scalef_ps(0xffff, power.part[i], whole.part[i])...);
    } else {
        const B fraction = B::of(_mm512_maskz_reduce_pd(0xff, x.part[i], nearest)...);
        const B whole = x - fraction;
        const B power = double_exp2(fraction);
        return B::of(_mm512_maskz_scalef_pd(0xff, power.part[i], whole.part[i])...);
    }
#else
    using F = Format<Real>;
    // Adding this leaves the nearest integer in the lowest bits.
    constexpr auto rounder = static_cast<Real>(typename F::Word{3} << (F::mantissa_bits - 1));
    const B whole = x + rounder;
    B power = x - (whole - rounder);
    if constexpr (sizeof(Real) == sizeof(float)) {
        power = float_exp2(power);
    } else {
        power = double_exp2(power);
    }
    return B::of(reinterpret<Vector<Real> >(
        reinterpret<typename F::Bits>(power.part[i]) +
        (reinterpret<typename F::Bits>(whole.part[i]) << F::mantissa_bits))...);
#endif
}

/// 2^x. It stays above 2^-widest, and at least reaches 2^widest.
template <class B, class Real = typename B::Real>
DENSECELL_INLINE B exp2(const B& x, Real widest = Format<Real>::widest_exponent) {
#ifdef DENSECELL_AVX512  // whose scaling overflows to infinity
    return two_to_the(maximum(x, -widest));
#else
    return two_to_the(minimum(maximum(x, -widest), widest));
#endif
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

    /// log2 of the path loss at squared distances. A single slope has no intercept.
    template <bool Several, class B>
    [[nodiscard]] DENSECELL_INLINE B log_loss(const B& squared) const {
        const B x = log2(squared);
        B loss = Several ? half_exponent_[0] * x + intercept_[0] : half_exponent_[0] * x;
        for (std::size_t slope = 1; Several && slope < count_; ++slope) {
            loss = maximum(loss, half_exponent_[slope] * x + intercept_[slope]);
        }
        return loss;
    }

private:
    std::size_t count_;
    Real half_exponent_[max_slopes]{};
    Real intercept_[max_slopes]{};
};

}  // namespace
}  // namespace densecell::detail
