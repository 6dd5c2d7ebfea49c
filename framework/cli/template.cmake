# Puts the files of template/ into "template_files.h", from which `syncpt new` writes them. Each
# folder there is a part of a project, named for the choice that brings it in: see new.c.

set(template_dir ${CMAKE_CURRENT_LIST_DIR}/template)
file(GLOB_RECURSE template_files CONFIGURE_DEPENDS RELATIVE ${template_dir} ${template_dir}/*)
set(rows "/* Generated from framework/cli/template. */\n")
foreach(path IN LISTS template_files)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${template_dir}/${path})
  file(READ ${template_dir}/${path} bytes HEX)
  string(REGEX REPLACE "(..)" "\\\\x\\1" bytes "${bytes}")
  string(REGEX MATCH "^([^/]+)/(.+)$" unused ${path})
  string(APPEND rows "{\"${CMAKE_MATCH_1}\", \"${CMAKE_MATCH_2}\", \"${bytes}\"},\n")
endforeach()
file(GENERATE OUTPUT ${SYNCPT_GENERATED}/template_files.h CONTENT "${rows}")

# Holds every part to this project's warnings, and tells clang-tidy how to read it.
if(SYNCPT_TESTS AND NOT SYNCPT_SANITIZE)
  file(GLOB sources CONFIGURE_DEPENDS ${template_dir}/*/*.c)
  add_library(template_sources OBJECT ${sources})
  target_include_directories(template_sources PRIVATE ${template_dir}/common ${template_dir}/callable)
  target_link_libraries(template_sources PRIVATE syncpt::postgres)
endif()
