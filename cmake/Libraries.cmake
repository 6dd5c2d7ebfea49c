# libsyncpt, shared and static, and what lets other projects find it.

add_library(syncpt SHARED $<TARGET_OBJECTS:syncpt_objects>)
add_library(syncpt::syncpt ALIAS syncpt)
set_target_properties(syncpt PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
target_include_directories(syncpt INTERFACE $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(syncpt PRIVATE PkgConfig::SYNCPT_LIBRARY_NEEDS Threads::Threads
                             INTERFACE $<BUILD_INTERFACE:syncpt_headers>)
# Its background thread outlives any dlclose().
target_link_options(syncpt PRIVATE LINKER:-z,nodelete)

# One object whose internal names are local, so that they cannot clash with an application's.
set(archive ${PROJECT_BINARY_DIR}/lib/libsyncpt.a)
add_custom_command(
  OUTPUT ${archive}
  COMMAND ${CMAKE_LINKER} -r -o syncpt.o $<TARGET_OBJECTS:syncpt_objects>
  COMMAND ${CMAKE_OBJCOPY} --localize-hidden syncpt.o
  COMMAND ${CMAKE_COMMAND} -E make_directory lib
  COMMAND ${CMAKE_AR} rcs ${archive} syncpt.o
  DEPENDS syncpt_objects $<TARGET_OBJECTS:syncpt_objects>
  WORKING_DIRECTORY ${PROJECT_BINARY_DIR}
  COMMAND_EXPAND_LISTS)
add_custom_target(syncpt_static ALL DEPENDS ${archive})

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/syncpt)
install(TARGETS syncpt syncpt_cli EXPORT syncpt)
install(FILES ${archive} TYPE LIB)
install(EXPORT syncpt NAMESPACE syncpt:: FILE syncpt-config.cmake DESTINATION ${package_dir})
install(FILES README.md NOTICE TYPE DOC)

include(CMakePackageConfigHelpers)
write_basic_package_version_file(${PROJECT_BINARY_DIR}/syncpt-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/syncpt-config-version.cmake DESTINATION ${package_dir})

# Relative to the file itself, so that `cmake --install --prefix` can choose any place.
file(RELATIVE_PATH pc_to_include ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/syncpt.pc.in syncpt.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/syncpt.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
