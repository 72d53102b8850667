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
    DENSECELL_INLINE friend BundleOf square_root(const BundleOf& a) {
        return of(root<Real>(a.part[i])...);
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

/// `value` times the sign of `sign`.
DENSECELL_INLINE Bundle times_sign(const Bundle& value, const Bundle& sign) {
    return Bundle::gather([&](std::size_t i) {
        return reinterpret<Floats>(reinterpret<FloatBits>(value.part[i]) ^
                                   (reinterpret<FloatBits>(sign.part[i]) & 0x80000000U));
    });
}

#ifdef DENSECELL_VECTORS
/// As many doubles as a vector has floats.
using Widened = Two<double>;
using DoubleLength = double __attribute__((vector_size(sizeof(Widened))));

DENSECELL_INLINE Floats narrowed(const Widened& x) {
    DoubleLength joined;
    std::memcpy(&joined, x.part, sizeof joined);
    return __builtin_convertvector(joined, Floats);
}

DENSECELL_INLINE Widened widened(Floats x) {
    const DoubleLength joined = __builtin_convertvector(x, DoubleLength);
    Widened wide;
    std::memcpy(wide.part, &joined, sizeof joined);
    return wide;
}
#else
using Widened = One<double>;

inline Floats narrowed(const Widened& x) { return static_cast<float>(x.part[0]); }
inline Widened widened(Floats x) { return x; }
#endif

DENSECELL_INLINE One<double> widened(Doubles x) { return One<double>::of(x); }

}  // namespace
}  // namespace densecell::detail
