#pragma once

// Complex matrices with one matrix in each lane of a vector: products, Cholesky's factor and
// substitution. An entry is a vector of real parts and then one of imaginary parts.

#include "kernels/real_products.hpp"

namespace densecell::detail {
namespace {

/// The side of a tile of complex sums that fits the registers with its operands.
constexpr std::size_t tile_side = registers == 32 ? 3 : 2;

/// So many terms are summed in one pass, which keeps one side of a tile in the first cache.
constexpr std::size_t terms_at_once = sizeof(Floats) == 64 ? 40 : 80;

template <class Real>
struct LaneComplex {
    Vector<Real> re;
    Vector<Real> im;

    [[nodiscard]] DENSECELL_INLINE Vector<Real> power() const { return re * re + im * im; }
    [[nodiscard]] DENSECELL_INLINE LaneComplex conjugate() const { return {re, -im}; }
    [[nodiscard]] DENSECELL_INLINE LaneComplex times(Vector<Real> factor) const {
        return {re * factor, im * factor};
    }

    /// Adds a b, or with `Conjugate` a times the conjugate of b.
    template <bool Conjugate>
    DENSECELL_INLINE void add_product(const LaneComplex& a, const LaneComplex& b) {
        re += a.re * b.re;
        im += a.im * b.re;
        re = Conjugate ? re + a.im * b.im : re - a.im * b.im;
        im = Conjugate ? im - a.re * b.im : im + a.re * b.im;
    }
};

template <class Real>
struct LaneMatrix {
    static constexpr std::size_t entry = 2 * width<Real>;

    Real* data;
    std::size_t row_step;
    std::size_t column_step = entry;

    [[nodiscard]] DENSECELL_INLINE Real* at(std::size_t row, std::size_t column) const {
        return data + row * row_step + column * column_step;
    }
    [[nodiscard]] DENSECELL_INLINE LaneComplex<Real> get(std::size_t row,
                                                         std::size_t column) const {
        return {load(at(row, column)), load(at(row, column) + width<Real>)};
    }
    DENSECELL_INLINE void set(std::size_t row, std::size_t column, const LaneComplex<Real>& value,
                              Update update = Update::set) const {
        apply(update, at(row, column), value.re);
        apply(update, at(row, column) + width<Real>, value.im);
    }
    [[nodiscard]] LaneMatrix from(std::size_t row, std::size_t column) const {
        return {at(row, column), row_step, column_step};
    }
    [[nodiscard]] LaneMatrix transposed() const { return {data, column_step, row_step}; }

