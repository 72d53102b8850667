#pragma once

// Products of a real matrix and rows of vectors, and the link level's set-up, which is made of
// them.

#include "kernels/fading_jobs.hpp"
#include "kernels/vector.hpp"

namespace densecell::detail {
namespace {

#ifdef DENSECELL_AVX512
constexpr std::size_t registers = 32;
#else
constexpr std::size_t registers = 16;
#endif

/// A tile of so many rows and two vectors leaves a few registers for its operands.
constexpr std::size_t tile_rows = registers * 3 / 8;

enum class Update : std::uint8_t { set, add, subtract };

template <class Real>
DENSECELL_INLINE void apply(Update update, Real* to, Vector<Real> value) {
    store(to, update == Update::set   ? value
              : update == Update::add ? load(to) + value
                                      : load(to) - value);
}

/// out = matrix * in, where the rows of `out` and `in` are vectors side by side.
template <class Real, class Stored>
struct RealProduct {
    Real* out;
    const Stored* matrix;
    const Real* in;
    std::size_t length;    ///< of a row of `out` and of `in`
    std::size_t row_step;  ///< of the matrix, like the next
    std::size_t column_step;
    std::size_t depth;
    Update update = Update::set;

    template <std::size_t Rows, std::size_t Vectors>
    DENSECELL_INLINE void tile(std::size_t row, std::size_t column) const {
        Vector<Real> sums[Rows][Vectors] = {};
        const Stored* entries = matrix + row * row_step;
        const Real* from = in + column;
        for (std::size_t step = 0; step < depth; ++step, entries += column_step, from += length) {
            DENSECELL_UNROLL
            for (std::size_t i = 0; i < Rows; ++i) {
                DENSECELL_UNROLL
                for (std::size_t j = 0; j < Vectors; ++j) {
                    sums[i][j] +=
                        static_cast<Real>(entries[i * row_step]) * load(from + j * width<Real>);
                }
            }
        }
        DENSECELL_UNROLL
        for (std::size_t i = 0; i < Rows; ++i) {
            DENSECELL_UNROLL
            for (std::size_t j = 0; j < Vectors; ++j) {
                apply(update, out + (row + i) * length + column + j * width<Real>, sums[i][j]);
            }
        }
    }

    template <std::size_t Rows>
    DENSECELL_INLINE void strip(std::size_t row, std::size_t column) const {
        for (; column + width<Real> < length; column += 2 * width<Real>) {
            tile<Rows, 2>(row, column);
        }
        if (column < length) {
            tile<Rows, 1>(row, column);
        }
    }

    /// For some rows, from a column on.
    DENSECELL_INLINE void run(std::size_t row, std::size_t end, std::size_t column = 0) const {
        for (; row + tile_rows <= end; row += tile_rows) {
            strip<tile_rows>(row, column);
        }
        for (; row + 4 <= end; row += 4) {
            strip<4>(row, column);
        }
        for (; row < end; ++row) {
            strip<1>(row, column);
        }
    }
};

inline double colour_link(const ColourJob& job) {
    const std::size_t order = job.order;
    const std::size_t length = padded(order);
    for (std::size_t row = 0; row < order; row += tile_rows) {
        const std::size_t end = lesser(order, row + tile_rows);
        RealProduct<double, double>{job.scratch, job.whitening, job.covariance, length, length, 1,
                                    end}
            .run(row, end);
    }
    for (std::size_t row = 0; row < order; row += tile_rows) {
        RealProduct<double, double>{job.error, job.scratch, job.scratch, length,
                                    1,         length,      order,       Update::subtract}
            .run(row, lesser(order, row + tile_rows), row / width<double> * width<double>);
    }
    double squares[batches] = {};
    for (std::size_t row = 0; row < order; ++row) {
        const double* entries = job.scratch + row * length;
        for (std::size_t first = 0; first < length; first += batches) {
            for (std::size_t at = 0; at < batches; ++at) {
                squares[at] += entries[first + at] * entries[first + at];
            }
        }
        for (std::size_t at = 0; at < order; ++at) {
            job.colour[row * order + at] =
                static_cast<float>(fabs(entries[at]) > negligible_entry ? entries[at] : 0);
        }
    }
    double sum = 0;
    for (const double square : squares) {
        sum += square;
    }
    return sum;
}

/// Takes from one row of a padded matrix a multiple of another, over whole vectors.
DENSECELL_INLINE void subtract_row(double* row, double multiple, const double* other,
                                   std::size_t first, std::size_t end) {
    for (std::size_t at = first / width<double> * width<double>; at < end; at += width<double>) {
        store(row + at, load(row + at) - multiple * load(other + at));
    }
}

// Gaussian elimination, whose row operations turn the identity into the whitening.
inline void find_root(const RootJob& job) {
    const std::size_t order = job.order;
    const std::size_t length = padded(order);
    for (std::size_t at = 0; job.whitening != nullptr && at < order * length; ++at) {
        job.whitening[at] = at % (length + 1) == 0 ? 1 : 0;
    }
    for (std::size_t pivot = 0; pivot < order; ++pivot) {
        double* row = job.matrix + pivot * length;
        row[pivot] = greater(row[pivot], job.least_pivot);
        const double scale = row[pivot] > 0 ? 1 / sqrt(row[pivot]) : 0;
        for (std::size_t at = 0; at < length; ++at) {
            row[at] = at < pivot ? 0 : scale * row[at];
        }
        for (std::size_t below = pivot + 1; below < order; ++below) {
            subtract_row(job.matrix + below * length, row[below], row, below, order);
        }
        if (job.whitening == nullptr) {
            continue;
        }
        double* white = job.whitening + pivot * length;
        for (std::size_t at = 0; at <= pivot; ++at) {
            white[at] *= scale;
        }
        for (std::size_t below = pivot + 1; below < order; ++below) {
            subtract_row(job.whitening + below * length, row[below], white, 0, pivot + 1);
        }
    }
}

}  // namespace
}  // namespace densecell::detail
