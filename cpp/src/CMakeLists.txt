add_library(densecell)

# A folder's files are compiled as one, which saves much of the time that a build takes.
function(densecell_add_folder folder)
  list(TRANSFORM ARGN REPLACE ".+" "${folder}/\\0.cpp" OUTPUT_VARIABLE sources)
  target_sources(densecell PRIVATE ${sources})
  set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${folder})
endfunction()
if(NOT DEFINED CMAKE_UNITY_BUILD)
  set_target_properties(densecell PROPERTIES UNITY_BUILD ON)
endif()
set_target_properties(densecell PROPERTIES UNITY_BUILD_MODE GROUP)

densecell_add_folder(dimensioning common_drops design_search dimension)
densecell_add_folder(geometry ensemble_plan hexagons polygon region sampler site_plan tile_tree voronoi)
densecell_add_folder(kernels dispatch)
densecell_add_folder(link bounds cluster_plan inputs rates site_model)
densecell_add_folder(live backtest descent grid overlaps run tune)
densecell_add_folder(model gain_fit model network_model pathloss presets theory validate)
densecell_add_folder(planning day_search evaluator figures hour_search moves plan problem
                     settings_search sizing)
densecell_add_folder(radio attachment cell_rows channel channel_gains link_sums loaded_drop
                     mean_gain radio_network suppressed_sinr surroundings)
densecell_add_folder(scattered area_demand links_in_columns links_in_rows links_in_shortlists
                     sample_links scorer shortlists user_pool)
densecell_add_folder(search density grid problem row search simulated surrogate)
densecell_add_folder(simulation by_distance by_links measure pilots runner service simulation
                     tally tile_scorer workload)
densecell_add_folder(sums allocate_power assign_pilots downlink_gains gains interference multipoles
                     reach sources tile_sums workspace)
densecell_add_folder(support check cores distribution workers)

add_library(densecell::densecell ALIAS densecell)
densecell_configure(densecell)
target_compile_features(densecell PUBLIC cxx_std_20)
target_compile_definitions(densecell PRIVATE DENSECELL_VERSION="${PROJECT_VERSION}")
target_include_directories(densecell PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>
                                            $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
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
