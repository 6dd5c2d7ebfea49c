cmake_minimum_required(VERSION 3.20)
project(@NAME@ LANGUAGES C)

set(CMAKE_C_STANDARD 11)
add_compile_options(-Wall -Wextra)
find_package(syncpt REQUIRED)

add_executable(server server.c)
add_executable(client client.c)
target_link_libraries(server PRIVATE syncpt::syncpt)
target_link_libraries(client PRIVATE syncpt::syncpt)

enable_testing()
set(config ${PROJECT_SOURCE_DIR}/syncpt.conf)
set(tests ${PROJECT_SOURCE_DIR}/tests)

add_test(NAME commit_and_backout
         COMMAND syncpt::cli run --config ${config} --
                 ${tests}/commit_and_backout.sh $<TARGET_FILE:syncpt::cli>
                 $<TARGET_FILE:server> $<TARGET_FILE:client>)

# These are shell commands, which run in a scratch directory. The client's first unit backs out.
set(client "\"$<TARGET_FILE:client>\"")
add_test(NAME crash_sweep
         COMMAND syncpt::cli crashtest --strict --config ${config} --report crash-report.html
                 --server "\"$<TARGET_FILE:server>\" accounts"
                 --client "${client} add alice 5 bob -5; ${client} add alice 70 bob 30"
                 --check "\"${tests}/check_after_crash.sh\" ${client}")
