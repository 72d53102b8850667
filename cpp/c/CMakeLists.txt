# The C interface is always a shared library, so that other languages can load it.
add_library(densecell_c SHARED densecell_c.cpp)
densecell_configure_library(densecell_c)
target_link_libraries(densecell_c PRIVATE densecell)
# It has no version in its name: its functions only grow in number, and a wheel cannot hold links.
set_target_properties(densecell_c PROPERTIES CXX_VISIBILITY_PRESET hidden WINDOWS_EXPORT_ALL_SYMBOLS ON
                      INSTALL_RPATH $<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>)

if(DENSECELL_INSTALL)
  # Paths from the file's own folder keep it right wherever it is installed.
  file(RELATIVE_PATH to_headers ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
  configure_file(densecell.pc.in densecell.pc @ONLY)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/densecell.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endif()
