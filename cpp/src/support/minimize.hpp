#pragma once

// Minimisers for functions with a single valley. They call the function only inside the given
// range.

#include <algorithm>
#include <cmath>
#include <vector>

#include "densecell/types.hpp"

namespace densecell::detail {

template <class Argument>
struct Minimum {
    Argument at;
    double value;
};

/// The minimum of a unimodal function strictly between `low` and `high`, by Brent's method, located
/// to about 1e-8. Its value is then exact to rounding.
template <class Function>
Minimum<double> minimize_real(const Function& function, double low, double high) {
    constexpr double golden = 0.3819660112501051;
    constexpr double resolution = 1e-8;
    const double start = low + golden * (high - low);
    Minimum<double> best{start, function(start)};
    Minimum<double> second = best;
    Minimum<double> third = best;
    double step = 0;
    double earlier_step = 0;
    const auto narrow_to = [&](double worse, double better) {
        if (worse < better) {
            low = worse;
        } else {
            high = worse;
        }
    };

    while (std::max(best.at - low, high - best.at) > 2 * resolution) {
        const double near = (best.at - second.at) * (best.value - third.value);
        const double far = (best.at - third.at) * (best.value - second.value);
        const double to_vertex =
            ((best.at - second.at) * near - (best.at - third.at) * far) / (2 * (far - near));
        const double to_far_end = (high - best.at > best.at - low ? high : low) - best.at;
        if (std::abs(to_vertex) < std::abs(earlier_step) / 2 && best.at + to_vertex > low &&
            best.at + to_vertex < high) {
            earlier_step = step;
            step = to_vertex;
        } else {
            earlier_step = to_far_end;
            step = golden * to_far_end;
        }
        if (std::abs(step) < resolution) {
            step = std::copysign(resolution, to_far_end);
        }

        const Minimum<double> trial{best.at + step, function(best.at + step)};
        if (trial.value < best.value) {
            narrow_to(best.at, trial.at);
            third = second;
            second = best;
            best = trial;
            continue;
        }
        narrow_to(trial.at, best.at);
        if (trial.value <= second.value || second.at == best.at) {
            third = second;
            second = trial;
        } else if (trial.value <= third.value || third.at == best.at || third.at == second.at) {
            third = trial;
        }
    }
    return best;
}

/// The least integer from `low` to `high` that minimises a unimodal function. The work grows with
/// the logarithm of its distance from `guess`.
template <class Function>
Minimum<Count> minimize_integer(const Function& function, Count low, Count high, Count guess) {
    guess = std::clamp(guess, low, high);
    Minimum<Count> best{guess, function(guess)};

    // The minimum stays within [low, high]. Each trial moves one end, and says if it was better.
    const auto improves = [&](Count at) {
        const double value = function(at);
        const bool above = at > best.at;
        const bool better = above ? value < best.value : value <= best.value;
        const Count loser = better ? best.at : at;
        if (better) {
            best = {at, value};
        }
        if (loser < best.at) {
            low = loser + 1;
        } else {
            high = loser - 1;
        }
        return better;
    };

    const Count first_step = 1 + guess / 256;
    for (Count step = first_step; best.at < high && improves(std::min(high, best.at + step));) {
        step *= 2;
    }
    for (Count step = first_step; best.at > low && improves(std::max(low, best.at - step));) {
        step *= 2;
    }
    while (low < high) {  // NOLINT(bugprone-infinite-loop): `improves` narrows them
        improves(high - best.at > best.at - low ? best.at + (high - best.at + 1) / 2
                                                : best.at - (best.at - low + 1) / 2);
    }
    return best;
}

/// Of at least one value. It reorders them.
inline double median_of(std::vector<double>& values) {
    const auto middle = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

}  // namespace densecell::detail
