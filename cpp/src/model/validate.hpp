#pragma once

// Checks that involve more than one argument. Each range check exists once, in the core, so all
// languages give the same message.

#include <optional>
#include <string>
#include <vector>

#include "densecell/design.hpp"
#include "densecell/scenario.hpp"

namespace densecell::detail {

/// A sentence for each value of a valid scenario that looks as if it were in another unit, or that
/// lies outside the range of its 3GPP model.
std::vector<std::string> doubts_about(const Scenario& scenario);

/// A sentence with the range of the scenario's 3GPP model, if this mast lies outside it.
std::optional<std::string> doubt_about_height(const Scenario& scenario, double height_m);

/// Throws `InputError` if a search could add antennas without end, for free.
void check_antennas_cost(const Scenario& scenario, bool capped);

void check_height(std::string_view name, double height_m);

/// The name of a field that makes a link's gain depend on more than its flat distance, or null.
const char* beyond_distance(const Scenario& scenario);

/// The name of a field that makes the SINR depend on the density even without noise, or null.
const char* fixes_scale(const Scenario& scenario);

/// Whether the receiver nulls its own users wholly, and so needs more antennas than users.
bool forces_zeros(const Scenario& scenario, double snr);

/// Throws `InputError` for the other receivers, which this job cannot take.
void check_mrc_or_zf(const Scenario& scenario, std::string_view job);

bool is_no_design(const Design& design);

/// Whether a valid design can be used in a scenario.
bool fits(const Scenario& scenario, const Design& design);

/// Throws `InputError`, with the reason, unless it can or is `no_design`.
void check_fits(const Scenario& scenario, const Design& design);

/// Throws `InputError` if a SINR is infinite, as it is with no noise, interference or distortion.
void check_bounded(double sinr);

/// The density that a call works at, given what it asked for and the layout's own.
double resolve_density(const Scenario& scenario, std::optional<double> asked,
                       std::optional<double> own);

/// Throws `InputError` if a density was asked for and is not the layout's own.
void check_same_density(std::optional<double> asked, double own);

}  // namespace densecell::detail