    /// The sum of the powers of some of a row's entries.
    [[nodiscard]] Vector<Real> power(std::size_t row, std::size_t first, std::size_t end) const {
        Vector<Real> sum{};
        for (std::size_t column = first; column < end; ++column) {
            sum += get(row, column).power();
        }
        return sum;
    }
};

template <bool Conjugate, std::size_t Rows, std::size_t Columns, class Real>
void multiply_tile(LaneMatrix<Real> out, LaneMatrix<Real> a, LaneMatrix<Real> b, std::size_t rows,
                   std::size_t columns, std::size_t depth, Update update) {
    if constexpr (Rows > 1) {
        if (rows < Rows) {
            return multiply_tile<Conjugate, Rows - 1, Columns>(out, a, b, rows, columns, depth,
                                                               update);
        }
    }
    if constexpr (Columns > 1) {
        if (columns < Columns) {
            return multiply_tile<Conjugate, Rows, Columns - 1>(out, a, b, rows, columns, depth,
                                                               update);
        }
    }
    LaneComplex<Real> sums[Rows][Columns] = {};
    for (std::size_t step = 0; step < depth;
         ++step, a.data += a.column_step, b.data += b.column_step) {
        LaneComplex<Real> right[Columns];
        DENSECELL_UNROLL
        for (std::size_t j = 0; j < Columns; ++j) {
            right[j] = b.get(j, 0);
        }
        DENSECELL_UNROLL
        for (std::size_t i = 0; i < Rows; ++i) {
            const LaneComplex<Real> left = a.get(i, 0);
            DENSECELL_UNROLL
            for (std::size_t j = 0; j < Columns; ++j) {
                sums[i][j].template add_product<Conjugate>(left, right[j]);
            }
        }
    }
    DENSECELL_UNROLL
    for (std::size_t i = 0; i < Rows; ++i) {
        DENSECELL_UNROLL
        for (std::size_t j = 0; j < Columns; ++j) {
            out.set(i, j, sums[i][j], update);
        }
    }
}

enum class Part : std::uint8_t { whole, lower };

/// Updates `out` by a b^T, or with `Conjugate` by a b^H. The lower part has whole tiles.
template <bool Conjugate, class Real>
void multiply(Checkpoint checkpoint, LaneMatrix<Real> out, LaneMatrix<Real> a, LaneMatrix<Real> b,
              std::size_t rows, std::size_t columns, std::size_t depth, Update update,
              Part part = Part::whole) {
    for (std::size_t first = 0; first < depth; first += terms_at_once) {
        for (std::size_t j = 0; j < columns; j += tile_side) {
            if (checkpoint.call != nullptr) {
                checkpoint.call(checkpoint.workers);
            }
            for (std::size_t i = part == Part::lower ? j : 0; i < rows; i += tile_side) {
                multiply_tile<Conjugate, tile_side, tile_side>(
                    out.from(i, j), a.from(i, first), b.from(j, first), rows - i, columns - j,
                    lesser(terms_at_once, depth - first), update);
            }
        }
        update = update == Update::set ? Update::add : update;
    }
}

/// Overwrites the lower triangle of a Hermitian matrix by its factor L, with one over the diagonal.
/// The `more` rows below it are multiplied by the inverse of L^H; they may begin with zeros, as
/// the last rows of the identity do. Returns the least of each pivot over its diagonal entry.
template <class Real>
Vector<Real> factor(Checkpoint checkpoint, LaneMatrix<Real> matrix, std::size_t size,
                    std::size_t more, bool of_identity) {
    constexpr Real least_share = sizeof(Real) == sizeof(float) ? Real(1e-7) : Real(1e-15);
    Vector<Real> least = broadcast<Real>(1);
    for (std::size_t first = 0; first < size; first += tile_side) {
        const std::size_t end = lesser(size, first + tile_side);
        const std::size_t rows = of_identity ? greater(size, end + more) : size + more;
        Vector<Real> diagonal[tile_side];
        for (std::size_t j = first; j < end; ++j) {
            diagonal[j - first] = matrix.get(j, j).re + Format<Real>::tiny;
        }
        const LaneMatrix<Real> done = matrix.from(first, 0);
        multiply<true>(checkpoint, done.from(0, first), done, done, rows - first, end - first,
                       first, Update::subtract);
        for (std::size_t j = first; j < end; ++j) {
            const Vector<Real> pivot =
                matrix.get(j, j).re - matrix.power(j, first, j) + Format<Real>::tiny;
            least = lesser(least, pivot / diagonal[j - first]);
            const Vector<Real> scale =
                1 / root<Real>(greater(pivot, least_share * diagonal[j - first]));
            matrix.set(j, j, {scale, Vector<Real>{}});
            for (std::size_t i = j + 1; i < rows; ++i) {
                LaneComplex<Real> entry = matrix.get(i, j);
                for (std::size_t k = first; k < j; ++k) {
                    entry.template add_product<true>(matrix.get(i, k),
                                                     matrix.get(j, k).times(broadcast<Real>(-1)));
                }
                matrix.set(i, j, entry.times(scale));
            }
        }
    }
    return least;
}

/// Multiplies some rows by the inverse of such a factor.
template <class Real>
void substitute_back(Checkpoint checkpoint, LaneMatrix<Real> lower, std::size_t size,
                     LaneMatrix<Real> rows, std::size_t count) {
    for (std::size_t end = size; end > 0; end -= lesser(end, tile_side)) {
        const std::size_t first = end - lesser(end, tile_side);
        multiply<false>(checkpoint, rows.from(0, first), rows.from(0, end),
                        lower.from(end, first).transposed(), count, end - first, size - end,
                        Update::subtract);
        for (std::size_t j = end; j-- > first;) {
            for (std::size_t i = 0; i < count; ++i) {
                LaneComplex<Real> entry = rows.get(i, j);
                for (std::size_t k = j + 1; k < end; ++k) {
                    entry.template add_product<false>(rows.get(i, k),
                                                      lower.get(k, j).times(broadcast<Real>(-1)));
                }
                rows.set(i, j, entry.times(lower.get(j, j).re));
            }
        }
    }
}

}  // namespace
}  // namespace densecell::detail
