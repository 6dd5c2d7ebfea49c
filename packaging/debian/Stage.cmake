# cpack runs this once the files are in place. It adds those that only the package has, since
# `cmake --install` must write nothing outside its prefix.

set(root ${CPACK_TEMPORARY_DIRECTORY})
set(readable FILE_PERMISSIONS OWNER_READ OWNER_WRITE GROUP_READ WORLD_READ)
file(COPY ${CMAKE_CURRENT_LIST_DIR}/syncpt.conf DESTINATION ${root}/etc/syncpt ${readable})
file(COPY ${CMAKE_CURRENT_LIST_DIR}/syncpt.service DESTINATION ${root}/usr/lib/systemd/system ${readable})

file(GLOB pages ${root}/usr/share/man/man1/*.1)
if(pages)
  execute_process(COMMAND gzip -9n ${pages} COMMAND_ERROR_IS_FATAL ANY)
endif()

# Whatever the builder's umask.
execute_process(COMMAND chmod -R u+w,go-w,a+rX ${root} COMMAND_ERROR_IS_FATAL ANY)
