syncpt_tests()

# It is preloaded ahead of any sanitizer's runtime, and so must not need one.
add_library(scenarios_shim MODULE tests/shim/shim.c)
target_compile_definitions(scenarios_shim PRIVATE _GNU_SOURCE)
target_compile_options(scenarios_shim PRIVATE -fno-sanitize=all -fno-builtin -fvisibility=default)
target_link_options(scenarios_shim PRIVATE -fno-sanitize=all)
target_link_libraries(scenarios_shim PRIVATE ${CMAKE_DL_LIBS})

target_compile_definitions(scenarios_test_helpers PRIVATE SHIM="$<TARGET_FILE:scenarios_shim>")
add_dependencies(scenarios_test_helpers scenarios_shim)
