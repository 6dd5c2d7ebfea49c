# What `cmake --install` puts beside the headers and modules, which their own folders install.
# Each file finds the others by a relative path, so that the prefix can be chosen late, or moved.

install(TARGETS syncpt syncpt_cli EXPORT syncpt)
install(FILES ${SYNCPT_ARCHIVE} TYPE LIB)

set(doc_dir ${CMAKE_INSTALL_DATAROOTDIR}/doc/syncpt)
install(FILES ../README.md ../NOTICE DESTINATION ${doc_dir})
install(DIRECTORY ../docs DESTINATION ${doc_dir})

include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/syncpt)
get_property(client_libraries GLOBAL PROPERTY SYNCPT_CLIENT_LIBRARIES)
configure_file(syncpt-config.cmake.in syncpt-config.cmake @ONLY)
write_basic_package_version_file(syncpt-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT syncpt NAMESPACE syncpt:: FILE syncpt-targets.cmake DESTINATION ${package_dir})
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/syncpt-config.cmake
              ${CMAKE_CURRENT_BINARY_DIR}/syncpt-config-version.cmake DESTINATION ${package_dir})

file(RELATIVE_PATH pc_to_include ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(syncpt.pc.in syncpt.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/syncpt.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

install(FILES completion.bash RENAME syncpt
        DESTINATION ${CMAKE_INSTALL_DATAROOTDIR}/bash-completion/completions)

# The pages come from running the command.
if(NOT CMAKE_CROSSCOMPILING AND NOT SYNCPT_SANITIZE)
  add_custom_command(
    OUTPUT man1/syncpt.1
    COMMAND ${CMAKE_COMMAND} -E rm -rf man1
    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/manual-pages $<TARGET_FILE:syncpt_cli> man1 "${PROJECT_DESCRIPTION}"
    DEPENDS syncpt_cli manual-pages help-to-roff.awk
    VERBATIM)
  add_custom_target(syncpt_manual_pages ALL DEPENDS man1/syncpt.1)
  install(DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/man1 TYPE MAN)
endif()

if(is_top_level)
  include(debian/Package.cmake)
endif()

# A user's program cannot link a sanitized library.
if(SYNCPT_TESTS AND NOT SYNCPT_SANITIZE)
  syncpt_tests(SHARED)
  set_tests_properties(packaging_template_test PROPERTIES PROCESSORS 2)
endif()
