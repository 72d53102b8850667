#pragma once

// What every binding file shares: views of the Python layer's values, and arrays for its results.

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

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

namespace densecell::bindings {

namespace py = pybind11;

py::dict table_of_runs(std::span<const Simulation> runs);

void bind_dimension(py::module_& module);
void bind_geometry(py::module_& module);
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

/// An array whose last axis holds x and y.
std::span<const Point> points_in(const Array<double>& array);
Array<double> array_of(std::span<const Point> points);
Array<double> array_of(std::span<const double> values);

using AnyLayout = std::variant<Layout, Ensemble>;

/// Calls `job` with the layout or the ensemble, without the GIL.
template <class Job>
auto run_on(const AnyLayout& layout, const Job& job) {
    return without_gil([&] { return std::visit(job, layout); });
}

Scenario scenario_from(const py::handle& object);
py::dict fields_of(Scenario scenario);
Layout layout_from(const py::handle& layout);
AnyLayout any_layout_from(const py::handle& layout);
std::optional<PowerControl> control_from(const py::handle& control);
std::optional<Downlink> downlink_from(const py::handle& downlink);
std::optional<Service> service_from(const py::handle& service);
std::optional<Measured> measured_from(const py::handle& measured);

/// One flat array of a table that the Python layer has broadcast, or none for None.
template <class T>
class Column {
public:
    Column(const py::dict& table, const char* name) {
        if (const py::object values = table[name]; !values.is_none()) {
            array_ = values.cast<Array<T>>();
        }
    }

    [[nodiscard]] std::optional<T> operator[](std::size_t row) const {
        return array_ ? std::optional(*array_->data(row)) : std::nullopt;
    }

private:
    std::optional<Array<T>> array_;
};

std::vector<Design> designs_from(const py::dict& table);

/// Builds a dict of arrays, one for each field of some rows.
template <class Row>
class Table {
public:
    explicit Table(std::span<const Row> rows) : rows_(rows) {}

    /// The field is a member pointer or a function, applied to the row or to its member `part`.
    template <class Field, class Part = std::identity>
    Table& add(const char* name, Field field, Part part = {}) {
        using Value = std::decay_t<decltype(std::invoke(field, std::invoke(part, rows_[0])))>;
        Array<Value> column(static_cast<py::ssize_t>(rows_.size()));
        Value* values = column.mutable_data();
        for (const Row& row : rows_) {
            *values++ = std::invoke(field, std::invoke(part, row));
        }
        columns_[name] = column;
        return *this;
    }

    template <class Part>
    Table& add_design(Part part) {
        return add("antennas", &Design::antennas, part)
            .add("users", &Design::users, part)
            .add("pilot_reuse", &Design::pilot_reuse, part)
            .add("snr", &Design::snr, part)
            .add(
                "bs_density",
                [](const Design& design) { return design.bs_density.value_or(infinity); }, part);
    }

    template <class Part>
    Table& add_power(Part part) {
        return add("transmit_w", &Power::transmit_w, part)
            .add("static_w", &Power::static_w, part)
            .add("users_w", &Power::users_w, part)
            .add("antennas_w", &Power::antennas_w, part)
            .add("processing_w", &Power::processing_w, part)
            .add("coding_w", &Power::coding_w, part)
            .add("downlink_w", &Power::downlink_w, part)
            .add("total_w", &Power::total_w, part);
    }

    /// Adds the mean under `name`, and the standard error under that with "_stderr".
    template <class Part>
    Table& add_estimate(const std::string& name, Part part) {
        return add(name.c_str(), &Estimate::mean, part)
            .add((name + "_stderr").c_str(), &Estimate::standard_error, part);
    }

    template <class Part>
    Table& add_moments(Part part) {
        return add("m1", &Moments::m1, part)
            .add("m2", &Moments::m2, part)
            .add("same", &Moments::same, part)
            .add("other", &Moments::other, part)
            .add("mean_pathloss", &Moments::mean_pathloss, part);
    }

    [[nodiscard]] const py::dict& columns() const { return columns_; }

private:
    std::span<const Row> rows_;
    py::dict columns_;
};

}  // namespace densecell::bindings
