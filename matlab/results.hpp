#pragma once

// The library's results, as MATLAB structs with the Python names.

#include "arrays.hpp"

namespace densecell::matlab {

inline void add_field(mxArray* to, const std::string& name, mxArray* value) {
    mxSetFieldByNumber(to, 0, mxAddField(to, name.c_str()), value);
}

inline mxArray* written(double value) { return mxCreateDoubleScalar(value); }
inline mxArray* written(Count value) { return written(static_cast<double>(value)); }
inline mxArray* written(bool value) { return mxCreateLogicalScalar(value); }
inline mxArray* written(std::optional<double> density) {
    return written(density.value_or(infinity));
}

/// The percentiles from 1 to 99, so that each is its own index.
inline mxArray* written(const Distribution& distribution) {
    Matrix row{1, 99};
    for (int percent = 1; percent <= 99; ++percent) {
        row.values.push_back(distribution.percentile(percent));
    }
    return array_of(row);
}

/// A column for each figure, and one more for the standard error of an estimate.
inline mxArray* written(const std::vector<SiteResult>& sites) {
    mxArray* columns = mxCreateStructMatrix(1, 1, 0, nullptr);
    const auto add = [&](const std::string& name, const auto& figure) {
        std::vector<double> column;
        std::ranges::transform(sites, std::back_inserter(column), figure);
        add_field(columns, name, column_of(column));
    };
    detail::for_each_member(detail::Of<SiteResult>{}, [&](const std::string& name, auto member) {
        if constexpr (std::is_same_v<decltype(member), Estimate SiteResult::*>) {
            add(name, [member](const SiteResult& site) { return (site.*member).mean; });
            add(name + "_stderr",
                [member](const SiteResult& site) { return (site.*member).standard_error; });
        } else {
            add(name, member);
        }
    });
    return columns;
}

template <detail::Listed T>
mxArray* written(const T& value) {
    mxArray* fields = mxCreateStructMatrix(1, 1, 0, nullptr);
    detail::for_each_member(detail::Of<T>{}, [&](const char* name, auto member) {
        add_field(fields, name, written(value.*member));
    });
    return fields;
}

}  // namespace densecell::matlab
