#pragma once

// Running the core without Python's global lock. Once the interpreter is exiting, it ends any other
// thread that asks for the lock by unwinding its stack, which aborts a process that has C++ frames
// there. Such a thread is put to sleep instead, as Python itself does from 3.14 on.

#include <pybind11/pybind11.h>

#include <optional>

#include "densecell/execution.hpp"

namespace densecell::bindings {

/// An execution that answers Ctrl-C, and tells `progress` unless that is None. The caller keeps
/// `progress` alive.
Execution interruptible(std::optional<Count> threads, pybind11::handle progress = {});

/// Lets other Python threads run for as long as it lives.
class ReleasedLock {
public:
    ReleasedLock() : state_(PyEval_SaveThread()) {}
    ~ReleasedLock();
    ReleasedLock(const ReleasedLock&) = delete;
    ReleasedLock& operator=(const ReleasedLock&) = delete;

private:
    PyThreadState* state_;
};

template <class Work>
auto without_gil(const Work& work) {
    const ReleasedLock released;
    return work();
}

}  // namespace densecell::bindings
