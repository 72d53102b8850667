#pragma once

// How many cores a process may use. `default_threads` is defined with it.

#include <optional>
#include <string>

#include "densecell/types.hpp"

namespace densecell::detail {

/// The tightest CPU quota of this process's control groups, in cores and rounded up, as a container
/// sets it. `root` is put before every path that is read.
std::optional<Count> cpu_quota(const std::string& root = "");

}  // namespace densecell::detail
