cmake_minimum_required(VERSION 3.21)
project(embed_c LANGUAGES C)

find_package(densecell REQUIRED)
add_executable(embed_c embed_c.c)
target_link_libraries(embed_c PRIVATE densecell::densecell_c $<$<BOOL:${UNIX}>:m>)
