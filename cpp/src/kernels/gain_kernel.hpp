#pragma once

// Passes over a host's gain matrix. It is read in squares as wide as a vector, and transposing one
// puts a site in each lane, so that what belongs to a user's pilot takes one load.

#include "kernels/gain_jobs.hpp"
#include "kernels/vector.hpp"

namespace densecell::detail {
namespace {

constexpr std::size_t square_side = width<double>;
using Square = Doubles[square_side];

#ifdef DENSECELL_VECTORS
/// The even runs of `run` lanes from both vectors in turn, or with `offset` = `run` the odd ones.
/// It first calls itself until `lane` lists every lane.
template <std::size_t run, std::size_t offset, std::size_t... lane>
DENSECELL_INLINE Doubles interleave(Doubles a, Doubles b) {
    if constexpr (sizeof...(lane) < square_side) {
        return interleave<run, offset, lane..., sizeof...(lane)>(a, b);
    } else {
        constexpr std::size_t to_b = square_side - run;
#ifdef __clang__
        return __builtin_shufflevector(a, b, (lane + offset + (lane / run % 2) * to_b)...);
#else
        return __builtin_shuffle(a, b, DoubleBits{(lane + offset + (lane / run % 2) * to_b)...});
#endif
    }
}
#endif

/// Swaps ever smaller blocks across the diagonal.
template <std::size_t run = square_side / 2>
DENSECELL_INLINE void transpose([[maybe_unused]] Square& square) {
#ifdef DENSECELL_VECTORS
    DENSECELL_UNROLL
    for (std::size_t row = 0; row < square_side; ++row) {
        if ((row & run) == 0) {
            const Doubles upper = square[row];
            square[row] = interleave<run, 0>(upper, square[row | run]);
            square[row | run] = interleave<run, run>(upper, square[row | run]);
        }
    }
    if constexpr (run > 1) {
        transpose<run / 2>(square);
    }
#endif
}

/// The first `count` lanes, and zeros.
template <class V, class T>
DENSECELL_INLINE V load_first(const T* from, std::size_t count) {
    V vector{};
    std::memcpy(&vector, from, count * sizeof(T));
#ifdef DENSECELL_LOOKUP
    asm("" : "+v"(vector));  // or GCC loads it again for each use, though it spans two cache lines
#endif
    return vector;
}

/// Finds values that are negative, above `greatest_gain` or NaN, by their bits. It also finds -0.
struct RangeCheck {
    DoubleBits signs{};

