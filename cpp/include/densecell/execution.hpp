#pragma once

#include <functional>
#include <optional>
#include <string_view>
#include <vector>

#include "densecell/types.hpp"

namespace densecell {

/// How a long call runs. Nothing here changes its result.
struct Execution {
    /// At most this many threads, the caller's included; `default_threads()` if empty.
    /// They are started by the call and have ended when it returns.
    std::optional<Count> threads{};

    /// Told the share of the work that is done, about ten times a second and always on the calling
    /// thread. Returning false makes the call throw `Cancelled`. An exception passes through.
    std::function<bool(double)> progress{};
};

/// The least of the affinity mask's size, a container's CPU quota, SLURM_CPUS_PER_TASK and
/// OMP_NUM_THREADS.
Count default_threads();

/// The instruction sets that this build can use on this processor, narrowest first:
/// "baseline", "avx2", "avx512".
std::vector<std::string_view> instruction_sets();

/// The one in use: the widest, unless the environment variable DENSECELL_SIMD names a narrower one.
/// Letter case does not matter there, and any other name throws `InputError`.
std::string_view instruction_set();

/// The library's version, as "major.minor.patch".
std::string_view version();

}  // namespace densecell
