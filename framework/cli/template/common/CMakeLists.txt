cmake_minimum_required(VERSION 3.20)
project(@NAME@ LANGUAGES C)

set(CMAKE_C_STANDARD 11)
add_compile_options(-Wall -Wextra)
@if store
find_package(syncpt REQUIRED)
@end
@if postgresql
find_package(syncpt REQUIRED COMPONENTS postgres)
@end

add_executable(client client.c ask.c)
target_link_libraries(client PRIVATE syncpt::syncpt)

add_executable(server server.c serve.c accounts.c balances.c)
target_link_libraries(server PRIVATE syncpt::syncpt)
@if postgresql
target_link_libraries(server PRIVATE syncpt::postgres)
@end
@if callable

find_package(Threads REQUIRED)
target_sources(server PRIVATE queue.c dialogue.c)
target_link_libraries(server PRIVATE Threads::Threads)
@end

enable_testing()
set(config ${PROJECT_SOURCE_DIR}/syncpt.conf)
set(tests ${PROJECT_SOURCE_DIR}/tests)
set(syncpt $<TARGET_FILE:syncpt::cli>)
@if postgresql
list(PREPEND syncpt ${PROJECT_SOURCE_DIR}/with-database)
@end

add_test(NAME commit_and_backout
         COMMAND ${syncpt} run --config ${config} --
                 ${tests}/commit_and_backout.sh $<TARGET_FILE:syncpt::cli>
                 $<TARGET_FILE:server> $<TARGET_FILE:client>)

# These are shell commands, which run in a scratch directory. Cases run side by side, so each has a
# random tag for the names of its accounts.
add_test(NAME crash_sweep
         COMMAND ${syncpt} crashtest --strict --config ${config} --report crash-report.html
                 --setup "cat /proc/sys/kernel/random/uuid >tag.txt"
                 --server "\"$<TARGET_FILE:server>\" BALANCES"
                 --client "\"${tests}/work_before_crash.sh\" \"$<TARGET_FILE:client>\""
                 --check "\"${tests}/check_after_crash.sh\" \"$<TARGET_FILE:client>\"")
