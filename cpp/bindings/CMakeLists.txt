find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 3.0 CONFIG REQUIRED)

pybind11_add_module(_core MODULE NO_EXTRAS module.cpp geometry.cpp link.cpp live.cpp model.cpp
                    plan.cpp simulation.cpp sums.cpp theory.cpp)
densecell_configure(_core)
target_link_libraries(_core PRIVATE densecell)
# Parsing pybind11 once, and optimising glue lightly, halves the time an install takes.
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
if(NOT MSVC)
  target_compile_options(_core PRIVATE $<$<CONFIG:Release>:-O1>)
endif()
install(TARGETS _core DESTINATION densecell)
