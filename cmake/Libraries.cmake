# libsyncpt, shared and static.

add_library(syncpt SHARED $<TARGET_OBJECTS:syncpt_objects>)
add_library(syncpt::syncpt ALIAS syncpt)
set_target_properties(syncpt PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
target_include_directories(syncpt INTERFACE $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(syncpt PRIVATE PkgConfig::SYNCPT_LIBRARY_NEEDS Threads::Threads
                             INTERFACE $<BUILD_INTERFACE:syncpt_headers>)
# Its background thread outlives any dlclose().
target_link_options(syncpt PRIVATE LINKER:-z,nodelete)

# One object whose internal names are local, so that they cannot clash with an application's.
set(SYNCPT_ARCHIVE ${PROJECT_BINARY_DIR}/lib/libsyncpt.a)
add_custom_command(
  OUTPUT ${SYNCPT_ARCHIVE}
  COMMAND ${CMAKE_LINKER} -r -o syncpt.o $<TARGET_OBJECTS:syncpt_objects>
  COMMAND ${CMAKE_OBJCOPY} --localize-hidden syncpt.o
  COMMAND ${CMAKE_COMMAND} -E make_directory lib
  COMMAND ${CMAKE_AR} rcs ${SYNCPT_ARCHIVE} syncpt.o
  DEPENDS syncpt_objects $<TARGET_OBJECTS:syncpt_objects>
  WORKING_DIRECTORY ${PROJECT_BINARY_DIR}
  COMMAND_EXPAND_LISTS)
if(SYNCPT_INSTALL)
  add_custom_target(syncpt_static ALL DEPENDS ${SYNCPT_ARCHIVE})
endif()
