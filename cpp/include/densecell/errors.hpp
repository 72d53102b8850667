#pragma once

#include <stdexcept>

namespace densecell {

/// An argument is not allowed. The message names the field, its value and what is allowed.
class InputError : public std::invalid_argument {
public:
    using std::invalid_argument::invalid_argument;
};

/// The arguments are valid, but no design meets them. The message says what can be met.
class InfeasibleError : public std::domain_error {
public:
    using std::domain_error::domain_error;
};

/// A progress callback returned false.
class Cancelled : public std::runtime_error {
public:
    Cancelled() : std::runtime_error("the call was cancelled by its progress callback") {}
};

}  // namespace densecell
