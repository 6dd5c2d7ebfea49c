add_subdirectory(appc)
add_subdirectory(server)
add_subdirectory(node)
add_subdirectory(cli)
