#pragma once

// Range checks and the wording of their errors. A message names the field, its value and what is
// allowed.

#include <string>
#include <string_view>
#include <vector>

#include "densecell/types.hpp"

namespace densecell::detail {

/// Limits on sizes, far above real use. docs/limits.md lists them.
namespace limit {
inline constexpr Count symbols = 1'000'000;  // also users per cell, and pilots
inline constexpr Count antennas = 1'000'000'000;
inline constexpr Count sectors = 24;  // of one site
inline constexpr Count cells = 20'000'000;
inline constexpr Count users_per_drop = 200'000'000;
inline constexpr Count linked_sites = 1'000'000;    // in a simulation link by link
inline constexpr Count linked_users = 20'000'000;   // in one of its drops, or kept from all
inline constexpr Count gains = 1'000'000'000;       // in a matrix that is made for the caller
inline constexpr Count fading_links = 100'000'000;  // at the link level, like the next two
inline constexpr Count fading_antennas = 1024;
inline constexpr double fading_gigabytes = 4;
inline constexpr Count readings = 1'000'000'000;  // of a live network's cells
inline constexpr Count carriers = 256;
inline constexpr Count planned_sites = 50'000;
inline constexpr Count active_users = 1'000'000;
inline constexpr Count demand_parts = 5'000'000;  // of squares, cut by the sites' areas
inline constexpr Count hours = 10'000;
inline constexpr Count cell_hours = 20'000'000;
inline constexpr Count antenna_steps = 64;
inline constexpr Count rings = 500;
inline constexpr Count drops = 1'000'000'000;
inline constexpr Count simulated_designs = 100'000;
inline constexpr Count site_results = 100'000'000;
inline constexpr Count region_vertices = 1'000'000;
inline constexpr Count unpruned_points = 1'000'000'000;
inline constexpr Count threads = 4096;
inline constexpr double least_density = 1e-9;
inline constexpr double greatest_density = 1e12;
inline constexpr double coordinate_km = 1e9;
}  // namespace limit

/// A number as messages show it.
std::string show(double value, int digits = 12);
std::string show(Count value);

/// With commas between them.
std::string joined(const std::vector<std::string>& names);

/// Throws `InputError`: "<name> must be <allowed>, got <value>", and the hint if there is one.
[[noreturn]] void refuse(std::string_view name, std::string_view allowed, std::string_view value,
                         std::string_view hint = {});

/// The place of `text` among the allowed names. Throws `InputError` if it is none of them.
std::size_t checked_choice(std::string_view name, const std::string& text,
                           const std::vector<std::string>& allowed);

// None of the checks below allocates unless it fails, and each refuses NaN.

void require(bool allowed, std::string_view name, std::string_view what_is_allowed, double value);
void check_range(std::string_view name, double value, double least, double greatest,
                 std::string_view hint = {});
void check_count(std::string_view name, Count value, Count least, Count greatest);

/// That one array has as many values as another.
void check_length(std::string_view name, std::size_t length, std::string_view other_name,
                  std::size_t other_length);

/// A density per km^2, which may be infinite.
void check_density(std::string_view name, double value);

void check_sinr(double value);
void check_snr(double value);
void check_distance(double distance_km);
void check_position(std::string_view name, std::size_t index, Point position);

}  // namespace densecell::detail
