#pragma once

// Checked views of MATLAB's arrays and structs, and new ones for results. Whatever is wrong with an
// argument throws `InputError`. Ranges are the library's to check.

#include <mex.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "densecell/densecell.hpp"
#include "model/fields.hpp"
#include "support/check.hpp"

namespace densecell::matlab {

/// A matrix that is stored row by row, as the library takes it.
struct Matrix {
    std::size_t rows = 0;
    std::size_t columns = 0;
    std::vector<double> values{};
};

/// An argument or a field, with the name by which errors call it.
struct Value {
    std::string name;
    const mxArray* array;

    [[noreturn]] void refuse(const std::string& allowed) const {
        std::string shape;
        for (mwSize axis = 0; axis < mxGetNumberOfDimensions(array); ++axis) {
            shape += (axis > 0 ? "x" : "") + std::to_string(mxGetDimensions(array)[axis]);
        }
        throw InputError(name + " must be " + allowed + ", got a " + shape +
                         (mxIsSparse(array) ? " sparse" : "") +
                         (mxIsComplex(array) ? " complex " : " ") + mxGetClassName(array));
    }

    [[nodiscard]] Matrix matrix() const {
        if (!mxIsNumeric(array) || mxIsSparse(array) || mxIsComplex(array) ||
            mxGetNumberOfDimensions(array) != 2) {
            refuse("numbers that are real and full, in at most two dimensions");
        }
        // MATLAB converts any other class itself, and frees that copy when the call ends.
        auto* given = const_cast<mxArray*>(array);
        mxArray* doubles = given;
        if (!mxIsDouble(given) &&
            mexCallMATLABWithTrap(1, &doubles, 1, &given, "double") != nullptr) {
            refuse("numbers that can be converted to double");
        }
        const auto* data = static_cast<const double*>(mxGetData(doubles));
        Matrix read{mxGetM(doubles), mxGetN(doubles),
                    std::vector<double>(mxGetNumberOfElements(doubles))};
        for (std::size_t at = 0; at < read.values.size(); ++at) {
            read.values[at % read.rows * read.columns + at / read.rows] = data[at];
        }
        return read;
    }

    [[nodiscard]] std::vector<double> reals() const {
        Matrix read = matrix();
        if (read.rows > 1 && read.columns > 1) {
            refuse("a row or a column");
        }
        return std::move(read.values);
    }

    [[nodiscard]] std::vector<Count> wholes() const {
        std::vector<Count> counts;
        for (const double value : reals()) {
            detail::require(value == std::floor(value) && std::abs(value) < 0x1p53, name,
                            "whole and below 2^53", value);
            counts.push_back(static_cast<Count>(value));
        }
        return counts;
    }

    /// Indices that count from 1, as the library's from 0.
    [[nodiscard]] std::vector<Count> indices(double least, double greatest) const {
        const std::string each = "each of " + name;
        std::vector<Count> found = wholes();
        for (Count& index : found) {
            detail::check_range(each, static_cast<double>(index), least, greatest);
            --index;
        }
        return found;
    }

    [[nodiscard]] std::vector<Point> points() const {
        const Matrix read = matrix();
        if (read.columns != 2) {
            refuse("a matrix of two columns");
        }
        std::vector<Point> found;
        for (std::size_t row = 0; row < read.rows; ++row) {
            found.push_back({read.values[2 * row], read.values[2 * row + 1]});
        }
        return found;
    }

    [[nodiscard]] std::string text() const {
        if (!mxIsChar(array) || mxGetM(array) != 1) {
            refuse("text in single quotes");
        }
        char* characters = mxArrayToString(array);
        std::string copy = characters != nullptr ? characters : "";
        mxFree(characters);
        return copy;
    }

    /// The place of this text among some names.
    [[nodiscard]] std::size_t choice(const std::vector<std::string>& names) const {
        return detail::checked_choice(name, text(), names);
    }

    template <class T>
    void read(std::optional<T>& value) const {
        read(value.emplace());
    }

