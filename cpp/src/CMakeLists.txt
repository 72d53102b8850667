add_library(densecell)

# A folder's files are compiled as one, which saves much of the time that a build takes.
foreach(folder dimensioning geometry link live model planning radio scattered search simulation sums
        support)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  target_sources(densecell PRIVATE ${sources})
  set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${folder})
endforeach()
target_sources(densecell PRIVATE kernels/dispatch.cpp)
if(NOT DEFINED CMAKE_UNITY_BUILD)
  set_target_properties(densecell PROPERTIES UNITY_BUILD ON)
endif()
set_target_properties(densecell PROPERTIES UNITY_BUILD_MODE GROUP)

densecell_configure_library(densecell)
target_compile_features(densecell PUBLIC cxx_std_20)
target_link_libraries(densecell PRIVATE Threads::Threads)
# Releases keep source compatibility, not binary: structs may gain fields.
set_target_properties(densecell PROPERTIES VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
                      WINDOWS_EXPORT_ALL_SYMBOLS ON)
if(NOT BUILD_SHARED_LIBS)
  set_target_properties(densecell PROPERTIES CXX_VISIBILITY_PRESET hidden)
endif()

# The one kernel source, compiled for an instruction set with the flags that follow its name.
function(densecell_add_kernels name)
  set(target densecell_${name}_kernels)
  add_library(${target} OBJECT kernels/kernels.cpp)
  densecell_configure(${target})
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/cpp/include)
  target_compile_definitions(${target} PRIVATE DENSECELL_KERNELS=${name}_kernels
                             $<$<BOOL:${DENSECELL_SCALAR}>:DENSECELL_SCALAR>)
  if(NOT MSVC)
    target_compile_options(${target} PRIVATE -ffp-contract=fast $<$<NOT:$<CONFIG:Debug>>:-O3> ${ARGN})
  endif()
  set_target_properties(${target} PROPERTIES CXX_VISIBILITY_PRESET hidden)
  target_sources(densecell PRIVATE $<TARGET_OBJECTS:${target}>)
endfunction()

densecell_add_kernels(baseline)
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" DENSECELL_X86_64)
if(DENSECELL_X86_64 AND NOT MSVC AND NOT DENSECELL_SCALAR)
  set(wide_flags -mfma)
  if((WIN32 OR CYGWIN) AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    # There GCC aligns the stack to 16 bytes, yet moves wider vectors to it as if they were aligned.
    # This needs binutils 2.38.
    list(APPEND wide_flags -Wa,-muse-unaligned-vector-move)
  endif()
  densecell_add_kernels(avx2 -mavx2 ${wide_flags})
  densecell_add_kernels(avx512 -mavx512f -mavx512dq -mprefer-vector-width=512 ${wide_flags})
  target_compile_definitions(densecell PRIVATE DENSECELL_X86_KERNELS)
endif()
