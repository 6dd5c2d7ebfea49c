# Puts the files of template/ into "template_files.h", from which `syncpt new` writes them.

set(template_dir ${CMAKE_CURRENT_LIST_DIR}/template)
file(GLOB_RECURSE template_files CONFIGURE_DEPENDS RELATIVE ${template_dir} ${template_dir}/*)
set(rows "/* Generated from framework/cli/template. */\n")
foreach(name IN LISTS template_files)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${template_dir}/${name})
  file(READ ${template_dir}/${name} bytes HEX)
  string(REGEX REPLACE "(..)" "\\\\x\\1" bytes "${bytes}")
  string(APPEND rows "{\"${name}\", \"${bytes}\"},\n")
endforeach()
file(GENERATE OUTPUT ${SYNCPT_GENERATED}/template_files.h CONTENT "${rows}")
