add_executable(densecell_tests main.cpp test_cores.cpp test_fading.cpp test_gains.cpp test_links.cpp
                               test_model.cpp test_needs.cpp test_plan.cpp test_reach.cpp
                               test_simulation.cpp)
densecell_configure(densecell_tests)
target_link_libraries(densecell_tests PRIVATE densecell::densecell Threads::Threads)
add_test(NAME densecell_tests COMMAND densecell_tests)
