#include <algorithm>
#include <array>
#include <cstdlib>
#include <locale>
#include <string>

#include "densecell/execution.hpp"
#include "kernels/kernels.hpp"
#include "support/check.hpp"

namespace densecell {
namespace {

constexpr std::array<std::string_view, 3> names{"baseline", "avx2", "avx512"};

std::size_t widest_level() {
#ifdef DENSECELL_X86_KERNELS
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") ? 2 : 1;
    }
#endif
    return 0;
}

std::size_t active_level() {
    const char* given = std::getenv("DENSECELL_SIMD");
    std::string cap;
    for (const char letter : std::string_view(given != nullptr ? given : "")) {
        if (!std::isspace(letter, std::locale::classic())) {
            cap += std::tolower(letter, std::locale::classic());
        }
    }
    const auto level = static_cast<std::size_t>(std::ranges::find(names, cap) - names.begin());
    if (level == names.size() && !cap.empty()) {
        detail::refuse("DENSECELL_SIMD", "baseline, avx2 or avx512",
                       "'" + std::string(given) + "'");
    }
    return std::min(level, widest_level());
}

}  // namespace

std::vector<std::string_view> instruction_sets() {
    return {names.begin(), names.begin() + widest_level() + 1};
}

std::string_view instruction_set() { return names[active_level()]; }

const detail::Kernels& detail::active_kernels() { return kernels_of(active_level()); }

const detail::Kernels& detail::kernels_of(std::size_t level) {
#ifdef DENSECELL_X86_KERNELS
    const std::array tables{&baseline_kernels, &avx2_kernels, &avx512_kernels};
#else
    const std::array tables{&baseline_kernels};
#endif
    return *tables[level];
}

}  // namespace densecell
