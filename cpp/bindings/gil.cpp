#include "gil.hpp"

#include <chrono>
#include <thread>

namespace densecell::bindings {
namespace {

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
bool report(py::handle progress, double share) {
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

}  // namespace

ReleasedLock::~ReleasedLock() {
    sleep_if_ended([this] { PyEval_RestoreThread(state_); });
}

Execution interruptible(std::optional<Count> threads, py::handle progress) {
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

}  // namespace densecell::bindings
