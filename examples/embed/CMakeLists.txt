cmake_minimum_required(VERSION 3.21)
project(embed LANGUAGES CXX)

find_package(densecell REQUIRED)
add_executable(embed embed.cpp)
target_link_libraries(embed PRIVATE densecell::densecell)
