# Builds a program that holds the whole product, as it was compiled for use, on the simulated machine.
# The product's calls go to whatever the machine, or one of the program's own sources, marks SIMULATED.
function(syncpt_simulated_program name)
  set(machine ${CMAKE_CURRENT_FUNCTION_LIST_DIR})
  file(GLOB sources CONFIGURE_DEPENDS ${machine}/*.c)
  list(REMOVE_ITEM sources ${machine}/bounds.c)
  list(APPEND sources ${ARGN})
  add_library(${name}_bounds OBJECT ${machine}/bounds.c)
  set(product ${CMAKE_CURRENT_BINARY_DIR}/${name}_product.o)
  add_custom_command(
    OUTPUT ${product}
    COMMAND ${machine}/link-product ${CMAKE_LINKER} ${product} $<TARGET_FILE:syncpt_internals>
            $<TARGET_OBJECTS:${name}_bounds> ${sources}
    DEPENDS syncpt_internals ${name}_bounds ${machine}/link-product ${machine}/product.ld ${sources})
  add_executable(${name} ${sources} ${product})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  # For the headers and the libraries. The product's object already has all of the archive's code.
  target_link_libraries(${name} PRIVATE syncpt_internals)
endfunction()