    DENSECELL_INLINE void add(Doubles values) {
        const auto bits = reinterpret<DoubleBits>(values);
        signs |= bits | (reinterpret<std::uint64_t>(greatest_gain) - bits);
    }
    DENSECELL_INLINE void add_signs(Doubles values) { signs |= reinterpret<DoubleBits>(values); }
    [[nodiscard]] bool passed() const {
        std::uint64_t words[square_side];
        std::memcpy(words, &signs, sizeof words);
        std::uint64_t any = 0;
        for (const std::uint64_t word : words) {
            any |= word;
        }
        return any >> 63 == 0;
    }
};

/// Adds `count` users from `first` on, at the sites from `lane` on.
template <bool has_shares>
DENSECELL_INLINE void add_square(const BlockJob& job, std::size_t lane, std::size_t first,
                                 std::size_t count, RangeCheck& check) {
    Square snr;
    DENSECELL_UNROLL
    for (std::size_t row = 0; row < square_side; ++row) {
        snr[row] = load_first<Doubles>(job.rows[lane + row] + first, count);
        check.add_signs(snr[row]);
    }
    transpose(snr);
    DENSECELL_UNROLL
    for (std::size_t at = 0; at < square_side; ++at) {
        if (at == count) {
            break;
        }
        PilotSums& sums = job.sums[job.pilots[first + at]];
        const auto strongest = load_first<Doubles>(sums.strongest + lane, square_side);
        const Doubles weaker = lesser(strongest, snr[at]);
        Doubles data = weaker;
        if constexpr (has_shares) {
            const Doubles share = broadcast(job.shares[first + at]);
            const Doubles held = load(sums.strongest_share + lane);
            data *= strongest < snr[at] ? held : share;
            store(sums.strongest_share + lane, strongest < snr[at] ? share : held);
            store(sums.rest_data + lane, load(sums.rest_data + lane) + data);
        }
        store(sums.strongest + lane, greater(strongest, snr[at]));
        store(sums.rest + lane, load(sums.rest + lane) + weaker);
        store(sums.rest_squares + lane, load(sums.rest_squares + lane) + data * weaker);
    }
}

template <bool has_shares>
bool add_rows(const BlockJob& given) {
    const BlockJob job = given;  // a copy, which the stores cannot alias
    const std::size_t whole = job.users - job.users % square_side;
    RangeCheck check;
    for (std::size_t lane = 0; lane < job.sites; lane += square_side) {
        for (std::size_t first = 0; first < whole; first += square_side) {
            add_square<has_shares>(job, lane, first, square_side, check);
        }
        if (whole < job.users) {
            add_square<has_shares>(job, lane, whole, job.users - whole, check);
        }
        for (std::size_t pilot = 0; pilot < job.pilot_count; ++pilot) {
            check.add(load(job.sums[pilot].strongest + lane));
            check.add(load(job.sums[pilot].rest + lane));  // any NaN went into this sum
        }
    }
    return check.passed();
}

inline bool sum_pilots(const BlockJob& job) {
    for (std::size_t pilot = 0; pilot < job.pilot_count; ++pilot) {
        PilotSums& sums = job.sums[pilot];
        for (std::size_t lane = 0; lane < job.sites; lane += square_side) {
            store(sums.strongest + lane, Doubles{});
            store(sums.rest + lane, Doubles{});
            store(sums.rest_squares + lane, Doubles{});
            store(sums.rest_data + lane, Doubles{});
            store(sums.strongest_share + lane, broadcast(1.0));
            store(sums.own_strongest + lane, Doubles{});
            store(sums.own_squares + lane, Doubles{});
        }
    }
    return job.shares != nullptr ? add_rows<true>(job) : add_rows<false>(job);
}

/// Splits a pilot's data power into what the site can estimate, and the rest, which it returns:
/// the sum of x q (1 - c q / tau), multiplied out.
DENSECELL_INLINE Doubles split_power(const BlockJob& job, PilotSums& sums, std::size_t lane) {
    const Doubles strongest = load(sums.strongest + lane);
    const Doubles beside = load(sums.rest + lane) + job.pilot_noise;
    const Doubles tau = strongest + beside;
    const Doubles per_tau = 1 / tau;
    const Doubles data = load(sums.strongest_share + lane) * strongest;
    const Doubles rest_data = load((job.shares != nullptr ? sums.rest_data : sums.rest) + lane);
    const Doubles square = data * strongest;
    const Doubles rest_squares = load(sums.rest_squares + lane);
    const Doubles is_own = load(sums.own_strongest + lane);
    const Doubles own_squares = load(sums.own_squares + lane);
    const Doubles foreign = (1 - is_own) * square + greater(rest_squares - own_squares, Doubles{});
    const Doubles scale = job.link.contamination * per_tau;
    store(sums.per_tau + lane, per_tau);
    store(sums.estimated.own + lane, scale * (is_own * square + own_squares));
    store(sums.estimated.foreign + lane, scale * foreign);
    return per_tau * (data * beside + (rest_data * tau - rest_squares) +
                      job.link.leakage * (square + rest_squares));
}

inline void suppress_block(BlockJob& given, bool with_unnulled) {
    const BlockJob job = given;
    for (std::size_t lane = 0; lane < job.sites; lane += square_side) {
        Doubles unestimated{};
        for (std::size_t pilot = 0; pilot < job.pilot_count; ++pilot) {
            unestimated += split_power(job, job.sums[pilot], lane);
        }
        const auto pilot_at = [&](std::size_t pilot) -> Estimated<Doubles> {
            const auto& estimated = job.sums[pilot].estimated;
            return {load(estimated.own + lane), load(estimated.foreign + lane)};
        };
        const Suppression<Doubles> found = suppress(job.receiver, load(job.antennas + lane), 1,
                                                    unestimated, job.pilot_count, pilot_at);
        store(given.gains + lane, found.gain);
        store(given.residuals + lane, found.residual);
        for (std::size_t pilot = 0; with_unnulled && pilot < job.pilot_count; ++pilot) {
            const Doubles kept = kept_share(job.receiver, pilot_at(pilot), found.gamma);
            store(job.sums[pilot].unnulled + lane,
                  job.link.leakage + job.link.contamination * kept * kept);
        }
    }
}

DENSECELL_INLINE void radiate_square(const BlockJob& block, const RadiateJob& job, std::size_t lane,
                                     std::size_t first, std::size_t count, RangeCheck& check) {
    Square square;
    DENSECELL_UNROLL
    for (std::size_t row = 0; row < square_side; ++row) {
        square[row] = load_first<Doubles>(block.rows[lane + row] + first, count);
    }
    transpose(square);
    DENSECELL_UNROLL
    for (std::size_t at = 0; at < square_side; ++at) {
        if (at == count) {
            break;
        }
        const PilotSums& sums = block.sums[block.pilots[first + at]];
        const Doubles gap = load(sums.strongest + lane) - square[at];
        square[at] = load(sums.base + lane) + load(sums.per_gap + lane) * gap +
                     load(sums.per_snr + lane) * square[at];
    }
    transpose(square);
    const DoubleBits own_row =
        load_first<DoubleBits>(job.serving + first, count) - (job.first_site + lane);
    auto disturbance = load_first<Doubles>(job.disturbance + first, count);
    DENSECELL_UNROLL
    for (std::size_t row = 0; row < square_side; ++row) {
        const auto reach = load_first<Doubles>(job.rows[lane + row] + first, count);
        check.add(reach);
        disturbance += (own_row == row ? Doubles{} : reach) * square[row];
    }
    std::memcpy(job.disturbance + first, &disturbance, count * sizeof(double));
}

/// The coefficients that it writes into the sums are those of `downlink_terms` for a user of
/// another cell.
inline bool radiate(const BlockJob& given_block, const RadiateJob& given) {
    const BlockJob block = given_block;
    const RadiateJob job = given;
    const std::size_t whole = block.users - block.users % square_side;
    RangeCheck check;
    for (std::size_t lane = 0; lane < block.sites; lane += square_side) {
        const Doubles coherent = block.link.contamination * load(block.gains + lane);
        for (std::size_t pilot = 0; pilot < block.pilot_count; ++pilot) {
            PilotSums& sums = block.sums[pilot];
            const Doubles per_tau = load(sums.per_tau + lane);
            const Doubles per_gap = load(job.total_w + lane) * per_tau;
            const Doubles beamed = coherent * load(sums.per_snr + lane) * per_tau;
            store(sums.base + lane, per_gap * (load(sums.rest + lane) + block.pilot_noise));
            store(sums.per_gap + lane, per_gap);
            store(sums.per_snr + lane, per_gap * load(sums.unnulled + lane) + beamed);
        }
        for (std::size_t first = 0; first < whole; first += square_side) {
            radiate_square(block, job, lane, first, square_side, check);
        }
        if (whole < block.users) {
            radiate_square(block, job, lane, whole, block.users - whole, check);
        }
    }
    return check.passed();
}

}  // namespace
}  // namespace densecell::detail
