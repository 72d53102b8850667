#include "support/check.hpp"

#include <algorithm>
#include <cmath>
#include <locale>
#include <sstream>

#include "densecell/errors.hpp"

namespace densecell::detail {

std::string show(double value, int digits) {
    if (std::isnan(value)) {
        return "nan";
    }
    std::ostringstream text;
    text.imbue(std::locale::classic());
    text.precision(digits);
    text << value;
    return text.str();
}

std::string show(Count value) { return std::to_string(value); }

std::string joined(const std::vector<std::string>& names) {
    std::string all;
    for (const std::string& name : names) {
        all += (all.empty() ? "" : ", ") + name;
    }
    return all;
}

void refuse(std::string_view name, std::string_view allowed, std::string_view value,
            std::string_view hint) {
    std::string message(name);
    message.append(" must be ").append(allowed).append(", got ").append(value);
    if (!hint.empty()) {
        message.append(". ").append(hint);
    }
    throw InputError(message);
}

std::size_t checked_choice(std::string_view name, const std::string& text,
                           const std::vector<std::string>& allowed) {
    const auto found = std::ranges::find(allowed, text);
    if (found == allowed.end()) {
        refuse(name, "one of " + joined(allowed), "'" + text + "'");
    }
    return static_cast<std::size_t>(found - allowed.begin());
}

void require(bool allowed, std::string_view name, std::string_view what_is_allowed, double value) {
    if (!allowed) {
        refuse(name, what_is_allowed, show(value));
    }
}

void check_range(std::string_view name, double value, double least, double greatest,
                 std::string_view hint) {
    if (!(value >= least && value <= greatest)) {
        refuse(name, "from " + show(least) + " to " + show(greatest), show(value), hint);
    }
}

void check_count(std::string_view name, Count value, Count least, Count greatest) {
    if (value < least || value > greatest) {
        refuse(name, "a whole number from " + show(least) + " to " + show(greatest), show(value));
    }
}

void check_length(std::string_view name, std::size_t length, std::string_view other_name,
                  std::size_t other_length) {
    if (length != other_length) {
        refuse(name,
               "as long as " + std::string(other_name) + " (" + std::to_string(other_length) + ")",
               std::to_string(length) + " values");
    }
}

void check_density(std::string_view name, double value) {
    if (value != infinity) {
        check_range(name, value, limit::least_density, limit::greatest_density,
                    "It is per square kilometre, and may also be inf");
    }
}

void check_sinr(double value) {
    check_range("sinr", value, 1e-12, 1e12, "It is linear, not in dB");
}

void check_snr(double value) {
    if (!(value >= 1e-30)) {
        refuse("snr", "positive (at least 1e-30) or inf", show(value), "It is linear, not in dB");
    }
}

void check_distance(double distance_km) {
    check_range("distance_km", distance_km, 0, limit::coordinate_km);
}

void check_position(std::string_view name, std::size_t index, Point position) {
    if (!(std::abs(position.x) <= limit::coordinate_km &&
          std::abs(position.y) <= limit::coordinate_km)) {
        refuse(name, "finite and within " + show(limit::coordinate_km) + " km of the origin",
               "(" + show(position.x) + ", " + show(position.y) + ") at position " +
                   std::to_string(index));
    }
}

}  // namespace densecell::detail
