#pragma once

// Four vectors of floats that go through a formula in step. A link's gain is one long chain of
// dependent operations, and a single vector would leave most of the arithmetic units idle.

#include "kernels/elementary.hpp"

namespace densecell::detail {
namespace {

constexpr std::size_t bundle_parts = 4;
constexpr std::size_t bundle_width = bundle_parts * width<float>;

struct Bundle {
    Floats part[bundle_parts];

    Bundle() = default;
    DENSECELL_INLINE Bundle(Floats a, Floats b, Floats c, Floats d) : part{a, b, c, d} {}

    /// Not explicit, so that formulas can have plain numbers in them.
    DENSECELL_INLINE Bundle(float value)
        : Bundle(broadcast(value), broadcast(value), broadcast(value), broadcast(value)) {}
};

/// The outcome of a comparison, in each lane.
struct Condition {
    decltype(Floats{} < Floats{}) part[bundle_parts];
};

template <class Result = Bundle, class Function, class... Arguments>
DENSECELL_INLINE Result by_parts(const Function& function, const Arguments&... arguments) {
    return {function(arguments.part[0]...), function(arguments.part[1]...),
            function(arguments.part[2]...), function(arguments.part[3]...)};
}

DENSECELL_INLINE Bundle operator+(const Bundle& a, const Bundle& b) {
    return by_parts([](Floats x, Floats y) { return x + y; }, a, b);
}
DENSECELL_INLINE Bundle operator-(const Bundle& a, const Bundle& b) {
    return by_parts([](Floats x, Floats y) { return x - y; }, a, b);
}
DENSECELL_INLINE Bundle operator*(const Bundle& a, const Bundle& b) {
    return by_parts([](Floats x, Floats y) { return x * y; }, a, b);
}
DENSECELL_INLINE Bundle operator/(const Bundle& a, const Bundle& b) {
    return by_parts([](Floats x, Floats y) { return x / y; }, a, b);
}
DENSECELL_INLINE Condition operator<(const Bundle& a, const Bundle& b) {
    return by_parts<Condition>([](Floats x, Floats y) { return x < y; }, a, b);
}
DENSECELL_INLINE Condition operator>(const Bundle& a, const Bundle& b) { return b < a; }

DENSECELL_INLINE Bundle where(const Condition& condition, const Bundle& yes, const Bundle& no) {
    return by_parts([](auto holds, Floats x, Floats y) { return holds ? x : y; }, condition, yes,
                    no);
}
DENSECELL_INLINE Bundle maximum(const Bundle& a, const Bundle& b) {
    return by_parts([](Floats x, Floats y) { return greater(x, y); }, a, b);
}
DENSECELL_INLINE Bundle minimum(const Bundle& a, const Bundle& b) {
    return by_parts([](Floats x, Floats y) { return lesser(x, y); }, a, b);
}
DENSECELL_INLINE Bundle absolute(const Bundle& a) {
    return by_parts([](Floats x) { return magnitude<float>(x); }, a);
}
DENSECELL_INLINE Bundle root(const Bundle& a) {
    return by_parts([](Floats x) { return root(x); }, a);
}

/// `value` times the sign of `sign`.
DENSECELL_INLINE Bundle times_sign(const Bundle& value, const Bundle& sign) {
    const auto flip = [](Floats x, Floats y) {
        return reinterpret<Floats>(reinterpret<FloatBits>(x) ^
                                   (reinterpret<FloatBits>(y) & 0x80000000U));
    };
    return by_parts(flip, value, sign);
}

}  // namespace
}  // namespace densecell::detail
