# The examples see only what an installed syncpt offers.
function(syncpt_example name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE syncpt::syncpt Threads::Threads)
endfunction()

syncpt_example(hello-server hello/server.c)
syncpt_example(hello-client hello/client.c)
syncpt_example(bank bank/audit.c bank/books.c bank/input.c bank/main.c bank/server.c bank/transfer.c)
syncpt_example(directed-server directed/server.c)
syncpt_example(directed-client directed/client.c)
syncpt_example(ticket-server scheduled/server.c)
syncpt_example(ticket-client scheduled/client.c)
syncpt_example(example-scheduler scheduled/scheduler.c)

# A user's program cannot link a sanitized library.
syncpt_tests(PLAIN_ONLY install_test manual_test)
if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/cobol/CMakeLists.txt)
  add_subdirectory(cobol)
endif()

if(TARGET syncpt::postgres AND TARGET syncpt::mariadb)
  foreach(part book stock billing client)
    syncpt_example(orders-${part} orders/${part}.c)
  endforeach()
  target_link_libraries(orders-book PRIVATE syncpt::postgres)
  target_link_libraries(orders-stock PRIVATE syncpt::mariadb)
endif()
