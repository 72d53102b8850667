cmake_minimum_required(VERSION 3.21)
project(densecell VERSION 0.3.0 LANGUAGES CXX
        DESCRIPTION "Energy-efficient design and simulation of dense cellular networks")

option(DENSECELL_PYTHON "Build the Python extension module" OFF)
option(DENSECELL_TESTS "Build the C++ tests" OFF)
option(DENSECELL_INSTALL "Install the library, its headers and its CMake package" ${PROJECT_IS_TOP_LEVEL})
option(DENSECELL_SCALAR "Use no vector extensions, as on compilers that lack them" OFF)
option(DENSECELL_WERROR "Make warnings errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

set(THREADS_PREFER_PTHREAD_FLAG ON)
find_package(Threads REQUIRED)
include(GNUInstallDirs)

# Gives a target of this project its settings. All are private, so none reaches a host.
function(densecell_configure target)
  target_compile_features(${target} PRIVATE cxx_std_20)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/cpp/src)
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_EXTENSIONS OFF
                                             CXX_SCAN_FOR_MODULES OFF)
  if(MSVC)
    target_compile_options(${target} PRIVATE /utf-8 /bigobj)
  else()
    # The model needs IEEE infinities and rounding, whatever flags a host builds with.
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wshadow
                           $<$<BOOL:${DENSECELL_WERROR}>:-Werror>
                           -fno-fast-math -fno-math-errno -fno-trapping-math -ffp-contract=off)
  endif()
  if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION MATCHES "^12")
    # GCC 12 warns falsely of overlap when a literal is joined to a std::string.
    target_compile_options(${target} PRIVATE -Wno-restrict)
  endif()
endfunction()

# The same for a library that hosts link, with its public name, headers and version.
function(densecell_configure_library target)
  densecell_configure(${target})
  add_library(densecell::${target} ALIAS ${target})
  target_compile_definitions(${target} PRIVATE DENSECELL_VERSION="${PROJECT_VERSION}")
  target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>
                                              $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
endfunction()

add_subdirectory(cpp/src)
add_subdirectory(cpp/c)

if(DENSECELL_PYTHON)
  add_subdirectory(cpp/bindings)
endif()
if(DENSECELL_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()

if(DENSECELL_INSTALL)
  include(CMakePackageConfigHelpers)
  set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/densecell)
  install(TARGETS densecell densecell_c EXPORT densecellTargets)
  install(DIRECTORY cpp/include/densecell DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(EXPORT densecellTargets NAMESPACE densecell:: DESTINATION ${package_dir})
  # A program written against one release builds with every later one.
  write_basic_package_version_file(densecellConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
  install(FILES cpp/densecellConfig.cmake ${PROJECT_BINARY_DIR}/densecellConfigVersion.cmake
          DESTINATION ${package_dir})
endif()
