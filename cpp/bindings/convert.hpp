#pragma once

// What every binding file shares: views of the Python layer's values, and arrays for its results.

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

#include "densecell/densecell.hpp"
#include "gil.hpp"
#include "model/fields.hpp"
#include "support/check.hpp"

namespace densecell::bindings {

using detail::for_each_member;
using detail::Listed;
using detail::Of;

void bind_geometry(py::module_& module);
void bind_link(py::module_& module);
void bind_live(py::module_& module);
void bind_model(py::module_& module);
void bind_plan(py::module_& module);
void bind_simulation(py::module_& module);
void bind_sums(py::module_& module);
void bind_theory(py::module_& module);

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T>
std::span<const T> view(const Array<T>& array) {
    return {array.data(), static_cast<std::size_t>(array.size())};
}

template <class T>
std::span<T> writable(Array<T>& array) {
    return {array.mutable_data(), static_cast<std::size_t>(array.size())};
}

/// The arrays must be contiguous and of these types, so that the dict itself keeps them alive.
template <class T>
std::span<const T> span_in(const py::dict& arrays, const char* name) {
    return arrays.contains(name) ? view(arrays[name].cast<Array<T>>()) : std::span<const T>{};
}

/// An array whose last axis holds x and y.
inline std::span<const Point> points_in(const Array<double>& array) {
    static_assert(sizeof(Point) == 2 * sizeof(double));
    return {reinterpret_cast<const Point*>(array.data()),
            static_cast<std::size_t>(array.size() / 2)};
}

/// A copy of some numbers or points.
template <class Values>
auto array_of(const Values& values) {
    using T = typename Values::value_type;
    if constexpr (std::is_same_v<T, Point>) {
        return Array<double>({values.size(), std::size_t{2}},
                             reinterpret_cast<const double*>(values.data()));
    } else {
        return Array<T>(static_cast<py::ssize_t>(values.size()), values.data());
    }
}

using AnyLayout = std::variant<Layout, Ensemble>;

/// Calls `job` with the layout or the ensemble, without the GIL.
template <class Job>
auto run_on(const AnyLayout& layout, const Job& job) {
    return without_gil([&] { return std::visit(job, layout); });
}

/// Reads a member from a Python value. A struct comes from a record or a dict with its names.
template <class T>
void read(const py::handle& from, T& value) {
    if constexpr (Listed<T>) {
        const bool is_dict = py::isinstance<py::dict>(from);
        for_each_member(Of<T>{}, [&](const char* name, auto member) {
            read(is_dict ? py::object(from[name]) : py::object(from.attr(name)), value.*member);
        });
    } else if constexpr (std::is_enum_v<T>) {
        value = static_cast<T>(
            detail::checked_choice("a choice", from.cast<std::string>(), detail::choices(value)));
    } else if constexpr (std::is_same_v<T, std::optional<Pilots>> ||
                         std::is_same_v<T, std::optional<link::Bound>>) {
        if (!from.is_none()) {
            read(from, value.emplace());
        }
    } else if constexpr (std::is_same_v<T, std::vector<Slope>>) {
        for (const auto& pair : from.cast<std::vector<std::pair<double, double>>>()) {
            value.push_back({pair.first, pair.second});
        }
    } else {
        value = from.cast<T>();
    }
}

inline void read(const py::handle& from, Layout& layout) {
    if (py::hasattr(from, "_cells")) {
        layout = from.attr("_cells").cast<Sites>();
    } else if (py::hasattr(from, "far_field")) {
        layout = Poisson{from.attr("cells").cast<double>(), from.attr("far_field").cast<bool>()};
    } else {
        layout = Hexagonal{from.attr("rings").cast<std::optional<Count>>()};
    }
}

inline void read(const py::handle& from, AnyLayout& layout) {
    if (py::hasattr(from, "_entries")) {
        layout = from.attr("_entries").cast<Ensemble>();
    } else {
        layout = from.cast<Layout>();
    }
}

inline void read(const py::handle& from, Measured& measured) {
    read(from.attr("moments"), measured.moments);
    read(from.attr("_pathloss"), measured.pathloss);
    read(from.attr("drops"), measured.drops);
    read(from.attr("bs_density"), measured.bs_density);
    read(from.attr("density_fixed"), measured.density_fixed);
    read(from.attr("pathloss_exponent"), measured.pathloss_exponent);
    read(from.attr("pathloss_db_at_1km"), measured.pathloss_db_at_1km);
    read(from.attr("near_slopes"), measured.near_slopes);
    read(from.attr("_channel"), measured.channel);
    read(from.attr("cells_per_site"), measured.cells_per_site);
    read(from.attr("_own_heights"), measured.own_heights);
}

/// From a pair of the threads and the progress function, which must outlive the execution.
inline void read(const py::handle& from, Execution& execution) {
    const auto [threads, progress] = from.cast<std::pair<std::optional<Count>, py::object>>();
    execution = interruptible(threads, progress);
}

/// Reads a member from one row of an array: a number, or a vector from a row of a matrix.
template <class Row, class T>
void read_column(const py::handle& from, std::vector<Row>& rows, T Row::* member) {
    if constexpr (std::is_same_v<T, std::vector<Count>> || std::is_same_v<T, std::vector<double>>) {
        const auto matrix = from.cast<Array<typename T::value_type>>();
        for (std::size_t row = 0; row < rows.size(); ++row) {
            (rows[row].*member).assign(matrix.data(row), matrix.data(row) + matrix.shape(1));
        }
    } else if constexpr (!Listed<T> && !std::is_enum_v<T> &&
                         !std::is_same_v<T, std::optional<Pilots>>) {
        using Number = typename decltype(std::optional(T{}))::value_type;  // without any optional
        const auto column = from.cast<Array<Number>>();
        for (std::size_t row = 0; row < rows.size(); ++row) {
            rows[row].*member = *column.data(row);
        }
    }
}

/// Structs from a dict with their names. An array has an entry for each, and any other value holds
/// for all. What is missing or None keeps its default.
template <Listed Row>
std::vector<Row> rows_from(const py::dict& table) {
    const auto given = [&](const char* name) {
        return table.contains(name) ? py::object(table[name]) : py::object(py::none());
    };
    Row common;
    std::size_t size = 1;
    for_each_member(Of<Row>{}, [&](const char* name, auto member) {
        if (const py::object value = given(name); py::isinstance<py::array>(value)) {
            size = py::len(value);
        } else if (!value.is_none()) {
            read(value, common.*member);
        }
    });
    std::vector<Row> rows(size, common);
    for_each_member(Of<Row>{}, [&](const char* name, auto member) {
        if (const py::object value = given(name); py::isinstance<py::array>(value)) {
            read_column(value, rows, member);
        }
    });
    return rows;
}

/// Builds a dict of arrays, one for each field of some rows.
template <class Row>
class Table {
public:
    explicit Table(std::span<const Row> rows) : rows_(rows) {}

