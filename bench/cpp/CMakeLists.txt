cmake_minimum_required(VERSION 3.21)
project(densecell_bench LANGUAGES CXX)

find_package(densecell REQUIRED)
add_executable(gains gains.cpp)
target_link_libraries(gains PRIVATE densecell::densecell)

add_executable(peak peak.cpp)
target_compile_options(peak PRIVATE -march=native -ffp-contract=fast)
