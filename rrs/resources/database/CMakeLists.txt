syncpt_sources(syncpt_objects .)
syncpt_sources(syncpt_internals node)

# Builds the current folder as libsyncpt-NAME. PACKAGE is the pkg-config name of the database's
# client library; without that, the module is left out, which is an error only if tests are built.
function(syncpt_database_module name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "PACKAGE" "")
  set(client "")
  if(arg_PACKAGE)
    # An installed syncpt-config.cmake looks for it again, under the same name.
    pkg_check_modules(syncpt_${name}_client IMPORTED_TARGET GLOBAL ${arg_PACKAGE})
    set(client PkgConfig::syncpt_${name}_client)
    set_property(GLOBAL APPEND PROPERTY SYNCPT_CLIENT_LIBRARIES "${name}=${arg_PACKAGE}")
    if(SYNCPT_TESTS AND NOT syncpt_${name}_client_FOUND)
      message(FATAL_ERROR "The tests need ${arg_PACKAGE}.")
    elseif(NOT syncpt_${name}_client_FOUND)
      message(STATUS "Leaving out libsyncpt-${name}")
      return()
    endif()
  endif()
  set(target syncpt-${name})
  add_library(${target} SHARED)
  add_library(syncpt::${name} ALIAS ${target})
  syncpt_sources(${target} .)
  set_target_properties(${target} PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0 EXPORT_NAME ${name}
                                             INSTALL_RPATH $ORIGIN)
  target_compile_definitions(${target} PRIVATE _GNU_SOURCE SYNCPT_VERSION="${PROJECT_VERSION}")
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}
                             PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
  target_link_libraries(${target} PUBLIC syncpt ${client} PRIVATE Threads::Threads ${CMAKE_DL_LIBS})
  # The library's threads keep pointers into it.
  target_link_options(${target} PRIVATE LINKER:-z,nodelete)

  syncpt_install(TARGETS ${target} EXPORT syncpt)
  syncpt_install(DIRECTORY include/ TYPE INCLUDE)
  configure_file(${CMAKE_CURRENT_FUNCTION_LIST_DIR}/module.pc.in ${target}.pc @ONLY)
  syncpt_install(FILES ${CMAKE_CURRENT_BINARY_DIR}/${target}.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endfunction()
