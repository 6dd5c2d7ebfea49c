# Like the examples, it sees only what an installed syncpt offers.
add_executable(syncpt-bench)
syncpt_sources(syncpt-bench .)
target_compile_definitions(syncpt-bench PRIVATE _GNU_SOURCE SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(syncpt-bench PRIVATE syncpt::syncpt syncpt::postgres PkgConfig::SYNCPT_LIBRARY_NEEDS m)
add_dependencies(syncpt-bench syncpt_cli bank)
syncpt_tests(PLAIN_ONLY smoke_test)