    /// Adds what a member pointer or a function gives for each row. A struct adds its own members,
    /// an estimate its standard error under `name` with "_stderr", and a vector a matrix.
    template <class Field>
    Table& add(const std::string& name, Field field) {
        using T = std::decay_t<std::invoke_result_t<Field, const Row&>>;
        const auto part = [field](auto member) {
            return [=](const Row& row) -> auto& { return std::invoke(field, row).*member; };
        };
        if constexpr (std::is_same_v<T, Estimate>) {
            add(name, part(&Estimate::mean)).add(name + "_stderr", part(&Estimate::standard_error));
        } else if constexpr (Listed<T>) {
            const std::string prefix = std::is_same_v<T, DownlinkResult> ? name + "_" : "";
            for_each_member(Of<T>{},
                            [&](const char* own, auto member) { add(prefix + own, part(member)); });
        } else if constexpr (std::is_same_v<T, std::optional<double>>) {
            add(name,
                [field](const Row& row) { return std::invoke(field, row).value_or(infinity); });
        } else {
            columns_[name.c_str()] = column<T>(field);
        }
        return *this;
    }

    [[nodiscard]] const py::dict& columns() const { return columns_; }

private:
    template <class T, class Field>
    py::object column(Field field) const {
        if constexpr (std::is_arithmetic_v<T>) {
            Array<T> values(static_cast<py::ssize_t>(rows_.size()));
            std::ranges::transform(rows_, values.mutable_data(), field);
            return values;
        } else if constexpr (std::is_same_v<T, Distribution>) {
            std::vector<Distribution> each;
            std::ranges::transform(rows_, std::back_inserter(each), field);
            return py::cast(std::move(each));
        } else {
            using Entry = typename T::value_type;
            T joined;
            for (const Row& row : rows_) {
                std::ranges::copy(std::invoke(field, row), std::back_inserter(joined));
            }
            if constexpr (Listed<Entry>) {
                return Table<Entry>(joined).add("", std::identity{}).columns();
            } else {
                return Array<Entry>({rows_.size(), joined.size() / rows_.size()}, joined.data());
            }
        }
    }

    std::span<const Row> rows_;
    py::dict columns_;
};

template <Listed Row>
py::dict table_of(const std::vector<Row>& rows) {
    Table<Row> table(rows);
    for_each_member(Of<Row>{}, [&](const char* name, auto member) { table.add(name, member); });
    return table.columns();
}

template <class T>
struct Reader {
    PYBIND11_TYPE_CASTER(T, py::detail::const_name("object"));

    bool load(py::handle from, bool /*convert*/) {
        read(from, value);
        return true;
    }
};

}  // namespace densecell::bindings

// A bound function can take as an argument whatever `read` can fill.
namespace pybind11::detail {

template <class T>
    requires densecell::detail::Listed<T> || std::is_same_v<T, densecell::Measured> ||
             std::is_same_v<T, densecell::Execution>
struct type_caster<T> : densecell::bindings::Reader<T> {};

template <>
struct type_caster<densecell::Layout> : densecell::bindings::Reader<densecell::Layout> {};

template <>
struct type_caster<densecell::bindings::AnyLayout>
    : densecell::bindings::Reader<densecell::bindings::AnyLayout> {};

}  // namespace pybind11::detail
