add_subdirectory(scripted)
syncpt_sources(syncpt_cli .)

# The power cut's shim. It is preloaded into programs that were built without any sanitizer.
add_library(syncpt_shim MODULE shim/shim.c ${PROJECT_SOURCE_DIR}/base/crash_kit.c)
target_compile_definitions(syncpt_shim PRIVATE _GNU_SOURCE)
target_include_directories(syncpt_shim PRIVATE ${PROJECT_SOURCE_DIR})
target_compile_options(syncpt_shim PRIVATE -fno-sanitize=all)
target_link_options(syncpt_shim PRIVATE -fno-sanitize=all)
target_link_libraries(syncpt_shim PRIVATE ${CMAKE_DL_LIBS})
set_source_files_properties(shim/shim.c PROPERTIES COMPILE_OPTIONS -fvisibility=default)
set_target_properties(syncpt_shim PROPERTIES PREFIX "" OUTPUT_NAME power-cut
                                             LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/syncpt)
syncpt_install(TARGETS syncpt_shim DESTINATION ${CMAKE_INSTALL_LIBDIR}/syncpt)
add_dependencies(syncpt_cli syncpt_shim)
set_source_files_properties(crashtest.c TARGET_DIRECTORY syncpt_cli
                            PROPERTIES COMPILE_DEFINITIONS BIN_TO_LIB="${SYNCPT_BIN_TO_LIB}")

syncpt_tests()
if(NOT SYNCPT_TESTS)
  return()
endif()

foreach(name ledger relay vault)
  add_executable(${name} tests/programs/${name}.c)
  target_link_libraries(${name} PRIVATE syncpt::syncpt)
endforeach()

# Under a sanitizer a sweep takes several times as long, and an installed copy would need its users
# to be built with the same one.
if(NOT SYNCPT_SANITIZE)
  add_test(NAME kit_sweeps COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/tests/sweeps.sh ${PROJECT_BINARY_DIR})
  add_test(NAME kit_installed COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/tests/installed.sh ${PROJECT_BINARY_DIR})
  set_tests_properties(kit_sweeps kit_installed PROPERTIES TIMEOUT 3000)
  set_tests_properties(kit_sweeps PROPERTIES PROCESSORS 2)
endif()
