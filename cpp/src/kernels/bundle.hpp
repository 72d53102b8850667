#pragma once

// A few vectors that go through a formula in step. A logarithm or a link's gain is one long chain
// of dependent operations, and a single vector would leave most of the arithmetic units idle.

#include "kernels/vector.hpp"

namespace densecell::detail {
namespace {

/// `i` lists the indices of its parts, from 0.
template <class Number, std::size_t... i>
struct BundleOf {
    using Real = Number;
    static constexpr std::size_t parts = sizeof...(i);
    static constexpr std::size_t size = parts * width<Real>;

    /// The outcome of a comparison, in each lane.
    struct Condition {
        decltype(Vector<Real>{} < Vector<Real>{}) part[parts];
    };

    Vector<Real> part[parts];

    BundleOf() = default;

    /// Not explicit, so that formulas can have plain numbers in them.
    DENSECELL_INLINE BundleOf(Real value) { ((part[i] = broadcast(value)), ...); }

    template <class... Parts>
    DENSECELL_INLINE static BundleOf of(Parts... values) {
        BundleOf bundle;
        ((bundle.part[i] = values), ...);
        return bundle;
    }

    /// Of the vectors that a function gives for the parts' indices.
    template <class PartAt>
    DENSECELL_INLINE static BundleOf gather(const PartAt& part_at) {
        return of(part_at(i)...);
    }

    DENSECELL_INLINE static BundleOf read(const Real* from) {
        return of(load(from + i * width<Real>)...);
    }
    DENSECELL_INLINE void write(Real* to) const { (store(to + i * width<Real>, part[i]), ...); }

    DENSECELL_INLINE friend BundleOf operator+(const BundleOf& a, const BundleOf& b) {
        return of(a.part[i] + b.part[i]...);
    }
    DENSECELL_INLINE friend BundleOf operator-(const BundleOf& a, const BundleOf& b) {
        return of(a.part[i] - b.part[i]...);
    }
    DENSECELL_INLINE friend BundleOf operator*(const BundleOf& a, const BundleOf& b) {
        return of(a.part[i] * b.part[i]...);
    }
    DENSECELL_INLINE friend BundleOf operator/(const BundleOf& a, const BundleOf& b) {
        return of(a.part[i] / b.part[i]...);
    }
    DENSECELL_INLINE void operator+=(const BundleOf& other) { *this = *this + other; }
    DENSECELL_INLINE friend Condition operator<(const BundleOf& a, const BundleOf& b) {
        return {{a.part[i] < b.part[i]...}};
    }
    DENSECELL_INLINE friend Condition operator>(const BundleOf& a, const BundleOf& b) {
        return b < a;
    }

    DENSECELL_INLINE friend BundleOf where(const Condition& condition, const BundleOf& yes,
                                           const BundleOf& no) {
        return of(condition.part[i] ? yes.part[i] : no.part[i]...);
    }
    DENSECELL_INLINE friend BundleOf maximum(const BundleOf& a, const BundleOf& b) {
        return of(greater(a.part[i], b.part[i])...);
    }
    DENSECELL_INLINE friend BundleOf minimum(const BundleOf& a, const BundleOf& b) {
        return of(lesser(a.part[i], b.part[i])...);
    }
    DENSECELL_INLINE friend BundleOf absolute(const BundleOf& a) {
        return of(magnitude<Real>(a.part[i])...);
    }
};

template <class Real>
using One = BundleOf<Real, 0>;
template <class Real>
using Two = BundleOf<Real, 0, 1>;
template <class Real>
using Four = BundleOf<Real, 0, 1, 2, 3>;

/// What links and their random numbers are worked out in.
using Bundle = Four<float>;

DENSECELL_INLINE Bundle root(const Bundle& a) {
    return Bundle::gather([&](std::size_t i) { return root(a.part[i]); });
}

/// `value` times the sign of `sign`.
DENSECELL_INLINE Bundle times_sign(const Bundle& value, const Bundle& sign) {
    return Bundle::gather([&](std::size_t i) {
        return reinterpret<Floats>(reinterpret<FloatBits>(value.part[i]) ^
                                   (reinterpret<FloatBits>(sign.part[i]) & 0x80000000U));
    });
}

/// As many doubles as a vector has floats.
#ifdef DENSECELL_VECTORS
using Widened = Two<double>;
#else
using Widened = One<double>;
#endif

DENSECELL_INLINE Floats narrowed(const Widened& x) {
#if defined(DENSECELL_LOOKUP) && !defined(DENSECELL_AVX512)
    return _mm256_set_m128(_mm256_cvtpd_ps(x.part[1]), _mm256_cvtpd_ps(x.part[0]));
#else
    double wide[width<float>];
    float values[width<float>];
    x.write(wide);
    for (std::size_t lane = 0; lane < width<float>; ++lane) {
        values[lane] = static_cast<float>(wide[lane]);
    }
    return load(values);
#endif
}

DENSECELL_INLINE Widened widened(Floats x) {
#ifdef DENSECELL_AVX512
    return Widened::of(_mm512_maskz_cvtps_pd(0xff, _mm512_maskz_extractf32x8_ps(0xff, x, 0)),
                       _mm512_maskz_cvtps_pd(0xff, _mm512_maskz_extractf32x8_ps(0xff, x, 1)));
#elif defined(DENSECELL_LOOKUP)
    return Widened::of(_mm256_cvtps_pd(_mm256_castps256_ps128(x)),
                       _mm256_cvtps_pd(_mm256_extractf128_ps(x, 1)));
#else
    float narrow[width<float>];
    double values[width<float>];
    store(narrow, x);
    for (std::size_t lane = 0; lane < width<float>; ++lane) {
        values[lane] = narrow[lane];
    }
    return Widened::read(values);
#endif
}

DENSECELL_INLINE One<double> widened(Doubles x) { return One<double>::of(x); }

}  // namespace
}  // namespace densecell::detail
