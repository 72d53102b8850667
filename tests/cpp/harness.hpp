#pragma once

// As little of a test framework as will do: the build may download nothing.

#include <cmath>
#include <densecell/densecell.hpp>
#include <string_view>

bool register_test(const char* name, void (*test)());
void check(bool holds, const char* what, const char* file, int line);

/// How often the program has called the plain operator new.
long allocations();

#define TEST(name)                                               \
    static void name();                                          \
    static const bool name##_known = register_test(#name, name); \
    static void name()

#define CHECK(...) check(static_cast<bool>(__VA_ARGS__), #__VA_ARGS__, __FILE__, __LINE__)

inline bool near(double found, double right, double relative) {
    return std::abs(found - right) <= relative * std::abs(right);
}

/// Whether the call throws that error, with `words` in its message.
template <class Error, class Call>
bool throws(std::string_view words, const Call& call) {
    try {
        call();
    } catch (const Error& error) {
        return std::string_view(error.what()).find(words) != std::string_view::npos;
    }
    return false;
}
