#pragma once

// Running the core without Python's global lock. Once the interpreter is exiting, it ends any other
// thread that asks for the lock by unwinding its stack, which aborts a process that has C++ frames
// there. Such a thread is put to sleep instead, as Python itself does from 3.14 on.

#include <pybind11/pybind11.h>

#include <chrono>
#include <optional>
#include <thread>

#include "densecell/execution.hpp"

namespace densecell::bindings {

namespace py = pybind11;

/// Makes calls into Python's C interface, and sleeps for good if Python ends this thread in them.
/// They throw nothing else. It is never inlined, since a destructor may not be unwound at all.
template <class Calls>
PYBIND11_NOINLINE void sleep_if_ended(const Calls& calls) {
    struct Sleeper {
        bool ended = true;
        ~Sleeper() {
            while (ended) {
                std::this_thread::sleep_for(std::chrono::hours(1));
            }
        }
    } sleeper;
    calls();
    sleeper.ended = false;
}

/// Returns false, with Python's error set, if a signal handler or `progress` raised.
inline bool report(py::handle progress, double share) {
    if (PyErr_CheckSignals() != 0) {
        return false;
    }
    if (!progress || progress.is_none()) {
        return true;
    }
    PyObject* result = PyObject_CallFunction(progress.ptr(), "d", share);
    Py_XDECREF(result);
    return result != nullptr;
}

/// An execution that answers Ctrl-C, and tells `progress` unless that is None. The caller keeps
/// `progress` alive.
inline Execution interruptible(std::optional<Count> threads, py::handle progress = {}) {
    // The core reports on the calling thread only, so that thread's state serves.
    return {threads, [progress, state = PyThreadState_Get()](double share) {
                bool fine = false;
                sleep_if_ended([&] {
                    PyEval_RestoreThread(state);
                    fine = report(progress, share);
                });
                const std::optional error =
                    fine ? std::nullopt : std::optional(py::error_already_set());
                PyEval_SaveThread();
                if (error) {
                    throw py::error_already_set(*error);
                }
                return true;
            }};
}

/// Lets other Python threads run for as long as it lives.
class ReleasedLock {
public:
    ReleasedLock() : state_(PyEval_SaveThread()) {}
    ~ReleasedLock() {
        sleep_if_ended([this] { PyEval_RestoreThread(state_); });
    }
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
