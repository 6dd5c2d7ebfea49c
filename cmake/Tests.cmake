# Builds each tests/*_test.c of a folder as a cmocka program, and runs it and each tests/*_test.sh
# through ctest. The folder's other tests/*.c go into each of its programs.

pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)

file(GLOB harness_sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/base/tests/harness/*.c)
add_library(harness STATIC ${harness_sources})
target_compile_definitions(harness PUBLIC _GNU_SOURCE BIN_DIR="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}"
                                          SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_compile_options(harness PUBLIC -Wno-conversion -Wno-missing-prototypes -Wno-cast-qual
                                      -Wno-missing-field-initializers)
# Optimising the tests' own code would take four times as long as compiling it.
target_compile_options(harness PUBLIC -O0)
target_include_directories(harness PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(harness PUBLIC syncpt_headers PkgConfig::CMOCKA PkgConfig::SYNCPT_NODE_NEEDS)

add_library(test_harness INTERFACE)
target_link_libraries(test_harness INTERFACE harness syncpt_internals)

# HELPERS_FROM names other folders whose helpers the tests use. PLAIN_ONLY names tests, such as
# burst_test, that sanitized builds leave out. SHARED tests link libsyncpt.so, as a user's
# program does, and cannot reach its internals.
function(syncpt_tests)
  cmake_parse_arguments(PARSE_ARGV 0 arg "SHARED" "" "HELPERS_FROM;PLAIN_ONLY")
  set(harness test_harness)
  if(arg_SHARED)
    set(harness harness syncpt Threads::Threads)
  endif()
  get_filename_component(folder ${CMAKE_CURRENT_SOURCE_DIR} NAME)
  file(GLOB helpers CONFIGURE_DEPENDS tests/*.c)
  list(FILTER helpers EXCLUDE REGEX "_test\\.c$")
  if(helpers)
    add_library(${folder}_test_helpers STATIC ${helpers})
    target_link_libraries(${folder}_test_helpers PUBLIC ${harness})
    list(PREPEND arg_HELPERS_FROM ${folder})
  endif()
  list(TRANSFORM arg_HELPERS_FROM APPEND _test_helpers)

  file(GLOB tests CONFIGURE_DEPENDS tests/*_test.c tests/*_test.sh)
  foreach(test IN LISTS tests)
    get_filename_component(name ${test} NAME_WE)
    if(SYNCPT_SANITIZE AND name IN_LIST arg_PLAIN_ONLY)
      continue()
    endif()
    set(name ${folder}_${name})
    if(test MATCHES "\\.c$")
      add_executable(${name} ${test})
      set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
      target_link_libraries(${name} PRIVATE ${arg_HELPERS_FROM} ${harness})
      add_test(NAME ${name} COMMAND ${name})
    else()
      add_test(NAME ${name} COMMAND ${test} ${PROJECT_BINARY_DIR})
    endif()
    set_tests_properties(${name} PROPERTIES TIMEOUT 3000)
  endforeach()
endfunction()
