find_program(COBC cobc)
if(NOT COBC)
  message(STATUS "GnuCOBOL's cobc was not found, so the COBOL example is left out")
  return()
endif()

add_library(cobol-books STATIC books.c)
target_link_libraries(cobol-books PRIVATE syncpt::syncpt)

# What `pkg-config --cflags --libs syncpt` gives for an installed syncpt.
set(flags -I ${SYNCPT_GENERATED}/include -L ${CMAKE_LIBRARY_OUTPUT_DIRECTORY} -lsyncpt
          -Q -Wl,-rpath,${CMAKE_LIBRARY_OUTPUT_DIRECTORY})
if(SYNCPT_SANITIZE)
  list(APPEND flags -Q -fsanitize=${SYNCPT_SANITIZE})
endif()
file(GLOB copybooks ${SYNCPT_GENERATED}/include/*.cpy)

foreach(name client server)
  set(program ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/cobol-${name})
  add_custom_command(
    OUTPUT ${program}
    COMMAND ${COBC} -x -fstatic-call -Wall -o ${program} ${CMAKE_CURRENT_SOURCE_DIR}/${name}.cob
            -L $<TARGET_FILE_DIR:cobol-books> -lcobol-books ${flags}
    DEPENDS ${name}.cob ${copybooks} cobol-books syncpt
    VERBATIM)
  list(APPEND programs ${program})
endforeach()
add_custom_target(cobol-examples ALL DEPENDS ${programs})

syncpt_tests()
if(SYNCPT_TESTS)
  list(JOIN flags "' '" quoted)
  target_compile_definitions(cobol_cobol_test PRIVATE COBOL_FLAGS="'${quoted}'")
endif()
