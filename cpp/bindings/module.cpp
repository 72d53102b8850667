#include "convert.hpp"

namespace {

void translate(std::exception_ptr thrown) {
    const auto raise = [](const char* kind, const std::exception& error) {
        pybind11::set_error(pybind11::module_::import("densecell").attr(kind), error.what());
    };
    try {
        std::rethrow_exception(std::move(thrown));
    } catch (const densecell::InputError& error) {
        raise("InputError", error);
    } catch (const densecell::InfeasibleError& error) {
        raise("InfeasibleError", error);
    } catch (const std::bad_alloc&) {
        pybind11::set_error(PyExc_MemoryError,
                            "densecell ran out of memory. It needs most for the users of a drop on "
                            "each thread, and for each simulated design: try fewer cells, users, "
                            "threads or designs in one call");
    }
}

}  // namespace

PYBIND11_MODULE(_core, module) {
    pybind11::register_local_exception_translator(translate);
    module.def("version", &densecell::version);
    module.def("default_threads", &densecell::default_threads);
    module.def("instruction_set", &densecell::instruction_set);
    module.def("instruction_sets", &densecell::instruction_sets);

    densecell::bindings::bind_model(module);
    densecell::bindings::bind_theory(module);
    densecell::bindings::bind_geometry(module);
    densecell::bindings::bind_sums(module);
    densecell::bindings::bind_simulation(module);
    densecell::bindings::bind_link(module);
    densecell::bindings::bind_plan(module);
    densecell::bindings::bind_live(module);
}
