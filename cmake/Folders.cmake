# The targets that every folder adds to, and the functions with which it does.

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS ON)
set(CMAKE_DEBUG_POSTFIX "") # modules are loaded by name
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

add_compile_options(
  -Wall -Wextra -Wconversion -Wshadow -Wformat=2 -Wstrict-prototypes -Wmissing-prototypes
  -Wcast-qual -Wundef -Wvla -Wwrite-strings $<$<BOOL:${SYNCPT_WERROR}>:-Werror>)
if(SYNCPT_SANITIZE)
  add_compile_options(-fsanitize=${SYNCPT_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${SYNCPT_SANITIZE})
endif()

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(SYNCPT_LIBRARY_NEEDS REQUIRED IMPORTED_TARGET GLOBAL lmdb uuid)
pkg_check_modules(SYNCPT_NODE_NEEDS REQUIRED IMPORTED_TARGET GLOBAL
                  libevent_core libevent_extra libevent_openssl openssl>=3 jansson libcrypt)

# How an installed command finds the folder of libraries.
set(SYNCPT_BIN_TO_LIB ../lib)
if(SYNCPT_INSTALL)
  file(RELATIVE_PATH SYNCPT_BIN_TO_LIB ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
endif()

function(syncpt_install)
  if(SYNCPT_INSTALL)
    install(${ARGV})
  endif()
endfunction()

set(SYNCPT_GENERATED ${PROJECT_BINARY_DIR}/generated)

# The public headers' folders.
add_library(syncpt_headers INTERFACE)
target_include_directories(syncpt_headers INTERFACE ${SYNCPT_GENERATED}/include)
syncpt_install(DIRECTORY ${SYNCPT_GENERATED}/include/ TYPE INCLUDE)

# What applications link, as objects.
add_library(syncpt_objects OBJECT)
target_compile_definitions(syncpt_objects PUBLIC _GNU_SOURCE SYNCPT_VERSION="${PROJECT_VERSION}")
target_include_directories(syncpt_objects PUBLIC ${PROJECT_SOURCE_DIR} ${SYNCPT_GENERATED})
target_link_libraries(syncpt_objects PUBLIC syncpt_headers PkgConfig::SYNCPT_LIBRARY_NEEDS Threads::Threads)

# The same with its internals in reach, together with the node's halves.
add_library(syncpt_internals STATIC $<TARGET_OBJECTS:syncpt_objects>)
target_link_libraries(syncpt_internals PUBLIC syncpt_objects PkgConfig::SYNCPT_NODE_NEEDS)

# Adds the folder's *.c to a target.
function(syncpt_sources target folder)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.c)
  list(TRANSFORM sources REPLACE "/\\./" "/")
  target_sources(${target} PRIVATE ${sources})
endfunction()

function(syncpt_public_headers)
  target_include_directories(syncpt_headers INTERFACE ${CMAKE_CURRENT_SOURCE_DIR}/include)
  syncpt_install(DIRECTORY include/ TYPE INCLUDE)
endfunction()

include(${CMAKE_CURRENT_LIST_DIR}/Copybooks.cmake)

# Turns the folder's constants.txt into <syncpt/constants/NAME.h>, and into "constants/NAME_tables.h",
# which has a macro for each [GROUP] that lists its names and meanings. An alias, whose value is
# another name, is left out of that list. The folder's copybooks are made from it too.
function(syncpt_constants name)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS constants.txt)
  file(STRINGS constants.txt lines REGEX "^[^#]")
  string(TOUPPER "SYNCPT_CONSTANTS_${name}_H" guard)
  set(notice "/* Generated from constants.txt. */\n")
  set(header "${notice}#ifndef ${guard}\n#define ${guard}\n")
  set(tables "${notice}#pragma once")
  foreach(line IN LISTS lines)
    if(line MATCHES "^\\[([A-Z_]+)\\]$")
      set(group "${CMAKE_MATCH_1}")
      string(APPEND header "\n")
      string(APPEND tables "\n\n#define ${group}(X)")
    elseif(line MATCHES "^([A-Z0-9_]+) +([^ ]+) +(.+)$")
      set(constant "${CMAKE_MATCH_1}")
      set(value "${CMAKE_MATCH_2}")
      set(meaning "${CMAKE_MATCH_3}")
      string(APPEND header "#define ${constant} ${value} /* ${meaning} */\n")
      syncpt_copybook_constant(${group} ${constant} ${value})
      if(value MATCHES "^[0-9]")
        string(APPEND tables " \\\n    X(${constant}, \"${meaning}\")")
      endif()
    else()
      message(FATAL_ERROR "constants.txt: cannot read the line \"${line}\"")
    endif()
  endforeach()
  file(GENERATE OUTPUT ${SYNCPT_GENERATED}/include/syncpt/constants/${name}.h CONTENT "${header}\n#endif\n")
  file(GENERATE OUTPUT ${SYNCPT_GENERATED}/constants/${name}_tables.h CONTENT "${tables}\n")
  syncpt_copybooks()
endfunction()

# Tests.cmake replaces this.
function(syncpt_tests)
endfunction()