    void read(std::vector<Slope>& slopes) const {
        for (const Point& pair : points()) {
            slopes.push_back({pair.x, pair.y});
        }
    }

    template <class T>
    void read(T& value) const {
        if constexpr (std::is_enum_v<T>) {
            value = static_cast<T>(choice(detail::choices(value)));
        } else if (mxGetNumberOfElements(array) != 1) {
            refuse("a single value");
        } else if constexpr (std::is_same_v<T, bool>) {
            if (!mxIsLogical(array) || mxIsSparse(array)) {
                refuse("true or false");
            }
            value = mxIsLogicalScalarTrue(array);
        } else if constexpr (std::is_integral_v<T>) {
            const Count whole = wholes().front();
            detail::require(std::is_signed_v<T> || whole >= 0, name, "at least 0",
                            static_cast<double>(whole));
            value = static_cast<T>(whole);
        } else {
            value = reals().front();
        }
    }
};

/// A struct that is being read. `[]` stands for no struct, and for a field that is left out.
class Fields {
public:
    explicit Fields(Value value) : value_(std::move(value)) {
        if (value_.array != nullptr && is_blank(value_.array)) {
            value_.array = nullptr;
        }
        if (value_.array != nullptr &&
            (!mxIsStruct(value_.array) || mxGetNumberOfElements(value_.array) != 1)) {
            value_.refuse("a single struct");
        }
    }

    std::optional<Value> find(const char* name) {
        known_.emplace_back(name);
        const mxArray* field =
            value_.array != nullptr ? mxGetField(value_.array, 0, name) : nullptr;
        if (field == nullptr || is_blank(field)) {
            return std::nullopt;
        }
        return Value{value_.name + "." + name, field};
    }

    Value need(const char* name) {
        if (std::optional<Value> field = find(name)) {
            return *field;
        }
        throw InputError(value_.name + " needs the field " + name);
    }

    /// Leaves `value` as it is if there is no such field.
    template <class T>
    void read(const char* name, T& value) {
        if (const std::optional<Value> field = find(name)) {
            field->read(value);
        }
    }

    template <detail::Listed T>
    void read(const char* name, std::optional<T>& value) {
        if (const std::optional<Value> field = find(name)) {
            Fields inner(*field);
            inner.read_members(value.emplace());
            inner.finish();
        }
    }

    /// Reads each member of a struct from the field of its name, but for those in `others`.
    template <detail::Listed T>
    void read_members(T& value, const std::vector<std::string>& others = {}) {
        detail::for_each_member(detail::Of<T>{}, [&](const char* name, auto member) {
            if (std::find(others.begin(), others.end(), name) == others.end()) {
                read(name, value.*member);
            }
        });
    }

    /// Refuses any field that has not been asked for.
    void finish() const {
        for (int at = 0; value_.array != nullptr && at < mxGetNumberOfFields(value_.array); ++at) {
            const std::string name = mxGetFieldNameByNumber(value_.array, at);
            if (std::find(known_.begin(), known_.end(), name) == known_.end()) {
                throw InputError("unknown field '" + name + "' in " + value_.name +
                                 ". Known: " + detail::joined(known_));
            }
        }
    }

private:
    static bool is_blank(const mxArray* array) { return mxIsDouble(array) && mxIsEmpty(array); }

    Value value_;
    std::vector<std::string> known_;
};

inline mxArray* array_of(const Matrix& matrix) {
    mxArray* array = mxCreateDoubleMatrix(matrix.rows, matrix.columns, mxREAL);
    double* data = static_cast<double*>(mxGetData(array));
    for (std::size_t at = 0; at < matrix.values.size(); ++at) {
        data[at] = matrix.values[at % matrix.rows * matrix.columns + at / matrix.rows];
    }
    return array;
}

inline mxArray* column_of(std::vector<double> values) {
    return array_of({values.size(), 1, std::move(values)});
}

}  // namespace densecell::matlab
