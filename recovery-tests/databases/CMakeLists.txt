syncpt_tests(SHARED PLAIN_ONLY orders_test failover_test)
target_link_libraries(databases_test_helpers PUBLIC syncpt::postgres syncpt::mariadb syncpt::xa)

find_library(BERKELEY_DB db-5.3 REQUIRED)
target_link_libraries(databases_berkeley_test PRIVATE ${BERKELEY_DB})
target_compile_definitions(databases_berkeley_test PRIVATE BERKELEY_DB="${BERKELEY_DB}")

add_library(scripted_switch SHARED tests/programs/scripted_switch.c)
target_link_libraries(scripted_switch PRIVATE syncpt::xa)
target_include_directories(scripted_switch PRIVATE ${PROJECT_SOURCE_DIR})
target_compile_definitions(scripted_switch PRIVATE _GNU_SOURCE)
target_link_libraries(databases_xa_test PRIVATE scripted_switch)
